"""Step 1: what each flight may be offered at vertiports and in terminal sectors."""

from collections.abc import Sequence
from functools import partial

from planning.formulations.choices import Choice, Claim, Offer
from planning.routing.causes import Cause, why_no_plan
from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan, timings
from planning.sky.bitsets import members
from planning.sky.database import FlightDatabase, Reservations
from planning.sky.flights import DelayCost, Request


def secured_claims(
    database: FlightDatabase, requests: Sequence[Request], cost: DelayCost
) -> tuple[list[Claim], dict[int, Cause | None]]:
    """Grant each flight, in priority order, its cheapest plan through the terminal room left.

    A flight with no such plan gets a cause instead. En-route clashes are left to Step 3.
    """
    airspace = database.airspace
    reservations = Reservations(database)
    claims, refusals = [], {}
    for request in requests:
        remaining = FlightGraph.within(airspace, request, reservations.open_slots)
        plan = cheapest_plan(remaining, cost)
        if plan is None:
            refusals[request.flight] = why_no_plan(airspace, request, reservations.open_slots)
            continue
        granted = [0] * len(request.steps)
        for (slot, step), resource in zip(plan.slots(airspace), plan.resources, strict=True):
            if not airspace.enroute >> resource & 1:
                reservations.take(slot, step)
                granted[step - request.departure] = 1 << resource
        graph = FlightGraph.within(airspace, request, database.open_slots).pruned()
        candidates = [resources & ~airspace.enroute for resources in graph.room]
        claims.append(Claim(request, candidates, granted, partial(_added_tdc, graph, cost)))
    return claims, refusals


def printed_claims(database: FlightDatabase, requests: Sequence[Request]) -> list[Claim]:
    """The paper's candidates: any terminal sector while the flight may be airborne."""
    airspace = database.airspace
    claims = []
    for request in requests:
        room = FlightGraph.within(airspace, request, database.open_slots).room
        candidates = [
            resources
            & (
                (airspace.terminal if step < request.steps[-1] else 0)
                | (step in request.departures) << request.origin
                | (step in request.arrivals) << request.destination
            )
            for step, resources in zip(request.steps, room, strict=True)
        ]
        claims.append(Claim(request, candidates, [0] * len(room)))
    return claims


def offered_graph(database: FlightDatabase, request: Request, offer: Offer) -> FlightGraph:
    """The flight's offers, and the en-route sectors that the filed plans leave free."""
    airspace = database.airspace
    room = [
        offered | database.open_slots(step) & airspace.enroute
        for step, offered in zip(request.steps, offer, strict=True)
    ]
    return FlightGraph(airspace, request, room)


def _added_tdc(graph: FlightGraph, cost: DelayCost, wanted: Offer) -> dict[Choice, float]:
    """For each wanted choice, how much more than its cheapest plan the flight pays to use it."""
    request = graph.request
    reaches = {tick: graph.forward([tick]) for tick in graph.takeoffs}
    homings = {tick: graph.backward([tick]) for tick in graph.landings}
    unpriced = list(wanted)
    added: dict[Choice, float] = {}
    least = None
    for units, takeoff, landing in timings(graph, cost):
        if not reaches[takeoff].nodes[landing - 1] & graph.approaches:
            continue
        least = units if least is None else least
        used = graph.sectors_used(reaches[takeoff], homings[landing])
        used[takeoff], used[landing] = 1 << request.origin, 1 << request.destination
        for tick in range(takeoff, landing + 1):
            if priced := used[tick] & unpriced[tick]:
                unpriced[tick] ^= priced
                for resource in members(priced):
                    added[resource, request.departure + tick] = (
                        units - least
                    ) / cost.units_per_step
        if not any(unpriced):
            break
    return added
