"""Reading the columns of a table, with every bad row listed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import polars as pl

from demand.clock import Floats
from simcore.inputs.messages import counted, sentence
from simcore.inputs.tables.columns import OVERFLOWS, Columns
from simcore.inputs.values import AmbiguousValue, BadValue, is_missing

T = TypeVar("T")

_BAD = object()
_FAULTS_SHOWN = 10


class Table(Columns):
    """`read`, `floats` and `each` give a value for every row, and remember the rows with none.

    `rows` or `good_rows` then reports those, and gives the rest.
    """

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

        cells = self.cells(role) if texts is None else texts
        return self.each(read_cell, cells.to_list(), about=role)

    def floats(
        self, role: str, parse: Callable[[str], float], texts: pl.Series | None = None
    ) -> Floats:
        """Like `read`, with NaN for None. Plain numbers are cast all at once, and not parsed."""
        cells = self.cells(role) if texts is None else texts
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
                raise self.source.error(f"{self.cite(at)}: {told}.") from None
        for at, key in enumerate(keys if problems else ()):
            if key in problems:
                self._faults[at] = self._told(at, about, problems[key])
        return list(map(values.__getitem__, keys))

    def read_headers(self, headers: Iterable[str], parse: Callable[[str], T]) -> dict[str, T]:
        """For a wide table, whose headers are values too."""
        values = {}
        for header in headers:
            try:
                values[header] = parse(header)
            except (BadValue, AmbiguousValue) as problem:
                raise self.bad_column(header, sentence(problem)) from None
        return values

    def reject(self, bad: Any, problem: str, about: str = "") -> None:
        """Mark the rows at which an array is true as bad."""
        for at in np.flatnonzero(bad).tolist():
            self.reject_row(at, problem, about)

    def reject_row(self, at: int, problem: str, about: str = "") -> None:
        self._faults.setdefault(at, self._told(at, about, problem))

    def drop(self, unwanted: Sequence[bool]) -> None:
        """Before any reading, leave out rows that are no data, such as totals."""
        self._keep(~pl.Series(unwanted, dtype=pl.Boolean))

    def readable_rows(self) -> list[int]:
        return [at for at in range(len(self)) if at not in self._faults]

    def good_rows(self) -> list[int]:
        """The places of the rows that were read. The others are an error, or count as skipped."""
        good = self.readable_rows()
        if self._faults:
            self._report_faults(all_bad=not good)
        if not good:
            raise self.source.error("has a header but no rows. Add at least one.")
        return good

    def rows(self, *columns: Sequence[Any]) -> list[tuple[Any, ...]]:
        return [tuple(column[at] for column in columns) for at in self.good_rows()]

    def _report_faults(self, *, all_bad: bool) -> None:
        """Refuse the file, or count its bad rows as skipped if the user asked for that."""
        source, by_problem = self.source, defaultdict(list)
        for at, problem in sorted(self._faults.items()):
            by_problem[problem].append(at)
        listing = [f"{self.cite(*rows, most=10)}: {told}" for told, rows in by_problem.items()]
        if len(listing) > _FAULTS_SHOWN:
            listing[_FAULTS_SHOWN:] = [f"and {counted(len(listing) - _FAULTS_SHOWN, 'more fault')}"]
        noun = "bad feature" if self.sheet.line_word == "feature" else "bad row"
        report = "\n  ".join([f"{counted(len(self._faults), noun)}:", *listing])
        if all_bad or not source.has_table_keys:
            raise source.error(report)
        if not source.keys.skip_bad_rows:
            raise source.error(
                f"{report}\nMend them, or set {source.section}.skip_bad_rows = true."
            )
        source.messages.skipped_rows += len(self._faults)
        source.warn(f"skipped {report}")

    def _told(self, at: int, role: str, problem: str) -> str:
        text = self.cells(role)[at] if role else ""
        parts = (self.used.get(role), text and repr(text[:80]), problem.rstrip("."))
        return " ".join(filter(None, parts))

    def _keep(self, wanted: pl.Series | pl.Expr) -> None:
        super()._keep(wanted)
        self._faults: dict[int, str] = {}
        problem = "has more cells than the header. Quote text that holds a comma"
        self.reject(self._rows[OVERFLOWS].to_numpy(), problem)
