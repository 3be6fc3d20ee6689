"""Shortest paths through a time-space network, which has no cycles, so one sweep sets them all."""

import math
from functools import cached_property

import numpy as np

from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.arrays import Floats, Ints


class Labels:
    """A node's label, in `to_node`, is the least cost at which its flight can reach it."""

    def __init__(
        self, network: TimeSpaceNetwork, node_costs: Floats, arc_costs: Floats | float = 0.0
    ) -> None:
        self.network = network
        self.arc_costs = node_costs[network.head] + arc_costs
        self.to_node = network.least_to(node_costs, self.arc_costs)

    def best_landings(self, landings: Ints) -> tuple[Floats, Ints]:
        """For each flight, the least label of these landings, and the first landing that has it."""
        least = np.full(len(self.network.graphs), math.inf)
        best = np.zeros(len(least), dtype=np.intp)
        highest_first = landings[self.to_node[landings].argsort(kind="stable")[::-1]]
        flights = self.network.flight[highest_first]
        least[flights], best[flights] = self.to_node[highest_first], highest_first
        return least, best

    def through_nodes(self, landings: Ints) -> Floats:
        """The least cost of a plan by way of each node."""
        return self.to_node + self.network.least_from(landings, self.arc_costs)

    def through_arcs(self, landings: Ints) -> Floats:
        onward = self.network.least_from(landings, self.arc_costs)
        return self.to_node[self.network.tail] + self.arc_costs + onward[self.network.head]

    def path(self, landing: int) -> list[int]:
        """The nodes of a shortest path to this one."""
        nodes, predecessor = [landing], self._predecessors.item
        while (node := predecessor(nodes[-1])) >= 0:
            nodes.append(node)
        return nodes[::-1]

    @cached_property
    def _predecessors(self) -> Ints:
        tail, head = self.network.tail, self.network.head
        tight = (self.to_node[tail] + self.arc_costs == self.to_node[head]).nonzero()[0]
        predecessors = np.full(len(self.to_node), -1)
        predecessors[head[tight]] = tail[tight]
        return predecessors
