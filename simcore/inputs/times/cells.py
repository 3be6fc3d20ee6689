"""Times written as bare numbers: their unit, which is one for a whole column, and their worth."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from demand.clock import DAY, HOUR, Floats, Moment
from planning.limits import MAX_HOURS
from simcore.inputs.tables.headers import stated_time_unit
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table

_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": HOUR, "spreadsheet": DAY, "unix": 1}
_LATEST_SECONDS = 200 * 365 * DAY
_DOTTED_CLOCK = r"^([0-2]?\d)[.,]([0-5]\d)$"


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
