"""Step 2: each operator picks a plan from what its flight was offered."""

from collections.abc import Callable
from typing import TypeAlias

from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan, distinct_plans
from planning.sky.flights import DelayCost, Plan, Request
from planning.sky.legality import broken_rule


class Options:
    """The plans open to one flight: its offers, joined through the free en-route sectors."""

    def __init__(self, graph: FlightGraph, cost: DelayCost) -> None:
        self._graph, self._cost = graph, cost

    @property
    def request(self) -> Request:
        return self._graph.request

    def cheapest(self) -> Plan | None:
        """The plan with the least TDC, then the least L, then the shortest distance."""
        return cheapest_plan(self._graph, self._cost)

    def plans(self) -> list[Plan]:
        """For each possible departure, arrival and L, the plan that flies the least distance."""
        return list(distinct_plans(self._graph.pruned()))

    def tdc(self, plan: Plan) -> float:
        return self._cost.of(self.request, plan)

    def distance(self, plan: Plan) -> float:
        """In cell widths, rounded so that equal distances compare equal."""
        return round(plan.distance(self._graph.airspace), 9)

    def objection(self, plan: Plan) -> str | None:
        """Why the PSU would refuse this proposal, or None if it would accept it."""
        if problem := broken_rule(self._graph.airspace, self.request, plan):
            return problem
        if not self._graph.admits(plan):
            return "it uses a choice that was not offered, or a full sector"
        return None


Proposer: TypeAlias = Callable[[Options], Plan | None]
