"""Columns of times: what the whole table tells about how to read each cell."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from demand.clock import DAY, HOUR, Floats, Moment, comparable_zones
from simcore.inputs.tables.headers import TIME_PARTS, words
from simcore.inputs.tables.table import Table
from simcore.inputs.times.cells import (
    are_numbers,
    holds_ranges,
    moment_of,
    seconds_of,
    split_ranges,
    time_unit,
)
from simcore.inputs.times.parts import HALF_DAY, in_halves, in_zones, minutes_and_seconds, read_days
from simcore.inputs.times.spellings import TimeKeys, parse_moment, proves_day_first
from simcore.inputs.values import BadValue, fold

_PAST_THE_HOUR = r"^([^:]*\d):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(\D.*)?$"
_MINUTES = re.compile(r"(?i)(?!.*per[\W_]min)(.*[\W_])?minut(e|en|os?|i)(\b|_)")


def time_roles(first: str, later: str) -> tuple[str, ...]:
    return first, later, *TIME_PARTS, *(f"{later}_{part}" for part in TIME_PARTS)


class TimeColumns:
    """Reads a time and a later one, such as departure and arrival, with all of their parts."""

    def __init__(self, table: Table, first: str, later: str, keys: TimeKeys) -> None:
        self._table, self._first, self._later, self._keys = table, first, later, keys
        _use_time_column(table, first, keys.step_minutes)
        if table.has(later):
            _use_time_column(table, later, keys.step_minutes)
            one, other = (set(words(table.used[role])) for role in (first, later))
            if "local" in one ^ other and {"utc", "gmt", "z"} & (one ^ other):
                raise table.source.error(
                    f"{table.used[first]!r} and {table.used[later]!r} are in different zones. "
                    f"Convert one, or add {table.source.skip_line(table.used[later])}."
                )
        self._parse = partial(parse_moment, day_first=self._date_order())
        self._unit_key_is_used = False

    def read(self, *, periods: bool) -> tuple[list[Moment], Floats, Floats]:
        """Each row's moment, the seconds past it, and from there to its later time or NaN.

        Rows share a few moments, so that few are parsed. With `periods`, every row needs its later
        time, which may be the end of a range.
        """
        table, first, later = self._table, self._first, self._later
        texts = {role: table.cells(role) for role in (first, later) if role in table.used}
        ranged = self._split_ranges(texts, periods)
        moments, past = self._read_column(first, texts[first], "", optional=False)
        days = self._days("", moments)
        moments = table.each(_on_day, moments, days) if any(days) else moments
        lengths = np.full(len(table), np.nan)
        if later in texts:
            ends, ends_past = self._read_column(later, texts[later], f"{later}_", not periods)
            dated = any(days) or any(moment and moment.day for moment in set(moments))
            own_days = self._days(f"{later}_", ends) if dated else days
            if any(own_days) or any(days):
                ends = table.each(_on_day, table.each(_on_day, ends, own_days), days)
            lengths = np.array(table.each(_between, moments, ends), dtype=float) + ends_past - past
            if "am_pm" in table.used and f"{later}_am_pm" not in table.used:
                lengths[(lengths < 0) | (not periods)] %= HALF_DAY
            elif ranged:
                lengths[lengths < 0] += DAY
        if self._keys.demand.time_unit and not self._unit_key_is_used:
            table.source.note("demand.time_unit is not used, since no time is a bare number.")
        return moments, past, lengths

    def check_alike(self, moments: Sequence[Moment], rows: Sequence[int]) -> None:
        """The times in these rows can be put in order only if they are of one kind."""
        kinds: dict[str, int] = {}
        for at in sorted({moments[at]: at for at in reversed(rows)}.values()):
            kinds.setdefault(_kind(moments[at]), at)
        if len(kinds) > 1:
            told = ", but ".join(f"{self._table.cite(at)} has {kind}" for kind, at in kinds.items())
            raise self._table.source.error(f"{told}. Write every time in the same way.")

    def _split_ranges(self, texts: dict[str, pl.Series], periods: bool) -> bool:
        """Put each range's start in its place. Tells whether the ends became the later times."""
        table, chosen = self._table, self._keys.demand.time_ranges
        if not holds_ranges(pl.concat(texts.values()), table.source, chosen, periods=periods):
            return False
        ends = {}
        for role in texts:
            texts[role], ends[role] = split_ranges(texts[role])
        gives_ends = periods and self._later not in texts
        if gives_ends:
            table.used[self._later], texts[self._later] = table.used[self._first], ends[self._first]
        table.source.note(f"its times are ranges{'' if gives_ends else '. Their starts are used'}.")
        return gives_ends

    def _read_column(
        self, role: str, texts: pl.Series, prefix: str, optional: bool
    ) -> tuple[list[Moment], Floats]:
        table, header = self._table, self._table.used[role]
        unit = time_unit(table, header, texts, self._keys.demand.time_unit)
        numeric = are_numbers(texts) if unit else pl.repeat(False, len(texts), eager=True)
        hours, past = _split_at_the_hour(texts.set(numeric, "0:00"))
        moments = table.read(role, self._parse, optional=optional, texts=hours)
        if unit:
            self._unit_key_is_used = True
            seconds = seconds_of(
                table, role, texts.set(~numeric, "0"), unit, self._keys.step_minutes
            )
            past = past + seconds % HOUR
            moments = table.each(
                lambda moment, number, whole: moment_of(whole, unit) if number else moment,
                moments,
                numeric.to_list(),
                np.nan_to_num(seconds - seconds % HOUR).tolist(),
            )
        if not np.nan_to_num(past).any():
            past = minutes_and_seconds(table, prefix, on_a_clock=not unit)
            if unit == "hours" and not prefix:
                table.mind_unused("minute", _MINUTES.match, f"minutes past {header!r}")
        if re.search(r"(?<!h:)mm:ss|(after|since|from) \d", fold(header)):
            table.source.warn(
                f"whatever {header!r} says, its times count from midnight, hours first."
            )
        return in_zones(table, in_halves(table, moments, role, prefix), prefix, self._later), past

    def _days(self, prefix: str, moments: list[Moment]) -> list[Moment | None]:
        if all(moment.day for moment in set(moments) if moment):
            return [None] * len(moments)
        self._unit_key_is_used |= self._keys.demand.time_unit == "spreadsheet"
        return read_days(self._table, prefix, self._keys.demand, self._parse)

    def _date_order(self) -> bool | None:
        if self._keys.demand.day_first is not None:
            return self._keys.demand.day_first
        table = self._table
        headers = [table.used[role] for role in (self._first, self._later) if role in table.used]
        headers += [*table.candidates("date"), *table.candidates(f"{self._later}_date")]
        texts = pl.concat(table.column(header) for header in headers)
        dates = texts.str.extract(r"^\D*\d\d?[-/.]\d\d?[-/.]\d+", 0).drop_nulls().unique().sort()
        short = dates.str.extract_groups(r"(\d\d)\D\d\d\D(\d\d)$").struct.unnest().drop_nulls()
        if short["2"].n_unique() > short["1"].n_unique():
            raise table.source.error(
                f"{dates[0]!r} and {dates[-1]!r} may have the year first. If so, write it in full. "
                "If not, set demand.day_first to true or false."
            )
        proofs = {order: text for text in dates if (order := proves_day_first(text)) is not None}
        if len(proofs) > 1:
            raise table.source.error(
                f"{proofs[True]!r} has the day first, but {proofs[False]!r} has the month first. "
                "Write every date in the same way."
            )
        return next(iter(proofs), None)


