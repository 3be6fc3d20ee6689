"""The columns of a table with a header, which of them holds what, and the rows to keep."""

import json
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain

import polars as pl

from planning.errors import InputError, suggestion
from simcore.inputs.messages import counted, some
from simcore.inputs.tables.headers import (
    CUT_LENGTH,
    is_qualified,
    spelt_out,
    stated_period,
    states_a_scale,
    uncut,
    usual_headers,
)
from simcore.inputs.tables.json_tables import GEOMETRY_TYPE
from simcore.inputs.tables.numbers import Numbers, proven_mark, readings
from simcore.inputs.tables.sheets import LAYER, LINE, Sheet
from simcore.inputs.tables.source import Source
from simcore.inputs.values import BadValue, fold, is_missing

OVERFLOWS = "overflows"
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_NO_COUNT = re.compile(
    r"\b(ids?|index|idx|code|name|type|model|class|time|date|wait\w*|delay|age|weight|mass|kg|lbs?"
    r"|fare|price|cost|speed|range|length|width|tail|max\w*|capacity|park\w*|stands?)\b"
)


class Columns:
    """The rows below a header that pass `where`.

    `used` maps our roles to its headers, and `chosen` does so for those in the user's `columns`.
    """

    def __init__(self, source: Source, sheet: Sheet, header_index: int = 0) -> None:
        self.source, self.sheet, self.chosen = source, sheet, source.keys.columns
        self.used: dict[str, str] = {}
        header = sheet.cells.drop(LINE).row(header_index, named=True)
        self._columns = _name_columns(header)
        skipped = set(map(self._fold, (*source.keys.skip_columns, *sheet.aside)))
        self.headers = [name for name in self._columns if self._fold(name) not in skipped]
        beyond = [pl.col(column) != "" for column, text in header.items() if text is None]
        overflows = pl.any_horizontal(False, *beyond).fill_null(False).alias(OVERFLOWS)
        self._rows = sheet.cells.slice(header_index + 1).with_columns(overflows).fill_null("")
        if header_index:
            line = sheet.cells[LINE][header_index]
            source.note(f"the header is on {sheet.line_word} {line}. What is above it is not read.")
        self._keep(pl.lit(True))
        self._keep_rows_where()

    def __len__(self) -> int:
        return self._rows.height

    @property
    def unused(self) -> list[str]:
        taken = {self._fold(each) for each in (*self.chosen.values(), *self.used.values())}
        return [header for header in self.headers if self._fold(header) not in taken]

    def knows(self, name: str) -> bool:
        return self._fold(name) in map(self._fold, self._columns)

    def restore_cut_names(self, roles: Sequence[str]) -> None:
        """A shapefile's `arrival_ca` is our `arrival_capacity`. Any other doubt gets a warning.

        That goes for other maps too, which are often made from shapefiles.
        """
        for header in self.headers.copy() if self.sheet.geometries else ():
            if len(header) != CUT_LENGTH or any(usual_headers(at, [header]) for at in roles):
                continue
            meant = {role: name for role in roles if (name := uncut(header, role))}
            role = min(meant, key=lambda role: (meant[role] != role, len(role)), default="")
            if not role or ("capacity" in role and not self.holds(header, readings)):
                continue
            told = f"column {header!r} seems to be {meant[role]!r}, cut to {CUT_LENGTH} letters"
            is_open = header in self.unused and not self.has(role)
            if self.sheet.cuts_names and meant[role] == role and role not in self._columns:
                self._columns[role] = self._columns.pop(header)
                self.headers[self.headers.index(header)] = role
                if is_open:
                    skip = self.source.skip_line(header)
                    self.source.warn(f"{told}, and is read so. If it is not, add {skip}.")
            elif is_open:
                line = self.source.columns_line(**{role: header})
                self.source.warn(f"{told}, and is not used. To use it, add {line}.")

    def column(self, header: str) -> pl.Series:
        return self._rows[self._columns[header]]

    def cells(self, role: str) -> pl.Series:
        return self.column(self.used[role])

    def cite(self, *rows: int, most: int = 5) -> str:
        """These rows as the user would find them, such as `lines 3, 7`."""
        lines = [self.lines[at] for at in rows]
        return f"{self.sheet.line_word}{'s' * (len(rows) > 1)} {some(lines, most)}"

    def distinct(self, *headers: str) -> list[str]:
        """The different texts in these columns, leaving out the empty one."""
        texts = (self.column(header).unique(maintain_order=True).to_list() for header in headers)
        return [text for text in dict.fromkeys(chain(*texts)) if text]

    def agree(self, headers: Sequence[str]) -> bool:
        return all(self.column(header).equals(self.column(headers[0])) for header in headers[1:])

    def holds(self, header: str, test: Callable[[str], object]) -> bool:
        """Whether most of the first values in a column pass a test."""
        column = self.column(header)
        texts = [text for text in column.filter(column != "").head(20) if not is_missing(text)]
        passed = 0
        for text in texts:
            with suppress(BadValue):
                passed += bool(test(text))
        return passed > len(texts) / 2

    def candidates(self, role: str) -> list[str]:
        """The headers that could hold this role. In `columns`, "" says that none does."""
        if role in self.chosen and not self._is_for_another(self.chosen[role]):
            return [self.header(self.chosen[role], "columns")] if self.chosen[role] else []
        own = [header for header in self.unused if header not in self.sheet.keys]
        return usual_headers(role, own) or usual_headers(role, self.unused)

    def has(self, *roles: str) -> bool:
        return all(self.candidates(role) for role in roles)

    def use(self, *roles: str, optional: Iterable[str] = ()) -> None:
        for role in chain(roles, filter(self.has, optional)):
            found = [self.used[role]] if role in self.used else self.candidates(role)
            if not found:
                raise self.missing(role)
            self.used[role] = found[0] if self.agree(found) else self._choose(role, found)

    def mind_unused(
        self,
        role: str,
        bears: Callable[[str], object],
        what: str,
        *,
        refuse: Callable[[str], object] = lambda _: True,
    ) -> None:
        """Tell of all the unused columns that seem to hold a role for which none was found.

        It is an error if the table would be misread without one, which `refuse` tells.
        """
        if role in self.used or role in self.chosen:
            return
        if not (found := sorted(filter(bears, self.unused), key=lambda at: not refuse(at))):
            return
        line = self.source.columns_line(**{role: found[0]})
        told = (
            f"column {' or '.join(map(repr, found))} seems to hold {what}, and is not used. To use "
            f"{'one' if found[1:] else 'it'}, add {line}. To do without, add "
            f"{self.source.skip_line(*found)}."
        )
        if refuse(found[0]):
            raise self.source.error(told)
        self.source.warn(told)

    def seems_to_count(self, header: str, things: str) -> bool:
        """Whether it has numbers, and its header names these things and no measure of them."""
        text = spelt_out(header)
        is_named = re.search(things, text) and not _NO_COUNT.search(text)
        return bool(is_named) and any(map(readings, self.distinct(header)[:20]))

    def mind_count(self, role: str, things: str, what: str) -> None:
        self.mind_unused(
            role, lambda at: self.seems_to_count(at, things), what, refuse=lambda _: False
        )

    def mind_keys(self, keys: Mapping[str, str]) -> None:
        """Tell of unused columns that hold what only a key sets. `keys` has each one's pattern."""
        for key, pattern in keys.items():
            named = (at for at in self.unused if re.search(pattern, spelt_out(at)))
            if found := list(filter(self.distinct, named)):
                self.source.warn(
                    f"no use is made of {some(list(map(repr, found)))}. Only {key} can say that. "
                    f"To do without, add {self.source.skip_line(*found)}."
                )

    def refuse_to_merge(self, header: str, what: str) -> None:
        """Stop unless this column has one value, as `where` can see to."""
        if len(values := self.distinct(header)) > 1:
            raise self.source.error(
                f"column {header!r} holds {what}. To keep one, add "
                f"{self.source.where_line(header, values[0])}. To take all rows together, add "
                f"{self.source.skip_line(header)}."
            )

    def refuse_scaled(self, *roles: str, also: Callable[[str], object] = lambda _: False) -> None:
        """Stop at a header such as `Trips (thousands)`, unless the user chose that column."""
        for role in roles:
            header = self.used.get(role, "")
            if (states_a_scale(header) or also(header)) and role not in self.chosen:
                line = self.source.columns_line(**{role: header})
                raise self.source.error(
                    f"the unit of column {header!r} is not one that is read. Convert its numbers "
                    f"or, to take them as they are, add {line}."
                )

    def period_of(self, role: str) -> float | None:
        """The hours that a column's numbers are for, if its header or a column of units says."""
        stated = stated_period(self.used.get(role, ""))
        for header in self.unused if role in self.used and not stated else ():
            if re.search(r"\bunits?$|^per$", spelt_out(header)):
                periods = {stated_period(f"per {text}") for text in self.distinct(header)}
                if len(periods) > 1:
                    raise self.bad_column(header, "mixes units. Convert them to one.")
                if stated := next(iter(periods), None):
                    self.source.note(f"{header!r} gives the unit of {self.used[role]!r}.")
        return stated

    def warn_of_status(self, status: str, noun: str) -> None:
        """A status may be a column's value, or head a column of yes and no."""
        for header in self.unused:
            has_status = fold(header) == "type" or fold(header).endswith("status")
            is_flag = re.match(f"(is ?)?{status}", spelt_out(header))
            for text in self.distinct(header) if has_status or is_flag else ():
                if re.match(status if has_status else "(1|true|y|yes)$", fold(text)):
                    count = int((self.column(header) == text).sum())
                    self.source.warn(
                        f'{header} is "{text}" for {counted(count, noun)}. To leave those out, '
                        f"add {self.source.where_line(header, f'!= {fold(text)}')}."
                    )

    def bad_column(self, header: str, problem: str) -> InputError:
        """An error that passing over this column would end."""
        skip = self.source.skip_line(header)
        return self.source.error(f"column {header!r} {problem} To pass it over, add {skip}.")

    def missing(self, *roles: str, what: str = "", more: str = "") -> InputError:
        return self.source.error(
            f"found no column for {what or ' and '.join(roles)}. "
            f"The headers are {some([repr(header) for header in self.headers], 25)}. "
            f"Name the right one: add {self.source.columns_line(**dict.fromkeys(roles, '…'))}."
            + more
        )

    def numbers(self, *roles: str) -> Numbers:
        """A reader for the numbers in these columns, which share a decimal mark."""
        columns = (self.cells(role) for role in roles if role in self.used)
        mark = self.source.keys.decimal or proven_mark(chain(*map(_spellings, columns)))
        return Numbers(mark, self.sheet.decimal_point_likely, self.source.section)

    def note_columns(self, summary: str) -> None:
        used = [
            role if fold(role) == fold(header) else f"{role} from {header!r}"
            for role, header in self.used.items()
        ]
        passed = {*self.used.values(), *self.sheet.aside, GEOMETRY_TYPE}
        unused = [at for at in self._columns if at not in passed]
        self.source.note(
            f"{summary}."
            + (f" Columns: {some(used, 20)}." if used else "")
            + (f" Not used: {some(unused, 8)}." if unused else "")
        )

    def header(self, name: str, key: str) -> str:
        alike = [header for header in self._columns if self._fold(header) == self._fold(name)]
        if not alike:
            raise self.source.error(
                f"has no column {name!r}, which {self.source.section}.{key} names. "
                f"{suggestion(name, self.headers)}"
            )
        return name if name in alike else alike[0]

    def _choose(self, role: str, rivals: list[str]) -> str:
        """The one plain header, such as `lat` beside `gps_lat`."""
        plain = [header for header in rivals if not is_qualified(header)]
        told = f"{role} could be column {' or '.join(map(repr, rivals))}."
        if len(plain) != 1:
            line = self.source.columns_line(**{role: rivals[0]})
            raise self.source.error(f"{told} Choose one: add {line}.")
        line = self.source.columns_line(**{role: next(filter(is_qualified, rivals))})
        self.source.warn(f"{told} {plain[0]!r} is used. For another, add {line}.")
        return plain[0]

    def _is_for_another(self, name: str) -> bool:
        return self.source.one_of_many and bool(name) and not self.knows(name)

    def _fold(self, name: str) -> str:
        """In a shapefile, a key may name a column in full or as it was cut."""
        return fold(name[:CUT_LENGTH] if self.sheet.cuts_names else name)

    def _keep(self, wanted: pl.Series | pl.Expr) -> None:
        self._rows = self._rows.filter(wanted)
        self.lines: list[int] = self._rows[LINE].to_list()
        if 0 < len(self) < len(self.sheet.geometries):
            # What only the other features have, such as another layer's columns, goes with them.
            self.headers = [header for header in self.headers if self.distinct(header)]

    def _keep_rows_where(self) -> None:
        before = len(self)
        for name, condition in self.source.keys.where.items():
            if self._is_for_another(name):
                continue
            header = self.header(name, "where")
            present = self.distinct(header)
            if fold(header) == LAYER and self.sheet.layers:
                rows = zip(self.column(header), self.lines, strict=True)
                labels = [(own, *self.sheet.layers[line - 1]) for own, line in rows]
                present = list(filter(None, dict.fromkeys(chain(*labels))))
                passes = {each: _passes(each, condition) for each in set(labels)}
                self._keep(pl.Series([passes[each] for each in labels]))
            else:
                kept = [text for text in ("", *present) if _passes(_members(text), condition)]
                self._keep(self.column(header).is_in(kept))
            if not len(self):
                raise self.source.error(
                    f"{self.source.section}.where leaves nothing: no {header} is {condition!r}. "
                    f"Its values are {some(present, 12)}."
                )
        if self.source.keys.where:
            self.source.note(f"where keeps {len(self):,} of {before:,}.")


