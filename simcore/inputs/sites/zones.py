"""What a file says of its areas besides their shapes: their times, which are used, and the rest."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from demand.clock import Window
from simcore.inputs.maps.drone_zones import FLOOR
from simcore.inputs.messages import counted, some
from simcore.inputs.positions.geometries import heights_in, members_of
from simcore.inputs.sites.zone_times import ALWAYS, Span, horizon, is_timed, spans_of
from simcore.inputs.tables.headers import spelt_out
from simcore.inputs.tables.json_tables import Geometry
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold, is_missing

# A shapefile cuts these names short.
_APPLICABILITY = re.compile("(limited ?)?applicability|applicabil|limited app")
_TIME_HEADER = re.compile(
    r"time|hour|\bhrs\b|wkhr|date|\b(week)?days?\b|schedul|applicab|valid|effective|expir"
    r"|activ(e|at)|season|\b(start|begin|end|until|till|when|period)\b"
)
_TIME_TEXT = re.compile(
    r"\b\d\d?[:h]\d\d(?!\d)|T\d\d:\d\d|\b\d{4} ?(-|–|to) ?\d{4} ?(z|utc|local|lt)\b|\d ?[ap]m\b"
    r"|sunrise|sunset|\bsr ?- ?ss\b|\b(mon|sat)\w* ?(-|–|to) ?(fri|sat|sun)"
    r"|by notam|week(day|end)s",
    re.IGNORECASE,
)
_HEIGHT_HEADER = re.compile(
    r"\balt|alt\b|altitude|height|elev|floor|ceil|lower|upper|vertical"
    r"|\b(agl|a?msl|fl|ft|feet|base|top|bottom|level|z ?(min|max)|(min|max) ?z)\b"
)
_HEIGHT_TEXT = re.compile(r"\d ?(ft|feet)\b|\b(agl|a?msl|sfc|fl ?\d{2,3})\b", re.IGNORECASE)
_OF_THE_RECORD = re.compile(r"creat|updat|edit|modif|issued|publi|source|authority")
_SAYS_ALWAYS = re.compile(r"h24|24/7|always|permanent|continuous|yes|true")
_TIME_THEM = (
    "To time such an area yourself, pick it with where in a restriction that has start and end, "
    "and keep the others in one that has neither."
)


@dataclass(frozen=True)
class Zones:
    """`under` has the resources under each row of the table that lies over any."""

    table: Table
    shapes: list[Geometry]
    under: dict[int, set[int]]

    def on_the_clock(self, window: Window) -> dict[Span, set[int]]:
        """The resources covered in each span. A zone whose times are in doubt always holds."""
        covered: dict[Span, set[int]] = defaultdict(set)
        source, timed, placed, doubts = self.table.source, self._timed(), [], defaultdict(list)
        for row, resources in self.under.items():
            spans = [ALWAYS]
            if row in timed:
                try:
                    spans = spans_of(self.table.column(timed[row])[row], window)
                    placed.append(row)
                except BadValue as problem:
                    doubts[f"{timed[row]!r} {problem}"].append(row)
            for span in spans:
                covered[span] |= resources
        if placed:
            until = window.clock.show(horizon(window))
            source.note(f"its own times are used for {self._cite(placed)}, up to {until}.")
        for doubt, rows in doubts.items():
            source.warn(f"{self._cite(rows)} will hold at all times, as {doubt}. {_TIME_THEM}")
        if found := self._other_times():
            source.warn(f"{_listed(found)} seems to hold times, which are not used. {_TIME_THEM}")
        return covered

    def warn_of_times_replaced(self, by: str) -> None:
        if found := [*dict.fromkeys(self._timed().values()), *self._other_times()]:
            self.table.source.warn(f"the times in {_listed(found)} are not used, as {by}.")

    def warn_of_overruling(self, span: Span, window: Window) -> None:
        """The user's own start and end open every area outside them, whatever its own times."""
        timed = self._timed()
        texts = [self.table.column(at) for at in {*timed.values(), *self._other_times()}]
        if any(len({column[row] for row in self.under}) > 1 for column in texts):
            self.warn_of_times_replaced(
                "start and end hold for all its areas, though their own times differ. Give each "
                "kind a restriction of its own, with where"
            )
        elif any(_differs(self.table.column(at)[row], span, window) for row, at in timed.items()):
            self.warn_of_times_replaced("start and end say otherwise. To use them, remove those")
        elif texts:
            self.table.source.note("start and end take the place of its own times.")

    def warn_of_the_rest(self) -> None:
        table, shapes = self.table, [self.shapes[row] for row in self.under]
        found = [repr(at) for at in self._headers(_HEIGHT_HEADER, _HEIGHT_TEXT) if at != FLOOR]
        layers = (at.get("layer") for shape in shapes for at in (shape, *members_of(shape)))
        if any(any(at.values()) for at in layers if isinstance(at, dict)):
            found.append("their lower and upper limits")
        if heights_in(shapes) - {0}:
            found.append("the third coordinate")
        if found:
            table.source.warn(
                f"its areas hold at every height, as flights have none. Not used: {some(found)}."
            )
        for header in table.headers:
            texts = table.column(header)
            if free := [row for row in self.under if fold(texts[row]) == "no_restriction"]:
                line = table.source.where_line(header, "!= NO_RESTRICTION")
                table.source.warn(
                    f"{header} is NO_RESTRICTION for {self._cite(free)}, and every area counts "
                    f"alike. To leave those out, add {line}."
                )

    def _timed(self) -> dict[int, str]:
        """The rows that limit their applicability, each with the header under which it does."""
        headers = [at for at in self.table.headers if _APPLICABILITY.fullmatch(spelt_out(at))]
        return {
            row: header
            for header in headers
            for row in self.under
            if is_timed(self.table.column(header)[row])
        }

    def _other_times(self) -> list[str]:
        found = self._headers(_TIME_HEADER, _TIME_TEXT)
        return [header for header in found if not _APPLICABILITY.fullmatch(spelt_out(header))]

    def _headers(self, by_name: re.Pattern[str], by_text: re.Pattern[str]) -> list[str]:
        found = []
        for header in self.table.unused:
            name, cells = spelt_out(header), self.table.column(header).gather(list(self.under))
            texts = [
                at for at in set(cells) if not (is_missing(at) or _SAYS_ALWAYS.fullmatch(fold(at)))
            ]
            seems = texts and (by_name.search(name) or any(map(by_text.search, texts)))
            if seems and not _OF_THE_RECORD.search(name):
                found.append(header)
        return found

    def _cite(self, rows: Collection[int]) -> str:
        return f"{counted(len(rows), 'zone')} ({self.table.cite(*rows)})"


def _differs(applicability: str, span: Span, window: Window) -> bool:
    try:
        return span not in spans_of(applicability, window)
    except BadValue:
        return False


def _listed(headers: list[str]) -> str:
    return some(list(map(repr, headers)))
