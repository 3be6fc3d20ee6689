"""The period that each row of a table stands for."""

import re
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from demand.clock import DAY, HOUR, Moment, Period
from simcore.inputs.tables.headers import is_qualified, spelt_out, words
from simcore.inputs.tables.table import Table
from simcore.inputs.times.columns import TimeColumns
from simcore.inputs.times.spellings import TimeKeys, is_clock_time, is_time

_RANGE = re.compile(r"\d+ ?[-–] ?\d")
_OF_TIME = "(hour|time|period|interval|slot|of)"
_ENDS_ITS_PERIOD = re.compile(f"({_OF_TIME} )*(end|ending|until)( {_OF_TIME})*")


def read_periods(
    table: Table, start: str, end: str, keys: TimeKeys, *, required: bool = False
) -> list[Period | None]:
    """Each row's period, from the roles of its start and its end, or None if there are none."""
    # These keys ask for the rows to be added up, whatever their time of day.
    is_summed = not required and keys.demand.changed("od_hours", "profile")
    headers = [at for at in table.candidates(start) if not (is_summed and is_qualified(at))]
    if not (start in table.used or headers or table.has(end)):
        for header in table.candidates("period")[:1] if not is_summed else ():
            if start not in table.chosen and table.holds(header, is_clock_time):
                table.used[start] = header
        table.mind_unused(
            start,
            lambda at: _holds_times(table, at),
            "the time of each row",
            refuse=lambda _: required or not (is_summed or keys.demand.od_weights),
        )
        if not (required or start in table.used):
            return [None] * len(table)
    columns = TimeColumns(table, start, end, keys)
    moments, past, lengths = columns.read(periods=True)
    seconds = past + np.array([moment and moment.seconds for moment in moments], dtype=float)
    ends_at_midnight = (lengths <= 0) & ((seconds + lengths) % DAY == 0)
    lengths[ends_at_midnight] += DAY
    table.reject(
        lengths <= 0, 'its period does not end after it starts. Write 02:00 next day as "26:00"'
    )
    rows = table.readable_rows()
    columns.check_alike(moments, rows)
    starts = {at: moments[at]._replace(seconds=float(seconds[at])) for at in rows}
    if rows and end not in table.used:
        lengths[:] = length = _spacing(table, list(starts.values()), end)
        if _ENDS_ITS_PERIOD.fullmatch(spelt_out(table.used[start])):
            table.source.note(f"{table.used[start]!r} gives the end of each period.")
            starts = {at: _earlier(moment, length) for at, moment in starts.items()}
    return [
        Period(starts[at], float(lengths[at])) if at in starts else None for at in range(len(table))
    ]


def _earlier(moment: Moment, seconds: float) -> Moment:
    """A period that ends at 00:00 lies in the day before, or with no dates at the day's end."""
    if moment.seconds >= seconds:
        return moment._replace(seconds=moment.seconds - seconds)
    days, rest = divmod(moment.seconds - seconds, DAY)
    return moment._replace(seconds=rest, day=moment.day and moment.day + timedelta(days))


def _holds_times(table: Table, header: str) -> bool:
    """Whether a column would tell rows apart in time, which adding them up would hide."""
    is_range = header in table.candidates("period") and table.holds(header, _RANGE.match)
    named = is_range or header in table.candidates("date")
    if table.column(header).n_unique() < 2 or {"duration", "travel", "flight"} & set(words(header)):
        return False
    return named or table.holds(header, lambda text: is_clock_time(text) or is_time(text))


def _spacing(table: Table, starts: list[Moment], end_role: str) -> float:
    """With no ends given, every period lasts as long as the least gap between two starts."""
    seconds = sorted({start.since(date.min, 0) for start in starts})
    gaps = [round(later - earlier, 3) for earlier, later in pairwise(seconds)]
    if not any(gaps):
        raise table.source.error(
            f"has only one time, so its length is unknown. Add a column named {end_role!r}."
        )
    least = min(gap for gap in gaps if gap)
    doubts = [f"{at!r} is not read" for at in table.unused if "duration" in words(at)]
    if max(gaps) > least + 1:
        doubts.append("its times are unevenly spaced")
    elif HOUR < least < DAY:
        doubts.append("its times are over an hour apart")
    if doubts:
        table.source.warn(
            f"{' and '.join(doubts)}. Each row is taken to last {least / 60:g} minutes, "
            f"with no demand in the gaps. If that is wrong, add a column named {end_role!r}."
        )
    return least
