"""Step 1: what each flight may be offered at vertiports and in terminal sectors."""

from collections.abc import Mapping, Sequence

import numpy as np

from planning.formulations.choices import Choices, Offer
from planning.routing.causes import Cause, why_no_plan
from planning.routing.graph import FlightGraph
from planning.routing.labels import Fares
from planning.routing.paths import cheapest_plan
from planning.routing.time_space import Lattice, batches
from planning.sky.arrays import Floats, Ints, members_of_each
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase, Reservations
from planning.sky.flights import Plan, Request


def secure(
    database: FlightDatabase, requests: Sequence[Request], cost: DelayCost
) -> tuple[dict[Request, Plan], dict[Request, Cause | None]]:
    """Grant each flight, in priority order, its cheapest plan through the terminal room left.

    A flight with no such plan gets a cause instead. En-route clashes are left to Step 3.
    """
    airspace = database.airspace
    reservations = Reservations(database)
    secured, refusals = {}, dict[Request, Cause | None]()
    for request in requests:
        graph = FlightGraph.within(airspace, request, reservations.open_slots)
        # Once some are refused most are, and that is quicker to tell than the cheapest plan.
        if (refusals and not graph.has_plan()) or not (plan := cheapest_plan(graph, cost)):
            refusals[request] = why_no_plan(graph)
            continue
        secured[request] = plan
        for slot, step in plan.slots(airspace):
            if not airspace.enroute >> slot & 1:
                reservations.take(slot, step)
    return secured, refusals


def secured_choices(
    database: FlightDatabase, secured: Mapping[Request, Plan], cost: DelayCost
) -> Choices:
    """The choices that lie on some plan of a flight, with those of its secured plan granted."""
    airspace, requests = database.airspace, list(secured)
    graphs = [FlightGraph.within(airspace, request, database.open_slots) for request in requests]
    parts = [_on_a_plan(graphs[some], some.start, cost) for some in batches(requests)]
    flight, slot, tick, added = map(np.concatenate, zip(*parts, strict=True))
    choices = Choices(database, requests, flight, slot, tick, np.zeros(len(slot), bool), added)
    granted = [
        (number, slot, step - request.departure)
        for number, (request, plan) in enumerate(secured.items())
        for slot, step in plan.slots(airspace)
        if not airspace.enroute >> slot & 1
    ]
    choices.granted[choices.find(*np.array(granted).T)] = True
    return choices


def printed_choices(database: FlightDatabase, requests: Sequence[Request]) -> Choices:
    """The paper's candidates: any terminal sector while the flight may be airborne."""
    airspace = database.airspace
    sets, labels = [], []
    for flight, request in enumerate(requests):
        for tick, step in enumerate(request.steps):
            wanted = airspace.terminal if step < request.steps[-1] else 0
            wanted |= (step in request.departures) << request.origin
            wanted |= (step in request.arrivals) << airspace.arrival_slot(request.destination)
            sets.append(wanted & database.open_slots(step))
            labels.append((flight, tick))
    which, slot = members_of_each(sets, airspace.slot_count)
    flights, ticks = np.array(labels)[which].T
    order = np.lexsort((ticks, slot, flights))
    nothing = np.zeros(len(order))
    return Choices(
        database, requests, flights[order], slot[order], ticks[order], nothing > 0, nothing
    )


def offered_graph(database: FlightDatabase, request: Request, offer: Offer) -> FlightGraph:
    """The flight's offers, and the en-route sectors that the filed plans leave free."""
    airspace = database.airspace
    room = [
        offered | database.open_slots(step) & airspace.enroute
        for step, offered in zip(request.steps, offer, strict=True)
    ]
    return FlightGraph(airspace, request, room)


def secured_graph(database: FlightDatabase, request: Request, plan: Plan) -> FlightGraph:
    """The part of the flight's `offered_graph` that is known before anything is shared out."""
    granted = [0] * len(request.steps)
    for slot, step in plan.slots(database.airspace):
        granted[step - request.departure] = 1 << slot & ~database.airspace.enroute
    return offered_graph(database, request, granted)


def _on_a_plan(
    graphs: Sequence[FlightGraph], first_flight: int, cost: DelayCost
) -> tuple[Ints, Ints, Ints, Floats]:
    """Each choice's flight, slot and tick, and what it adds to the cheapest plan's cost."""
    lattice, airspace = Lattice.of(graphs), graphs[0].airspace
    fares = Fares(lattice, lattice.tolls(cost))
    least = fares.best_landings(lattice.landings)[0]
    added = fares.through_nodes(lattice.landings) - least[lattice.flight]
    nodes = (~airspace.is_enroute[lattice.slot] & np.isfinite(added)).nonzero()[0]
    keys = ((lattice.flight * airspace.slot_count + lattice.slot) * 2**16 + lattice.tick)[nodes]
    order = np.lexsort((added[nodes], keys))
    # A choice is several nodes if the flight can have more or less of its dwell to serve.
    nodes = nodes[order[np.diff(keys[order], prepend=-1) != 0]]
    flight = lattice.flight[nodes] + first_flight
    return flight, lattice.slot[nodes], lattice.tick[nodes], added[nodes].round(9)
