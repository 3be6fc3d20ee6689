"""Times of day and dates, in the spellings that people use."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from demand.clock import DAY, HOUR, Moment
from planning.errors import InputError
from simcore.inputs.values import AmbiguousValue, BadValue, fold
from simcore.scenario.input_keys import DemandSettings

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_LAST = re.compile(rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark){_YEAR}")
_PLAIN_DATES = [
    re.compile(r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<day>\d\d?)\.?"),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"),
    re.compile(rf"{_DAY}[-/ ]?{_MONTH},?[-/ ]?{_YEAR}"),
    re.compile(rf"{_MONTH}[-/ ]{_DAY},?[-/ ]{_YEAR}"),
]
_TIME = re.compile(
    r"""(?:(?P<date>.+?)(?:t|,?\ (?:at\ )?))??
        (?P<hour>\d{1,4})(?=[:h]\d\d|\ ?[ap]\.?m)
        (?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?
        (?:\ ?(?P<half>[ap])\.?m\.?)?
        (?:\ ?(?P<zone>(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|z|utc|[a-z]{2,3}t))?""",
    re.VERBOSE,
)
_DAYS_AND_TIME = re.compile(r"(\d{1,4}) days?(?:,? ([\d:.]+))?")
_MILITARY = re.compile(r"\b(\d\d):?(\d\d) ?(?:hrs?|uhr)$")
_OFFSET = re.compile(r"(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?")


@dataclass(frozen=True)
class TimeKeys:
    """The scenario's say in how times are read."""

    demand: DemandSettings
    step_minutes: float


def parse_moment(text: str, day_first: bool | None = None) -> Moment:
    """Read a time of day, which may pass 24:00, a date, or both."""
    if elapsed := _DAYS_AND_TIME.fullmatch(text):
        return Moment(int(elapsed[1]) * DAY + parse_moment(elapsed[2] or "0:00").seconds)
    match = _TIME.fullmatch(_MILITARY.sub(r"\1:\2", fold(text)))
    if not match:
        return _unless_spreadsheet_time(Moment(0, parse_date(text, day_first)))
    day = parse_date(match["date"], day_first) if match["date"] else None
    return _unless_spreadsheet_time(Moment(_seconds(match), day, _zone(match["zone"])))


def moment_of_key(key: str, text: str | None) -> Moment | None:
    try:
        return None if text is None else parse_moment(text)
    except AmbiguousValue:
        raise InputError(f"{key}: {text!r} is ambiguous. Write it like 2025-03-14 06:05.") from None
    except BadValue as problem:
        raise InputError(f"{key}: {text!r} {problem}.") from None


@lru_cache(maxsize=1024)
def parse_date(text: str, day_first: bool | None = None) -> date:
    text = _WEEKDAY.sub("", fold(text))
    if match := _YEAR_LAST.fullmatch(text):
        first, second = match["first"], match["second"]
        day, month = (first, second) if _day_is_first(match, day_first) else (second, first)
        return date_of(match["year"], month, day)
    for pattern in _PLAIN_DATES:
        if match := pattern.fullmatch(text):
            return date_of(match["year"], match["month"], match["day"])
    raise BadValue("is not a time. Write it like 06:05, 6:05 PM or 2025-03-14 06:05")


def is_time(text: str) -> Moment | None:
    """What a cell holds, if that is a time or a date. The order of day and month is left open."""
    try:
        return parse_moment(text)
    except AmbiguousValue:
        return parse_moment(text, day_first=True)
    except BadValue:
        return None


def is_clock_time(text: str) -> bool:
    return bool(re.search(r"\d:\d\d|\d ?[ap]m\b", text, re.IGNORECASE))


def is_weekday(text: str) -> bool:
    return bool(
        re.fullmatch(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\.?", fold(text))
    )


def proves_day_first(text: str) -> bool | None:
    """True for 14/03/2025, False for 03/14/2025, and None for a text that proves nothing."""
    match = _YEAR_LAST.match(_WEEKDAY.sub("", text.casefold()))
    if not match or (int(match["first"]) > 12) == (int(match["second"]) > 12):
        return None
    return int(match["first"]) > 12


def _day_is_first(match: re.Match[str], day_first: bool | None) -> bool:
    if day_first is None:
        day_first = proves_day_first(match[0])
    if day_first is not None:
        return day_first
    # Nobody writes the month first with dots.
    if match["mark"] == "." or int(match["first"]) == int(match["second"]):
        return True
    raise AmbiguousValue(
        "could have the day or the month first. Set demand.day_first to true or false, "
        "or write dates like 2025-03-14"
    )


def date_of(year: str, month: str, day: str) -> date:
    try:
        month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return date(int(year) + (2000 if len(year) == 2 else 0), month_number, int(day))
    except ValueError:
        raise BadValue(f"is not a date: there is no day {day} in month {month}") from None


def _seconds(match: re.Match[str]) -> float:
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (match["half"] and hour > 12):
        raise BadValue("is not a time that a clock shows")
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return hour * HOUR + minute * 60 + second


def _zone(text: str | None) -> int | str | None:
    if text in ("z", "utc", "gmt"):
        return 0
    if text is None or not (match := _OFFSET.fullmatch(text)):
        return text
    offset = int(match[2]) * HOUR + int(match[3] or 0) * 60
    if offset > 14 * HOUR:
        raise BadValue("ends in what is no time zone. Give one time, such as 06:05")
    return -offset if match[1] == "-" else offset


def _unless_spreadsheet_time(moment: Moment) -> Moment:
    """A spreadsheet keeps a bare time as a date at the very start of its calendar."""
    if moment.day is None or not 1899 <= moment.day.year <= 1904:
        return moment
    day_zero = date(1904, 1, 1) if moment.day.year == 1904 else date(1899, 12, 31)
    elapsed = max(moment.day - day_zero, timedelta(0))
    return Moment(elapsed.total_seconds() + moment.seconds)
