"""Tables with a column for each pair of vertiports, headed like `LAX_DTLA`."""

import re

from demand.places.layout import Layout
from demand.tables.rows import Row
from demand.tables.table import Table

_JOINT = re.compile(r" ?(?:->|→|[-_>–/]) ?| to | ")


def named_pair(header: str, layout: Layout) -> tuple[int, int] | None:
    splits = ((header[: joint.start()], header[joint.end() :]) for joint in _JOINT.finditer(header))
    pairs = [ends for ends in splits if all(map(layout.knows, ends))]
    return (layout.index(pairs[0][0]), layout.index(pairs[0][1])) if len(pairs) == 1 else None


class PairColumns:
    """Reads the number in each such column of a table."""

    def __init__(self, table: Table, layout: Layout) -> None:
        named = {header: named_pair(header, layout) for header in table.headers}
        self.pairs = {header: pair for header, pair in named.items() if pair}
        self._table = table
        table.used.update({header: header for header in self.pairs})
        self._numbers = table.numbers(*self.pairs)

    def read(self, row: Row) -> list[tuple[tuple[int, int], float]]:
        return [
            (pair, row.optional(header, self._numbers.amount) or 0.0)
            for header, pair in self.pairs.items()
        ]

    def warn_of_others(self) -> None:
        """A column left over may be a pair with a misspelt name, whose flights would be lost."""
        for header in self._table.headers:
            if header not in self._table.used.values():
                self._table.source.warn(
                    f"column {header!r} names no two vertiports, and is unused."
                )
