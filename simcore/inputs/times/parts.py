"""The day of each row, from a column of dates or from year, month and day."""

import re
from collections.abc import Callable
from itertools import pairwise

from demand.clock import DAY, Moment
from planning.limits import MAX_HOURS
from simcore.inputs.messages import some
from simcore.inputs.tables.headers import spelt_out, words
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table
from simcore.inputs.times.cells import moment_of
from simcore.inputs.times.spellings import date_of, is_weekday, moment_of_key, parse_moment
from simcore.inputs.values import AmbiguousValue, BadValue, fold
from simcore.scenario.input_keys import DemandSettings

_SPREADSHEET_DAYS = range(36_526, 73_051)  # 2000 to 2099
_DAY_WORDS = re.compile(
    r"\w*(?<!up)date|(week)?day(of\w+)?|do[wy]|month|week|tag|jour|d[ií]a|giorno"
)
_PAPERWORK = re.compile(r"book|creat|updat|modif|issue|birth|export|expir|purchas|order")


def read_days(
    table: Table, prefix: str, keys: DemandSettings, parse: Callable[[str], Moment]
) -> list[Moment | None]:
    """Each row's midnight, or None. The roles of a later time, such as arrival, have a `prefix`."""
    role, month, year = (prefix + part for part in ("date", "month", "year"))
    if not prefix:
        _refuse_weekdays(table)
    if any(not table.holds(header, is_weekday) for header in table.candidates(role)):
        table.use(role)
    if role not in table.used:
        if not prefix:
            table.refuse_to_pass_over(
                role, lambda at: _holds_days(table, at), "the day of each row"
            )
        return [None] * len(table)
    header = table.used[role]
    if table.holds(header, lambda text: re.fullmatch(r"\d\d?", fold(text))):
        table.refuse_to_pass_over(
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
    whole = table.numbers(role).whole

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
        return Moment(whole(text, MAX_HOURS // 24) * DAY)

    return table.read(role, day, optional=bool(prefix))


def is_time(text: str) -> Moment | None:
    """What a cell holds, if that is a time or a date. The order of day and month is left open."""
    try:
        return parse_moment(text)
    except AmbiguousValue:
        return parse_moment(text, day_first=True)
    except BadValue:
        return None


def _from_parts(
    table: Table, role: str, month: str, year: str, keys: DemandSettings
) -> list[Moment | None]:
    table.use(month, optional=[year])
    years = table.read(year, fold)
    if year not in table.used:
        start = moment_of_key("demand.start", keys.start)
        if "year" in table.used:
            years = table.read("year", fold)
        elif start and start.day:
            years = [str(start.day.year)] * len(table)
        else:
            raise table.source.error(
                "has months and days, but no year. Add a column named 'year', or set demand.start "
                'to the first date, such as "2025-03-14".'
            )
    parts = years, table.read(month, fold), table.read(role, fold)
    return table.each(lambda *each: Moment(0, date_of(*each)), *parts, about=role)


def _refuse_turn_of_month(table: Table, role: str) -> None:
    """Days such as 30, 31, 1 and 2 are seldom a month apart."""
    header, source = table.used[role], table.source
    days = sorted({int(fold(text)) for text in table.distinct(header) if fold(text).isdecimal()})
    is_split = any(later - earlier > 14 for earlier, later in pairwise(days))
    chosen = source.keys.columns.keys() & {role, "month"} or source.keys.skip_columns
    if is_split and days[0] >= 1 and 28 <= days[-1] <= 31 and not chosen:
        raise source.error(
            f"days {days[-1]} and {days[0]} in column {header!r} may be in different months. Add "
            f"columns for month and year or, if they count days, add "
            f"{source.columns_line(**{role: header})}."
        )


def _refuse_weekdays(table: Table) -> None:
    """Names of days give no order, and ignoring them would fold a week into one day."""
    named = [header for header in table.unused if table.holds(header, is_weekday)]
    if "date" in table.source.keys.columns or set(table.candidates("date")) - set(named):
        return
    for header in named:
        table.refuse_to_merge(header, "days of the week, which are not dates")
    flags = list(filter(is_weekday, table.unused))
    is_chosen = any(map(is_weekday, table.source.keys.where))
    if not is_chosen and not all(table.column(at).equals(table.column(flags[0])) for at in flags):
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
