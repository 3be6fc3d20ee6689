"""Columns of times: what the whole column tells about how to read each of its cells."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache

from demand.settings import DemandSettings
from demand.tables.headers import stated_time_unit
from demand.tables.numbers import readings
from demand.tables.rows import Row
from demand.tables.table import Table
from demand.times import DAY, HOUR, Moment, parse_moment, proves_day_first
from demand.values import BadValue
from planning.limits import MAX_HOURS

_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": HOUR, "spreadsheet": DAY, "unix": 1}
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_UNIX_DAY_ZERO = date(1970, 1, 1)
_LATEST_SECONDS = 200 * 365 * DAY


@dataclass(frozen=True)
class TimeKeys:
    """The scenario's say in how times are read."""

    demand: DemandSettings
    step_minutes: float


class TimeColumns:
    """Reads the times in some roles of a table, on the day in its `date` column if it has one."""

    def __init__(self, table: Table, roles: Iterable[str], keys: TimeKeys) -> None:
        self._table, self._keys = table, keys
        roles = [role for role in roles if role in table.used]
        dated = [table.used[role] for role in (*roles, "date") if role in table.used]
        self._day_first = self._date_order(table.distinct(*dated))
        self._numbers = table.numbers(*roles)
        self._units = {role: self._unit(table.used[role]) for role in roles}
        self._parse = cache(self._parse_anew)
        if keys.demand.time_unit and not any(self._units.values()):
            table.source.note("demand.time_unit is not used, since no time is a bare number.")

    def read(self, row: Row, role: str) -> Moment:
        moment = row.read(role, lambda text: self._parse(text, self._units[role]))
        if moment.day or "date" not in row.cells:
            return moment
        day = row.read("date", self._day)
        return replace(moment, seconds=moment.seconds + day.seconds, day=day.day)

    def check_alike(self, times: Iterable[tuple[int, Moment]]) -> None:
        """Times, each with its line, can be put in order only if they are of one kind."""
        lines: dict[str, int] = {}
        for line, moment in times:
            lines.setdefault(_kind(moment), line)
        if len(lines) > 1:
            word = self._table.sheet.line_word
            kinds = ", but ".join(f"{word} {line} has {kind}" for kind, line in lines.items())
            raise self._table.source.error(f"{kinds}. Write every time in the same way.")

    def _date_order(self, texts: list[str]) -> bool | None:
        if self._keys.demand.day_first is not None:
            return self._keys.demand.day_first
        proofs = {order: text for text in texts if (order := proves_day_first(text)) is not None}
        if len(proofs) > 1:
            raise self._table.source.error(
                f"{proofs[True]!r} has the day first, but {proofs[False]!r} has the month first. "
                "Write every date in the same way."
            )
        return next(iter(proofs), None)

    def _unit(self, header: str) -> str | None:
        """The unit of a column of bare numbers. A stray number among clock times has none."""
        texts = self._table.distinct(header)
        numbers = [text for text in texts if readings(text)]
        unit = self._keys.demand.time_unit or stated_time_unit(header)
        if unit is None and len(numbers) > len(texts) / 2:
            raise self._table.source.error(
                f"column {header!r} has bare numbers such as {numbers[0]}, with no unit. Set "
                'demand.time_unit to "seconds", "minutes", "hours", "steps", "hhmm", '
                '"spreadsheet" or "unix".'
            )
        if unit and numbers:
            self._table.source.note(f"the numbers in {header!r} are read as {unit}.")
        return unit if numbers else None

    def _parse_anew(self, text: str, unit: str | None) -> Moment:
        if unit and readings(text):
            return _from_number(self._numbers.amount(text), unit, self._keys.step_minutes)
        return parse_moment(text, self._day_first)

    def _day(self, text: str) -> Moment:
        """A date, or the number of a day, where day 1 starts 24 hours after step 0."""
        if not readings(text) or len(text) == len("20250314"):
            return replace(self._parse(text, None), seconds=0)
        if self._keys.demand.time_unit == "spreadsheet":
            return self._parse(text, "spreadsheet")
        return Moment(self._numbers.whole(text, MAX_HOURS // 24) * DAY)


def use_time_column(table: Table, role: str, step_minutes: float) -> None:
    """Like `Table.use`, but of two columns with the same times, take the one that needs no unit."""
    found = table.candidates(role)
    if len(found) == 2:
        for clock, bare in (found, found[::-1]):
            if _same_times(table.texts(clock), table.texts(bare), step_minutes):
                table.source.note(f"{clock!r} and {bare!r} agree. The first needs no unit.")
                table.used[role] = clock
                return
    table.use(role)


def _same_times(clock: list[str], bare: list[str], step_minutes: float) -> bool:
    try:
        pairs = [
            (parse_moment(time).seconds, float(number))
            for time, number in set(zip(clock, bare, strict=True))
        ]
    except ValueError:
        return False
    units = (1, 60, HOUR, step_minutes * 60)
    return any(all(abs(time - number * unit) < 1 for time, number in pairs) for unit in units)


def _from_number(number: float, unit: str, step_minutes: float) -> Moment:
    if unit == "hhmm":
        hours, minutes = divmod(number, 100)
        if minutes > 59 or minutes % 1:
            raise BadValue("is not a time written as hours and minutes, such as 0605")
        return Moment(hours * HOUR + minutes * 60)
    seconds = number * (step_minutes * 60 if unit == "steps" else _SECONDS_IN[unit])
    if seconds > _LATEST_SECONDS:
        raise BadValue(f"is too large for a time in {unit}")
    if unit == "unix":
        return Moment(seconds % DAY, _UNIX_DAY_ZERO + timedelta(seconds // DAY), zone=0)
    if unit == "spreadsheet":
        # Such a number is saved rounded, so it may fall just after the second that was typed.
        seconds = round(seconds)
        if number > MAX_HOURS / 24:
            return Moment(seconds % DAY, _SPREADSHEET_DAY_ZERO + timedelta(seconds // DAY))
    return Moment(seconds)


def _kind(moment: Moment) -> str:
    day = "a date" if moment.day else "no date"
    if isinstance(moment.zone, str):
        return f"{day} and the zone {moment.zone.upper()} (use offsets such as -07:00)"
    return f"{day} and {'no zone' if moment.zone is None else 'a zone'}"
