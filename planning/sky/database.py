"""The flight database: how much of each slot the filed plans take, O(r,t)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from planning.errors import PlanningError
from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
from planning.sky.flights import Plan, Request
from planning.sky.legality import broken_rule


@dataclass
class _Step:
    capacity: Sequence[int]
    open_slots: Bitset
    taken: dict[int, int] = field(default_factory=dict)


class FlightDatabase:
    def __init__(self, airspace: Airspace) -> None:
        self.airspace = airspace
        self._steps: dict[int, _Step] = {}

    def _at(self, step: int) -> _Step:
        if step not in self._steps:
            self._steps[step] = _Step(
                self.airspace.capacities(step), self.airspace.open_slots(step)
            )
        return self._steps[step]

    def free(self, slot: int, step: int) -> int:
        """C(r,t) − O(r,t)."""
        then = self._at(step)
        return then.capacity[slot] - then.taken.get(slot, 0)

    def open_slots(self, step: int) -> Bitset:
        """The slots with room for one more flight."""
        return self._at(step).open_slots

    def file(self, request: Request, plan: Plan) -> None:
        """Check a plan and make it final."""
        if problem := broken_rule(self.airspace, request, plan):
            raise PlanningError(f"The plan for flight {request.flight} is not legal: {problem}.")
        slots = plan.slots(self.airspace)
        if any(self.free(slot, step) < 1 for slot, step in slots):
            raise PlanningError(f"The plan for flight {request.flight} exceeds a capacity.")
        for slot, step in slots:
            then = self._at(step)
            then.taken[slot] = then.taken.get(slot, 0) + 1
            if self.free(slot, step) == 0:
                then.open_slots &= ~(1 << slot)

    def forget_before(self, step: int) -> None:
        """Drop the past, so that memory does not grow with the length of the day."""
        self._steps = {known: then for known, then in self._steps.items() if known >= step}


class Reservations:
    """Capacity pencilled in on top of the database, which it leaves untouched."""

    def __init__(self, database: FlightDatabase) -> None:
        self._database = database
        self._taken: Counter[tuple[int, int]] = Counter()
        self.full: defaultdict[int, Bitset] = defaultdict(int)

    def free(self, slot: int, step: int) -> int:
        return self._database.free(slot, step) - self._taken.get((slot, step), 0)

    def open_slots(self, step: int) -> Bitset:
        return self._database.open_slots(step) & ~self.full[step]

    def take(self, slot: int, step: int) -> None:
        self._taken[slot, step] += 1
        if self.free(slot, step) == 0:
            self.full[step] |= 1 << slot

    def take_plan(self, plan: Plan) -> None:
        for slot, step in plan.slots(self._database.airspace):
            self.take(slot, step)
