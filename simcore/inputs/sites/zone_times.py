"""When a drone zone applies, by its `limitedApplicability` (ED-318) or `applicability` (ED-269)."""

import json
import math
import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from demand.clock import DAY, Clock, Moment, Window, comparable_zones
from planning.sky.airspace import FOREVER
from simcore.inputs.times.spellings import parse_moment
from simcore.inputs.values import AmbiguousValue, BadValue, is_missing

Span = tuple[int, int]
"""A first step and a last."""

ALWAYS: Span = (-FOREVER, FOREVER)

_WEEK = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_PERIOD_FIELDS = {"permanent", "startDateTime", "endDateTime", "schedule", "dailyPeriod"}
_UNREADABLE = "is not written as ED-318 or ED-269 asks"
_SAY_WHEN = (
    "To use it, give the demand's times a date and an offset from UTC, as in demand.start = "
    '"2025-06-02T06:00+02:00"'
)


def is_timed(text: str) -> bool:
    """Whether this applicability says anything but "always"."""
    try:
        return not all(map(_is_permanent, _periods(text)))
    except BadValue:
        return True


def horizon(window: Window) -> int:
    """Zones' times are followed up to this step, a day after the demand, for late flights."""
    return window.end_step + math.ceil(window.clock.steps_in(24))


def spans_of(text: str, window: Window) -> list[Span]:
    """The steps that overlap the zone's times. Raises `BadValue` if the clock cannot place them."""
    periods, end = _periods(text), horizon(window)
    if any(map(_is_permanent, periods)):
        return [ALWAYS]
    begin = min(0, math.floor(window.begin))
    times = [each for period in periods for each in _times(period, window.clock, begin, end)]
    spans: list[Span] = []
    for start, stop in sorted(times):
        if max(start, begin) < min(stop, end):
            first = -FOREVER if start <= begin else math.floor(start)
            last = FOREVER if stop > end - 1 else math.ceil(stop) - 1
            if spans and first <= spans[-1][1] + 1:
                first, last = spans[-1][0], max(last, spans.pop()[1])
            spans.append((first, last))
    return spans


def _periods(text: str) -> list[dict[str, Any]]:
    try:
        return _records([] if is_missing(text) else json.loads(text)) or [{}]
    except ValueError:
        raise BadValue(_UNREADABLE) from None


def _records(value: Any) -> list[dict[str, Any]]:
    """One object or a list of them, without their empty members."""
    records = value if isinstance(value, list) else [value]
    if not all(isinstance(each, dict) for each in records):
        raise BadValue(_UNREADABLE)
    return [{key: each[key] for key in each if each[key]} for each in records]


def _is_permanent(period: dict[str, Any]) -> bool:
    return not period or str(period.get("permanent")).upper() in ("YES", "TRUE")


def _times(
    period: dict[str, Any], clock: Clock, begin: int, end: int
) -> Iterator[tuple[float, float]]:
    """In steps. A daily schedule holds only between the period's own start and end."""
    if period.keys() - _PERIOD_FIELDS:
        raise BadValue(_UNREADABLE)
    if period.keys() == {"permanent"}:
        raise BadValue("is not permanent, yet gives no times")
    start, stop = -math.inf, math.inf
    if "startDateTime" in period:
        start = clock.steps(_moment(period["startDateTime"], clock, dated=True))
    if "endDateTime" in period:
        stop = clock.steps(_moment(period["endDateTime"], clock, dated=True))
        # A date alone includes that day.
        stop += 0 if ":" in period["endDateTime"] else clock.steps_in(24)
    if stop <= start:
        raise BadValue("does not end after it starts")
    schedule = _records(period.get("schedule") or period.get("dailyPeriod") or [])
    if not schedule:
        yield start, stop
    # Offsets from UTC and nights can bring in the days on either side.
    days = range(math.floor(clock.hours_in(begin) / 24) - 3, int(clock.hours_in(end) / 24) + 3)
    for daily in schedule if start < end and stop > begin else ():
        for opens, closes in _daily_times(daily, clock, days):
            yield max(opens, start), min(closes, stop)


def _daily_times(daily: dict[str, Any], clock: Clock, days: range) -> Iterator[tuple[float, float]]:
    if daily.keys() & {"startEvent", "endEvent"}:
        raise BadValue("goes by sunrise or sunset, which are not worked out")
    named = daily.get("day", "ANY")
    weekdays = {str(day).upper()[:3] for day in (named if isinstance(named, list) else [named])}
    if weekdays - {"ANY", *_WEEK} or daily.keys() - {"day", "startTime", "endTime"}:
        raise BadValue(_UNREADABLE)
    is_daily = "ANY" in weekdays or len(weekdays) == len(_WEEK)
    if not (is_daily or clock.day):
        raise BadValue(f"names weekdays, but the demand has no date. {_SAY_WHEN}")
    start = _moment(daily.get("startTime", "00:00"), clock, dated=False)
    stop = _moment(daily.get("endTime", "24:00"), clock, dated=False)
    start = start._replace(zone=stop.zone) if start.zone is None else start
    seconds = (stop.since(None, start.zone) - start.seconds) % DAY or DAY
    for day in days:
        if is_daily or (clock.day and _WEEK[(clock.day + timedelta(day)).weekday()] in weekdays):
            opens = start._replace(seconds=start.seconds + day * DAY)
            closes = opens._replace(seconds=opens.seconds + seconds)
            yield clock.steps(opens), clock.steps(closes)


def _moment(text: Any, clock: Clock, *, dated: bool) -> Moment:
    try:
        moment = parse_moment(re.sub("^T", "", str(text)))
    except (BadValue, AmbiguousValue):
        raise BadValue(f"has {text!r}, which is no time") from None
    if bool(moment.day) != dated or not isinstance(text, str):
        raise BadValue(_UNREADABLE)
    if dated and not clock.day:
        raise BadValue(f"has dates, but the demand has none. {_SAY_WHEN}")
    if not comparable_zones(moment.zone, clock.zone):
        raise BadValue(f"counts from UTC, but the demand does not. {_SAY_WHEN}")
    return moment
