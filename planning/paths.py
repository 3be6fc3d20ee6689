"""Exact shortest paths through a flight's graph.

A sweep keeps, for each tick, the nodes reached with each *label*. A label is the path length L
so far, and below it the distance flown when that is measured. Comparing labels as integers
therefore compares L first and distance second.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import TypeAlias

from planning.bitsets import Bitset
from planning.flights import DelayCost, Plan
from planning.graph import FlightGraph, Reach

# Fine enough that no two mixes of straight and diagonal moves get the same label.
_STRAIGHT = 10**9
_DIAGONAL = round(_STRAIGHT * math.sqrt(2))
_ENTRY = 10**15

ANY_LENGTH = range(2**31)

_Layer: TypeAlias = dict[int, Bitset]
_Move: TypeAlias = tuple[int, Callable[[Bitset], Bitset]]


class Sweep:
    """All the paths that take off at one tick, extended a tick at a time as they are needed."""

    def __init__(self, graph: FlightGraph, takeoff: int, *, measure_distance: bool) -> None:
        self._graph, self._takeoff = graph, takeoff
        airspace = graph.airspace
        self._moves: list[_Move] = [(_ENTRY, airspace.around)]
        self._exits = [(_ENTRY, graph.exits)]
        self._approaches = [(_ENTRY, graph.approaches)]
        if measure_distance:
            self._moves = [(_ENTRY + _STRAIGHT, airspace.beside)]
            if airspace.neighbours == 8:
                self._moves.append((_ENTRY + _DIAGONAL, airspace.cornerwise))
            self._exits = self._hops_at(graph.request.origin)
            self._approaches = self._hops_at(graph.request.destination)
        self._nodes: list[_Layer] = [{} for _ in range(takeoff + 1)]
        self._entering: list[_Layer] = [{} for _ in range(takeoff + 1)]

    def _hops_at(self, vertiport: int) -> list[tuple[int, Bitset]]:
        airspace = self._graph.airspace
        pad = 1 << airspace.sector(*airspace.position(vertiport))
        return [(_ENTRY, pad), *((added, move(pad)) for added, move in self._moves)]

    def _extend(self) -> None:
        tick = len(self._nodes)
        room = self._graph.room[tick]
        entering: _Layer = {}
        nodes: _Layer = {}
        if tick == self._takeoff + 1:
            entering = {_ENTRY + added: sectors for added, sectors in self._exits}
        for label, sectors in self._nodes[-1].items():
            if held := sectors & room:
                nodes[label] = held
            for added, move in self._moves:
                if entered := move(sectors) & room:
                    entering[label + added] = entering.get(label + added, 0) | entered
        self._entering.append(entering)
        for dwell, fits in self._graph.stays:
            if fit := fits[tick]:
                for label, sectors in self._entering[tick - dwell + 1].items():
                    if served := sectors & fit:
                        nodes[label] = nodes.get(label, 0) | served
        self._nodes.append(nodes)

    def lengths(self, landing: int) -> dict[int, int]:
        """Each L with which the flight can land at this tick, least first, with its best label."""
        while len(self._nodes) < landing:
            self._extend()
        labels = sorted(
            label + added
            for label, sectors in self._nodes[landing - 1].items()
            for added, approaches in self._approaches
            if sectors & approaches
        )
        best: dict[int, int] = {}
        for label in labels:
            best.setdefault(label // _ENTRY, label)
        return best

    def plan(self, landing: int, label: int, avoid: Mapping[int, Bitset]) -> Plan:
        """Trace back a path with this label, keeping out of `avoid` where there is a choice."""
        request = self._graph.request
        backwards = [request.destination]
        tick = landing - 1
        ways_in = self._approaches
        while tick > self._takeoff:
            unwanted = avoid.get(request.departure + tick, 0)
            sector, label = self._choose(tick, label, ways_in, unwanted)
            here, dwell = 1 << sector, request.dwell.of(sector)
            steps, ways_in = 1, [(0, here)]
            if self._entered(tick, dwell, label) & here:
                steps = dwell
                ways_in = [(added, move(here)) for added, move in self._moves]
            backwards += [sector] * steps
            tick -= steps
        return Plan(request.departure + self._takeoff, (request.origin, *reversed(backwards)))

    def _entered(self, tick: int, dwell: int, label: int) -> Bitset:
        """The sectors whose dwell, begun with this label, ends at exactly this tick."""
        fits = next(fits for steps, fits in self._graph.stays if steps == dwell)
        return fits[tick] and fits[tick] & self._entering[tick - dwell + 1].get(label, 0)

    def _choose(
        self, tick: int, label: int, ways_in: list[tuple[int, Bitset]], unwanted: Bitset
    ) -> tuple[int, int]:
        for added, sectors in ways_in:
            if found := sectors & self._nodes[tick].get(label - added, 0):
                return (found & ~unwanted or found).bit_length() - 1, label - added
        raise AssertionError("every label in a sweep has a predecessor")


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
    """The plan with the least TDC, then the least L, then the shortest distance."""
    reach = cache(lambda takeoff: graph.forward([takeoff]))
    best: tuple[int, int, int, Sweep] | None = None
    for units, takeoff, landing in timings(graph, cost):
        if best and units > best[0]:
            break
        if reach(takeoff).nodes[landing - 1] & graph.approaches:
            sweep = _measured_sweep(graph, reach(takeoff), takeoff, landing)
            label = min(sweep.lengths(landing).values())
            if best is None or label < best[1]:
                best = units, label, landing, sweep
    return best and best[3].plan(best[2], best[1], {})


def shortest_like(graph: FlightGraph, plan: Plan) -> Plan:
    """Of the plans with this one's departure, arrival and L, the one that flies least far."""
    takeoff, landing = (step - graph.request.departure for step in (plan.departure, plan.arrival))
    sweep = _measured_sweep(graph, graph.forward([takeoff]), takeoff, landing)
    return sweep.plan(landing, sweep.lengths(landing)[plan.length], {})


def _measured_sweep(graph: FlightGraph, reach: Reach, takeoff: int, landing: int) -> Sweep:
    # Distances multiply the labels, so measure them only where this timing can go.
    corridor = graph.sectors_used(reach, graph.backward([landing]))
    narrow = FlightGraph(graph.airspace, graph.request, corridor)
    return Sweep(narrow, takeoff, measure_distance=True)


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
            sweeps[takeoff] = Sweep(graph, takeoff, measure_distance=False)
        for length, label in sweeps[takeoff].lengths(landing).items():
            if length in lengths and (best is None or label < best[1]):
                best = units, label, landing, sweeps[takeoff]
    return best and best[3].plan(best[2], best[1], avoid)


def distinct_plans(graph: FlightGraph) -> Iterator[Plan]:
    """For each possible departure, arrival and L, the plan that flies the least distance."""
    for takeoff in graph.takeoffs:
        sweep = Sweep(graph, takeoff, measure_distance=True)
        for landing in graph.landings:
            for label in sweep.lengths(landing).values():
                yield sweep.plan(landing, label, {})


def cost_by_length(graph: FlightGraph, cost: DelayCost) -> dict[int, int]:
    """The least TDC, in units, of a plan of each possible L."""
    sweeps = {tick: Sweep(graph, tick, measure_distance=False) for tick in graph.takeoffs}
    cheapest: dict[int, int] = {}
    for units, takeoff, landing in timings(graph, cost):
        for length in sweeps[takeoff].lengths(landing):
            cheapest.setdefault(length, units)
    return cheapest
