"""One row of a table, and the report on those that cannot be read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from demand.remarks import counted, some
from demand.tables.source import Source
from demand.values import AmbiguousValue, BadValue

T = TypeVar("T")

Faults = dict[str, list[int]]
"""Each problem, with the lines that have it."""

_FAULTS_SHOWN = 10


@dataclass(frozen=True, slots=True)
class Row:
    """The cells of one row, by role."""

    line: int
    cells: dict[str, str]
    headers: dict[str, str]

    def read(self, role: str, parse: Callable[[str], T]) -> T:
        text = self.cells[role]
        if not text:
            raise BadValue(f"{self.headers[role]} is empty")
        try:
            return parse(text)
        except (BadValue, AmbiguousValue) as problem:
            raise type(problem)(f"{self.headers[role]} {text[:80]!r} {problem}") from None

    def optional(self, role: str, parse: Callable[[str], T]) -> T | None:
        return self.read(role, parse) if self.cells.get(role) else None


def report_faults(faults: Faults, source: Source, line_word: str, *, all_bad: bool) -> None:
    """Refuse the file, or count its bad rows as skipped if the user asked for that."""
    listing = [
        f"{line_word}{'s' if len(lines) > 1 else ''} {some(lines, 10)}: {problem}"
        for problem, lines in faults.items()
    ]
    if len(listing) > _FAULTS_SHOWN:
        listing[_FAULTS_SHOWN:] = [f"and {counted(len(listing) - _FAULTS_SHOWN, 'more fault')}"]
    count = sum(map(len, faults.values()))
    noun = "bad feature" if line_word == "feature" else "bad row"
    report = "\n  ".join([f"{counted(count, noun)}:", *listing])
    if all_bad or not source.has_table_keys:
        raise source.error(report)
    if not source.keys.skip_bad_rows:
        raise source.error(f"{report}\nMend them, or set {source.section}.skip_bad_rows = true.")
    source.remarks.skipped_rows += count
    source.warn(f"skipped {report}")
