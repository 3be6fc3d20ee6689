"""The parts of a time that stand in columns of their own: day, minutes, AM or PM, and zone.

The roles of a row's later time, such as its arrival, start with a `prefix`.
"""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from demand.clock import DAY, HOUR, Floats, Moment
from planning.limits import MAX_HOURS
from simcore.inputs.messages import some
from simcore.inputs.tables.headers import spelt_out, words
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table
from simcore.inputs.times.cells import moment_of
from simcore.inputs.times.spellings import date_of, is_time, is_weekday, moment_of_key, parse_moment
from simcore.inputs.values import BadValue, fold, is_missing, yes_or_no
from simcore.scenario.input_keys import DemandSettings

_SPREADSHEET_DAYS = range(36_526, 73_051)  # 2000 to 2099
_DAY_WORDS = re.compile(
    r"\w*(?<!up)date|(week)?day(of\w+)?|do[wy]|month|week|tag|jour|d[ií]a|giorno"
)
_GERMAN_DAY = re.compile(r"(?i)\d\d?|\w+tag|mittwoch|mo|di|mi|do|fr|sa|so")
_OF_A_FLIGHT = re.compile(
    r"sim\w*|op\w*|flight|fl|trip|travel|dep\w*|sched\w*|service|calendar|local|utc|planned|plan"
    r"|origin|journey|run|of|the|year|no|nr|num\w*|id|idx|index|name|type|de|del|du|vol|vuelo|voo"
)
_PAPERWORK = re.compile(r"book|creat|updat|modif|issue|birth|export|expir|purchas|order")
HALF_DAY = 12 * HOUR
_HALF = re.compile(r"([ap])\.? ?m\.?", re.IGNORECASE)
_LATE = re.compile("pm|afternoon|evening", re.IGNORECASE)
_HALVES_IN_WORDS = {"a": "am", "morning": "am", "p": "pm", "afternoon": "pm", "evening": "pm"}


