"""Who has, or is promised, each vertiport's stands."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import simpy

from planning.sky.airspace import FOREVER
from planning.sky.flights import Plan
from simcore.day.clock import Clock

_LANDS, _LEAVES = 1, -1

Move = tuple[int, int]
"""A step, and the change in the aircraft on the ground."""


class Stands:
    """An aircraft has a stand from its landing until the take-off of a plan that is filed.

    So a plan reserves one for good, and frees one for whoever lands no sooner than it leaves.
    With one stand and a take-off filed for step 8, a stand is `free_from` step 8. Once a landing at
    step 9 is filed too, none is, until that aircraft in turn has a plan to leave.
    """

    def __init__(self, limits: Mapping[int, int], clock: Clock) -> None:
        self.limits, self._clock = limits, clock
        self._parked = Counter[int]()
        self._moves: dict[int, dict[tuple[int, int], int]] = {port: {} for port in limits}
        self._plans: dict[int, Plan] = {}
        self._alarm: simpy.Event | None = None

    def park(self, port: int) -> None:
        self._parked[port] += 1

    def reserve(self, flight: int, plan: Plan, *, will_leave: bool) -> None:
        """Nobody counts on the stand of a flight that is sure to be dropped before it leaves."""
        if not self.limits:
            return
        origin, end = plan.resources[0], plan.resources[-1]
        self._plans[flight] = plan
        if will_leave and origin in self.limits:
            self._moves[origin][flight, _LEAVES] = plan.departure
        if end in self.limits:
            self._moves[end][flight, _LANDS] = plan.arrival
            self._watch(end)

    def release(self, flight: int) -> None:
        if plan := self._forget(flight):
            self._watch(plan.resources[0])

    def land(self, flight: int) -> bool:
        """Whether it has a stand. Of those that land together, the last ones go without."""
        if not (plan := self._forget(flight)):
            return True
        port = plan.resources[-1]
        self._parked[plan.resources[0]] -= 1
        self._parked[port] += 1
        return self.excess(port, plan.arrival) <= len(self.landing(port, plan.arrival))

    def _forget(self, flight: int) -> Plan | None:
        if plan := self._plans.pop(flight, None):
            self._moves.get(plan.resources[0], {}).pop((flight, _LEAVES), None)
            self._moves.get(plan.resources[-1], {}).pop((flight, _LANDS), None)
        return plan

    def free_from(self, port: int, more: Sequence[Move] = ()) -> int:
        """The first step at which one more aircraft could land and stay. It may be FOREVER."""
        if port not in self.limits:
            return -FOREVER
        return self._within_from(port, self.limits[port] - 1, more)

    def free_for(self, flight: int, port: int, rerouted: Mapping[int, Plan]) -> int:
        """The same for a flight in the air, once it and the `rerouted` give up their own.

        It goes before any flight that has yet to leave.
        """
        if flight not in self._plans:
            return -FOREVER
        others = {each: plan for each, plan in rerouted.items() if each in self._plans}
        now = self._clock.next_step
        waiting = (each for each, _ in self._landings(port) if self._plans[each].departure >= now)
        before = (self._plans[each] for each in {flight, *others, *waiting})
        more = [(plan.arrival, _LEAVES) for plan in before if plan.resources[-1] == port]
        more += ((plan.arrival, _LANDS) for plan in others.values() if plan.resources[-1] == port)
        return self.free_from(port, more)

    def _within_from(self, port: int, room: int, more: Sequence[Move] = ()) -> int:
        if (there := self._parked[port]) + len(self._moves[port]) + len(more) <= room:
            return -FOREVER
        moves = [*((step, change) for (_, change), step in self._moves[port].items()), *more]
        there, since = there + sum(change for _, change in moves), FOREVER
        for step, change in sorted(moves, reverse=True):
            if there > room:
                break
            there, since = there - change, step
        return since if there > room else -FOREVER

    def excess(self, port: int, step: int) -> int:
        """The aircraft beyond its stands, after that step's landings and take-offs."""
        if port not in self.limits:
            return 0
        moved = sum(change for (_, change), at in self._moves[port].items() if at <= step)
        return self._parked[port] + moved - self.limits[port]

    def landing(self, port: int, step: int) -> list[int]:
        return [flight for flight, at in self._landings(port) if at == step]

    def at_risk(self, port: int) -> list[int]:
        """The flights that would land there before a time at which it has too many aircraft."""
        if port not in self.limits:
            return []
        if (safe := self._within_from(port, self.limits[port])) == -FOREVER:
            return []
        return [flight for flight, at in self._landings(port) if at < safe]

    def _landings(self, port: int) -> Iterable[tuple[int, int]]:
        moves = self._moves.get(port, {}).items()
        return ((flight, at) for (flight, change), at in moves if change == _LANDS)

    def next_risk(self) -> simpy.Event:
        """Happens when a flight is next `at_risk`."""
        self._alarm = self._clock.event()
        return self._alarm

    def _watch(self, port: int) -> None:
        if self._alarm and not self._alarm.triggered and self.at_risk(port):
            self._alarm.succeed()
