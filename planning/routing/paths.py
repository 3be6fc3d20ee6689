"""One flight's best plans, exactly, with every tie broken.

Bit sets narrow the graph to the few nodes that can matter, and plain Python then ranks the ways
through them. A way's *label* packs its cost, L and the tie-breaks into one integer.
"""

import math
from collections.abc import Iterator
from enum import Enum
from functools import cache, reduce
from operator import or_

import numpy as np

from planning.routing.fares import Fares
from planning.routing.graph import FlightGraph
from planning.routing.lattice import Lattice
from planning.sky.arrays import members_of_each
from planning.sky.bitsets import Bitset, bitset, members
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan

# Each part of a label outweighs all those after it. Costs count in billionths of a step.
_COST, _COST_UNITS, _ENTRY = 1 << 80, 10**9, 1 << 64


class Ties(Enum):
    """How plans of one cost and L rank: what a unit of distance and a step en route weigh."""

    SHORT = 1 << 16, 1
    SPARING = 1, 1 << 48


def cheapest_plan(graph: FlightGraph, cost: DelayCost, ties: Ties = Ties.SHORT) -> Plan | None:
    """The least cost, then the least L, the shortest distance and the fewest steps en route."""
    request, start = graph.request, graph.request.departure
    timings = sorted(
        (cost.units(request, start + takeoff, start + landing), takeoff, landing)
        for takeoff in graph.takeoffs
        for landing in graph.landings
        if landing > takeoff + 1
    )
    reach = cache(lambda takeoff: graph.forward([takeoff]))
    flyable = (t for t in timings if reach(t[1]).nodes[t[2] - 1] & graph.approaches)
    if not (promptest := next(flyable, None)):
        return None
    _, takeoff, landing = promptest
    plan = _best_way(graph.between([takeoff], [landing]), reach(takeoff).nodes, cost, ties)
    # A later timing can win only if its TDC alone is no more than this plan's TDC and prices.
    most = promptest[0] + (cost.most_to_save(graph.airspace, plan) + 1e-9) * cost.units_per_step
    rivals = [timing for timing in timings if promptest <= timing and timing[0] <= most]
    if len(rivals) == 1:
        return plan
    wider = graph.between({timing[1] for timing in rivals}, {timing[2] for timing in rivals})
    return _best_way(wider, wider.forward(wider.takeoffs).nodes, cost, ties)


def most_sparing_like(graph: FlightGraph, plan: Plan, cost: DelayCost) -> Plan:
    """With this plan's times and L: the least price, steps en route and distance, in that order."""
    timed = graph.timed_as(plan)
    found = cheapest_plan(timed, cost, Ties.SPARING)
    if found and found.length == plan.length:
        return found
    return next(
        p
        for p in _of_each_length(timed, cost, plan.length, Ties.SPARING)
        if p.length == plan.length
    )


def distinct_plans(graph: FlightGraph, cost: DelayCost) -> Iterator[Plan]:
    """For each possible departure, arrival and L, the least price and then the least distance."""
    for takeoff in graph.takeoffs:
        yield from _of_each_length(
            graph.between([takeoff], graph.landings), cost, len(graph.room), Ties.SHORT
        )


def _of_each_length(
    graph: FlightGraph, cost: DelayCost, longest: int, ties: Ties
) -> Iterator[Plan]:
    lattice = Lattice.of([graph]).by_length(longest)
    airspace, tails, heads = graph.airspace, lattice.slot[lattice.tail], lattice.slot[lattice.head]
    distance = np.linalg.norm(
        airspace.topology.points[heads] - airspace.topology.points[tails], axis=1
    )
    en_route = airspace.is_enroute[heads]
    first, second = (distance, en_route) if ties is Ties.SHORT else (en_route, distance)
    prices = cost.prices(lattice.slot, lattice.step) if cost.prices else np.zeros(len(lattice.slot))
    fares = Fares(lattice, prices, first * 1e-6 + second * 1e-10)
    for landing in lattice.landings[fares.to_node[lattice.landings] < math.inf].tolist():
        yield lattice.plan(fares.path(landing))


