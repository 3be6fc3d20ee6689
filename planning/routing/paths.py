"""Exact shortest paths through a flight's graph."""

from collections.abc import Iterator, Mapping
from functools import cache

from planning.routing.graph import FlightGraph, Reach
from planning.routing.sweep import Sweep, Ties
from planning.sky.bitsets import Bitset
from planning.sky.flights import DelayCost, Plan

ANY_LENGTH = range(2**31)


def timings(graph: FlightGraph, cost: DelayCost) -> list[tuple[int, int, int]]:
    """Each pair of open takeoff and landing ticks after its TDC in units, cheapest first."""
    request, start = graph.request, graph.request.departure
    return sorted(
        (cost.units(request, start + takeoff, start + landing), takeoff, landing)
        for takeoff in graph.takeoffs
        for landing in graph.landings
        if landing > takeoff + 1
    )


def cheapest_plan(graph: FlightGraph, cost: DelayCost) -> Plan | None:
    """The least TDC, then the least L, the shortest distance and the fewest steps en route."""
    reach = cache(lambda takeoff: graph.forward([takeoff]))
    best: tuple[int, int, int, Sweep] | None = None
    for units, takeoff, landing in timings(graph, cost):
        if best and units > best[0]:
            break
        if reach(takeoff).nodes[landing - 1] & graph.approaches:
            corridor = _corridor(graph, reach(takeoff), landing)
            sweep = Sweep(corridor, takeoff, Ties.DISTANCE_THEN_ENROUTE, shortest_only=True)
            label = min(sweep.lengths(landing).values())
            if best is None or label < best[1]:
                best = units, label, landing, sweep
    return best and best[3].plan(best[2], best[1], {})


def most_sparing_like(graph: FlightGraph, plan: Plan) -> Plan:
    """With this plan's times and L: the fewest steps en route, then the shortest distance."""
    takeoff, landing = (step - graph.request.departure for step in (plan.departure, plan.arrival))
    corridor = _corridor(graph, graph.forward([takeoff]), landing)
    sweep = Sweep(corridor, takeoff, Ties.ENROUTE_THEN_DISTANCE)
    return sweep.plan(landing, sweep.lengths(landing)[plan.length], {})


def _corridor(graph: FlightGraph, reach: Reach, landing: int) -> FlightGraph:
    """Tie-breaks multiply the labels, so sweep with them only where one timing can go."""
    sectors = graph.sectors_used(reach, graph.backward([landing]))
    return FlightGraph(graph.airspace, graph.request, sectors)


def cheapest_of_lengths(
    graph: FlightGraph, cost: DelayCost, lengths: range, avoid: Mapping[int, Bitset]
) -> Plan | None:
    """Among plans of these lengths, one with the least TDC and then the least L."""
    sweeps: dict[int, Sweep] = {}
    best: tuple[int, int, int, Sweep] | None = None
    for units, takeoff, landing in timings(graph, cost):
        if best and units > best[0]:
            break
        if takeoff not in sweeps:
            sweeps[takeoff] = Sweep(graph, takeoff, Ties.UNBROKEN)
        for length, label in sweeps[takeoff].lengths(landing).items():
            if length in lengths and (best is None or label < best[1]):
                best = units, label, landing, sweeps[takeoff]
    return best and best[3].plan(best[2], best[1], avoid)


def distinct_plans(graph: FlightGraph) -> Iterator[Plan]:
    """For each possible departure, arrival and L, the plan that flies the least distance."""
    for takeoff in graph.takeoffs:
        sweep = Sweep(graph, takeoff, Ties.DISTANCE_THEN_ENROUTE)
        for landing in graph.landings:
            for label in sweep.lengths(landing).values():
                yield sweep.plan(landing, label, {})


def cost_by_length(graph: FlightGraph, cost: DelayCost) -> dict[int, int]:
    """The least TDC, in units, of a plan of each possible L."""
    sweeps = {tick: Sweep(graph, tick, Ties.UNBROKEN) for tick in graph.takeoffs}
    cheapest: dict[int, int] = {}
    for units, takeoff, landing in timings(graph, cost):
        for length in sweeps[takeoff].lengths(landing):
            cheapest.setdefault(length, units)
    return cheapest
