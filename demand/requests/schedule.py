"""A schedule of flights, replayed as it is or resampled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from demand.clock import STEP_DECIMALS, Window
from demand.requests.process import Floats, Integers, Streams, draw_lead_steps, whole_steps
from demand.settings import DemandSettings
from demand.trips import Trip

_COPIES_STREAM, _JITTER_STREAM, _LEAD_STREAM = range(3)


@dataclass(frozen=True, slots=True)
class ScheduledFlight:
    """Times are in steps, not yet whole. The two ends are resources."""

    departure: float
    origin: int
    destination: int
    arrival: float | None
    operator: str | None


@dataclass(frozen=True)
class Schedule:
    """The flights that depart inside the window, in order of time."""

    flights: Sequence[ScheduledFlight]
    settings: DemandSettings
    window: Window

    @property
    def expected_requests(self) -> float:
        return len(self.flights) * self.settings.scale

    def sources(self, stream: Streams) -> list[list[Trip]]:
        picks = np.repeat(np.arange(len(self.flights)), self._copies(stream(_COPIES_STREAM)))
        flights = [self.flights[pick] for pick in picks.tolist()]
        planned = np.array([flight.departure for flight in flights], dtype=float)
        times = self._jittered(planned, stream(_JITTER_STREAM))
        landings = np.array([flight.arrival or flight.departure for flight in flights], dtype=float)
        leads = draw_lead_steps(
            self.settings.lead_minutes, len(flights), self.window.clock, stream(_LEAD_STREAM)
        )
        columns = zip(
            flights,
            (times - 1 - leads).tolist(),
            whole_steps(times).tolist(),
            whole_steps(landings + (times - planned)).tolist(),
            strict=True,
        )
        trips = [_trip(*each) for each in columns]
        return [sorted(trips, key=lambda trip: trip.submitted)]

    def _copies(self, rng: np.random.Generator) -> Integers:
        """How often each flight is flown: `scale` times on average."""
        if self.settings.resample:
            return rng.poisson(self.settings.scale, len(self.flights))
        # The same draws at every scale, so that a busier day holds all of a quieter one's flights.
        whole, chance = divmod(self.settings.scale, 1)
        return (rng.random(len(self.flights)) < chance).astype(np.int64) + int(whole)

    def _jittered(self, times: Floats, rng: np.random.Generator) -> Floats:
        reach = self.settings.jitter_minutes / self.window.clock.step_minutes
        earliest = np.maximum(times - reach, self.window.begin)
        latest = np.minimum(times + reach, self.window.end)
        return rng.uniform(earliest, latest).round(STEP_DECIMALS)


def _trip(flight: ScheduledFlight, submitted: float, departure: int, arrival: int) -> Trip:
    asked_arrival = None if flight.arrival is None else arrival
    return Trip(
        submitted, flight.origin, flight.destination, departure, asked_arrival, flight.operator
    )