def read_days(
    table: Table, prefix: str, keys: DemandSettings, parse: Callable[[str], Moment]
) -> list[Moment | None]:
    """Each row's midnight, or None, from a column of dates or from year, month and day."""
    role, month, year = (prefix + part for part in ("date", "month", "year"))
    if not prefix:
        _refuse_weekdays(table)
    if prefix == "arrival_" and _ends_a_season(table):
        return [None] * len(table)
    if any(not table.holds(header, is_weekday) for header in table.candidates(role)):
        table.use(role)
    if role not in table.used:
        if not prefix:
            table.mind_unused(
                role,
                partial(_holds_days, table),
                "the day of each row",
                refuse=partial(_is_surely_days, table),
            )
        return [None] * len(table)
    header = table.used[role]
    if table.holds(header, lambda text: re.fullmatch(r"\d\d?", fold(text))):
        table.mind_unused(
            month,
            lambda at: (
                not (prefix or table.has(month))
                and bool({"month", "monat", "mois", "mes", "mês", "mese"} & set(words(at)))
            ),
            "months",
        )
        months = table.distinct(*table.candidates(month))
        if len(months) > 1 or (months and table.has(year)):
            return _from_parts(table, role, month, year, keys)
        _refuse_turn_of_month(table, role)
        for weeks in (at for at in table.unused if "week" in words(at) and "day" not in words(at)):
            days = table.column(header)
            if (days + " " + table.column(weeks)).n_unique() > days.n_unique():
                table.refuse_to_merge(weeks, "weeks, whose days have the same numbers")
    whole = table.numbers(role).whole(MAX_HOURS // 24)

    def day(text: str) -> Moment:
        """A date, or the number of a day, where day 1 starts 24 hours after step 0."""
        if not readings(text) or re.fullmatch(r"\d{8}", fold(text)):
            return parse(text)._replace(seconds=0, zone=None)
        number = min(readings(text).values())
        if number // 1 in _SPREADSHEET_DAYS or (keys.time_unit == "spreadsheet" and number < 1e5):
            return moment_of(number // 1 * DAY, "spreadsheet")
        if keys.time_unit == "unix" and 1e8 < number < 1e10:
            return moment_of(number // DAY * DAY, "unix")._replace(zone=None)
        if number > MAX_HOURS // 24:
            serial = ', or set demand.time_unit to "spreadsheet"' if number < 1e5 else ""
            raise BadValue(f"is no date or number of a day. Write it like 2025-03-14{serial}")
        return Moment(whole(text) * DAY)

    return table.read(role, day, optional=bool(prefix))


def _from_parts(
    table: Table, role: str, month: str, year: str, keys: DemandSettings
) -> list[Moment | None]:
    table.use(month, optional=[year])
    if year in table.used or "year" in table.used:
        years = table.read(year if year in table.used else "year", fold)
    elif (start := moment_of_key("demand.start", keys.start)) and start.day:
        years = [str(start.day.year)] * len(table)
    else:
        raise table.source.error(
            "has months and days, but no year. Add a column named 'year', or set demand.start "
            'to the first date, such as "2025-03-14".'
        )
    parts = years, table.read(month, fold), table.read(role, fold)
    return table.each(lambda *each: Moment(0, date_of(*each)), *parts, about=role)


def _ends_a_season(table: Table) -> bool:
    """An `end_date` is an arrival's only beside an `end_time`."""
    ending = {"end", "until", "to"} - set(words(table.used["arrival"]))
    headers = [] if "arrival_date" in table.chosen else table.candidates("arrival_date")
    return bool(headers) and all(ending & set(words(header)) for header in headers)


def _refuse_turn_of_month(table: Table, role: str) -> None:
    """Days such as 30, 31, 1 and 2 are seldom a month apart."""
    header, source = table.used[role], table.source
    days = sorted({int(fold(text)) for text in table.distinct(header) if fold(text).isdecimal()})
    is_split = any(later - earlier > 14 for earlier, later in pairwise(days))
    chosen = table.chosen.keys() & {role, "month"} or source.keys.skip_columns
    if is_split and days[0] >= 1 and 28 <= days[-1] <= 31 and not chosen:
        raise source.error(
            f"days {days[-1]} and {days[0]} in column {header!r} may be in different months. Add "
            f"columns for month and year or, if they count days, add "
            f"{source.columns_line(**{role: header})}."
        )


def _refuse_weekdays(table: Table) -> None:
    """Names of days give no order, and ignoring them would fold a week into one day."""
    named = [header for header in table.unused if table.holds(header, is_weekday)]
    if "date" in table.chosen or set(table.candidates("date")) - set(named):
        return
    for header in named:
        table.refuse_to_merge(header, "days of the week, which are not dates")
    flags = list(filter(is_weekday, table.unused))
    is_chosen = any(map(is_weekday, table.source.keys.where))
    if not is_chosen and not table.agree(flags):
        raise table.source.error(
            f"columns {some(list(map(repr, flags)), 2)} say on which days a row holds. To keep one "
            f"day, add {table.source.where_line(flags[0], ['1', 'true', 'yes', 'y', 'x'])}. "
            f"To take all rows together, add {table.source.skip_line(*flags)}."
        )


def _holds_days(table: Table, header: str) -> bool:
    if _PAPERWORK.search(fold(header)) or table.column(header).n_unique() < 2:
        return False
    if any(map(_DAY_WORDS.fullmatch, words(header))):
        return not re.search(r"(of|per) day", spelt_out(header))
    if not table.holds(header, lambda text: (moment := is_time(text)) and moment.day):
        return False
    return table.column(header).str.replace(r"[T ]\d\d?:.*", "").n_unique() > 1


def _is_surely_days(table: Table, header: str) -> bool:
    """Not for a `tag`, a `day part` or a `last inspection date`, which are other things."""
    if words(header) == ["tag"]:
        return table.holds(header, lambda text: _GERMAN_DAY.fullmatch(text) or is_time(text))
    others = (word for word in words(header) if not (_DAY_WORDS.fullmatch(word) or word.isdigit()))
    return len(words(header)) < 2 or all(map(_OF_A_FLIGHT.fullmatch, others))


def minutes_and_seconds(table: Table, prefix: str, *, on_a_clock: bool) -> Floats:
    past = np.zeros(len(table))
    for role, seconds in ((f"{prefix}minute", 60), (f"{prefix}second", 1)):
        if not table.has(role) or not _is_a_part(table, role, on_a_clock):
            break
        table.use(role)
        values = table.read(role, table.numbers(role).any, optional=bool(prefix))
        part = np.nan_to_num(np.array(values, dtype=float))
        skip = table.source.skip_line(table.used[role])
        table.reject(
            (part < 0) | (part >= 60), f"is not from 0 to 59. To pass it over, add {skip}", role
        )
        past += part * seconds
    return past


def _is_a_part(table: Table, role: str, on_a_clock: bool) -> bool:
    """`minute` is a part of the time, but `minutes` or `flight_minutes` may be a duration."""
    header, *rivals = table.candidates(role)
    if role in table.chosen or words(header)[-1] in ("minute", "second", "mm", "ss"):
        return True
    is_bare = on_a_clock and len(words(header)) == 1
    is_duration = is_bare or {"flight", "trip", "travel"} & set(words(header))
    texts = (text for text in table.distinct(header) if not is_missing(text))
    numbers = (min(readings(text).values(), default=60) for text in texts)
    if not (is_duration or rivals) and all(0 <= number < 60 for number in numbers):
        return True
    line = table.source.columns_line(**{role: header})
    table.source.warn(
        f"column {header!r} is not added to the times. If it is a part of them, add {line}."
    )
    return False


def in_halves(table: Table, moments: list[Moment], role: str, prefix: str) -> list[Moment]:
    """With AM or PM from another column, which is known by its values, or from the header."""
    part = f"{prefix}am_pm"
    # Columns named `am` and `pm` may count what happens in each half of the day.
    texts = table.distinct(*table.candidates(part))
    if part in table.chosen or not any(readings(at) and fold(at) not in ("0", "1") for at in texts):
        table.use(optional=[part])
    # Beside a 24-hour clock, an AM or PM under another header is a label, such as a crew's shift.
    if all(moment.seconds < HALF_DAY + HOUR for moment in set(moments) if moment):
        # Each follows its time, so the first that is left over belongs to this one.
        for header in table.unused if part not in table.chosen else ():
            is_half = fold(header) == "a/p" or table.holds(header, _HALF.fullmatch)
            if is_half and not {"shift", "peak"} & set(words(header)):
                table.used.setdefault(part, header)
        table.mind_unused(
            part,
            lambda at: not prefix and any(map(_LATE.fullmatch, table.column(at).unique().head(9))),
            "AM or PM",
            refuse=lambda at: any(
                moment and moment.seconds < HALF_DAY and _LATE.fullmatch(text)
                for moment, text in zip(moments, table.column(at), strict=True)
            ),
        )
    if part in table.used:
        read = partial(_half, header=table.used[part])
        return table.each(_in_half, moments, table.read(part, read, optional=True), about=role)
    stated = {"am", "pm"} & set(words(table.used[role]))
    if len(stated) == 1:
        return table.each(_in_half, moments, [_half(*stated)] * len(table), about=role)
    return moments


def in_zones(table: Table, moments: list[Moment], prefix: str, later: str) -> list[Moment]:
    role = f"{prefix}zone"
    headers = table.candidates(role)
    rivals = table.candidates(f"{later}_zone")
    if not headers or ("zone" not in table.used and len(table.distinct(*headers, *rivals)) < 2):
        return moments
    table.use(role)

    def zone(text: str) -> int | str | None:
        try:
            return parse_moment(f"0:00 {'+' * text[0].isdigit()}{fold(text)}").zone
        except BadValue:
            skip = table.source.skip_line(table.used[role])
            raise BadValue(f"is no offset such as -07:00. To pass it over, add {skip}") from None

    return table.each(
        lambda moment, own: moment._replace(zone=own) if moment and moment.zone is None else moment,
        moments,
        table.read(role, zone, optional=bool(prefix)),
    )


def _half(text: str, header: str = "") -> int:
    flag = re.fullmatch(r"(?:is)?([ap])m", "".join(words(header)))
    if flag and not _HALF.fullmatch(text):
        return HALF_DAY * (yes_or_no(text) == (flag[1] == "p"))
    half = _HALF.fullmatch(_HALVES_IN_WORDS.get(fold(text), text))
    if not half:
        raise BadValue("is neither AM nor PM")
    return HALF_DAY * (fold(half[1]) == "p")


def _in_half(moment: Moment | None, half: int | None) -> Moment | None:
    if moment is None or half is None:
        return moment
    if moment.seconds < HALF_DAY + HOUR:
        return moment._replace(seconds=moment.seconds % HALF_DAY + half)
    if not half:
        raise BadValue("is after noon, but its row says AM")
    return moment
