"""A schedule of flights, replayed as it is or resampled."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demand.clock import STEP_DECIMALS, Floats, Integers, Window
from demand.trips import LeadMinutes, Streams, Trip, draw_lead_steps, whole_steps

_COPIES_STREAM, _JITTER_STREAM, _LEAD_STREAM = range(3)

FLIGHT = np.dtype(
    [
        ("departure", float),
        ("arrival", float),
        ("origin", int),
        ("destination", int),
        ("operator", object),
        ("priority", object),
    ]
)
"""Times are in steps, not yet whole, and no arrival is NaN. The two ends are resources."""
Flights = NDArray[np.void]


@dataclass(frozen=True)
class Schedule:
    """The flights that depart inside the window, in order of time."""

    flights: Flights
    window: Window
    scale: float
    lead_minutes: LeadMinutes
    resample: bool = False
    jitter_minutes: float = 0.0

    @property
    def expected_requests(self) -> float:
        return len(self.flights) * self.scale

    def sources(self, stream: Streams) -> list[list[Trip]]:
        rows = np.arange(len(self.flights)).repeat(self._copies(stream(_COPIES_STREAM)))
        flights, repeats = self.flights[rows], np.arange(len(rows)) - rows.searchsorted(rows)
        times = self._jittered(flights["departure"], stream(_JITTER_STREAM))
        landings = (flights["arrival"] + (times - flights["departure"])).round(STEP_DECIMALS)
        leads = draw_lead_steps(
            self.lead_minutes, len(flights), self.window.clock, stream(_LEAD_STREAM)
        )
        trips = map(
            Trip,
            (times - 1 - leads).tolist(),
            flights["origin"].tolist(),
            flights["destination"].tolist(),
            whole_steps(times).tolist(),
            [None if math.isnan(step) else math.ceil(step) for step in landings.tolist()],
            flights["operator"].tolist(),
            flights["priority"].tolist(),
            leads.tolist(),
            (rows + repeats * len(self.flights)).tolist(),
        )
        return [sorted(trips, key=lambda trip: trip.submitted)]

    def _copies(self, rng: np.random.Generator) -> Integers:
        """How often each flight is flown: `scale` times on average."""
        if self.resample:
            return rng.poisson(self.scale, len(self.flights))
        # The same draws at every scale, so that a busier day holds all of a quieter one's flights.
        whole, chance = divmod(self.scale, 1)
        return (rng.random(len(self.flights)) < chance).astype(np.int64) + int(whole)

    def _jittered(self, times: Floats, rng: np.random.Generator) -> Floats:
        reach = self.jitter_minutes / self.window.clock.step_minutes
        earliest = np.maximum(times - reach, self.window.begin)
        latest = np.minimum(times + reach, self.window.end)
        return rng.uniform(earliest, latest).round(STEP_DECIMALS)