def _split_at_the_hour(texts: pl.Series) -> tuple[pl.Series, Floats]:
    """Each text as it would read on the hour, and the seconds past that."""
    hour, minute, second, rest = (pl.col(str(group)) for group in range(1, 5))
    parts = texts.str.extract_groups(_PAST_THE_HOUR).struct.unnest()
    split = parts.select(
        text=pl.concat_str(hour, pl.lit(":00"), rest.fill_null("")).fill_null(pl.lit(texts)),
        past=minute.cast(pl.Float64, strict=False).fill_null(0) * 60
        + second.str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(0),
    )
    return split["text"], split["past"].to_numpy()


def _on_day(moment: Moment | None, day: Moment | None) -> Moment | None:
    if moment is None or moment.day or day is None:
        return moment
    return Moment(moment.seconds + day.seconds, day.day, moment.zone)


def _between(start: Moment, end: Moment | None) -> float | None:
    if end is None:
        return None
    if end.day and not start.day:
        raise BadValue("its later time has a date, but the first has none")
    if not comparable_zones(end.zone, start.zone):
        raise BadValue(
            "the zones of its two times are not written alike. If +1 means the next day, remove it"
        )
    return end.since(start.day, start.zone) - start.seconds


def _use_time_column(table: Table, role: str, step_minutes: float) -> None:
    """Like `Table.use`, but of two columns with the same times, take the one that needs no unit."""
    found = table.candidates(role)
    if len(found) == 2:
        for clock, bare in (found, found[::-1]):
            if _same_times(table.column(clock), table.column(bare), step_minutes):
                table.source.note(f"{clock!r} and {bare!r} agree. The first needs no unit.")
                table.used[role] = clock
                return
    table.use(role)


def _same_times(clock: pl.Series, bare: pl.Series, step_minutes: float) -> bool:
    hours, past = _split_at_the_hour(clock)
    try:
        seconds = {text: parse_moment(text).seconds for text in hours.unique()}
    except ValueError:
        return False
    times = np.array([seconds[text] for text in hours.to_list()]) + past
    numbers = bare.cast(pl.Float64, strict=False).to_numpy()
    return any((abs(times - numbers * unit) < 1).all() for unit in (1, 60, HOUR, step_minutes * 60))


def _kind(moment: Moment) -> str:
    day = "a date" if moment.day else "no date"
    if isinstance(moment.zone, str):
        return f"{day} and the zone {moment.zone.upper()} (use offsets such as -07:00)"
    return f"{day} and {'no zone' if moment.zone is None else 'a zone'}"
