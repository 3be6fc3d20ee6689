"""The period that each row of a table stands for."""

from collections.abc import Callable
from datetime import date
from itertools import pairwise
from typing import TypeVar

from demand.requests.counts import Period
from demand.tables.rows import Row
from demand.tables.table import Table
from demand.tables.time_columns import TimeColumns, TimeKeys
from demand.times import DAY, Moment
from demand.values import BadValue

T = TypeVar("T")


def parse_periods(
    table: Table, roles: tuple[str, str], keys: TimeKeys, read_rest: Callable[[Row], T]
) -> list[tuple[Period, T]]:
    """Each row's period, from the roles of its start and its end, with whatever else it holds."""
    start_role, end_role = roles
    table.use(start_role, optional=[end_role])
    times = TimeColumns(table, roles, keys)

    def read(row: Row) -> tuple[int, Moment, float | None, T]:
        start = times.read(row, start_role)
        seconds = _length(start, times.read(row, end_role)) if end_role in row.cells else None
        return row.line, start, seconds, read_rest(row)

    rows = table.parse(read)
    times.check_alike((line, start) for line, start, _, _ in rows)
    usual = 0.0 if end_role in table.used else _spacing(table, [row[1] for row in rows], end_role)
    return [(Period(start, seconds or usual), rest) for _, start, seconds, rest in rows]


def _length(start: Moment, end: Moment) -> float:
    seconds = end.since(start.day, start.zone) - start.seconds
    if end.seconds == 0 and end.day == start.day:  # the midnight that ends the day
        seconds += DAY
    if seconds <= 0:
        raise BadValue('its period does not end after it starts. Write 02:00 next day as "26:00"')
    return seconds


def _spacing(table: Table, starts: list[Moment], end_role: str) -> float:
    """With no ends given, every period lasts as long as the least gap between two starts."""
    seconds = sorted({start.since(date.min, 0) for start in starts})
    gaps = [round(later - earlier, 3) for earlier, later in pairwise(seconds)]
    if not any(gaps):
        raise table.source.error(
            f"has only one time, so its length is unknown. Add a column named {end_role!r}."
        )
    least = min(gap for gap in gaps if gap)
    if max(gaps) > least + 1:
        table.source.warn(
            f"its times are unevenly spaced. Each row is taken to last {least / 60:g} minutes, "
            f"with no demand in the gaps. If that is wrong, add a column named {end_role!r}."
        )
    return least
