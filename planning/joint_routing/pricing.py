"""The pricing subproblem: each flight's shortest path, once capacity is paid for at dual prices.

Relax the capacity rows with any prices of 0 or more. What the flights then pay, each alone, less
the value of all the capacity at those prices, is the Lagrangian bound. No plans that fit together
cost less.
"""

from typing import NamedTuple

import numpy as np

from planning.joint_routing.charges import Charges
from planning.joint_routing.master import Column
from planning.routing.labels import Labels
from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.arrays import Floats, Ints, positions
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.footprint import NOWHERE


class Priced(NamedTuple):
    """The subproblem's solution at some dual prices, and the value of all capacity at those."""

    labels: Labels
    capacity_value: float
    prices: Floats

    def bounds_if_used(self, landings: Ints, deferral_costs: Floats) -> tuple[Floats, Floats]:
        """The Lagrangian bound if each arc is used, and if each flight is deferred."""
        network = self.labels.network
        pays = np.minimum(self.labels.best_landings(landings)[0], deferral_costs)
        of_others = pays.sum() - self.capacity_value - pays
        by_arc = self.labels.through_arcs(landings) + of_others[network.flight[network.head]]
        return by_arc, deferral_costs + of_others


class Subproblem:
    """A column costs `scale` times its plan's cost, plus L and, if `sparing`, its steps en route.

    Only *contested* places, which more flights can reach than fit, have a dual price. `free` has
    their room, and `places` a row for each node with the indices of those that it takes, or -1.
    """

    def __init__(
        self,
        network: TimeSpaceNetwork,
        database: FlightDatabase,
        cost: DelayCost,
        scale: float,
        sparing: bool,
    ) -> None:
        self.cost, self.scale, self._sparing = cost, scale, sparing
        self._airspace = database.airspace
        self._contested, self.free = _contested(network, database)
        self.restrict_to(network)

    def restrict_to(self, network: TimeSpaceNetwork) -> None:
        """Use this part of the first network. One that is split by length lets L have bounds."""
        self.network, self.charges = network, Charges(network, self.cost)
        taken = self.charges.taken
        self.places = positions(self._contested, taken.ravel()).reshape(taken.shape)
        self.node_costs = network.node_costs(self.cost) * self.scale
        self.node_costs[network.takeoffs] += 1
        if self._sparing:
            self.node_costs += self._airspace.is_enroute[network.slot]
        self.arc_costs = network.enters.astype(float)

    def solve(
        self, duals: Floats, penalties: Floats | float = 0, *, with_costs: bool = True
    ) -> Priced:
        """`duals` has a 0 at its end for places that are not contested. `penalties` is by node."""
        prices, value = duals[self.places], float(duals[:-1] @ self.free)
        costs = (penalties + self.node_costs, self.arc_costs) if with_costs else (penalties, 0.0)
        return Priced(self.charges.labels(prices, *costs), value, prices)

    def column(self, nodes: list[int]) -> Column:
        plan = self.network.plan(nodes)
        places = [p for p in dict.fromkeys(self.places.take(nodes, 0).ravel().tolist()) if p >= 0]
        cost = sum(map(self.node_costs.item, nodes)) + plan.length - 1
        return Column(self.network.flight.item(nodes[0]), plan, places, cost)

    def highest_cost(self) -> float:
        """No columns for these flights together cost further from 0 than this."""
        network = self.network
        highest = np.zeros((len(network.graphs), network.tick.max() + 1))
        np.maximum.at(highest, (network.flight, network.tick), abs(self.node_costs) + 1)
        return float(highest.sum())


def _contested(network: TimeSpaceNetwork, database: FlightDatabase) -> tuple[Ints, Ints]:
    """The places that more flights can reach than fit, as step × slots + slot, and their room."""
    flights = len(network.graphs)
    taken = database.airspace.footprint.of_each(network.slot, network.step)
    visits = np.sort((taken * flights + network.flight[:, None])[taken != NOWHERE])
    places = np.concatenate([visits[:1], visits[1:][visits[1:] != visits[:-1]]]) // flights
    shared, rivals = np.unique(places[1:][places[1:] == places[:-1]], return_counts=True)
    free = database.free_at(shared)
    return shared[rivals >= free], free[rivals >= free]
