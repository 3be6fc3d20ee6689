"""The full places that kept each of a round's flights from a prompter plan."""

import math
from collections.abc import Iterator

from planning.formulations.choices import room_of
from planning.rounds.record import Attempt, RoundRecord
from planning.routing.graph import FlightGraph
from planning.routing.paths import least_blocked
from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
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
        own, footprint = (
            set(attempt.plan.room(airspace) if attempt.plan else ()),
            airspace.footprint,
        )
        with_room = database.slots_with_room

        def full(places: list[SlotStep]) -> list[SlotStep]:
            taken = footprint.of_all(places)
            return [p for p in taken if not with_room(p[1]) >> p[0] & 1 and p not in own]

        found, wanted = [], attempt.proposal or attempt.wanted
        if wanted and (wanted_delay := self._cost.of(request, wanted)) < delay:
            found = full(wanted.slots(airspace))
            if found and (wanted_delay <= 0 or not attempt.plan):
                return found
        # A queue asks again in every round, and a search for each would cost more than the round.
        if not attempt.plan and (found := full(self._direct_way(database, request))):
            return found
        open_slots = database.open_slots_given_back(own)
        no_room = [~open_slots(step) for step in range(request.departure, request.arrival + 1)]
        found += full(_on_time(airspace, request, no_room))
        if not found and attempt.offer:
            found = _withheld(airspace, attempt, self._direct_way(database, request))
        return list(dict.fromkeys(found))

    def _direct_way(self, database: FlightDatabase, request: Request) -> list[SlotStep]:
        """The places of the plan that the flight would take in an empty sky."""
        start = request.departure
        shape = request.arrival - start, database.airspace.ever_open_slots(start)
        if (known := self._direct.get(request.flight)) is None or known[0] != shape:
            places = _on_time(database.airspace, request, [0] * (shape[0] + 1))
            known = self._direct[request.flight] = shape, [(s, t - start) for s, t in places]
        return [(slot, tick + start) for slot, tick in known[1]]


def _withheld(airspace: Airspace, attempt: Attempt, way: list[SlotStep]) -> list[SlotStep]:
    """The room on this way that other flights' offers would take, and this one's would not."""
    request, offer = attempt.request, attempt.offer or []
    own = set(room_of(airspace, request, offer))
    return [
        (slot, step)
        for slot, step in airspace.footprint.of_all(way)
        if (slot, step) not in own
        and any(offered[step] >> slot & 1 for offered in attempt.offered_to_all)
    ]


def _on_time(airspace: Airspace, request: Request, no_room: list[Bitset]) -> list[SlotStep]:
    """The places of a plan with no delay that has the fewest full ones."""
    usable = airspace.ever_open_slots(request.departure)
    on_time = request.timed(request.departure, request.arrival, flexibility=0)
    plan = least_blocked(FlightGraph(airspace, on_time, [usable] * len(no_room)), no_room)
    return plan.slots(airspace) if plan else []
