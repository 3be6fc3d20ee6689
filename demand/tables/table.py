"""A table with a header: finding its columns, and reading them with every bad row listed."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import polars as pl

from demand.clock import Floats
from demand.remarks import counted, some
from demand.tables.faults import report_faults
from demand.tables.filters import passes
from demand.tables.header_row import find_header
from demand.tables.headers import spelt_out, stated_period, states_a_scale, usual_headers
from demand.tables.json_tables import GEOMETRY_TYPE, Geometry
from demand.tables.numbers import Numbers, proven_mark
from demand.tables.sheets import LINE, Recogniser, Sheet
from demand.tables.source import Source
from demand.values import AmbiguousValue, BadValue, fold, is_missing
from planning.errors import InputError, suggestion

T = TypeVar("T")

_BAD = object()
_OVERFLOWS = "overflows"


class Table:
    """The rows below a header that pass `where`. `used` maps our roles to its headers.

    `use` finds columns. `read`, `floats` and `each` give a value for every row, and remember the
    rows that have none. `rows` or `good_rows` then reports those, and gives the rest.
    """

    def __init__(self, source: Source, sheet: Sheet, header_index: int = 0) -> None:
        self.source, self.sheet = source, sheet
        self.used: dict[str, str] = {}
        header = sheet.cells.drop(LINE).row(header_index, named=True)
        self._columns = _name_columns(header)
        skipped = set(map(fold, source.keys.skip_columns))
        self.headers = [name for name in self._columns if fold(name) not in skipped]
        beyond = [pl.col(column) != "" for column, text in header.items() if text is None]
        overflows = pl.any_horizontal(False, *beyond).fill_null(False).alias(_OVERFLOWS)
        self._rows = sheet.cells.slice(header_index + 1).with_columns(overflows).fill_null("")
        if header_index:
            line = sheet.cells[LINE][header_index]
            source.note(f"the header is on {sheet.line_word} {line}. What is above it is not read.")
        self._keep(pl.lit(True))
        self._keep_rows_where()

    @classmethod
    def find(cls, source: Source, sheet: Sheet, recognise: Recogniser) -> "Table":
        return cls(source, sheet, find_header(source, sheet, recognise))

    def __len__(self) -> int:
        return self._rows.height

    @property
    def unused(self) -> list[str]:
        taken = {fold(each) for each in (*self.source.keys.columns.values(), *self.used.values())}
        return [header for header in self.headers if fold(header) not in taken]

    def column(self, header: str) -> pl.Series:
        return self._rows[self._columns[header]]

    def distinct(self, *headers: str) -> list[str]:
        """The different texts in these columns, leaving out the empty one."""
        texts = (self.column(header).unique(maintain_order=True).to_list() for header in headers)
        return [text for text in dict.fromkeys(t for each in texts for t in each) if text]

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
        chosen = self.source.keys.columns
        if role in chosen and not self._is_for_another(chosen[role]):
            return [self.header(chosen[role], "columns")] if chosen[role] else []
        return usual_headers(role, self.unused)

    def has(self, *roles: str) -> bool:
        return all(self.candidates(role) for role in roles)

    def use(self, *roles: str, optional: Iterable[str] = ()) -> None:
        for role in chain(roles, filter(self.has, optional)):
            found = [self.used[role]] if role in self.used else self.candidates(role)
            if not found:
                raise self.missing(role)
            if not all(self.column(header).equals(self.column(found[0])) for header in found[1:]):
                raise self.source.error(
                    f"{role} could be column {' or '.join(map(repr, found))}. "
                    f"Choose one: add {self.source.columns_line(**{role: found[0]})}."
                )
            self.used[role] = found[0]

    def refuse_to_pass_over(self, role: str, bears: Callable[[str], object], what: str) -> None:
        """Stop at an unused column that seems to hold a role for which none was found."""
        if role in self.used or role in self.source.keys.columns:
            return
        for header in filter(bears, self.unused):
            raise self.source.error(
                f"column {header!r} seems to hold {what}. To use it, add "
                f"{self.source.columns_line(**{role: header})}. To pass it over, add "
                f"{self.source.skip_line(header)}."
            )

    def refuse_scaled(self, *roles: str, also: Callable[[str], object] = lambda _: False) -> None:
        """Stop at a header such as `Trips (thousands)`, unless the user chose that column."""
        for role in roles:
            header = self.used.get(role, "")
            if (states_a_scale(header) or also(header)) and role not in self.source.keys.columns:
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
                    raise self.source.error(
                        f"column {header!r} mixes units. Convert to one, or to pass it over, add "
                        f"{self.source.skip_line(header)}."
                    )
                if stated := next(iter(periods), None):
                    self.source.note(f"{header!r} gives the unit of {self.used[role]!r}.")
        return stated

    def warn_of_status(self, status: str, noun: str) -> None:
        for header in self.unused:
            if fold(header) in ("type", "status") or fold(header).endswith("status"):
                for text in (
                    text for text in self.distinct(header) if re.match(status, fold(text))
                ):
                    count = int((self.column(header) == text).sum())
                    self.source.warn(
                        f'{header} is "{text}" for {counted(count, noun)}. To leave those out, '
                        f"add {self.source.where_line(header, f'!= {fold(text)}')}."
                    )

    def missing(self, *roles: str, what: str = "") -> InputError:
        return self.source.error(
            f"found no column for {what or ' and '.join(roles)}. "
            f"The headers are {some([repr(header) for header in self.headers], 25)}. "
            f"Name the right one: add {self.source.columns_line(**dict.fromkeys(roles, '…'))}."
        )

    def numbers(self, *roles: str) -> Numbers:
        """A reader for the numbers in these columns, which share a decimal mark."""
        columns = (self.column(self.used[role]) for role in roles if role in self.used)
        mark = self.source.keys.decimal or proven_mark(chain(*map(_spellings, columns)))
        return Numbers(mark, self.sheet.decimal_point_likely, self.source.section)

    def note_columns(self, summary: str) -> None:
        used = [
            role if fold(role) == fold(header) else f"{role} from {header!r}"
            for role, header in self.used.items()
        ]
        unused = [
            header for header in self._columns if header not in {*self.used.values(), GEOMETRY_TYPE}
        ]
        self.source.note(
            f"{summary}."
            + (f" Columns: {some(used, 20)}." if used else "")
            + (f" Not used: {some(unused, 8)}." if unused else "")
        )

    def read(
        self,
        role: str,
        parse: Callable[[str], T],
        *,
        optional: bool = False,
        texts: pl.Series | None = None,
    ) -> list[Any]:
        """A column's values, with None for a blank. `texts`, if given, stand in for its cells."""
        if role not in self.used:
            return [None] * len(self)

        def read_cell(text: str) -> T | None:
            try:
                if not text:
                    raise BadValue("is empty")
                return parse(text)
            except BadValue:
                if optional and is_missing(text):
                    return None
                raise

        cells = self.column(self.used[role]) if texts is None else texts
        return self.each(read_cell, cells.to_list(), about=role)

    def floats(
        self, role: str, parse: Callable[[str], float], texts: pl.Series | None = None
    ) -> Floats:
        """Like `read`, with NaN for None. Plain numbers are cast all at once, and not parsed."""
        cells = self.column(self.used[role]) if texts is None else texts
        numbers = self.numbers(role)
        point = numbers.mark == "." or (numbers.mark is None and numbers.point_likely)
        plain = cells.str.contains(r"^-?[0-9]{1,15}" + (r"(\.[0-9]+)?$" if point else "$"))
        others = np.array(self.read(role, parse, texts=cells.set(plain, "0")), dtype=float)
        return np.where(plain.to_numpy(), cells.cast(pl.Float64, strict=False).to_numpy(), others)

    def each(self, read: Callable[..., T], *columns: Sequence[Any], about: str = "") -> list[Any]:
        """`read` of each row's values, called once for rows that are alike. Bad rows get None."""
        alone = len(columns) == 1
        keys: list[Any] = list(columns[0] if alone else zip(*columns, strict=True))
        for at in self._faults:
            keys[at] = _BAD
        values: dict[Any, T | None] = dict.fromkeys(keys)
        problems = {}
        for key in [key for key in values if key is not _BAD]:
            try:
                values[key] = read(key) if alone else read(*key)
            except BadValue as problem:
                problems[key] = str(problem)
            except AmbiguousValue as problem:
                at = keys.index(key)
                told = self._told(at, about, str(problem))
                raise self.source.error(
                    f"{self.sheet.line_word} {self.lines[at]}: {told}."
                ) from None
        for at, key in enumerate(keys if problems else ()):
            if key in problems:
                self._faults[at] = self._told(at, about, problems[key])
        return list(map(values.__getitem__, keys))

    def reject(self, bad: Any, problem: str, about: str = "") -> None:
        """Mark the rows at which an array is true as bad."""
        for at in np.flatnonzero(bad).tolist():
            self.reject_row(at, problem, about)

    def reject_row(self, at: int, problem: str, about: str = "") -> None:
        self._faults.setdefault(at, self._told(at, about, problem))

    def drop(self, unwanted: Sequence[bool]) -> None:
        """Before any reading, leave out rows that are no data, such as totals."""
        self._keep(~pl.Series(unwanted, dtype=pl.Boolean))

    def shapes(self, read: Callable[[Geometry], T]) -> list[Any]:
        """What `read` makes of each feature's geometry."""
        geometries = self.sheet.geometries or [{}] * max(self.lines, default=0)
        return self.each(lambda line: read(geometries[line - 1]), self.lines)

    def readable_rows(self) -> list[int]:
        return [at for at in range(len(self)) if at not in self._faults]

    def good_rows(self) -> list[int]:
        """The places of the rows that were read. The others are an error, or count as skipped."""
        good = self.readable_rows()
        if self._faults:
            faults = [(self.lines[at], problem) for at, problem in sorted(self._faults.items())]
            report_faults(faults, self.source, self.sheet.line_word, all_bad=not good)
        if not good:
            raise self.source.error("has a header but no rows. Add at least one.")
        return good

    def rows(self, *columns: Sequence[Any]) -> list[tuple[Any, ...]]:
        return [tuple(column[at] for column in columns) for at in self.good_rows()]

    def _told(self, at: int, role: str, problem: str) -> str:
        text = self.column(self.used[role])[at] if role else ""
        parts = (self.used.get(role), text and repr(text[:80]), problem.rstrip("."))
        return " ".join(filter(None, parts))

    def _is_for_another(self, name: str) -> bool:
        return self.source.one_of_many and fold(name) not in ("", *map(fold, self._columns))

    def header(self, name: str, key: str) -> str:
        alike = [header for header in self._columns if fold(header) == fold(name)]
        if not alike:
            raise self.source.error(
                f"has no column {name!r}, which {self.source.section}.{key} names. "
                f"{suggestion(name, self.headers)}"
            )
        return name if name in alike else alike[0]

    def _keep(self, wanted: pl.Series | pl.Expr) -> None:
        self._rows = self._rows.filter(wanted)
        self.lines: list[int] = self._rows[LINE].to_list()
        self._faults: dict[int, str] = {}
        problem = "has more cells than the header. Quote text that holds a comma"
        self.reject(self._rows[_OVERFLOWS].to_numpy(), problem)

    def _keep_rows_where(self) -> None:
        before = len(self)
        for name, condition in self.source.keys.where.items():
            if self._is_for_another(name):
                continue
            header = self.header(name, "where")
            present = self.distinct(header)
            kept = [text for text in ("", *present) if passes(text, condition)]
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
