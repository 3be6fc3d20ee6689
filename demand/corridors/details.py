"""What a row says of its corridor besides where it runs: its direction, capacity and level."""

import re
from dataclasses import dataclass

from demand.corridors.line import Line
from demand.places.projection import Points
from demand.tables.headers import spelt_out
from demand.tables.table import Table
from demand.values import BadValue, fold, is_missing, yes_or_no
from planning.limits import MAX_CAPACITY

DETAIL_ROLES = ("oneway", "twoway", "capacity", "level")

# 1 is the way that a line was drawn, -1 the other way, and 0 both.
_DIRECTIONS = {
    1: r"one ?way|1 ?way|forwards?|fwd|ft|uni(directional)?|directed",
    -1: r"reversed?|backwards?|tf",
    0: r"(two|2|both) ?ways?|both|bi( ?directional)?|b|undirected",
}


@dataclass(frozen=True)
class Details:
    direction: int | None = None
    capacity: int | None = None
    level: str | None = None

    def line(self, name: str, points: Points, oneway: bool) -> Line:
        """`oneway` holds if the row does not say."""
        direction = oneway if self.direction is None else self.direction
        ordered = points[::-1] if direction < 0 else points
        return Line(name, ordered, bool(direction), self.capacity, self.level or "0")


def read_details(table: Table) -> list[Details]:
    table.use(optional=DETAIL_ROLES)
    table.refuse_to_pass_over("capacity", _tells_of_capacity, "the corridors' capacity")
    table.refuse_scaled("capacity", also=lambda _: table.period_of("capacity"))
    numbers = table.numbers("capacity")
    return table.each(
        _details,
        table.read("oneway", lambda text: _direction(text, table), optional=True),
        table.read("twoway", lambda text: int(not yes_or_no(text)), optional=True),
        table.read("capacity", lambda text: numbers.whole(text, MAX_CAPACITY), optional=True),
        table.read("level", _level, optional=True),
    )


def warn_of_heights(table: Table) -> None:
    if "level" not in (*table.used, *table.source.keys.columns):
        for header in table.unused:
            if (
                re.search(r"\b(alt|altitude|height)\b", spelt_out(header))
                and table.distinct(header)[1:]
            ):
                table.source.warn(
                    f"{header!r} is not used, so lines that cross share a sector. To keep its "
                    f"values apart, add {table.source.columns_line(level=header)}."
                )


def _details(
    oneway: int | None, twoway: int | None, capacity: int | None, level: str | None
) -> Details:
    if None not in (oneway, twoway) and bool(oneway) != bool(twoway):
        raise BadValue("is marked as both one-way and two-way. Keep one mark")
    return Details(twoway if oneway is None else oneway, capacity, level)


def _direction(text: str, table: Table) -> int:
    if re.fullmatch(r"-1([.,]0+)?", text):
        return -1
    for direction, spellings in _DIRECTIONS.items():
        if re.fullmatch(spellings, spelt_out(text)):
            return direction
    if "direction" in spelt_out(header := table.used["oneway"]).split():
        skip = table.source.skip_line(header)
        raise BadValue(f'is not "forward", "backward" or "both". To pass it over, add {skip}')
    return int(yes_or_no(text))


def _level(text: str) -> str | None:
    return None if is_missing(text) else re.sub(r"^(-\d+)[.,]0+$", r"\1", fold(text))


def _tells_of_capacity(header: str) -> bool:
    return "capacity" in spelt_out(header).split()
