"""Square origin-destination matrices, with origins down the side and destinations across."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from demand.places.layout import Layout
from demand.requests.counts import Count
from demand.tables.numbers import readings
from demand.tables.rows import Row
from demand.tables.sheets import LINE, Sheet
from demand.tables.source import Source
from demand.tables.table import Table
from demand.values import BadValue, is_total

_NO_FLIGHTS = ("", "-", "–")
_ORIGIN = "origin of the row"


def read_matrix(source: Source, sheet: Sheet, layout: Layout) -> list[Count] | None:
    """The matrix's counts, or None if the sheet holds no matrix."""
    sheet = _without_margins(sheet)
    first = sheet.top_rows()[0]
    size = (sheet.cells.height, len(first))
    names = [port.name for port in layout.vertiports]
    has_labels = sum(map(layout.knows, first)) >= 2
    if all(cell in _NO_FLIGHTS or readings(cell) for cell in first):
        if size == (len(names), len(names)) and (first[0] or not has_labels):
            source.note(
                "no labels, so origins (rows) and destinations follow the vertiports' order."
            )
            return _read_labelled(source, _with_header(sheet, names), layout.index)
        if not has_labels or not all(layout.knows(cell) for cell in first if cell):
            return _read_numbered(source, sheet, len(names))
    return _read_labelled(source, sheet, layout.index) if has_labels else None


def _without_margins(sheet: Sheet) -> Sheet:
    """Without titles above the matrix, and without empty columns beside it."""
    filled = [sum(map(bool, row)) for row in sheet.top_rows()]
    top = next((at for at, count in enumerate(filled) if count >= max(max(filled) - 1, 2)), 0)
    cells = sheet.cells.slice(top)
    columns = [name for name in cells.columns[1:] if (cells[name] != "").any()]
    return replace(sheet, cells=cells.select(LINE, *columns))


def _with_header(sheet: Sheet, names: list[str]) -> Sheet:
    header = pl.DataFrame([[0, *names]], schema=sheet.cells.schema, orient="row")
    return replace(sheet, cells=pl.concat([header, sheet.cells]))


def _read_numbered(source: Source, sheet: Sheet, size: int) -> list[Count]:
    """A matrix labelled 0, 1, 2, … or 1, 2, 3, … in the vertiports' order, as pandas saves one."""
    labels = [cell for cell in sheet.top_rows()[0] if cell]
    in_order = any(labels == [str(at + base) for at in range(size)] for base in (0, 1))
    if not in_order or sheet.cells.height != size + 1:
        raise source.error(
            f"is a matrix of {sheet.cells.height} × {sheet.cells.width - 1} with no names, but "
            f"there are {size} vertiports. Give a row and a column for each, or label them."
        )
    source.note("its labels are serial numbers, so they follow the vertiports' order.")

    def index(label: str) -> int:
        if label not in labels:
            raise BadValue("is not one of the columns' labels")
        return labels.index(label)

    return _read_labelled(source, sheet, index)


def _read_labelled(source: Source, sheet: Sheet, index: Callable[[str], int]) -> list[Count]:
    corner, *labels = sheet.top_rows()[0]
    if "" in labels:
        raise source.error(
            f"column {labels.index('') + 2} of the matrix has no name. Put the origins in the "
            "first column, and a destination at the head of each of the others."
        )
    has_side = not _is_label(corner, index)
    table = Table(source, _with_corner(sheet) if has_side else sheet, header_index=0)
    headers = table.headers[1:] if has_side else table.headers
    destinations = _destinations(source, headers, index)
    table.used = {header: header for header in destinations}
    amount = table.numbers(*destinations).amount
    if has_side:
        table.used[_ORIGIN] = table.headers[0]
    elif len(table) != len(destinations):
        raise source.error(
            f"has {len(destinations)} destinations but {len(table)} rows, which have no names. "
            "Put each origin's name in a first column."
        )
    origin_on_line = dict(zip(table.lines, destinations.values(), strict=False))

    def read(row: Row) -> list[Count]:
        if has_side and not _is_label(row.cells[_ORIGIN], index) and is_total(row.cells[_ORIGIN]):
            return []
        origin = row.read(_ORIGIN, index) if has_side else origin_on_line[row.line]
        return [
            Count(origin, destination, row.read(header, amount))
            for header, destination in destinations.items()
            if row.cells[header] not in _NO_FLIGHTS
        ]

    counts = [count for row in table.parse(read) for count in row]
    source.note(f"a matrix with a row for each origin, and {len(destinations)} destinations.")
    return counts


def _with_corner(sheet: Sheet) -> Sheet:
    """With a header for the column of origins, which often has none."""
    side = sheet.cells.columns[1]
    corner = pl.when(pl.int_range(pl.len()) == 0).then(pl.lit(_ORIGIN)).otherwise(side)
    return replace(sheet, cells=sheet.cells.with_columns(corner.alias(side)))


def _destinations(
    source: Source, headers: list[str], index: Callable[[str], int]
) -> dict[str, int]:
    destinations = {}
    for header in headers:
        try:
            destinations[header] = index(header)
        except BadValue as problem:
            if not is_total(header):
                raise source.error(f"column {header!r} {problem}") from None
    return destinations


def _is_label(text: str, index: Callable[[str], int]) -> bool:
    try:
        index(text)
    except BadValue:
        return False
    return True
