"""SimPy's clock, counted in steps."""

import math
from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

import simpy

_Result = TypeVar("_Result")
Process: TypeAlias = Generator[simpy.Event, Any, _Result]

# Times are rounded up to this fraction of a step. SimPy then adds them with no float error.
TICK = 2**-20


class Clock(simpy.Environment):
    @property
    def next_round(self) -> int:
        """The first step that starts at or after this moment."""
        return math.ceil(self.now)

    def until(self, time: float) -> simpy.Timeout:
        return self.timeout(max(0.0, math.ceil(time / TICK) * TICK - self.now))

    def just_before(self, time: float) -> simpy.Timeout:
        """Ahead of every request, round and take-off at that time, and of none before it."""
        return self.timeout(max(0.0, (math.ceil(time / TICK) - 0.5) * TICK - self.now))

    def last_moment_before(self, step: int) -> simpy.Timeout:
        """After all that happens `just_before` the step."""
        return self.timeout(max(0.0, step - TICK / 4 - self.now))

    def after_the_others(self) -> Process[None]:
        """Let all else happen that is due at this instant. Two who did so would wait for ever."""
        while self.peek() == self.now:
            yield self.timeout(0)
