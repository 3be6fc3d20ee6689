"""Flights' time-space networks as arrays, for shortest paths at any prices.

Bit sets tell where a flight can be. Once every place may have a price of its own, each node needs
a number too. A *node* is one flight in one slot at one tick, with some of its dwell still to
serve or none. An *arc* leads to a node one tick later. All flights are swept together.

For example, take one row of four cells, with a vertiport at each end:

    A | sector 1 | sector 2 | B

A *slot* numbers something that has a capacity. Here 0 to 3 are the cells, 4 and 5 are departures
from A and B, and 6 and 7 are arrivals there. A *tick* counts steps from the requested departure.
One flight asks to leave A at step 10 and reach B at step 13, and accepts being one step late.

>>> from planning.sky.airspace import Vertiport
>>> from planning.sky.grid import CellGrid
>>> ports = [Vertiport("A", row=0, col=0), Vertiport("B", row=0, col=3)]
>>> airspace = Airspace(CellGrid(1, 4, ports), ports)
>>> request = Request(flight=0, origin=4, destination=5, departure=10, arrival=13, flexibility=1)
>>> graph = FlightGraph.within(airspace, request, lambda step: airspace.unrestricted_slots)
>>> network = TimeSpaceNetwork.of([graph])

Its network has eight nodes, shown here by number. The top row is the flight on time. It drops to
the bottom row by holding in a sector, or starts there by leaving late.

               A    sector 1   sector 2    B
    on time    0 ----> 1 -------> 4 -----> 6
                       |          |
                       v          v
    late       2 ----> 3 -------> 5 -----> 7

>>> network.tick.tolist()
[0, 1, 1, 2, 2, 3, 3, 4]
>>> network.slot.tolist()
[4, 1, 4, 1, 2, 2, 7, 7]
>>> sorted(zip(network.tail.tolist(), network.head.tolist()))
[(0, 1), (1, 3), (1, 4), (2, 3), (3, 5), (4, 5), (4, 6), (5, 7)]

With α = 0.3, leaving late costs 0.7 at node 2, and landing late costs 0.3 at node 7. Put a price
of 2 on node 4, which is sector 2 at step 12. Each arc costs what its head does, and one sweep
gives the least cost of reaching every node:

>>> costs = network.node_costs(DelayCost(alpha=0.3))
>>> costs[4] += 2
>>> network.least_to(costs, costs[network.head]).round(1).tolist()
[0.0, 0.0, 0.7, 0.0, 2.0, 0.0, 2.0, 0.3]

Landing on time costs 2 and landing late costs 0.3, so the best plan holds in sector 1:

>>> network.plan([0, 1, 3, 5, 7])
Plan(departure=10, resources=(4, 1, 1, 2, 5))
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np

from planning.routing.graph import FlightGraph
from planning.sky.aircraft.pace import Pace
from planning.sky.airspace import Airspace
from planning.sky.arrays import Floats, Ints, Mask, members_of_each, positions, spread
from planning.sky.bitsets import Bitset
from planning.sky.cost import DelayCost
from planning.sky.flights import Dwell, Plan, Request, dwell_table

_TICKS_AT_ONCE = 400


@dataclass(frozen=True, eq=False)
class TimeSpaceNetwork:
    """Arcs are in order of tick. `length` is L so far, once `by_length` has split it."""

    graphs: Sequence[FlightGraph]
    flight: Ints
    tick: Ints
    slot: Ints
    length: Ints
    tail: Ints
    head: Ints
    enters: Mask

    @classmethod
    def of(cls, graphs: Sequence[FlightGraph]) -> "TimeSpaceNetwork":
        airspace, width = graphs[0].airspace, graphs[0].airspace.slot_count
        dwells = [graph.request.dwell for graph in graphs]
        stride = width * max(dwell.phases for dwell in dwells)
        per_tick = stride * max(max(dwell.stays)[0] for dwell in dwells)
        sets = [nodes for graph in graphs for nodes in _nodes(graph, stride)]
        row, state = members_of_each(sets, per_tick)
        sizes = np.array([len(each.room) for each in graphs])
        flights, ticks = spread(np.arange(len(sizes)), np.zeros_like(sizes), sizes)
        flight, tick, left = flights[row], ticks[row], state // stride
        slot = node = state - left * stride
        if stride == width:
            is_entry = left + 1 == dwell_table(dwells, width)[flight, slot]
            tail, head, enters = _arcs(airspace, row * per_tick, state, per_tick, left, is_entry)
        else:
            slot = node % width
            tail, head, enters = _arcs_at_pace(dwells, flight, tick, left, node)
        arcs = (tail >= 0).nonzero()[0]
        arcs = arcs[tick.astype(np.int16)[head[arcs]].argsort(kind="stable")]
        nodes = flight, tick, slot, np.zeros_like(slot)
        return cls(graphs, *nodes, tail[arcs], head[arcs], enters[arcs])

    def only(self, arcs: Mask) -> "TimeSpaceNetwork":
        """The same nodes, joined by these arcs alone."""
        return replace(self, tail=self.tail[arcs], head=self.head[arcs], enters=self.enters[arcs])

    def by_length(self, longest: Ints | int) -> "TimeSpaceNetwork":
        """The plans up to each flight's `longest` L, with a node for each L so far."""
        entries, start = self.enters.astype(float), np.ones(len(self.slot))
        still_to_enter = self.least_from(self.landings, entries)
        allowed = np.broadcast_to(longest, len(self.graphs))[self.flight] - still_to_enter
        least, most = self.least_to(start, entries), -self.least_to(-start, -entries)
        most = np.minimum(most, allowed)
        is_live = least <= most
        low, high = np.where(is_live, least, 1).astype(int), np.where(is_live, most, 0).astype(int)
        counts = high - low + 1
        node, length = spread(np.arange(len(counts)), low, counts)
        at_zero = counts.cumsum() - counts - low

        first = np.maximum(low[self.tail], low[self.head] - self.enters)
        last = np.minimum(high[self.tail], high[self.head] - self.enters)
        arc, before = spread(np.arange(len(first)), first, np.maximum(last - first + 1, 0))
        enters = self.enters[arc]
        tail, head = at_zero[self.tail[arc]] + before, at_zero[self.head[arc]] + before + enters
        nodes = self.flight[node], self.tick[node], self.slot[node], length
        return TimeSpaceNetwork(self.graphs, *nodes, tail, head, enters)

    def longest_plans(self) -> Floats:
        """Each flight's greatest L."""
        to_node = -self.least_to(np.full(len(self.slot), -1.0), -self.enters.astype(float))
        longest = np.zeros(len(self.graphs))
        np.maximum.at(longest, self.flight[self.landings], to_node[self.landings])
        return longest

    def least_to(self, node_costs: Floats, arc_costs: Floats) -> Floats:
        """For each node, the least cost of a takeoff node and the arcs of a path to it."""
        least = np.full(len(self.slot), math.inf)
        least[self.takeoffs] = node_costs[self.takeoffs]
        for arcs, tail, head in self._layers:
            np.minimum.at(least, head, least[tail] + arc_costs[arcs])
        return least

    def least_from(self, landings: Ints, arc_costs: Floats) -> Floats:
        """For each node, the least cost of the arcs of a path to one of these landings."""
        least = np.full(len(self.slot), math.inf)
        least[landings] = 0
        for arcs, tail, head in reversed(self._layers):
            np.minimum.at(least, tail, least[head] + arc_costs[arcs])
        return least

    def plan(self, nodes: Sequence[int]) -> Plan:
        request = self.graphs[self.flight[nodes[0]]].request
        route = map(self.slot.item, nodes[:-1])
        return Plan(request.departure + self.tick.item(nodes[0]), (*route, request.destination))

    @cached_property
    def step(self) -> Ints:
        departures = np.array([graph.request.departure for graph in self.graphs])
        steps: Ints = departures[self.flight] + self.tick
        return steps

    @cached_property
    def takeoffs(self) -> Ints:
        airspace = self.graphs[0].airspace
        return ((self.slot >= airspace.sector_count) & ~self._is_landing).nonzero()[0]

    @cached_property
    def landings(self) -> Ints:
        return self._is_landing.nonzero()[0]

    @cached_property
    def _is_landing(self) -> Mask:
        airspace = self.graphs[0].airspace
        return self.slot >= airspace.first_arrival_slot

    @cached_property
    def _layers(self) -> list[tuple[slice, Ints, Ints]]:
        ticks = self.tick[self.head]
        ends = ticks.searchsorted(np.arange(ticks.max(initial=0) + 2)).tolist()
        layers = (slice(start, stop) for start, stop in pairwise(ends) if start < stop)
        return [(arcs, self.tail[arcs], self.head[arcs]) for arcs in layers]

    def node_costs(self, cost: DelayCost) -> Floats:
        """What each node adds to a plan's cost: its share of the TDC, and its price."""
        node_costs = cost.prices(self.slot, self.step) if cost.prices else np.zeros(len(self.slot))
        arrivals = np.array([graph.request.arrival for graph in self.graphs])
        takeoffs, landings = self.takeoffs, self.landings
        weights = np.array([cost.weight(graph.request) for graph in self.graphs])
        late_in = self.step[landings] - arrivals[self.flight[landings]]
        node_costs[takeoffs] += (
            (1 - cost.alpha) * self.tick[takeoffs] * weights[self.flight[takeoffs]]
        )
        node_costs[landings] += cost.alpha * late_in * weights[self.flight[landings]]
        return node_costs


