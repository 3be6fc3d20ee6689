"""SimPy's clock, counted in steps, and the order in which things happen at one moment."""

import math
from collections.abc import Generator
from enum import IntEnum, auto
from typing import Any, TypeAlias, TypeVar

import simpy
from simpy.events import NORMAL, URGENT, EventPriority

_Result = TypeVar("_Result")
Process: TypeAlias = Generator[simpy.Event, Any, _Result]

# Times are rounded up to this fraction of a step. SimPy then adds them with no float error.
TICK = 2**-20

_FIRST, _LAST = EventPriority(URGENT - 1), EventPriority(NORMAL + 1)
_PRIORITIES = _LAST - _FIRST + 1


class Phase(IntEnum):
    """The parts of a step, in order. Each ends only once all that it sets off has happened."""

    NEWS = auto()
    """Restrictions become known, flights are cancelled or not ready, and aircraft come in."""
    PATIENCE = auto()
    """Passengers who would wait too long leave."""
    TRAFFIC = auto()
    """Requests arrive, and flights take off and land."""
    DISPATCH = auto()
    """Each fleet's aircraft get their orders, and ask for their flights."""
    ROUND = auto()
    """The provider plans, and the flights that it refuses decide what to do."""


class _Moment(simpy.Event):
    """A timeout that has its own phase, and its own place within that phase."""

    def __init__(self, clock: "Clock", delay: float, phase: Phase, priority: int) -> None:
        super().__init__(clock)
        self._ok, self._value = True, None
        simpy.Environment.schedule(clock, self, _rank(phase, priority), delay)


class Clock(simpy.Environment):
    """An event that another sets off, such as an interrupt, belongs to that one's `phase`."""

    phase = Phase.TRAFFIC

    def __init__(self, initial_time: int = 0, period: int = 1) -> None:
        super().__init__(initial_time)
        self.period = period

    @property
    def next_step(self) -> int:
        """The first step that starts at or after this moment."""
        return math.ceil(self.now)

    @property
    def next_round(self) -> int:
        return self.round_from(self.now)

    def round_from(self, time: float) -> int:
        """The first round at or after a time. Rounds are a `period` apart, from midnight."""
        return -(-math.ceil(time) // self.period) * self.period

    def has_reached(self, time: float, phase: Phase = Phase.TRAFFIC) -> bool:
        return (self.now, self.phase) >= (_on_a_tick(time), phase)

    def until(self, time: float, phase: Phase = Phase.TRAFFIC) -> simpy.Event:
        """Happens in that phase of that moment or, if that has been reached, in this one."""
        delay, phase = max((_on_a_tick(time) - self.now, phase), (0, self.phase))
        return _Moment(self, delay, phase, NORMAL)

    def at_once(self) -> simpy.Event:
        """Happens ahead of all else that is due in this phase."""
        return _Moment(self, 0, self.phase, _FIRST)

    def lull(self) -> simpy.Event:
        """Happens once all else that is due in this phase has."""
        return _Moment(self, 0, self.phase, _LAST)

    def set_off_urgently(self, event: simpy.Event) -> None:
        """Like `event.succeed()`, but ahead of the timeouts that are due, as an interrupt is."""
        event._ok, event._value = True, None
        self.schedule(event, URGENT)

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        super().schedule(event, _rank(Phase.TRAFFIC if delay else self.phase, priority), delay)

    def step(self) -> None:
        if self._queue:
            self.phase = _PHASES[self._queue[0][1] // _PRIORITIES]
        super().step()


_PHASES = {phase.value: phase for phase in Phase}


def _rank(phase: Phase, priority: int) -> EventPriority:
    return EventPriority(phase * _PRIORITIES + priority - _FIRST)


def _on_a_tick(time: float) -> float:
    return math.ceil(time / TICK) * TICK


def steps_within(minutes: float | list[float], share: float, step_minutes: float) -> int:
    """A fixed time, or the one this share of the way through a range, rounded up to whole steps."""
    shortest, longest = minutes if isinstance(minutes, list) else (minutes, minutes)
    return math.ceil((shortest + share * (longest - shortest)) / step_minutes - 1e-9)


def whole_steps_in(minutes: float, step_minutes: float) -> int:
    """The steps that fit in a limit on time, so rounded down."""
    return math.floor(minutes / step_minutes + 1e-9)
