"""From clock times to steps, and the stretch of time in which there is demand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from planning.errors import InputError
from planning.limits import MAX_HOURS

HOUR = 3600
DAY = 24 * HOUR

# Times are rounded, or float error could push one at the start of a step into the next step.
STEP_DECIMALS = 7

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Moment(NamedTuple):
    """Seconds after a midnight. The zone is seconds east of UTC, or a name such as "pst"."""

    seconds: float
    day: date | None = None
    zone: int | str | None = None

    def since(self, day: date | None, zone: int | str | None) -> float:
        """Seconds after the midnight that starts `day` in `zone`."""
        days = (self.day - day).days if self.day and day else 0
        shift = zone - self.zone if isinstance(zone, int) and isinstance(self.zone, int) else 0
        return days * DAY + self.seconds + shift


@dataclass(frozen=True, slots=True)
class Period:
    start: Moment
    seconds: float


def comparable_zones(zone: int | str | None, reference: int | str | None) -> bool:
    """Whether a time in `zone` can be told in `reference`. One with no zone is already in it."""
    return zone in (None, reference) or (isinstance(zone, int) and isinstance(reference, int))


@dataclass(frozen=True)
class Clock:
    """Step 0 is the midnight that starts `day`, or an unnamed day."""

    step_minutes: float
    day: date | None = None
    zone: int | str | None = None

    @classmethod
    def covering(cls, moments: Sequence[Moment], start: Moment | None, step_minutes: float) -> Self:
        """The clock of the earliest moment, on the day of `start` if that has a date."""
        first = min(moments, key=lambda moment: moment.since(date.min, 0), default=start)
        first = first or Moment(0)
        day = start.day if start and start.day else first.day
        if start and not comparable_zones(start.zone, first.zone):
            raise InputError("demand.start has a time zone, unlike the demand. Leave it out.")
        return cls(step_minutes, day, first.zone)

    @property
    def start(self) -> str | None:
        """Step 0 as an ISO date and time."""
        zone = timezone(timedelta(seconds=self.zone)) if isinstance(self.zone, int) else None
        return datetime.combine(self.day, time(), zone).isoformat() if self.day else None

    def steps(self, moment: Moment) -> float:
        return round(moment.since(self.day, self.zone) / 60 / self.step_minutes, STEP_DECIMALS)

    def steps_after(self, moments: Sequence[Moment], seconds: Floats) -> Floats:
        """Like `steps`, for so many seconds after each of these moments."""
        since = {moment: moment.since(self.day, self.zone) for moment in set(moments)}
        totals: Floats = np.array([since[moment] for moment in moments]) + seconds
        return np.round(totals / 60 / self.step_minutes, STEP_DECIMALS)

    def steps_in(self, hours: float) -> float:
        return hours * 60 / self.step_minutes

    def hours_in(self, steps: float) -> float:
        return steps * self.step_minutes / 60

    def show(self, steps: float) -> str:
        seconds = round(steps * self.step_minutes * 60)
        if self.day:
            days, seconds = divmod(seconds, DAY)
            return f"{self.day + timedelta(days)} {seconds // HOUR:02}:{seconds // 60 % 60:02}"
        return f"{seconds // HOUR:02}:{seconds // 60 % 60:02}"


@dataclass(frozen=True)
class Window:
    """Demand lasts from step `begin` up to, but not including, step `end`."""

    clock: Clock
    begin: float
    hours: float

    @classmethod
    def over(
        cls, clock: Clock, first: float, last: float, start: Moment | None, hours: float | None
    ) -> Self:
        """What the user chose, or else all the demand, which spans steps `first` to `last`."""
        begin = clock.steps(start) if start else first
        span = f"The demand runs from {clock.show(first)} to {clock.show(last)}"
        if hours is None:
            hours = clock.hours_in(last - begin)
            if hours <= 0:
                raise InputError(f"{span}, so none is left after demand.start. Start earlier.")
        if max(hours, clock.hours_in(begin)) > MAX_HOURS:
            raise InputError(
                f"{span}, past the limit of {MAX_HOURS:,} hours. Check those times and their "
                "unit, or choose a part with demand.start and hours."
            )
        return cls(clock, begin, hours)

    @property
    def end(self) -> float:
        return round(self.begin + self.clock.steps_in(self.hours), STEP_DECIMALS)

    @property
    def end_step(self) -> int:
        return math.ceil(self.end)

    def __str__(self) -> str:
        return f"{self.clock.show(self.begin)} to {self.clock.show(self.end)}"
