"""Every plan of a flight, listed straight from the model's definition."""

from collections import Counter
from fractions import Fraction
from functools import cache, partial
from itertools import groupby, product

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


def steps_of(dwell, tail, head):
    """What a move takes, with its fraction."""
    if isinstance(dwell, Pace):
        return Fraction(dwell.parts(np.array([tail]), np.array([head])).item(), dwell.per_step)
    return dwell.of(head)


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

    steps, has_type = cache(partial(steps_of, request.dwell)), isinstance(request.dwell, Pace)

    @cache
    def ways_on(here, step, owed):
        """All ways on from this step, if a flight has `owed` steps still to fly where it is."""
        if here == request.destination:
            return [()] if step - 1 in request.arrivals else []
        moves = [(here, max(owed - 1, owed % 1))] * (here != request.origin)
        for there in onward[here] if owed < 1 else ():
            moves.append((there, owed + steps(here, there) - 1))
        return [
            (there, *rest)
            for there, left in moves
            if usable(there, step)
            for rest in ways_on(there, step + 1, left)
        ]

    def has_time_to_land(way):
        """It owes its landing too from the moment that it enters its last sector."""
        *route, (_, stayed), _ = [(place, len(list(stay))) for place, stay in groupby(way)]
        places = [request.origin, *(place for place, _ in route), *way[-2:]]
        *before, latest, landing = map(steps, places, places[1:])
        return stayed >= int(sum(before) % 1 + latest + landing)

    return [
        Plan(departure, (request.origin, *way))
        for departure in request.departures
        if usable(request.origin, departure)
        for way in ways_on(request.origin, departure + 1, 0)
        if not has_type or has_time_to_land(way)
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
