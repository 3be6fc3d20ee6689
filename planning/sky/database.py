"""The flight database: how much of each slot the filed plans take, O(r,t)."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise, starmap
from typing import TypeVar

import numpy as np

from planning.errors import PlanningError
from planning.sky.airspace import FOREVER, Airspace
from planning.sky.arrays import Ints
from planning.sky.bitsets import Bitset
from planning.sky.flights import Plan, Request, SlotStep
from planning.sky.legality import broken_rule

_Value = TypeVar("_Value")


class _ByStep(dict[int, _Value]):
    """A step gets its value when it is first looked up."""

    def __init__(self, first_value: Callable[[int], _Value]) -> None:
        self._first_value = first_value

    def __missing__(self, step: int) -> _Value:
        self[step] = value = self._first_value(step)
        return value


class _Room:
    """The room left in each slot at each step."""

    def __init__(
        self,
        airspace: Airspace,
        free: Callable[[int], "array[int]"],
        with_room: Callable[[int], Bitset],
    ) -> None:
        self.airspace, self._free, self._open = airspace, _ByStep(free), _ByStep(with_room)
        self.slots_with_room: Callable[[int], Bitset] = self._open.__getitem__
        """The slots that are not full, as a function of the step."""
        self.open_slots = airspace.footprint.fitting(self.slots_with_room)
        """Those in which one more flight may be, given all that it would take."""

    def free(self, slot: int, step: int) -> int:
        """C(r,t) − O(r,t)."""
        return self._free[step][slot]

    def fit(self, slot: int, step: int) -> int:
        """How many more flights may be there, given all that each would take."""
        return min(starmap(self.free, self.airspace.footprint.of(slot, step)))

    def open_slots_given_back(self, places: Iterable[SlotStep]) -> Callable[[int], Bitset]:
        """`open_slots`, if there were room at these places."""
        freed: dict[int, Bitset] = {}
        for slot, step in places:
            freed[step] = freed.get(step, 0) | 1 << slot
        return self.airspace.footprint.fitting(lambda step: self._open[step] | freed.get(step, 0))

    def take(self, places: Iterable[SlotStep], count: int = 1) -> None:
        """Take one flight's room at each place, or with a count of −1 give it back."""
        turning_point = 0 if count > 0 else 1
        for slot, step in places:
            free = self._free[step]
            free[slot] = left = free[slot] - count
            if left == turning_point:
                self._open[step] ^= 1 << slot


class FlightDatabase(_Room):
    """`plans` holds the plan of each flight that has one, until it takes no more room."""

    def __init__(self, airspace: Airspace) -> None:
        self.plans: dict[int, Plan] = {}
        self._first_step = -FOREVER
        self.learn(airspace)

    def free_at(self, places: Ints) -> Ints:
        """`free` for many places, each given as step × the number of slots + slot, in order."""
        steps, slots = np.divmod(places, self.airspace.slot_count)
        free = np.empty(len(places), dtype=np.intp)
        changes = (steps[1:] != steps[:-1]).nonzero()[0] + 1
        for start, stop in pairwise([0, *changes.tolist(), len(places)] if len(places) else []):
            free[start:stop] = np.asarray(self._free[steps.item(start)])[slots[start:stop]]
        return free

    def file(self, request: Request, plan: Plan) -> None:
        """Check a plan and take its room."""
        if problem := broken_rule(self.airspace, request, plan) or self._overflow(plan):
            raise PlanningError(f"The plan for flight {request.flight} is refused: {problem}.")
        self.hold(request.flight, plan)

    def _overflow(self, plan: Plan) -> str | None:
        airspace = self.airspace
        for slot, step in plan.room(airspace):
            if self._free[step][slot] < 1:
                what = "pads" if airspace.is_pad(slot) else "capacity"
                name = airspace.name(airspace.resource_of(slot))
                is_kept = what == "capacity" and (slot, step) not in plan.slots(airspace)
                who = "its buffer" if is_kept else "it"
                return f"{who} exceeds the {what} of {name} at step {step}"
        return None

    def hold(self, flight: int, plan: Plan) -> None:
        """Take a plan's room with no check. A flight in the air may have to exceed a capacity."""
        self.plans[flight] = plan
        self._count(plan, 1)

    def release(self, flight: int) -> None:
        self._count(self.plans.pop(flight), -1)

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
        super().__init__(
            airspace, lambda step: array("i", airspace.capacities(step)), airspace.slots_with_room
        )
        for plan in self.plans.values():
            self._count(plan, 1)

    def _count(self, plan: Plan, count: int) -> None:
        places = plan.room(self.airspace)
        if plan.departure < self._first_step:
            places = [place for place in places if place[1] >= self._first_step]
        self.take(places, count)

    def forget_before(self, step: int) -> None:
        """Drop the past, so that memory does not grow with the length of the day."""
        self._first_step = step
        for by_step in (self._free, self._open):
            for past in [known for known in by_step if known < step]:
                del by_step[past]
        since = step - self.airspace.footprint.reach
        self.plans = {flight: plan for flight, plan in self.plans.items() if plan.arrival >= since}


class Reservations(_Room):
    """Capacity reserved on top of the database, which must not change meanwhile."""

    def __init__(self, database: FlightDatabase) -> None:
        super().__init__(
            database.airspace, lambda step: database._free[step][:], database.slots_with_room
        )

    def take_plan(self, plan: Plan) -> None:
        self.take(plan.room(self.airspace))

    def give_back(self, plan: Plan) -> None:
        self.take(plan.room(self.airspace), -1)
