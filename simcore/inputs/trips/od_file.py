"""Reading the tables of random demand: counts by origin and destination, and a profile.

Counts come as a long table, with a column for each pair or period, or as a matrix.
"""

from dataclasses import replace
from pathlib import Path

import polars as pl

from demand.clock import Period
from simcore.inputs.messages import Messages, counted
from simcore.inputs.positions.columns import END_ROLES, ENDS
from simcore.inputs.sites.layout import Layout
from simcore.inputs.sites.names import numbered_ends
from simcore.inputs.tables.reader import check_roles, find_table, read_table, recogniser
from simcore.inputs.tables.sheets import Sheet, header_scores, read_sheet
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.times.columns import time_roles
from simcore.inputs.times.periods import read_periods
from simcore.inputs.times.spellings import TimeKeys, is_clock_time
from simcore.inputs.trips.aircraft_types import warn_of_unread_types
from simcore.inputs.trips.amounts import (
    check_added_rows,
    check_other_amounts,
    read_amounts,
    warn_of_parties,
)
from simcore.inputs.trips.ends import note_moves, read_ends
from simcore.inputs.trips.flows import Count, Profile
from simcore.inputs.trips.matrix import read_matrix
from simcore.scenario.inline_table import InlineTable
from simcore.scenario.input_keys import TableKeys

OD_ROLES = (*ENDS, *END_ROLES, "route", "count", *time_roles("start", "end"))
PROFILE_ROLES = ("weight", *time_roles("hour", "until"))


def read_tables(
    layout: Layout, keys: TimeKeys, messages: Messages, *, for_fleet: bool
) -> tuple[list[Count], Profile]:
    """Either is empty if no file gives it."""
    settings = keys.demand
    od_path = settings.od_counts or settings.od_weights
    profile_path = None if isinstance(settings.profile, list) else settings.profile
    roles = (OD_ROLES if od_path else ()) + (PROFILE_ROLES if profile_path else ())
    check_roles("demand", settings.columns, roles)

    def source(path: Path | InlineTable, own_roles: tuple[str, ...], **unset: object) -> Source:
        columns = {role: name for role, name in settings.columns.items() if role in own_roles}
        own_keys = settings.model_copy(update={"columns": columns, **unset})
        return Source(path, "demand", own_keys, messages)

    counts = _read_counts(source(od_path, OD_ROLES), layout, keys, for_fleet) if od_path else []
    if not profile_path:
        return counts, []
    # `where` and `sheet` can suit only one of the two tables.
    unset: dict[str, object] = {"where": {}, "sheet": None} if od_path else {}
    return counts, _read_profile(source(profile_path, PROFILE_ROLES, **unset), layout, keys)


def _read_counts(source: Source, layout: Layout, keys: TimeKeys, for_fleet: bool) -> list[Count]:
    """The counts between different vertiports, which all have a period or all have none."""
    counts = _read_any_form(source, layout, keys, for_fleet)
    between = [count for count in counts if count.origin != count.destination]
    if circular := sum(count.flights for count in counts if count.origin == count.destination):
        source.warn(f"left out {circular:,g} that end at the vertiport where they start.")
    if not any(count.flights for count in between):
        raise source.error("has no demand between two vertiports. Give some pair a number above 0.")
    unit = f" for every {counts[0].per_hours * 60:,g} minutes" if counts[0].per_hours else ""
    source.note(f"its numbers add up to {sum(count.flights for count in between):,.10g}{unit}.")
    return between


