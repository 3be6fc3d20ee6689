"""Reading how demand rises and falls over the day."""

from demand.places.layout import Layout
from demand.remarks import counted
from demand.requests.counts import Period
from demand.requests.pair_columns import PairColumns, named_pair
from demand.requests.periods import parse_periods
from demand.tables.reader import read_table
from demand.tables.source import Source
from demand.tables.time_columns import TimeKeys

PROFILE_ROLES = ("hour", "until", "weight")
_PERIOD = ("hour", "until")


def read_profile(source: Source, layout: Layout, keys: TimeKeys) -> list[tuple[Period, float]]:
    """Each period with its weight, which is its rate relative to the others'."""
    table = read_table(source, PROFILE_ROLES)
    if not table.has("weight") and any(named_pair(header, layout) for header in table.headers):
        pairs = PairColumns(table, layout)
        rows = parse_periods(table, _PERIOD, keys, lambda row: sum(n for _, n in pairs.read(row)))
        pairs.warn_of_others()
        source.note("its pairs are summed into one profile. As od_counts, they stay apart.")
    else:
        table.use("weight")
        amount = table.numbers("weight").amount
        rows = parse_periods(table, _PERIOD, keys, lambda row: row.read("weight", amount))
    if not any(weight for _, weight in rows):
        raise source.error("is 0 in every period. Give some period a weight above 0.")
    table.note_columns(f"a profile of {counted(len(rows), 'period')}")
    return rows
