"""Numbers of flights as a file gives them, by pair of vertiports and by period."""

from dataclasses import dataclass

from demand.times import Moment


@dataclass(frozen=True, slots=True)
class Period:
    start: Moment
    seconds: float


@dataclass(frozen=True, slots=True)
class Count:
    """Flights between two vertiports, by index. With no period, they have no time of their own."""

    origin: int
    destination: int
    flights: float
    period: Period | None = None
