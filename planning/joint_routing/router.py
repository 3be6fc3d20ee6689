"""Route flights together: as many as can fly, by priority, at the least cost and then Σ L."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from planning.joint_routing.branch_and_price import ROUNDING, BranchAndPrice, Problem
from planning.joint_routing.charges import Charges
from planning.joint_routing.pricing import Priced, Subproblem
from planning.milp.solver import Solver
from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.arrays import Ints, Mask
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan

# Priority weights double from flight to flight, so they are solved for this many at a time.
PRIORITY_BLOCK = 16
# A flight that must fly is weighed this many times above anything else. Then the LP flies it too.
_BIG_M = 8


class Router:
    """The flights come highest priority first. In a scaled cost, one step counts `scale`.

    `sparing` is for fixed routes, whose L cannot change: ties then go to fewer steps en route.
    """

    def __init__(
        self,
        database: FlightDatabase,
        network: TimeSpaceNetwork,
        cost: DelayCost,
        solver: Solver,
        *,
        sparing: bool = False,
    ) -> None:
        graphs = network.graphs
        self._graphs, self.cost = graphs, cost
        self._longest = np.array([len(graph.room) for graph in graphs])
        self.above_lengths = 1 + int(self._longest.sum())
        self.resolution = cost.resolution(sum(graph.request.flexibility for graph in graphs))
        self.scale = self.above_lengths / self.resolution
        self.subproblem = Subproblem(network, database, cost, self.scale, sparing)
        self.search = BranchAndPrice(self.subproblem, solver)
        self._highest = self.subproblem.highest_cost() + 1

    def route_or_defer(self) -> list[Plan | None]:
        """A deferred flight gets None."""
        if plans := self.route(np.zeros_like(self._longest), self._longest):
            return plans
        fallback = self._most_that_can_fly()
        flying = np.array([plan is not None for plan in fallback])
        return self.route(np.zeros_like(self._longest), self._longest * flying) or fallback

    def route(
        self,
        shortest: Ints,
        longest: Ints,
        cutoff: float = math.inf,
        on_pricing: Callable[[Priced], None] | None = None,
    ) -> list[Plan | None] | None:
        """Fly all whose `longest` L is above 0. None if they cannot, or not under the cutoff."""
        deferral_costs = np.where(longest > 0, _BIG_M * self._highest, 0.0)
        cutoff = min(cutoff, self._highest)
        problem = Problem(deferral_costs, shortest, longest, cutoff, on_pricing=on_pricing)
        return self.search.solve(problem)

    def arcs_within(self, upper_bound: float, flying: Mask) -> TimeSpaceNetwork:
        """Reduced-cost fixing: the arcs that these flights can use at no more than this cost."""
        network = self.subproblem.network
        self.subproblem.charges = Charges(network, self.cost, any_length=True)
        priced = self.subproblem.solve(self.search.duals)
        landings = network.landings[flying[network.flight[network.landings]]]
        by_arc, _ = priced.bounds_if_used(landings, np.where(flying, math.inf, 0))
        return network.only(by_arc <= upper_bound + ROUNDING)

    def cost_of(self, plans: Sequence[Plan | None]) -> Fraction:
        flown = zip(self._graphs, plans, strict=True)
        units = (self.cost.priced_units(g.airspace, g.request, plan) for g, plan in flown if plan)
        return Fraction(sum(units), self.cost.units_per_step)

    def _most_that_can_fly(self) -> list[Plan | None]:
        """Defer as few as possible, and never one flight to spare any number behind it."""
        count = len(self._longest)
        plans: list[Plan | None] = [None] * count
        flying: Mask = np.zeros(count, dtype=bool)
        for first in range(0, count, PRIORITY_BLOCK):
            block = slice(first, first + PRIORITY_BLOCK)
            if first and (flying[block].all() or not flying[first:].any()):
                continue
            ranks = len(flying[block])
            weights = np.full(count, 2.0**ranks)
            weights[block] += 2.0 ** np.arange(ranks)[::-1]
            weights[:first] = flying[:first] * _BIG_M * 2.0**ranks
            longest = self._longest * (weights > 0)
            cutoff = weights @ ~flying
            problem = Problem(weights, np.zeros_like(longest), longest, cutoff, with_costs=False)
            plans = self.search.solve(problem) or plans
            flying = np.array([plan is not None for plan in plans])
        return plans
