"""How other processes reach a flight, and hear from it, without calling it or being called."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import simpy

from analysis.tables.endings import Ending
from planning.sky.flights import SlotStep
from simcore.behaviour.resubmission import Reason
from simcore.day.clock import Clock
from simcore.day.flight import Flight

Kind = Literal[
    "cancelled", "abandoned", "missed", "revoked", "displaced", "reopened", "rerouted", "diverted"
]


@dataclass(frozen=True)
class Surprise:
    """`place` had no room for the flight any more, `by` displaced it, and `breaches` lie ahead.

    `reason` is "restricted" if news lowered the capacity there, and "gave_way" if it did not.
    `ending` is why the flight ends, if it does. `facility` is "stands" if those had no room.
    """

    kind: Kind
    place: SlotStep | None = None
    by: int | None = None
    breaches: Sequence[SlotStep] = ()
    reason: Reason | None = None
    ending: Ending = Ending.CALLED_OFF
    facility: str | None = None


class Signals:
    """`flights` has every flight that has not ended, by number."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.flights: dict[int, Flight] = {}
        self._lives: dict[int, simpy.Process] = {}
        self._changes: dict[int, simpy.Event] = {}

    def open(self, flight: Flight, life: simpy.Process) -> None:
        self.flights[flight.number], self._lives[flight.number] = flight, life

    def close(self, flight: Flight) -> None:
        del self.flights[flight.number], self._lives[flight.number]
        self.note_change(flight)

    def interrupt(self, flight: int, surprise: Surprise) -> None:
        if life := self._lives.get(flight):
            life.interrupt(surprise)

    def next_change(self, flight: Flight) -> simpy.Event:
        """Happens when the flight next has a new plan, or ends."""
        if flight.number not in self._changes:
            self._changes[flight.number] = self._clock.event()
        return self._changes[flight.number]

    def note_change(self, flight: Flight) -> None:
        if change := self._changes.pop(flight.number, None):
            self._clock.set_off_urgently(change)
