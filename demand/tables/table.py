"""A table with a header: finding its columns, and reading its rows with every fault listed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

import polars as pl

from demand.remarks import some
from demand.tables.filters import passes
from demand.tables.headers import usual_headers
from demand.tables.numbers import Numbers, proven_mark
from demand.tables.rows import Faults, Row, report_faults
from demand.tables.sheets import LINE, Recogniser, Sheet, header_scores
from demand.tables.source import Source
from demand.values import AmbiguousValue, BadValue, fold
from planning.errors import InputError, suggestion

T = TypeVar("T")

_OVERFLOWS = "overflows"


class Table:
    """The rows below a header that pass `where`. `used` maps our roles to its headers."""

    def __init__(self, source: Source, sheet: Sheet, header_index: int) -> None:
        self.source, self.sheet = source, sheet
        self.used: dict[str, str] = {}
        header = sheet.cells.drop(LINE).row(header_index, named=True)
        self._columns = _name_columns(header)
        self.headers = list(self._columns)
        beyond = [pl.col(column) != "" for column, text in header.items() if text is None]
        overflows = pl.any_horizontal(False, *beyond).fill_null(False).alias(_OVERFLOWS)
        self._rows = sheet.cells.slice(header_index + 1).with_columns(overflows).fill_null("")
        if header_index:
            line = sheet.cells[LINE][header_index]
            source.note(f"the header is on {sheet.line_word} {line}. What is above it is not read.")
        self._keep_rows_where()

    @classmethod
    def find(cls, source: Source, sheet: Sheet, recognise: Recogniser) -> "Table":
        """The header is the row with the most known names, or else the first that is full."""
        rows = sheet.top_rows()
        scores = header_scores(rows, recognise)
        if not any(scores):
            scores = header_scores(rows, bool)
        return cls(source, sheet, scores.index(max(scores)))

    def __len__(self) -> int:
        return self._rows.height

    @property
    def lines(self) -> list[int]:
        return self._rows[LINE].to_list()

    def texts(self, header: str) -> list[str]:
        return self._rows[self._columns[header]].to_list()

    def distinct(self, *headers: str) -> list[str]:
        """The different texts in these columns, leaving out the empty one."""
        columns = (self._rows[self._columns[header]] for header in headers)
        texts = (text for column in columns for text in column.unique(maintain_order=True))
        return [text for text in dict.fromkeys(texts) if text]

    def candidates(self, role: str) -> list[str]:
        """The headers that could hold this role. In `columns`, "" says that none does."""
        chosen = self.source.keys.columns
        if role in chosen:
            return [self._header(chosen[role], "columns")] if chosen[role] else []
        taken = {fold(header) for header in (*chosen.values(), *self.used.values())}
        free = [header for header in self.headers if fold(header) not in taken]
        return usual_headers(role, free)

    def has(self, *roles: str) -> bool:
        return all(self.candidates(role) for role in roles)

    def use(self, *roles: str, optional: Iterable[str] = ()) -> None:
        for role in (*roles, *filter(self.has, optional)):
            found = self.candidates(role)
            if not found:
                raise self.missing(role)
            if any(self.texts(header) != self.texts(found[0]) for header in found[1:]):
                raise self.source.error(
                    f"{role} could be column {' or '.join(map(repr, found))}. "
                    f"Choose one: add {self.source.columns_line(**{role: found[0]})}."
                )
            self.used[role] = found[0]

    def missing(self, *roles: str, what: str = "") -> InputError:
        return self.source.error(
            f"found no column for {what or ' and '.join(roles)}. "
            f"The headers are {some([repr(header) for header in self.headers], 25)}. "
            f"Name the right one: add {self.source.columns_line(**dict.fromkeys(roles, '…'))}."
        )

    def numbers(self, *roles: str) -> Numbers:
        """A reader for the numbers in these columns, which share a decimal mark."""
        headers = [self.used[role] for role in roles if role in self.used]
        mark = self.source.keys.decimal or proven_mark(self.distinct(*headers))
        return Numbers(mark, self.sheet.decimal_point_likely, self.source.section)

    def note_columns(self, summary: str) -> None:
        used = [
            role if fold(role) == fold(header) else f"{role} from {header!r}"
            for role, header in self.used.items()
        ]
        unused = [header for header in self.headers if header not in self.used.values()]
        self.source.note(
            f"{summary}."
            + (f" Columns: {some(used, 12)}." if used else "")
            + (f" Not used: {some(unused, 8)}." if unused else "")
        )

    def parse(self, read_row: Callable[[Row], T]) -> list[T]:
        """Read every row. Bad ones are listed together, as an error or as skipped."""
        results = []
        faults: Faults = defaultdict(list)
        columns = (self._rows[self._columns[header]] for header in self.used.values())
        rows = zip(self._rows[LINE], self._rows[_OVERFLOWS], *columns, strict=True)
        for line, overflows, *texts in rows:
            try:
                if overflows:
                    raise BadValue("has more cells than the header. Quote text that holds a comma")
                row = Row(line, dict(zip(self.used, texts, strict=True)), self.used)
                results.append(read_row(row))
            except BadValue as problem:
                faults[str(problem).rstrip(".")].append(line)
            except AmbiguousValue as problem:
                raise self.source.error(f"{self.sheet.line_word} {line}: {problem}.") from None
        if faults:
            report_faults(faults, self.source, self.sheet.line_word, all_bad=not results)
        if not results:
            raise self.source.error("has a header but no rows. Add at least one.")
        return results

    def _header(self, name: str, key: str) -> str:
        alike = [header for header in self.headers if fold(header) == fold(name)]
        if not alike:
            raise self.source.error(
                f"has no column {name!r}, which {self.source.section}.{key} names. "
                f"{suggestion(name, self.headers)}"
            )
        return name if name in alike else alike[0]

    def _keep_rows_where(self) -> None:
        before = len(self)
        for name, condition in self.source.keys.where.items():
            header = self._header(name, "where")
            present = self.distinct(header)
            kept = [text for text in ("", *present) if passes(text, condition)]
            self._rows = self._rows.filter(pl.col(self._columns[header]).is_in(kept))
            if not len(self):
                raise self.source.error(
                    f"{self.source.section}.where leaves nothing: no {header} is {condition!r}. "
                    f"Its values are {some(present, 12)}."
                )
        if self.source.keys.where:
            self.source.note(f"where keeps {len(self):,} of {before:,}.")


def _name_columns(header: dict[str, str | None]) -> dict[str, str]:
    """Each header's column. A repeated header gets a number, and a blank one is left out."""
    seen: Counter[str] = Counter()
    columns = {}
    for column, text in header.items():
        if text:
            seen[text] += 1
            columns[text if seen[text] == 1 else f"{text} ({seen[text]})"] = column
    return columns
