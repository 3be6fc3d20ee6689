"""One flight's best plans, exactly, with every tie broken.

Bit sets narrow the graph to the few nodes that can matter, and a labelling algorithm then finds the
shortest path through them. A path's *label* packs its cost, L and the tie-breaks into one integer.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from functools import lru_cache, partial
from itertools import takewhile
from operator import and_, or_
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
    trip = graph.request.arrival - graph.request.departure
    timings = _timings(graph.takeoffs, graph.landings, trip, *cost.step_units(graph.request))
    reached: dict[int, list[Bitset]] = {}
    for first, (units, takeoff, landing) in enumerate(timings):  # noqa: B007
        if takeoff not in reached:
            # In a long queue most flights have no plan at all, which one pass can tell.
            if len(reached) == 1 and not graph.has_plan():
                return None
            reached[takeoff] = graph.forward([takeoff]).nodes
        if reached[takeoff][landing - 1] & graph.approaches:
            break
    else:
        return None
    costs_of = partial(_node_costs, graph, cost)
    plan = _shortest_path(graph, (takeoff,), (landing,), ties, costs_of, reached[takeoff])
    # A later timing can win only if its TDC alone is no more than this plan's TDC and prices.
    most = units + (cost.most_to_save(graph.airspace, plan) + 1e-9) * cost.units_per_step
    rivals = list(takewhile(lambda timing: timing[0] <= most, timings[first:]))
    if len(rivals) == 1:
        return plan
    takeoffs, landings = (sorted({timing[end] for timing in rivals}) for end in (1, 2))
    return _shortest_path(graph, takeoffs, landings, ties, costs_of)


def least_blocked(graph: FlightGraph, full: Sequence[Bitset]) -> Plan | None:
    """The plan through the fewest of the slots that are full at each tick, whatever its TDC."""

    def costs_of(visited: list[Bitset]) -> _NodeCosts:
        return [dict.fromkeys(members(slots), _COST) for slots in map(and_, visited, full)]

    if not (graph.takeoffs and graph.landings):
        return None
    return _shortest_path(graph, graph.takeoffs, graph.landings, Ties.SHORT, costs_of)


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


@lru_cache(maxsize=2_000)
def _timings(
    takeoffs: tuple[int, ...],
    landings: tuple[int, ...],
    trip: int,
    per_late_out: int,
    per_late_in: int,
) -> list[tuple[int, int, int]]:
    """Each pair of a takeoff and a landing after its TDC in units, cheapest first."""
    return sorted(
        (per_late_out * takeoff + per_late_in * (landing - trip), takeoff, landing)
        for takeoff in takeoffs
        for landing in landings
        if landing > takeoff + 1
    )


def _shortest_path(
    graph: FlightGraph,
    takeoffs: Sequence[int],
    landings: Sequence[int],
    ties: Ties,
    costs_of: Callable[[list[Bitset]], _NodeCosts],
    reached: list[Bitset] | None = None,
) -> Plan | None:
    """`reached` has the nodes that the takeoffs lead to, if those are known."""
    origin, arrival_slot, enroute = graph.request.origin, graph.arrival_slot, graph.airspace.enroute
    ways_into, (per_distance, per_en_route) = graph.airspace.topology.ways_into, ties.value
    nodes = list(map(and_, reached or graph.forward(takeoffs).nodes, graph.backward(landings)))
    visited = nodes.copy()
    longest_dwell = max(dwell for dwell, _ in graph.stays)
    for early in range(1, longest_dwell):  # A stay begins before its node.
        visited[:-early] = map(or_, visited, nodes[early:])
    for ticks, slot in ((takeoffs, origin), (landings, arrival_slot)):
        for tick in ticks:
            visited[tick] |= 1 << slot
    node_costs = costs_of(visited)

    # For each tick and slot: the best label, and the slot and number of steps that it came by.
    best: list[dict[int, tuple[float, int, int]]] = [{} for _ in nodes]
    for tick in takeoffs:
        best[tick][origin] = node_costs[tick].get(origin, 0), origin, 0
    # A flight with hours to spare mostly waits. While nothing changes, neither do its labels.
    is_long, steady = len(nodes) > _LONG_WINDOW, 0
    stays = (fits for _, fits in graph.stays)
    given = list(zip(nodes, visited, node_costs, *stays, strict=True)) if is_long else []
    for tick in range(takeoffs[0] + 1, landings[-1] + 1):
        if is_long:
            is_same = given[tick] == given[tick - 1] and best[tick - 1] == best[tick - 2]
            if (steady := steady + 1 if is_same else 0) > longest_dwell:
                best[tick] = best[tick - 1]
                continue
        here, costs, live = best[tick], node_costs[tick], nodes[tick]
        for slot, (label, _, _) in best[tick - 1].items():
            if live >> slot & 1:
                held = costs.get(slot, 0) + per_en_route * (enroute >> slot & 1)
                here[slot] = label + held, slot, 1
        entries = [(dwell, live & fits[tick]) for dwell, fits in graph.stays if dwell <= tick]
        for dwell, slots in [*entries, (1, visited[tick] & 1 << arrival_slot)]:
            before = best[tick - dwell]
            while slots:
                slots ^= 1 << (slot := slots.bit_length() - 1)
                least, came_from = math.inf, slot
                for tail, hop in ways_into(slot):
                    if tail in before and (label := before[tail][0] + hop * per_distance) < least:
                        least, came_from = label, tail
                least += _ENTRY + costs.get(slot, 0) + dwell * per_en_route * (enroute >> slot & 1)
                for earlier in range(tick - dwell + 1, tick):
                    least += node_costs[earlier].get(slot, 0)
                if slot not in here or least < here[slot][0]:
                    here[slot] = least, came_from, dwell

    label, tick = min((best[landing][arrival_slot][0], landing) for landing in landings)
    if label == math.inf:
        return None
    backwards, slot = [], arrival_slot
    while slot != origin:
        _, tail, steps = best[tick][slot]
        backwards += [slot] * steps
        slot, tick = tail, tick - steps
    request = graph.request
    return Plan(request.departure + tick, (origin, *backwards[:0:-1], request.destination))


def _node_costs(graph: FlightGraph, cost: DelayCost, visited: list[Bitset]) -> _NodeCosts:
    """What each slot adds to a label at each tick, in TDC and prices."""
    request, per_unit = graph.request, _COST_UNITS * _COST
    node_costs: _NodeCosts = [{} for _ in visited]
    per_departure_step, per_arrival_step = cost.step_units(request)
    for tick in graph.takeoffs:
        node_costs[tick][request.origin] = per_departure_step * tick * per_unit
    for tick in graph.landings:
        node_costs[tick][graph.arrival_slot] = per_arrival_step * tick * per_unit
    if cost.prices:
        ticks, slots = members_of_each(visited, graph.airspace.slot_count)
        prices = cost.prices(slots, ticks + request.departure)
        priced, per_price = prices.nonzero()[0], cost.units_per_step * _COST
        amounts = (prices[priced] * _COST_UNITS).round().tolist()
        places = zip(ticks[priced].tolist(), slots[priced].tolist(), strict=True)
        for (tick, slot), amount in zip(places, amounts, strict=True):
            price = int(amount) * per_price if amount < math.inf else amount
            node_costs[tick][slot] = node_costs[tick].get(slot, 0) + price
    return node_costs
