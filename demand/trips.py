"""A wish to fly, before it has a flight number, and how long ahead it is made."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from demand.clock import STEP_DECIMALS, Clock, Floats, Integers

Streams = Callable[[int], np.random.Generator]
"""Gives a replication's independent generator with this number."""
LeadMinutes = float | list[float]
"""One lead time for all, or the shortest and the longest."""


@dataclass(frozen=True, slots=True)
class Trip:
    """One request between two vertiports, which are given as resource numbers.

    `submitted` is continuous time in steps, so the round at step ceil(submitted) is the first to
    see the request. It is negative for a flight that leaves at the very start of a schedule.
    Only a scheduled trip has a `row`. Those of a row's repeats count on past the schedule's end.
    Its `serial` is the flight number that it has when the whole schedule is flown.
    """

    submitted: float
    origin: int
    destination: int
    departure: int
    arrival: int | None = None
    operator: str | None = None
    priority: float | None = None
    lead: int = 0
    row: int | None = None
    serial: int | None = None
    passengers: int = 1
    aircraft_type: str | None = None

    def draw_number(self, flight: int) -> int:
        """The number that its dwell, operator and lead are drawn for, if it flies as `flight`."""
        return flight if self.serial is None else self.serial

    def later(self, steps: int) -> "Trip":
        arrival = None if self.arrival is None else self.arrival + steps
        return replace(self, departure=self.departure + steps, arrival=arrival)

    def with_lead(self, lead: int) -> "Trip":
        """A scheduled trip keeps its departure, and any other the moment at which it asks."""
        if self.row is not None:
            submitted = round(self.submitted + self.lead - lead, STEP_DECIMALS)
            return replace(self, submitted=submitted, lead=lead)
        return replace(self, departure=self.departure - self.lead + lead, lead=lead)


def draw_lead_steps(
    lead_minutes: LeadMinutes, count: int, clock: Clock, rng: np.random.Generator
) -> Integers:
    """Lead times that are fixed or uniform over a range, rounded up to whole steps."""
    shortest, longest = lead_minutes if isinstance(lead_minutes, list) else [lead_minutes] * 2
    return whole_steps(rng.uniform(shortest, longest, count) / clock.step_minutes)


def whole_steps(steps: Floats) -> Integers:
    """The first step that starts at or after each time."""
    return np.ceil(steps.round(STEP_DECIMALS)).astype(np.int64)
