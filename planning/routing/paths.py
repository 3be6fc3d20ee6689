"""One flight's best plans, exactly, with every tie broken.

Bit sets narrow the graph to the few nodes that can matter, and a labelling algorithm then finds the
shortest path through them. A path's *label* packs its cost, L and the tie-breaks into one integer.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from functools import lru_cache, partial
from itertools import compress, product, takewhile
from operator import and_
from typing import TypeAlias

import numpy as np

from planning.routing.graph import FlightGraph
from planning.routing.labels import Labels
from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.arrays import members_of_each
from planning.sky.bitsets import Bitset, members
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan

# Each part of a label outweighs all those after it. Costs count in billionths of a step.
_COST, _COST_UNITS, _ENTRY = 1 << 80, 10**9, 1 << 64

_LONG_WINDOW = 48

_NodeCosts: TypeAlias = list[dict[int, float]]


class Ties(Enum):
    """How plans of one cost and L rank: what a unit of distance and a step en route weigh."""

    SHORT = 1 << 16, 1
    SPARING = 1, 1 << 48


def cheapest_plan(graph: FlightGraph, cost: DelayCost, ties: Ties = Ties.SHORT) -> Plan | None:
    """The least cost, then the least L, the shortest distance and the fewest steps en route."""
    per_late_out, per_late_in = cost.step_units(request := graph.request)
    trip = request.arrival - request.departure
    timings = (
        (units, takeoff, trip + late)
        for units, takeoff, late in _timings(request.flexibility, per_late_out, per_late_in)
        if takeoff in graph.takeoffs and trip + late in graph.landings and trip + late > takeoff + 1
    )
    for tries, (units, takeoff, landing) in enumerate(timings):  # noqa: B007
        # In a long queue most flights have no plan at all, which one pass can tell.
        if tries == 1 and not graph.has_plan():
            return None
        if takeoff in graph.takeoffs_to((landing,)):
            break
    else:
        return None
    costs_of = partial(_node_costs, graph, cost)
    paid, plan = _shortest_path(graph, [takeoff], (landing,), ties, cost.prices and costs_of)
    # A later timing can win only if its TDC alone is no more than this plan's TDC and prices.
    most = math.inf if cost.may_be_negative else paid / _COST_UNITS if cost.prices else units
    if not (rivals := list(takewhile(lambda timing: timing[0] <= most, timings))):
        return plan
    _, takeoffs, landings = zip((units, takeoff, landing), *rivals, strict=True)
    return _shortest_path(graph, sorted({*takeoffs}), tuple(sorted({*landings})), ties, costs_of)[1]


def least_blocked(graph: FlightGraph, full: Sequence[Bitset]) -> Plan | None:
    """The plan through the fewest of the slots that are full at each tick, whatever its TDC."""

    def costs_of(visited: list[Bitset]) -> _NodeCosts:
        blocked = map(and_, visited, full)
        return [dict.fromkeys(members(slots), _COST) if slots else {} for slots in blocked]

    if not graph.has_plan():
        return None
    return _shortest_path(graph, graph.takeoffs, graph.landings, Ties.SHORT, costs_of)[1]


def most_sparing_like(graph: FlightGraph, plan: Plan, cost: DelayCost) -> Plan:
    """With this plan's times and L: the least price, steps en route and distance, in that order."""
    timed = graph.timed_as(plan)
    found = cheapest_plan(timed, cost, Ties.SPARING)
    if found and found.length == plan.length:
        return found
    each_length = _of_each_length(timed, cost, plan.length, Ties.SPARING)
    return next(other for other in each_length if other.length == plan.length)


def distinct_plans(graph: FlightGraph, cost: DelayCost) -> Iterator[Plan]:
    """For each possible departure, arrival and L, the least price and then the least distance."""
    for takeoff in graph.takeoffs:
        leaving_then = graph.between([takeoff], graph.landings)
        yield from _of_each_length(leaving_then, cost, len(graph.room), Ties.SHORT)


def _of_each_length(
    graph: FlightGraph, cost: DelayCost, longest: int, ties: Ties
) -> Iterator[Plan]:
    network = TimeSpaceNetwork.of([graph]).by_length(longest)
    airspace, tails, heads = graph.airspace, network.slot[network.tail], network.slot[network.head]
    points = airspace.topology.points
    distance = np.linalg.norm(points[heads] - points[tails], axis=1)
    en_route = airspace.is_enroute[heads]
    first, second = (distance, en_route) if ties is Ties.SHORT else (en_route, distance)
    prices = cost.prices(network.slot, network.step) if cost.prices else np.zeros(len(network.slot))
    labels = Labels(network, prices, first * 1e-6 + second * 1e-10)
    for landing in network.landings[labels.to_node[network.landings] < math.inf].tolist():
        yield network.plan(labels.path(landing))


