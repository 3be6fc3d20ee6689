"""The flight database: how much of each slot the filed plans take, O(r,t)."""

from collections import Counter, defaultdict

from planning.airspace import Airspace
from planning.bitsets import Bitset
from planning.errors import PlanningError
from planning.flights import Plan, Request
from planning.legality import broken_rule


class FlightDatabase:
    def __init__(self, airspace: Airspace) -> None:
        self.airspace = airspace
        self._occupancy: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._full: dict[int, Bitset] = {}

    def free(self, slot: int, step: int) -> int:
        """C(r,t) − O(r,t)."""
        taken = self._occupancy[step].get(slot, 0) if step in self._occupancy else 0
        return self.airspace.capacity(slot, step) - taken

    def open_slots(self, step: int) -> Bitset:
        """The slots with room for one more flight."""
        return self.airspace.open_slots(step) & ~self._full.get(step, 0)

    def file(self, request: Request, plan: Plan) -> None:
        """Check a plan and make it final."""
        if problem := broken_rule(self.airspace, request, plan):
            raise PlanningError(f"The plan for flight {request.flight} is not legal: {problem}.")
        slots = plan.slots(self.airspace)
        if any(self.free(slot, step) < 1 for slot, step in slots):
            raise PlanningError(f"The plan for flight {request.flight} exceeds a capacity.")
        for slot, step in slots:
            self._occupancy[step][slot] += 1
            if self.free(slot, step) == 0:
                self._full[step] = self._full.get(step, 0) | 1 << slot

    def forget_before(self, step: int) -> None:
        """Drop the past, so that memory does not grow with the length of the day."""
        for past in [known for known in self._occupancy if known < step]:
            del self._occupancy[past]
            self._full.pop(past, None)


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
