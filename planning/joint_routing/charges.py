"""Shortest paths for flights that pay for all the room that they take, each place once.

A node pays for its whole footprint. An arc into it gets back the price of what the flight has
already taken: all but the last place if it stays in a sector, and nothing if it enters one.

That overcharges a flight that returns to a sector within its own buffer, which no arc can tell.
Mostly a hold is then as good, so the least cost is still right. Otherwise each arc that may be a
return gets its rebate too. The labels are then lower bounds, and guide an A* search that remembers
what each path has taken.
"""

import heapq
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planning.routing.labels import Labels
from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.arrays import Floats, Ints
from planning.sky.cost import DelayCost
from planning.sky.flights import dwell_table

# Past this many steps of one search, its bound has to do.
MOST_EXPANSIONS = 2_000


class _Path(NamedTuple):
    """Among equal estimates the longest ranks first, so that ties are not all explored.

    The estimate still has the last arc's rebate, for this many `rebated` places.
    """

    estimate: float
    rank: int
    nodes: list[int]
    rebated: int
    keeps: frozenset[int]


class Charges:
    """`taken` has a row for each node. An arc's flight may have `kept` the first of its head's."""

    def __init__(
        self, network: TimeSpaceNetwork, cost: DelayCost, *, any_length: bool = False
    ) -> None:
        airspace = network.graphs[0].airspace
        self.network, self._width = network, airspace.slot_count
        self.taken = airspace.footprint.of_each(network.slot, network.step)
        buffer = airspace.footprint.buffer
        self.kept: Ints = np.where(network.enters, 0, buffer)
        self._is_exact = buffer < 2 or not (any_length or _gains_by_returning(network, cost))
        if not self._is_exact:
            self.kept = np.maximum(self.kept, _kept_if_returning(network))

    def labels(
        self, prices: Floats, node_costs: Floats | float, arc_costs: Floats | float
    ) -> Labels:
        """`prices` has one for each entry of `taken`."""
        if prices.shape[1] == 1:
            return Labels(self.network, prices[:, 0] + node_costs, arc_costs)
        before = np.zeros((len(prices), prices.shape[1] + 1))
        np.cumsum(prices, axis=1, out=before[:, 1:])
        rebates = before[self.network.head, self.kept]
        return Labels(self.network, before[:, -1] + node_costs, arc_costs - rebates)

    def cheapest(
        self, labels: Labels, prices: Floats, landings: Ints
    ) -> tuple[Floats, Callable[[int], list[int]]]:
        """The least that each flight pays to reach one of the landings, and a flight's path."""
        least, ends = labels.best_landings(landings)
        paths: dict[int, list[int]] = {}
        if not self._is_exact and prices.any():
            to_go = self.network.least_from(landings, labels.arc_costs)
            for flight in np.isfinite(least).nonzero()[0].tolist():
                least[flight], paths[flight] = self._search(flight, labels, prices, to_go)
        return least, lambda flight: paths.get(flight) or labels.path(ends.item(flight))

    def _search(
        self, flight: int, labels: Labels, prices: Floats, to_go: Floats
    ) -> tuple[float, list[int]]:
        """A path's state is its node, and the priced places that it keeps from that step on."""
        network, (order, starts) = self.network, self._arcs_by_tail
        takeoffs = network.takeoffs[network.flight[network.takeoffs] == flight].tolist()
        queue = [_Path(labels.to_node[n] + to_go[n], 0, [n], 0, frozenset()) for n in takeoffs]
        heapq.heapify(queue)
        seen = set()
        while True:
            path = heapq.heappop(queue)
            node = path.nodes[-1]
            own = list(zip(self.taken[node].tolist(), prices[node].tolist(), strict=True))
            if owed := sum(price for at, price in own[: path.rebated] if at not in path.keeps):
                heapq.heappush(queue, path._replace(estimate=path.estimate + owed, rebated=0))
                continue
            now, priced = network.step.item(node) * self._width, (at for at, price in own if price)
            keeps = frozenset(at for at in (*path.keeps, *priced) if at >= now)
            if (node, keeps) in seen:
                continue
            seen.add((node, keeps))
            arcs = order[starts[node] : starts[node + 1]]
            if not len(arcs) or len(seen) > MOST_EXPANSIONS:
                return path.estimate, [] if len(arcs) else path.nodes
            heads = network.head[arcs]
            extras = (labels.arc_costs[arcs] + to_go[heads] - to_go[node]).round(7).tolist()
            for head, extra, kept in zip(
                heads.tolist(), extras, self.kept[arcs].tolist(), strict=True
            ):
                if extra < math.inf:
                    onward = _Path(
                        path.estimate + extra, path.rank - 1, [*path.nodes, head], kept, keeps
                    )
                    heapq.heappush(queue, onward)

    @cached_property
    def _arcs_by_tail(self) -> tuple[Ints, Ints]:
        order = self.network.tail.argsort(kind="stable")
        return order, self.network.tail[order].searchsorted(np.arange(len(self.taken) + 1))


def _gains_by_returning(network: TimeSpaceNetwork, cost: DelayCost) -> bool:
    """Whether to leave a sector and come back within the buffer can beat holding in it.

    Holding takes no more room. But it has a shorter L, and may pay other prices. With an aircraft
    type it carries another fraction of a step, which may lengthen a later stay.
    """
    has_types = any(graph.request.dwell.per_step > 1 for graph in network.graphs)
    return bool(has_types or cost.prices or network.length.any())


def _kept_if_returning(network: TimeSpaceNetwork) -> Ints:
    """For each arc, the most that an earlier stay can have taken of its head's footprint."""
    airspace, tail, head = network.graphs[0].airspace, network.tail, network.head
    width, is_sector = airspace.slot_count, network.slot < airspace.sector_count
    stay = network.flight * width + network.slot
    first_tick, least_length = np.full((2, len(network.graphs) * width), 2**31)
    np.minimum.at(first_tick, stay, network.tick)
    np.minimum.at(least_length, stay, network.length)
    away = dwell_table([graph.request.dwell for graph in network.graphs], width).ravel()[stay[tail]]
    may_be_back = network.tick[head] - away > first_tick[stay[head]]
    may_be_back &= is_sector[tail] & is_sector[head]
    if network.length.any():
        may_be_back &= network.length[head] >= least_length[stay[head]] + 2
    return np.where(may_be_back, airspace.footprint.buffer - away, 0)
