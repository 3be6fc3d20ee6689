"""Every plan of a flight, listed straight from the model's definition."""

from collections import Counter
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from planning.sky.aircraft.pace import Pace
from planning.sky.flights import Plan
from planning.sky.grid import CellGrid


def adjacent(airspace, one, other):
    """Whether a flight may move from one to the other."""
    topology, kinds = airspace.topology, (airspace.kind(one), airspace.kind(other))
    if one == other or kinds == ("vertiport", "vertiport"):
        return False
    if isinstance(topology, CellGrid):
        (row, col), (other_row, other_col) = topology.cell(one), topology.cell(other)
        rows, cols = abs(row - other_row), abs(col - other_col)
        return max(rows, cols) <= 1 if topology.neighbours == 8 else rows + cols <= 1
    if kinds[0] == "vertiport":
        return topology.exits[one - topology.count] >> other & 1
    if kinds[1] == "vertiport":
        return topology.approaches[other - topology.count] >> one & 1
    return (one, other) in zip(*topology.links(), strict=True)


def least_stay(request, route, there):
    """Where this route has come to, if it is to go there next."""
    if not isinstance(pace := request.dwell, Pace) or len(route) == 1:
        return request.dwell.of(route[-1])
    moves = [(tail, head) for tail, head in pairwise(route) if tail != head]
    *before, latest = (_steps(pace, *move) for move in moves)
    landing = _steps(pace, route[-1], there) if there == request.destination else 0
    return int(sum(before) % 1 + latest + landing)


@lru_cache(maxsize=1000)
def _steps(pace, tail, head):
    return Fraction(pace.parts(np.array([tail]), np.array([head])).item(), pace.per_step)


def all_plans(database, request, offer=None):
    airspace = database.airspace
    sectors = [r for r in airspace.resources if airspace.kind(r) != "vertiport"]
    onward = {
        here: [
            there for there in [*sectors, request.destination] if adjacent(airspace, here, there)
        ]
        for here in [*sectors, request.origin]
    }

    def usable(resource, step):
        slot = airspace.arrival_slot(resource) if resource == request.destination else resource
        if step not in request.steps or database.free(slot, step) < 1:
            return False
        needs_offer = offer is not None and airspace.kind(resource) != "enroute"
        return not needs_offer or offer[step - request.departure] >> slot & 1

    def extend(departure, route, stayed):
        here, step = route[-1], departure + len(route)
        if here == request.destination:
            if step - 1 in request.arrivals:
                yield Plan(departure, route)
            return
        if here != request.origin and usable(here, step):
            yield from extend(departure, (*route, here), stayed + 1)
        for there in onward[here]:
            if usable(there, step) and stayed >= least_stay(request, route, there):
                yield from extend(departure, (*route, there), 1)

    return [
        plan
        for departure in request.departures
        if usable(request.origin, departure)
        for plan in extend(departure, (request.origin,), 1)
    ]


def fitting_combinations(database, plans_by_flight, kinds=("enroute",), paid=None):
    """Every way to fly some of the flights within capacity, up to plans that act alike."""
    airspace = database.airspace

    def footprint(plan):
        places = zip(plan.slots(airspace), plan.resources, strict=True)
        return tuple(slot for slot, resource in places if airspace.kind(resource) in kinds)

    # Of the plans that act alike, the last one counts. With prices, that must be the cheapest.
    if paid:
        plans_by_flight = [sorted(plans, key=paid, reverse=True) for plans in plans_by_flight]
    distinct = [
        {(p.departure, p.arrival, p.length, footprint(p)): (p, footprint(p)) for p in plans}
        for plans in plans_by_flight
    ]
    for choice in product(*([*plans.values(), (None, ())] for plans in distinct)):
        load = Counter(slot for _, slots in choice for slot in slots)
        if all(count <= database.free(*slot) for slot, count in load.items()):
            yield [plan for plan, _ in choice]
