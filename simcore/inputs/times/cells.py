"""Cells that are no plain clock time: bare numbers, and ranges such as `06:00-07:00`.

One reading holds for a whole column: one unit, and either ranges or offsets from UTC.
"""

import re
from datetime import date, timedelta

import numpy as np
import polars as pl

from demand.clock import DAY, HOUR, Floats, Moment
from planning.limits import MAX_HOURS
from simcore.inputs.tables.headers import stated_time_unit
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.times.spellings import parse_moment
from simcore.inputs.values import AmbiguousValue, BadValue

_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": HOUR, "spreadsheet": DAY, "unix": 1}
_LATEST_SECONDS = 200 * 365 * DAY
_DOTTED_CLOCK = r"^([0-2]?\d)[.,]([0-5]\d)$"
_TIME = r"\d{1,4}(?:[:h.]\d\d){0,2}"
_HALF = r"(?: ?[ap]\.?m\.?)?"
_RANGE = (
    rf"(?i)^(?P<day>.+ )?(?P<start>{_TIME})(?P<start_half>{_HALF})"
    rf"(?P<joint> ?(?:[-–—~]|to) ?)(?P<end>{_TIME})(?P<end_half>{_HALF})$"
)
# An offset is spelt unlike the time before it, and the two ends of a range are spelt alike.
_SURE_OFFSET = r"(?i)\dt\d|:\d\d:[\d.]+ ?-\d\d(:?\d\d)?$|:\d\d ?(-\d+|\+[\d:]+|z)$"
_WESTERN_OFFSET = re.compile(r".*:\d\d ?-((0\d|1[0-2]):00|0[239]:30)")


def are_numbers(texts: pl.Series) -> pl.Series:
    plain = texts.str.contains(r"^[0-9]+([.,][0-9]+)?$")
    others = texts.filter(~plain & ~texts.str.contains(":", literal=True)).unique().to_list()
    return plain | texts.is_in(list(filter(readings, others)))


def time_unit(table: Table, header: str, texts: pl.Series, chosen: str | None) -> str | None:
    """The unit of a column's bare numbers. A stray number among clock times has none."""
    numbers = texts.filter(are_numbers(texts))
    if numbers.is_empty():
        return None
    unit = chosen or stated_time_unit(header)
    if unit is None and numbers.n_unique() > texts.filter(texts != "").n_unique() / 2:
        raise table.source.error(
            f"column {header!r} has bare numbers such as {numbers[0]}, with no unit. Set "
            'demand.time_unit to "seconds", "minutes", "hours", "steps", "hhmm", '
            '"spreadsheet" or "unix".'
        )
    if unit and not chosen and unit != "hhmm" and (clock := _as_on_a_clock(numbers, unit)):
        if not (unit == "hours" and numbers.str.contains(r"^0\d{3}$").any()):
            raise table.source.error(
                f"{clock} in column {header!r} could be {unit}, or hours and minutes on a clock. "
                f'Set demand.time_unit to "{unit}" or "hhmm".'
            )
        unit = "hhmm"
    if unit:
        table.source.note(f"the numbers in {header!r} are read as {unit}.")
    return unit


def seconds_of(table: Table, role: str, texts: pl.Series, unit: str, step_minutes: float) -> Floats:
    if unit == "hhmm":
        texts = texts.str.replace(_DOTTED_CLOCK, "$1$2")
    numbers = table.floats(role, table.numbers(role).any, texts)
    table.reject(numbers < 0, "must be a number from 0", role)
    if unit == "hhmm":
        hours, minutes = np.divmod(numbers, 100)
        problem = "is not a time written as hours and minutes, such as 0605"
        table.reject((minutes > 59) | (minutes % 1 > 0), problem, role)
        seconds: Floats = hours * HOUR + minutes * 60
    else:
        seconds = numbers * (step_minutes * 60 if unit == "steps" else _SECONDS_IN[unit])
    table.reject(seconds > _LATEST_SECONDS, f"is too large for a time in {unit}", role)
    # A spreadsheet's number is saved rounded, so it may fall just after the second that was typed.
    return seconds.round() if unit == "spreadsheet" else seconds


def moment_of(seconds: float, unit: str) -> Moment:
    if unit == "unix":
        return Moment(seconds % DAY, date(1970, 1, 1) + timedelta(seconds // DAY), zone=0)
    if unit == "spreadsheet" and seconds > MAX_HOURS * HOUR:
        return Moment(seconds % DAY, date(1899, 12, 30) + timedelta(seconds // DAY))
    return Moment(seconds)


def _as_on_a_clock(numbers: pl.Series, unit: str) -> str | None:
    """A number that suggests a clock, such as 0605 or 6.05, if they could all be read from one."""
    if numbers.str.contains(r"^([0-2]?\d?[0-5])?\d$").all():
        telling = r"^\d{3,4}$" if unit == "hours" else r"^0\d{3}$"
    elif unit == "hours" and numbers.str.contains(_DOTTED_CLOCK).all():
        telling = r"[.,]([134]\d|0[1-9]|2[^5]|5[1-9])$"  # no quarter of an hour
    else:
        return None
    return next(iter(numbers.filter(numbers.str.contains(telling))), None)


def holds_ranges(texts: pl.Series, source: Source, chosen: bool | None, *, periods: bool) -> bool:
    """One reading for all these cells. A range's end matters only if they give `periods`."""
    if chosen is not None or texts.str.contains(_SURE_OFFSET).any():
        return bool(chosen)
    found = texts.filter(texts.str.contains(_RANGE)).unique(maintain_order=True).to_list()
    if not found or not all(map(_WESTERN_OFFSET.fullmatch, found)):
        return bool(found)
    try:
        spans = [[parse_moment(end[-5:].strip()).seconds for end in _ends(text)] for text in found]
    except (BadValue, AmbiguousValue):
        return False
    starts, ends = ({span[at] for span in spans} for at in (0, 1))
    lengths = {(end - start) % DAY for start, end in spans}
    if len(ends) > 1 and (len(lengths) == 1 or len(ends - starts) <= 1) and min(lengths):
        return True
    could_be_ranges = 0 < min(lengths) <= max(lengths) <= 12 * HOUR
    if len(ends) == 1 and (len(spans) == 1 or not periods or not could_be_ranges):
        return periods and could_be_ranges
    if not could_be_ranges and all(" " in _ends(text)[0] for text in found):
        return False
    raise source.error(
        f"{found[0]!r} could be a range of times, or a time with an offset from UTC. "
        "Set demand.time_ranges to true for ranges, or to false."
    )


def split_ranges(texts: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The starts and the ends. A cell that is no range is a start with no end."""
    ends = {text: _ends(text) for text in texts.unique().to_list()}
    starts, finishes = zip(*(ends[text] for text in texts.to_list()), strict=True)
    return pl.Series(starts), pl.Series(finishes)


def _ends(text: str) -> tuple[str, str]:
    match = re.match(_RANGE, text)
    if not match:
        return text, ""
    half = match["start_half"] or match["end_half"].lower()
    first, last = (int(re.split(r"\D", match[end])[0]) % 12 for end in ("start", "end"))
    if not match["start_half"] and first > last:  # 11:30-12:30 PM starts in the morning
        half = half.translate(str.maketrans("ap", "pa"))
    return f"{match['day'] or ''}{match['start']}{half}", match["end"] + match["end_half"]