def _read_any_form(source: Source, layout: Layout, keys: TimeKeys, for_fleet: bool) -> list[Count]:
    is_role, is_end = recogniser(source, OD_ROLES), recogniser(source, (*ENDS, *END_ROLES))
    knows, is_pair = layout.names.knows, layout.names.is_pair
    sheet = read_sheet(source, lambda cell: is_role(cell) or knows(cell) or is_pair(cell))
    rows = sheet.top_rows()
    names_both_ends = max(header_scores(rows, lambda at: is_end(at) and not knows(at))) >= 2
    with_pairs = [at for at, row in enumerate(rows) if any(map(is_pair, row))]
    if not names_both_ends and not source.keys.columns.keys() & {*ENDS, *END_ROLES, "count"}:
        counts = read_matrix(source, sheet, layout, keys)
        if counts is not None:
            return counts
    if keys.demand.od_rows:
        raise source.error("is not a matrix. Remove demand.od_rows.")
    # Pairs in one row head its columns, unless a row of headers comes before it.
    is_header = len(with_pairs) == 1 and not any(header_scores(rows[: with_pairs[0]], is_role))
    if is_header and not names_both_ends:
        table = find_table(source, sheet, lambda cell: is_role(cell) or is_pair(cell))
        return _from_pair_columns(table, layout, keys)
    counts = _from_long_table(table := find_table(source, sheet, is_role), layout, keys)
    warn_of_unread_types(table, layout.aircraft_types, is_schedule=False)
    if for_fleet:
        warn_of_parties(table)
    return counts


def _from_long_table(table: Table, layout: Layout, keys: TimeKeys) -> list[Count]:
    ends, km = read_ends(table, layout)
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
    check_other_amounts(table, has_counts=True)
    table.note_columns(counted(len(table), "row"))
    if km is not None:
        note_moves(table, km[:, table.readable_rows()])
    return counts


def _periods_in(headers: list[str], source: Source, keys: TimeKeys) -> list[Period]:
    sheet = replace(Sheet.of_records(pl.DataFrame({"0": ["start", *headers]})), line_word="period")
    table = Table(replace(source, keys=TableKeys(), has_table_keys=False), sheet)
    return [period for (period,) in table.rows(read_periods(table, "start", "end", keys))]


def _from_pair_columns(table: Table, layout: Layout, keys: TimeKeys) -> list[Count]:
    pairs = _pair_columns(table, layout)
    amounts = read_amounts(table, pairs)
    periods = read_periods(table, "start", "end", keys, required=len(table) > 1)
    rows = table.rows(periods, *amounts)
    check_added_rows(table, periods)
    _warn_of_other_columns(table)
    table.note_columns(counted(len(rows), "period"))
    return [
        Count(*pair, flights or 0.0, period)
        for period, *cells in rows
        for pair, flights in zip(pairs.values(), cells, strict=True)
    ]


def _pair_columns(table: Table, layout: Layout) -> dict[str, tuple[int, int]]:
    """The pair that each header such as `LAX_DTLA` names."""
    layout.names.check_first_number(numbered_ends(table.unused), table.source)
    return table.read_headers(filter(layout.names.is_pair, table.unused), layout.names.pair)


def _warn_of_other_columns(table: Table) -> None:
    """A column left over may be a pair with a misspelt name, whose flights would be lost."""
    for header in table.unused:
        table.source.warn(f"column {header!r} names no two vertiports, and is unused.")


def _read_profile(source: Source, layout: Layout, keys: TimeKeys) -> Profile:
    table = read_table(source, PROFILE_ROLES)
    if not table.has("weight") and (pairs := _pair_columns(table, layout)):
        columns = zip(*read_amounts(table, pairs), strict=True)
        weights = [sum(filter(None, cells)) for cells in columns]
        source.note("its pairs are summed into one profile. As od_counts, they stay apart.")
    else:
        table.use("weight")
        pairs, weights = {}, table.read("weight", table.numbers("weight").amount)
    periods = read_periods(table, "hour", "until", keys, required=True)
    rows = table.rows(periods, weights)
    if pairs:
        _warn_of_other_columns(table)
    if not any(weight for _, weight in rows):
        raise source.error("is 0 in every period. Give some period a weight above 0.")
    table.note_columns(f"a profile of {counted(len(rows), 'period')}")
    return rows
