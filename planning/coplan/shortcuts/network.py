"""One flight's arcs as arrays, for shortest paths at any prices on the en-route sectors."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from planning.formulations import arc_flow
from planning.formulations.joint import Encoding
from planning.milp.model import Vector
from planning.routing.graph import FlightGraph
from planning.routing.paths import ANY_LENGTH
from planning.sky.flights import DelayCost, SlotStep

Mask: TypeAlias = NDArray[np.bool_]

_GROUND, _LANDED = 0, 1


@dataclass(frozen=True)
class _Links:
    """Each arc once for every L so far, in order of time. Node `place * width + L` has that L."""

    arc: NDArray[np.intp]
    tick: NDArray[np.intp]
    tail: NDArray[np.intp]
    head: NDArray[np.intp]
    width: int
    places: int

    def only(self, wanted: Mask) -> "_Links":
        columns = (self.arc, self.tick, self.tail, self.head)
        arc, tick, tail, head = (column[wanted] for column in columns)
        return _Links(arc, tick, tail, head, self.width, self.places)

    @cached_property
    def layers(self) -> list[slice]:
        starts = np.searchsorted(self.tick, np.arange(self.width)).tolist()
        return [slice(start, stop) for start, stop in pairwise(starts) if start < stop]


class Fares:
    """What a flight pays at the least, for each L and by way of each link."""

    def __init__(self, links: _Links, fare: Vector) -> None:
        self._links, self._fare = links, fare
        self._landings = slice(_LANDED * links.width, (_LANDED + 1) * links.width)
        self._to_node = to_node = np.full(links.places * links.width, math.inf)
        to_node[_GROUND * links.width + 1] = 0
        for layer in links.layers:
            np.minimum.at(to_node, links.head[layer], to_node[links.tail[layer]] + fare[layer])
        self._by_length: list[float] = to_node[self._landings].tolist()

    def least(self, lengths: range) -> float:
        return min(self._by_length[lengths.start : lengths.stop], default=math.inf)

    def least_through(self, lengths: range) -> Vector:
        """For each link, the least fare of a plan that uses it and has one of these lengths."""
        links, fare = self._links, self._fare
        onward = np.full_like(self._to_node, math.inf)
        onward[self._landings][lengths.start : lengths.stop] = 0
        for layer in reversed(links.layers):
            np.minimum.at(onward, links.tail[layer], fare[layer] + onward[links.head[layer]])
        through: Vector = self._to_node[links.tail] + fare + onward[links.head]
        return through


class Network:
    def __init__(self, graph: FlightGraph, cost: DelayCost) -> None:
        airspace, request = graph.airspace, graph.request
        self._encode = partial(arc_flow.encode, airspace=airspace, request=request, cost=cost)
        self._arcs = list(arc_flow.arcs_of(graph))
        self._users: defaultdict[SlotStep, list[int]] = defaultdict(list)
        places = {(request.origin, step): _GROUND for step in request.departures}
        places |= {(request.destination, step): _LANDED for step in request.arrivals}
        rows = []
        for index, (tail, step, head, duration, _) in enumerate(self._arcs):
            start = places.setdefault((tail, step), len(places))
            end = places.setdefault((head, step + duration), len(places))
            rows.append((start, end, step - request.departure, head != tail))
            if airspace.enroute >> head & 1:
                for inside in range(step + 1, step + duration + 1):
                    self._users[head, inside].append(index)

        starts, ends, ticks, moves = np.array(rows).T
        late_in = ticks + 1 - (request.arrival - request.departure)
        takeoff_tdc, landing_tdc = ticks * (1 - cost.alpha), late_in * cost.alpha
        self._tdc = (starts == _GROUND) * takeoff_tdc + (ends == _LANDED) * landing_tdc
        width = len(graph.room) + 1
        arc, entered = np.nonzero(np.arange(width) <= ticks[:, None] + 1)
        tails, heads = starts[arc] * width + entered, ends[arc] * width + entered + moves[arc]
        self._links = _Links(arc, ticks[arc], tails, heads, width, len(places))
        self._links = self._links.only(np.isfinite(self.fares({}).least_through(ANY_LENGTH)))

    def fares(self, prices: Mapping[SlotStep, float]) -> Fares:
        fare = self._tdc.copy()
        for place, price in prices.items():
            if place in self._users:
                fare[self._users[place]] += price
        return Fares(self._links, fare[self._links.arc])

    def encoding(self, wanted: Mask, lengths: range) -> Encoding:
        """The flight on the wanted links. They keep their L apart only if L has bounds."""
        links = self._links.only(wanted)
        if lengths == ANY_LENGTH:
            return partial(
                self._encode, arcs=[self._arcs[i] for i in np.unique(links.arc).tolist()]
            )
        pairs = zip(links.arc.tolist(), (links.tail % links.width).tolist(), strict=True)
        return partial(
            self._encode, arcs=[self._arcs[i]._replace(entered=entered) for i, entered in pairs]
        )
