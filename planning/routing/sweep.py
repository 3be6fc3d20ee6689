"""Every path from one takeoff, swept forward through a flight's graph a tick at a time.

For each tick a sweep keeps the nodes reached with each *label*. A label packs the path length L
so far, and below it whatever breaks ties, into one integer. The least label is the best path.
"""

import math
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import TypeAlias

from planning.routing.graph import FlightGraph
from planning.sky.bitsets import Bitset
from planning.sky.flights import Plan

# Fine enough that no two mixes of straight and diagonal moves get the same label.
_STRAIGHT = 10**9
_DIAGONAL = round(_STRAIGHT * math.sqrt(2))
_ENTRY = 10**18


class Ties(IntEnum):
    """How to rank paths of one length. The value is what a step en route adds to a label."""

    UNBROKEN = 0
    DISTANCE_THEN_ENROUTE = 1
    ENROUTE_THEN_DISTANCE = 10**14


_Layer: TypeAlias = dict[int, Bitset]
_Move: TypeAlias = tuple[int, Callable[[Bitset], Bitset]]


class Sweep:
    """With `shortest_only`, only the least L is wanted, and no other can be relied on."""

    def __init__(
        self, graph: FlightGraph, takeoff: int, ties: Ties, *, shortest_only: bool = False
    ) -> None:
        self._graph, self._takeoff, self._toll = graph, takeoff, int(ties)
        self._shortest_only = shortest_only
        airspace = graph.airspace
        self._moves: list[_Move] = [(_ENTRY, airspace.around)]
        self._exits = [(_ENTRY, graph.exits)]
        self._approaches = [(_ENTRY, graph.approaches)]
        if ties is not Ties.UNBROKEN:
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
                self._spend(nodes, label, held, 1)
            for added, move in self._moves:
                if entered := move(sectors) & room:
                    entering[label + added] = entering.get(label + added, 0) | entered
        self._entering.append(entering)
        for dwell, fits in self._graph.stays:
            if fit := fits[tick]:
                for label, sectors in self._entering[tick - dwell + 1].items():
                    if served := sectors & fit:
                        self._spend(nodes, label, served, dwell)
        self._nodes.append(self._undominated(nodes) if self._toll else nodes)

    def _undominated(self, nodes: _Layer) -> _Layer:
        """Each node under its best label for each L. The rest would multiply with spare time."""
        kept: _Layer = {}
        length, seen = 0, 0
        for label in sorted(nodes):
            if label // _ENTRY != length and not self._shortest_only:
                length, seen = label // _ENTRY, 0
            if fresh := nodes[label] & ~seen:
                kept[label] = fresh
                seen |= fresh
        return kept

    def _spend(self, nodes: _Layer, label: int, sectors: Bitset, steps: int) -> None:
        """Add the nodes reached by spending some steps in these sectors."""
        if self._toll and (tolled := sectors & self._graph.airspace.enroute):
            paid = label + steps * self._toll
            nodes[paid] = nodes.get(paid, 0) | tolled
            sectors ^= tolled
        if sectors:
            nodes[label] = nodes.get(label, 0) | sectors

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
            toll = self._toll if here & self._graph.airspace.enroute else 0
            steps, ways_in = 1, [(0, here)]
            if self._entered(tick, dwell, label - dwell * toll) & here:
                steps = dwell
                ways_in = [(added, move(here)) for added, move in self._moves]
            label -= steps * toll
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
