"""Cheapest paths through a lattice."""

import math
from functools import cached_property

import numpy as np

from planning.routing.time_space import Lattice
from planning.sky.arrays import Floats, Ints


class Fares:
    """The least that flights pay to reach each node, given a toll on each node and each arc."""

    def __init__(self, lattice: Lattice, tolls: Floats, arc_tolls: Floats | float = 0.0) -> None:
        self.lattice = lattice
        self._fares = tolls[lattice.head] + arc_tolls
        self.to_node = lattice.least_to(tolls, self._fares)

    def best_landings(self, landings: Ints) -> tuple[Floats, Ints]:
        """For each flight, the least fare to one of these landings, and the first such landing."""
        least = np.full(len(self.lattice.graphs), math.inf)
        best = np.zeros(len(least), dtype=np.intp)
        dearest_first = landings[self.to_node[landings].argsort(kind="stable")[::-1]]
        flights = self.lattice.flight[dearest_first]
        least[flights], best[flights] = self.to_node[dearest_first], dearest_first
        return least, best

    def through_nodes(self, landings: Ints) -> Floats:
        """The least fare of a plan by way of each node."""
        return self.to_node + self.lattice.least_from(landings, self._fares)

    def through_arcs(self, landings: Ints) -> Floats:
        onward = self.lattice.least_from(landings, self._fares)
        return self.to_node[self.lattice.tail] + self._fares + onward[self.lattice.head]

    def path(self, landing: int) -> list[int]:
        """The nodes of a cheapest path to this one."""
        nodes, before = [landing], self._before.item
        while (node := before(nodes[-1])) >= 0:
            nodes.append(node)
        return nodes[::-1]

    @cached_property
    def _before(self) -> Ints:
        tail, head = self.lattice.tail, self.lattice.head
        tight = (self.to_node[tail] + self._fares == self.to_node[head]).nonzero()[0]
        before = np.full(len(self.to_node), -1)
        before[head[tight]] = tail[tight]
        return before
