"""Reading origin-destination demand: a long table, a column for each pair, or a matrix."""

from dataclasses import replace

from demand.places.layout import Layout
from demand.remarks import counted
from demand.requests.counts import Count
from demand.requests.matrix import read_matrix
from demand.requests.pair_columns import PairColumns, named_pair
from demand.requests.periods import parse_periods
from demand.tables.reader import recogniser
from demand.tables.rows import Row
from demand.tables.sheets import header_scores, read_sheet
from demand.tables.source import Source
from demand.tables.table import Table
from demand.tables.time_columns import TimeKeys

OD_ROLES = ("origin", "destination", "count", "start", "end", "date")
_ENDS = ("origin", "destination")
_PERIOD = ("start", "end")


def read_counts(source: Source, layout: Layout, keys: TimeKeys) -> list[Count]:
    """The counts between different vertiports, which all have a period or all have none."""
    counts = _read_any_form(source, layout, keys)
    between = [count for count in counts if count.origin != count.destination]
    if circular := sum(count.flights for count in counts if count.origin == count.destination):
        source.warn(f"left out {circular:,g} that end at the vertiport where they start.")
    if not any(count.flights for count in between):
        raise source.error("has no demand between two vertiports. Give some pair a number above 0.")
    return between


def _read_any_form(source: Source, layout: Layout, keys: TimeKeys) -> list[Count]:
    is_role, is_end = recogniser(source, OD_ROLES), recogniser(source, _ENDS)

    def is_pair(cell: str) -> bool:
        return named_pair(cell, layout) is not None

    def is_header(cell: str) -> bool:
        return is_role(cell) or is_pair(cell)

    sheet = read_sheet(source, source.read_bytes(), lambda at: is_header(at) or layout.knows(at))
    rows = sheet.top_rows()
    names_both_ends = max(header_scores(rows, lambda at: is_end(at) and not layout.knows(at))) >= 2
    if not names_both_ends:
        if any(header_scores(rows, is_pair)):
            return _from_pair_columns(Table.find(source, sheet, is_header), layout, keys)
        if not source.keys.columns and (counts := read_matrix(source, sheet, layout)) is not None:
            return counts
    return _from_long_table(Table.find(source, sheet, is_role), layout, keys)


def _from_long_table(table: Table, layout: Layout, keys: TimeKeys) -> list[Count]:
    table.use("origin", "destination", "count")
    amount = table.numbers("count").amount

    def read(row: Row) -> Count:
        origin, destination = (row.read(end, layout.index) for end in _ENDS)
        return Count(origin, destination, row.read("count", amount))

    if table.has("start") or table.has("end"):
        table.use(optional=["date"])
        rows = parse_periods(table, _PERIOD, keys, read)
        counts = [replace(count, period=period) for period, count in rows]
    else:
        counts = table.parse(read)
    table.note_columns(counted(len(counts), "row"))
    return counts


def _from_pair_columns(table: Table, layout: Layout, keys: TimeKeys) -> list[Count]:
    columns = PairColumns(table, layout)
    table.use(optional=["date"])
    rows = parse_periods(table, _PERIOD, keys, columns.read)
    columns.warn_of_others()
    table.note_columns(counted(len(rows), "period"))
    return [Count(*pair, flights, period) for period, row in rows for pair, flights in row]