def _spellings(texts: pl.Series) -> list[str]:
    """The texts that may tell of a decimal mark, with one standing for all the plainest."""
    found = []
    for mark in ".,":
        plain = texts.str.contains(rf"^-?[0-9]+[{mark}]([0-9][0-9]?|[0-9]{{4,}})$")
        found += texts.filter(plain).head(1).to_list()
        texts = texts.filter(~plain)
    return found + texts.filter(texts.str.contains("^[^:]*[.,][^:]*$")).unique().to_list()


def _name_columns(header: dict[str, str | None]) -> dict[str, str]:
    """Each header's column. A repeated header gets a number, and a blank one is left out."""
    seen: Counter[str] = Counter()
    columns = {}
    for column, text in header.items():
        if text:
            seen[text] += 1
            columns[text if seen[text] == 1 else f"{text} ({seen[text]})"] = column
    return columns


def _members(text: str) -> list[str]:
    """A list, such as a drone zone's reasons, stands for itself and for each of its members."""
    with suppress(ValueError, RecursionError):
        if text.startswith("["):
            return [text, *map(str, json.loads(text))]
    return [text]


def _passes(texts: Sequence[str], condition: object) -> bool:
    """Whether a row's texts meet any of the condition's values, and none of those after !=."""
    terms = [str(term) for term in (condition if isinstance(condition, list) else [condition])]
    barred = [term[2:] for term in terms if term.startswith("!=")]
    wanted = [term for term in terms if not term.startswith("!=")]
    met = {term for term in (*barred, *wanted) if any(_meets(text, term) for text in texts)}
    return met.isdisjoint(barred) and (bool(met) or not wanted)


def _meets(text: str, term: str) -> bool:
    comparison = re.fullmatch(r"([<>]=?)(.+)", term)
    if comparison and (bound := _number(comparison[2])) is not None:
        value = _number(text)
        return value is not None and bool(_COMPARISONS[comparison[1]](value, bound))
    return fold(text) == fold(term)


def _number(text: str) -> float | None:
    return next(iter(readings(text).values()), None)