def batches(requests: Sequence[Request]) -> Iterator[slice]:
    """The requests in runs that are small enough to share a network."""
    start = ticks = 0
    for stop, request in enumerate(requests, 1):
        ticks += len(request.steps)
        if ticks >= _TICKS_AT_ONCE or stop == len(requests):
            yield slice(start, stop)
            start, ticks = stop, 0


def _arcs(
    airspace: Airspace, start: Ints, state: Ints, per_tick: int, left: Ints, is_entry: Mask
) -> tuple[Ints, Ints, Mask]:
    """Each arc's tail, or -1 if that is no node, its head, and whether it enters a slot.

    Into a node lead moves, a hold if its dwell is served, and the dwell's step before. A node's key
    is the `start` of its flight's tick + its `state`.
    """
    moves, width = airspace.topology.moves_into, airspace.slot_count
    key, slot = start + state, state - left * width
    # A MILP breaks its ties by the order of the arcs, which is that of their heads' slots.
    by_slot = (start + slot).argsort(kind="stable")
    entries, serving = by_slot[is_entry[by_slot]], by_slot[~is_entry[by_slot]]
    holding, into = (state < airspace.sector_count).nonzero()[0], slot[entries]
    entered, move = spread(entries, moves.starts[into], moves.counts[into])
    tails = np.concatenate([start[entered] + moves.tails[move], key[holding], key[serving] + width])
    head = np.concatenate([entered, holding, serving])
    return positions(key, tails - per_tick), head, np.arange(len(head)) < len(move)


def _arcs_at_pace(
    dwells: Sequence[Dwell], flight: Ints, tick: Ints, left: Ints, node: Ints
) -> tuple[Ints, Ints, Mask]:
    """The same for flights that have a type, each of which has arcs of its own."""
    found, starts = [], flight.searchsorted(np.arange(len(dwells) + 1)).tolist()
    for pace, own in zip(dwells, starmap(slice, pairwise(starts)), strict=True):
        assert isinstance(pace, Pace), "all of a day's flights have a type, or none has"
        tail, head, enters = pace.states.arcs(tick[own], left[own], node[own])
        found.append((tail + own.start, head + own.start, enters))
    tails, heads, entering = map(np.concatenate, zip(*found, strict=True))
    return tails, heads, entering


def _nodes(graph: FlightGraph, stride: int) -> list[Bitset]:
    """The nodes on a plan at each tick, with `stride` added for each step of dwell yet to serve."""
    reach = graph.on_plans(graph.takeoffs, graph.landings)
    landings = [tick for tick in graph.landings if reach.nodes[tick - 1] & graph.approaches]
    return graph.visited(reach, graph.takeoffs, landings, stride)
