"""Reading origin-destination demand: a long table, a column for each pair or period, a matrix."""

from dataclasses import replace

import polars as pl

from simcore.inputs.messages import counted
from simcore.inputs.positions.columns import ENDS
from simcore.inputs.sites.layout import Layout
from simcore.inputs.tables.reader import recogniser
from simcore.inputs.tables.sheets import Sheet, header_scores, read_sheet
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.times.columns import TimeKeys, time_roles
from simcore.inputs.times.periods import is_clock_time, read_periods
from simcore.inputs.trips.amounts import check_added_rows, refuse_other_amounts
from simcore.inputs.trips.counts import Count, Period
from simcore.inputs.trips.ends import named_ends
from simcore.inputs.trips.matrix import read_matrix
from simcore.inputs.trips.wide_columns import pair_columns, read_amounts, warn_of_other_columns
from simcore.scenario.input_keys import TableKeys

OD_ROLES = (*ENDS, "route", "count", *time_roles("start", "end"))


def read_counts(source: Source, layout: Layout, keys: TimeKeys) -> list[Count]:
    """The counts between different vertiports, which all have a period or all have none."""
    counts = _read_any_form(source, layout, keys)
    between = [count for count in counts if count.origin != count.destination]
    if circular := sum(count.flights for count in counts if count.origin == count.destination):
        source.warn(f"left out {circular:,g} that end at the vertiport where they start.")
    if not any(count.flights for count in between):
        raise source.error("has no demand between two vertiports. Give some pair a number above 0.")
    unit = f" for every {counts[0].per_hours * 60:,g} minutes" if counts[0].per_hours else ""
    source.note(f"its numbers add up to {sum(count.flights for count in between):,.10g}{unit}.")
    return between


def _read_any_form(source: Source, layout: Layout, keys: TimeKeys) -> list[Count]:
    is_role, is_end = recogniser(source, OD_ROLES), recogniser(source, ENDS)
    knows, is_pair = layout.names.knows, layout.names.is_pair
    sheet = read_sheet(source, lambda cell: is_role(cell) or knows(cell) or is_pair(cell))
    rows = sheet.top_rows()
    names_both_ends = max(header_scores(rows, lambda at: is_end(at) and not knows(at))) >= 2
    pairs = [
        (at, col) for at, row in enumerate(rows) for col, cell in enumerate(row) if is_pair(cell)
    ]
    if not names_both_ends and not source.keys.columns.keys() & {*ENDS, "count"}:
        counts = read_matrix(source, sheet, layout, keys)
        if counts is not None:
            return counts
    if keys.demand.od_rows:
        raise source.error("is not a matrix. Remove demand.od_rows.")
    # Pairs in one row head its columns, unless a row of headers comes before it.
    in_one_row = len({at for at, _ in pairs}) == 1
    if not names_both_ends and in_one_row and not any(header_scores(rows[: pairs[0][0]], is_role)):
        table = Table.find(source, sheet, lambda cell: is_role(cell) or is_pair(cell))
        return _from_pair_columns(table, layout, keys)
    return _from_long_table(Table.find(source, sheet, is_role), layout, keys)


def _from_long_table(table: Table, layout: Layout, keys: TimeKeys) -> list[Count]:
    ends = named_ends(table, layout)
    timed = list(filter(is_clock_time, table.unused))
    if timed and not table.has("count"):
        periods = _periods_in(timed, table.source, keys)
        counts = [
            Count(origin, destination, flights or 0.0, period)
            for origin, destination, *cells in table.rows(*ends, *read_amounts(table, timed))
            for period, flights in zip(periods, cells, strict=True)
        ]
        check_added_rows(table, *ends)
    else:
        table.use("count")
        if keys.demand.od_counts:
            table.refuse_scaled("count")
        flights = table.read("count", table.numbers("count").amount)
        cells = *ends, read_periods(table, "start", "end", keys)
        rows, per_hours = table.rows(*cells, flights), table.period_of("count")
        check_added_rows(table, *cells)
        counts = [Count(origin, end, n, period, per_hours) for origin, end, period, n in rows]
    refuse_other_amounts(table)
    table.note_columns(counted(len(table), "row"))
    return counts


def _periods_in(headers: list[str], source: Source, keys: TimeKeys) -> list[Period]:
    sheet = replace(Sheet.of_records(pl.DataFrame({"0": ["start", *headers]})), line_word="period")
    table = Table(replace(source, keys=TableKeys(), has_table_keys=False), sheet)
    return [period for (period,) in table.rows(read_periods(table, "start", "end", keys))]


def _from_pair_columns(table: Table, layout: Layout, keys: TimeKeys) -> list[Count]:
    pairs = pair_columns(table, layout)
    amounts = read_amounts(table, pairs)
    periods = read_periods(table, "start", "end", keys, required=len(table) > 1)
    rows = table.rows(periods, *amounts)
    check_added_rows(table, periods)
    warn_of_other_columns(table)
    table.note_columns(counted(len(rows), "period"))
    return [
        Count(*pair, flights or 0.0, period)
        for period, *cells in rows
        for pair, flights in zip(pairs.values(), cells, strict=True)
    ]
