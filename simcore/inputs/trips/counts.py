"""Numbers of flights as a file gives them, by pair of vertiports and by period."""

import math
from dataclasses import dataclass

from demand.clock import Moment

ANYWHERE = -1
"""As a destination: every other vertiport, with equal chance."""


@dataclass(frozen=True, slots=True)
class Period:
    start: Moment
    seconds: float


@dataclass(frozen=True, slots=True)
class Count:
    """Flights between two vertiports, by index. With no period, they have no time of their own.

    With `per_hours`, `flights` is a rate: so many in that many hours.
    """

    origin: int
    destination: int
    flights: float
    period: Period | None = None
    per_hours: float | None = None

    def over(self, hours: float) -> float:
        """The flights in a period. A day's flights are all in whatever part of it is given."""
        if self.per_hours is None:
            return self.flights
        covered = math.ceil(round(hours / 24, 6)) * 24 if self.per_hours >= 24 else hours
        return self.flights * covered / self.per_hours
