"""Reading how demand rises and falls over the day."""

from simcore.inputs.messages import counted
from simcore.inputs.sites.layout import Layout
from simcore.inputs.tables.reader import read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.times.columns import TimeKeys, time_roles
from simcore.inputs.times.periods import read_periods
from simcore.inputs.trips.counts import Period
from simcore.inputs.trips.wide_columns import pair_columns, read_amounts, warn_of_other_columns

PROFILE_ROLES = ("weight", *time_roles("hour", "until"))


def read_profile(source: Source, layout: Layout, keys: TimeKeys) -> list[tuple[Period, float]]:
    """Each period with its weight, which is its rate relative to the others'."""
    table = read_table(source, PROFILE_ROLES)
    if not table.has("weight") and (pairs := pair_columns(table, layout)):
        columns = zip(*read_amounts(table, pairs), strict=True)
        weights = [sum(filter(None, cells)) for cells in columns]
        source.note("its pairs are summed into one profile. As od_counts, they stay apart.")
    else:
        table.use("weight")
        pairs, weights = {}, table.read("weight", table.numbers("weight").amount)
    periods = read_periods(table, "hour", "until", keys, required=True)
    rows = [(period, weight) for period, weight in table.rows(periods, weights)]
    if pairs:
        warn_of_other_columns(table)
    if not any(weight for _, weight in rows):
        raise source.error("is 0 in every period. Give some period a weight above 0.")
    table.note_columns(f"a profile of {counted(len(rows), 'period')}")
    return rows
