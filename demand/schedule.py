"""A schedule of flights, replayed as it is or resampled."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demand.clock import STEP_DECIMALS, Floats, Integers, Window
from demand.trips import LeadMinutes, Streams, Trip, draw_lead_steps, whole_steps

_COPIES_STREAM, _JITTER_STREAM, _LEAD_STREAM = range(3)
# More than a schedule can have. Its real length would make each draw depend on the later rows.
_ROWS_A_REPEAT = 2**21

FLIGHT = np.dtype(
    [
        ("departure", float),
        ("arrival", float),
        ("origin", int),
        ("destination", int),
        ("operator", object),
        ("priority", object),
        ("passengers", int),
        ("aircraft_type", object),
    ]
)
"""Times are in steps, not yet whole, and no arrival is NaN. The two ends are resources."""
Flights = NDArray[np.void]


@dataclass(frozen=True)
class Schedule:
    """Flights in order of time, of which those that depart inside `window` are flown.

    Every draw is made for all of them, as if they were flown over their whole `span` of steps.
    So a flight draws the same in any window that holds it. With no `span`, all are flown.
    """

    flights: Flights
    window: Window
    scale: float
    lead_minutes: LeadMinutes
    resample: bool = False
    jitter_minutes: float = 0.0
    span: tuple[float, float] | None = None

    @property
    def is_flown(self) -> NDArray[np.bool_]:
        times = self.flights["departure"]
        return (self.span is None) | ((self.window.begin <= times) & (times < self.window.end))

    @property
    def expected_requests(self) -> float:
        return int(self.is_flown.sum()) * self.scale

    @property
    def expected_passengers(self) -> float:
        return int(self.flights["passengers"][self.is_flown].sum()) * self.scale

    def sources(self, stream: Streams) -> list[list[Trip]]:
        rows = np.arange(len(self.flights)).repeat(self._copies(stream(_COPIES_STREAM)))
        repeats = np.arange(len(rows)) - rows.searchsorted(rows)
        shares = stream(_JITTER_STREAM).random(len(rows))
        leads = draw_lead_steps(
            self.lead_minutes, len(rows), self.window.clock, stream(_LEAD_STREAM)
        )
        serials = np.full(len(rows), None)
        if self.span:
            asked = _submitted(self._jittered(rows, shares, *self.span), leads)
            serials[asked.argsort(kind="stable")] = range(len(rows))
        flown = self.is_flown[rows]
        rows, leads = rows[flown], leads[flown]
        flights = self.flights[rows]
        times = self._jittered(rows, shares[flown], self.window.begin, self.window.end)
        landings = (flights["arrival"] + (times - flights["departure"])).round(STEP_DECIMALS)
        trips = map(
            Trip,
            _submitted(times, leads).tolist(),
            flights["origin"].tolist(),
            flights["destination"].tolist(),
            whole_steps(times).tolist(),
            [None if math.isnan(step) else math.ceil(step) for step in landings.tolist()],
            flights["operator"].tolist(),
            flights["priority"].tolist(),
            leads.tolist(),
            (rows + repeats[flown] * _ROWS_A_REPEAT).tolist(),
            serials[flown].tolist(),
            flights["passengers"].tolist(),
            flights["aircraft_type"].tolist(),
        )
        return [sorted(trips, key=lambda trip: trip.submitted)]

    def _copies(self, rng: np.random.Generator) -> Integers:
        """How often each flight is flown: `scale` times on average."""
        if self.resample:
            return rng.poisson(self.scale, len(self.flights))
        # The same draws at every scale, so that a busier day holds all of a quieter one's flights.
        whole, chance = divmod(self.scale, 1)
        return (rng.random(len(self.flights)) < chance).astype(np.int64) + int(whole)

    def _jittered(self, rows: Integers, shares: Floats, begin: float, end: float) -> Floats:
        """Each departure, moved that share of the way through the times that it may take."""
        times = self.flights["departure"][rows]
        reach = self.jitter_minutes / self.window.clock.step_minutes
        earliest, latest = np.maximum(times - reach, begin), np.minimum(times + reach, end)
        moved: Floats = earliest + (latest - earliest) * shares
        return moved.round(STEP_DECIMALS)


def _submitted(departures: Floats, leads: Integers) -> Floats:
    """Rounded, so that trips which ask at one moment keep their order at any time of day."""
    return (departures - 1 - leads).round(STEP_DECIMALS)