@lru_cache(maxsize=100)
def _timings(flexibility: int, per_late_out: int, per_late_in: int) -> list[tuple[int, int, int]]:
    """Each lateness of a takeoff and of a landing after its cost in units, cheapest first."""
    pairs = product(range(flexibility + 1), repeat=2)
    return sorted((per_late_out * out + per_late_in * into, out, into) for out, into in pairs)


def _shortest_path(
    graph: FlightGraph,
    takeoffs: Sequence[int],
    landings: tuple[int, ...],
    ties: Ties,
    costs_of: Callable[[list[Bitset]], _NodeCosts] | None,
) -> tuple[float, Plan | None]:
    """Its cost and its plan. `costs_of` is given the slots that some plan takes at each tick."""
    request, arrival_slot, enroute = graph.request, graph.arrival_slot, graph.airspace.enroute
    ways_into, (per_distance, per_en_route) = graph.ways.ways_into, ties.value
    entering, nodes = reach = graph.on_plans(takeoffs, landings)
    stays, width = request.dwell.stays, graph.airspace.slot_count
    node_costs: _NodeCosts = [{}] * len(nodes)
    if costs_of:
        node_costs = costs_of(graph.visited(reach, takeoffs, landings))
    for tick in landings:
        entering[tick] |= 1 << arrival_slot

    # For each tick and node: the best label, and the node and number of steps that it came by.
    best: list[dict[int, tuple[float, int, int]]] = [{} for _ in nodes]
    for tick in takeoffs:
        best[tick][request.origin] = node_costs[tick].get(request.origin, 0), request.origin, 0
    # A flight with hours to spare mostly waits. While nothing changes, neither do its labels.
    is_long, steady = len(nodes) > _LONG_WINDOW, 0
    given = list(zip(nodes, entering, node_costs, strict=False)) if is_long else []
    for tick in range(takeoffs[0] + 1, landings[-1] + 1):
        if is_long:
            is_same = given[tick] == given[tick - 1] and best[tick - 1] == best[tick - 2]
            if (steady := steady + 1 if is_same else 0) > max(stays)[0]:
                best[tick] = best[tick - 1]
                continue
        here, costs = best[tick], node_costs[tick]
        holding = nodes[tick] & nodes[tick - 1]
        while holding:
            holding ^= 1 << (node := holding.bit_length() - 1)
            held = costs.get(slot := node % width, 0) + per_en_route * (enroute >> slot & 1)
            here[node] = best[tick - 1][node][0] + held, node, 1
        for dwell, sectors, shift in stays:
            if dwell > tick or not (reached := entering[tick - dwell + 1] >> shift & sectors):
                continue
            before, per_stay = best[tick - dwell], dwell * per_en_route
            while reached:
                reached ^= 1 << (node := reached.bit_length() - 1)
                least, came_from, slot = math.inf, node, node % width
                for tail, hop in ways_into(node + shift):
                    if tail in before and (label := before[tail][0] + hop * per_distance) < least:
                        least, came_from = label, tail
                least += _ENTRY + per_stay * (enroute >> slot & 1)
                if costs_of:
                    for serving in node_costs[tick - dwell + 1 : tick + 1]:
                        least += serving.get(slot, 0)
                if node not in here or least < here[node][0]:
                    here[node] = least, came_from, dwell

    label, tick = min([(best[t][arrival_slot][0], t) for t in landings if t > takeoffs[0]])
    if label == math.inf:
        return label, None
    backwards, node = [], arrival_slot
    while node != request.origin:
        _, tail, steps = best[tick][node]
        backwards += [node % width] * steps
        node, tick = tail, tick - steps
    route = request.origin, *backwards[:0:-1], request.destination
    return label // _COST, Plan(request.departure + tick, route)


def _node_costs(graph: FlightGraph, cost: DelayCost, visited: list[Bitset]) -> _NodeCosts:
    """What each slot adds to a label at each tick, in TDC and prices."""
    request, per_unit = graph.request, _COST_UNITS * _COST
    node_costs: _NodeCosts = [{} for _ in visited]
    if cost.prices:
        ticks, slots = members_of_each(visited, graph.airspace.slot_count)
        prices = cost.prices(slots, ticks + request.departure).tolist()
        places = zip(ticks.tolist(), slots.tolist(), prices, strict=True)
        per_price = cost.units_per_step * _COST
        for tick, slot, price in compress(places, prices):
            amount = round(price * _COST_UNITS) * per_price if price < math.inf else price
            node_costs[tick][slot] = amount
    per_late_out, per_late_in = cost.step_units(request)
    for slot, usable, on_time, per_step in (
        (request.origin, graph.takeoffs, 0, per_late_out),
        (graph.arrival_slot, graph.landings, request.arrival - request.departure, per_late_in),
    ):
        for tick in usable:
            costs = node_costs[tick]
            costs[slot] = costs.get(slot, 0) + per_step * (tick - on_time) * per_unit
    return node_costs