def _best_way(
    graph: FlightGraph, reached: list[Bitset], cost: DelayCost, ties: Ties
) -> Plan | None:
    airspace, request = graph.airspace, graph.request
    ways_into, enroute, (per_distance, per_step_en_route) = (
        airspace.topology.ways_into,
        airspace.enroute,
        ties.value,
    )
    nodes = [
        one & other for one, other in zip(reached, graph.backward(graph.landings), strict=True)
    ]
    tolls = _tolls(graph, nodes, cost)
    labels: list[dict[int, float]] = [{} for _ in nodes]
    came_from: list[dict[int, tuple[int, int]]] = [{} for _ in nodes]
    for tick in graph.takeoffs:
        labels[tick][request.origin] = tolls[tick][request.origin]

    for tick in range(graph.takeoffs[0] + 1, graph.landings[-1] + 1):
        here, landing = labels[tick], (tick in graph.landings) << graph.arrival_slot
        for slot in members(nodes[tick] | landing):
            step_toll = per_step_en_route if enroute >> slot & 1 else 0
            best, way = labels[tick - 1].get(slot, math.inf), (slot, 1)
            if slot == graph.arrival_slot:
                best, dwell, fits = math.inf, 1, True
            else:
                dwell, fits = graph.stay_ending(slot, tick)
            if fits:
                before = labels[tick - dwell]
                entry: float = _ENTRY + step_toll * (dwell - 1)
                for earlier in range(tick - dwell + 1, tick):
                    entry += tolls[earlier].get(slot, 0)
                for tail, distance in ways_into(slot):
                    if (
                        tail in before
                        and (label := before[tail] + entry + distance * per_distance) < best
                    ):
                        best, way = label, (tail, dwell)
            here[slot], came_from[tick][slot] = best + step_toll + tolls[tick].get(slot, 0), way

    slot = graph.arrival_slot
    label, tick = min((labels[landing][slot], landing) for landing in graph.landings)
    if label == math.inf:
        return None
    backwards = []
    while slot != request.origin:
        tail, steps = came_from[tick][slot]
        backwards += [slot] * steps
        slot, tick = tail, tick - steps
    return Plan(request.departure + tick, (request.origin, *backwards[:0:-1], request.destination))


def _tolls(graph: FlightGraph, nodes: list[Bitset], cost: DelayCost) -> list[dict[int, float]]:
    """For each tick, what each slot adds to a label in TDC and prices."""
    request, start, origin = graph.request, graph.request.departure, graph.request.origin
    per_unit = _COST_UNITS * _COST
    tolls: list[dict[int, float]] = [{} for _ in nodes]
    for tick in graph.takeoffs:
        tolls[tick][origin] = cost.units(request, start + tick, request.arrival) * per_unit
    for tick in graph.landings:
        tolls[tick][graph.arrival_slot] = cost.units(request, start, start + tick) * per_unit
    if cost.prices:
        # A stay begins up to one dwell before its node.
        longest = max(dwell for dwell, _ in graph.stays)
        visited = [
            reduce(or_, nodes[tick : tick + longest], bitset(tolls[tick]))
            for tick in range(len(nodes))
        ]
        ticks, slots = members_of_each(visited, graph.airspace.slot_count)
        prices = cost.prices(slots, ticks + start)
        priced, per_price = prices.nonzero()[0], cost.units_per_step * _COST
        amounts = (prices[priced] * _COST_UNITS).round().tolist()
        for tick, slot, amount in zip(
            ticks[priced].tolist(), slots[priced].tolist(), amounts, strict=True
        ):
            toll = int(amount) * per_price if amount < math.inf else amount
            tolls[tick][slot] = tolls[tick].get(slot, 0) + toll
    return tolls
