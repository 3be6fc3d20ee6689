"""The flight database: how much of each slot the filed plans take, O(r,t)."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from planning.errors import PlanningError
from planning.sky.airspace import FOREVER, Airspace
from planning.sky.arrays import Ints
from planning.sky.bitsets import Bitset
from planning.sky.flights import Plan, Request, SlotStep
from planning.sky.legality import broken_rule


@dataclass
class _Step:
    free: NDArray[np.int32]
    open_slots: Bitset


class FlightDatabase:
    """`plans` holds the plan of each flight that has one and has not landed."""

    def __init__(self, airspace: Airspace) -> None:
        self.airspace = airspace
        self.plans: dict[int, Plan] = {}
        self._steps: dict[int, _Step] = {}
        self._first_step = -FOREVER

    def _at(self, step: int) -> _Step:
        if step not in self._steps:
            free = np.array(self.airspace.capacities(step), dtype=np.int32)
            self._steps[step] = _Step(free, self.airspace.open_slots(step))
        return self._steps[step]

    def free(self, slot: int, step: int) -> int:
        """C(r,t) − O(r,t)."""
        return self._at(step).free.item(slot)

    def free_at(self, places: Ints) -> Ints:
        """The same for many places, each given as step × the number of slots + slot, in order."""
        steps, slots = np.divmod(places, self.airspace.slot_count)
        free = np.empty(len(places), dtype=np.intp)
        changes = (steps[1:] != steps[:-1]).nonzero()[0] + 1
        for start, stop in pairwise([0, *changes.tolist(), len(places)] if len(places) else []):
            free[start:stop] = self._at(steps.item(start)).free[slots[start:stop]]
        return free

    def open_slots(self, step: int) -> Bitset:
        """The slots with room for one more flight."""
        return self._at(step).open_slots

    def file(self, request: Request, plan: Plan) -> None:
        """Check a plan and take its room."""
        if problem := broken_rule(self.airspace, request, plan) or self._overflow(plan):
            raise PlanningError(f"The plan for flight {request.flight} is refused: {problem}.")
        self.hold(request.flight, plan)

    def _overflow(self, plan: Plan) -> str | None:
        for slot, step in plan.slots(self.airspace):
            if not self.open_slots(step) >> slot & 1:
                name = self.airspace.name(self.airspace.resource_of(slot))
                return f"it exceeds the capacity of {name} at step {step}"
        return None

    def hold(self, flight: int, plan: Plan) -> None:
        """Take a plan's room with no check. A flight in the air may have to exceed a capacity."""
        self.plans[flight] = plan
        self._change(plan, -1)

    def release(self, flight: int) -> None:
        self._change(self.plans.pop(flight), +1)

    @contextmanager
    def without(self, flights: Iterable[int]) -> Iterator[None]:
        """Set aside any plans of these flights for a while."""
        aside = {flight: self.plans[flight] for flight in flights if flight in self.plans}
        for flight in aside:
            self.release(flight)
        try:
            yield
        finally:
            for flight, plan in aside.items():
                self.hold(flight, plan)

    def learn(self, airspace: Airspace) -> None:
        """Count the plans again, in an airspace of which more is known."""
        self.airspace, self._steps = airspace, {}
        for plan in self.plans.values():
            self._change(plan, -1)

    def _change(self, plan: Plan, by: int) -> None:
        for slot, step in plan.slots(self.airspace):
            if step >= self._first_step:
                then = self._at(step)
                then.free[slot] = left = then.free.item(slot) + by
                if left == max(by, 0):
                    then.open_slots ^= 1 << slot

    def forget_before(self, step: int) -> None:
        """Drop the past, so that memory does not grow with the length of the day."""
        self._first_step = step
        self._steps = {known: then for known, then in self._steps.items() if known >= step}
        self.plans = {flight: plan for flight, plan in self.plans.items() if plan.arrival >= step}


class Reservations:
    """Capacity reserved on top of the database, which it leaves untouched."""

    def __init__(self, database: FlightDatabase) -> None:
        self._database, self.airspace = database, database.airspace
        self._free: dict[SlotStep, int] = {}
        self._open = _OpenSlots(database)
        self.open_slots = self._open.__getitem__

    def free(self, slot: int, step: int) -> int:
        free = self._free.get((slot, step))
        return self._database.free(slot, step) if free is None else free

    def take(self, slot: int, step: int, count: int = 1) -> None:
        self._free[slot, step] = left = self.free(slot, step) - count
        if (left > 0) != (left + count > 0):
            self._open[step] ^= 1 << slot

    def take_plan(self, plan: Plan, count: int = 1) -> None:
        for slot, step in plan.slots(self.airspace):
            self.take(slot, step, count)

    def give_back(self, plan: Plan) -> None:
        self.take_plan(plan, -1)


class _OpenSlots(dict[int, Bitset]):
    def __init__(self, database: FlightDatabase) -> None:
        self._database = database

    def __missing__(self, step: int) -> Bitset:
        self[step] = self._database.open_slots(step)
        return self[step]
