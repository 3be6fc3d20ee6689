"""Tables with a column of numbers for each vertiport, pair of vertiports or period."""

from collections.abc import Callable, Collection

import polars as pl

from simcore.inputs.messages import counted
from simcore.inputs.sites.layout import Layout
from simcore.inputs.tables.table import Table
from simcore.inputs.values import AmbiguousValue, BadValue, is_missing


def read_amounts(
    table: Table, headers: Collection[str], is_diagonal: Callable[[int, str], bool] | None = None
) -> list[list[float | None]]:
    """The numbers under each header. Any word may stand where a vertiport meets itself."""
    table.used |= {header: header for header in headers}
    amount, columns, unknown = table.numbers(*headers).amount, [], 0
    for header in headers:
        texts = [
            "" if is_diagonal and not text[:1].isdigit() and is_diagonal(at, header) else text
            for at, text in enumerate(table.column(header).to_list())
        ]
        unknown += sum(len(text) > 1 and text[-1].isalpha() and is_missing(text) for text in texts)
        columns.append(
            table.read(header, amount, optional=True, texts=pl.Series(texts, dtype=pl.String))
        )
    if unknown:
        table.source.warn(f"{counted(unknown, 'number')} marked as missing, and taken as 0.")
    return columns


def pair_columns(table: Table, layout: Layout) -> dict[str, tuple[int, int]]:
    """The pair that each header such as `LAX_DTLA` names."""
    pairs = {}
    for header in filter(layout.names.is_pair, table.unused):
        try:
            pairs[header] = layout.names.pair(header)
        except (BadValue, AmbiguousValue) as problem:
            raise table.source.error(f"column {header!r} {problem}.") from None
    return pairs


def warn_of_other_columns(table: Table) -> None:
    """A column left over may be a pair with a misspelt name, whose flights would be lost."""
    for header in table.unused:
        table.source.warn(f"column {header!r} names no two vertiports, and is unused.")
