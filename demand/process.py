"""What random demand and a replayed schedule have in common."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from demand.clock import STEP_DECIMALS, Clock, Floats, Integers, Window
from demand.trips import Trip

Streams = Callable[[int], np.random.Generator]
"""Gives a replication's independent generator with this number."""
LeadMinutes = float | list[float]
"""One lead time for all, or the shortest and the longest."""


class RequestProcess(Protocol):
    @property
    def window(self) -> Window: ...

    @property
    def expected_requests(self) -> float: ...

    def sources(self, stream: Streams) -> list[list[Trip]]: ...


def draw_lead_steps(
    lead_minutes: LeadMinutes, count: int, clock: Clock, rng: np.random.Generator
) -> Integers:
    """Lead times that are fixed or uniform over a range, rounded up to whole steps."""
    shortest, longest = lead_minutes if isinstance(lead_minutes, list) else [lead_minutes] * 2
    return whole_steps(rng.uniform(shortest, longest, count) / clock.step_minutes)


def whole_steps(steps: Floats) -> Integers:
    """The first step that starts at or after each time."""
    return np.ceil(steps.round(STEP_DECIMALS)).astype(np.int64)
