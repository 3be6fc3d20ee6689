"""Step 1: decide, before the MILP, the choices that no flights compete for."""

from collections import Counter, defaultdict
from dataclasses import replace

from planning.formulations.choices import ChoiceProblem, Claim, Offer, slots_of
from planning.routing.graph import FlightGraph
from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
from planning.sky.database import Reservations
from planning.sky.flights import SlotStep


def settle_uncontested(problem: ChoiceProblem) -> ChoiceProblem:
    """The same problem with fewer undecided choices.

    Two valid offers together are a valid offer. So whatever valid offer a flight can make of
    choices that have room for all comers is part of every optimum.
    """
    airspace = problem.database.airspace
    reservations = Reservations(problem.database)
    for claim in problem.flights:
        for slot, step in slots_of(airspace, claim.request, claim.granted):
            reservations.take(slot, step)
    claims = [
        replace(claim, candidates=_valid_without(airspace, claim, reservations.full))
        for claim in problem.flights
    ]

    demand: Counter[SlotStep] = Counter()
    for claim in claims:
        demand.update(slots_of(airspace, claim.request, claim.undecided))
    contested: defaultdict[int, Bitset] = defaultdict(int)
    for (slot, step), takers in demand.items():
        if takers > 1 and takers > reservations.free(slot, step):
            contested[step] |= 1 << slot
    settled = [
        replace(claim, granted=_valid_without(airspace, claim, contested)) for claim in claims
    ]
    return ChoiceProblem(problem.database, settled)


def _valid_without(airspace: Airspace, claim: Claim, barred: defaultdict[int, Bitset]) -> Offer:
    """The largest valid offer of what is granted, and of candidates outside the barred slots."""
    request = claim.request
    allowed = FlightGraph.within(airspace, request, lambda step: ~barred[step]).room
    room = [
        granted | candidates & free
        for granted, candidates, free in zip(claim.granted, claim.candidates, allowed, strict=True)
    ]
    graph = FlightGraph(airspace, request, room)
    offer = [0] * len(room)
    for dwell, fits in graph.stays:
        for end, sectors in enumerate(fits):
            if sectors:
                for tick in range(end - dwell + 1, end + 1):
                    offer[tick] |= sectors
    for tick in graph.takeoffs:
        if offer[tick + 1] & graph.exits:
            offer[tick] |= 1 << request.origin
    for tick in graph.landings:
        if offer[tick - 1] & graph.approaches:
            offer[tick] |= 1 << request.destination
    return offer
