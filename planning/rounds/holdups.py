"""The full places that kept each of a round's flights from a prompter plan."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planning.rounds.record import Attempt, RoundRecord
from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan
from planning.sky.arrays import Floats, Ints, positions
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Request, SlotStep


class Holdups:
    """It looks at what the round left in the database, so it serves any planner."""

    def __init__(self, cost: DelayCost) -> None:
        self._cost = cost
        self._direct: dict[int, tuple[tuple[int, int], list[SlotStep]]] = {}

    def of_round(
        self, database: FlightDatabase, record: RoundRecord
    ) -> Iterator[tuple[int, SlotStep]]:
        for flight, attempt in record.attempts.items():
            for place in self._of_attempt(database, attempt):
                yield flight, place
            if attempt.plan:
                self._direct.pop(flight, None)

    def _of_attempt(self, database: FlightDatabase, attempt: Attempt) -> list[SlotStep]:
        request, airspace = attempt.request, database.airspace
        delay = self._cost.of(request, attempt.plan) if attempt.plan else math.inf
        if delay <= 0 or attempt.cause == "passed_over":
            return []
        own = set(attempt.plan.slots(airspace) if attempt.plan else ())

        def full(places: list[SlotStep]) -> list[SlotStep]:
            return [p for p in places if not database.open_slots(p[1]) >> p[0] & 1 and p not in own]

        found, wanted = [], attempt.proposal or attempt.wanted
        if wanted and (wanted_delay := self._cost.of(request, wanted)) < delay:
            found = full(wanted.slots(airspace))
            if found and (wanted_delay <= 0 or not attempt.plan):
                return found
        # A queue asks again in every round, and a search for each would cost more than the round.
        if not attempt.plan and (found := full(self._direct_way(database, request))):
            return found
        found += full(self._least_blocked(database, request, own))
        if not found and attempt.kept_from:
            found = [
                p
                for p in self._direct_way(database, request)
                if attempt.kept_from.get(p[1], 0) >> p[0] & 1
            ]
        return list(dict.fromkeys(found))

    def _direct_way(self, database: FlightDatabase, request: Request) -> list[SlotStep]:
        """The places of the plan that the flight would take in an empty sky."""
        start = request.departure
        shape = request.arrival - start, database.airspace.ever_open_slots(start)
        if (known := self._direct.get(request.flight)) is None or known[0] != shape:
            places = _as_asked(database, request, self._cost)
            known = self._direct[request.flight] = shape, [(s, t - start) for s, t in places]
        return [(slot, tick + start) for slot, tick in known[1]]

    def _least_blocked(
        self, database: FlightDatabase, request: Request, own: set[SlotStep]
    ) -> list[SlotStep]:
        """The places of a plan with no delay that has the fewest full ones."""
        width = database.airspace.slot_count
        mine = np.array(sorted(step * width + slot for slot, step in own), dtype=np.intp)

        def is_full(slots: Ints, steps: Ints) -> Floats:
            places = steps * width + slots
            return ((database.free_at(places) <= 0) & (positions(mine, places) < 0)).astype(float)

        return _as_asked(database, request, DelayCost(self._cost.alpha, is_full))


def _as_asked(database: FlightDatabase, request: Request, cost: DelayCost) -> list[SlotStep]:
    airspace = database.airspace
    usable = airspace.ever_open_slots(request.departure)
    on_time = replace(request, flexibility=0)
    plan = cheapest_plan(FlightGraph.within(airspace, on_time, lambda _: usable), cost)
    return plan.slots(airspace) if plan else []
