"""Step 3 without F in any model: an enumeration of intervals, pruned by Lagrangian bounds.

F is the width of the narrowest interval that holds every ratio L(v)/L(u). Fix an interval, and what
is left is a least-cost problem in which each flight's L has bounds. Any dual prices give a lower
bound for all intervals at once. They are solved best bound first, until none can beat the
incumbent. If only the worst ratio counts, the search is the same, over intervals that start at 0.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planning.formulations.joint import Fairness
from planning.joint_routing.branch_and_price import ROUNDING
from planning.joint_routing.pricing import Priced
from planning.joint_routing.router import Router
from planning.sky.arrays import Floats
from planning.sky.flights import Plan

# A flight with hours to spare has hundreds of lengths, so ratios above this wait until needed.
FIRST_HIGHEST_RATIO = 2.5


class _Solution(NamedTuple):
    """These sort as Step 3 ranks them."""

    objective: Fraction
    length: int
    cost: Fraction
    plans: list[Plan | None]


class IntervalSearch:
    """`unweighted` is the router's optimum at γ = 0, and `proposed` each flight's L(u)."""

    def __init__(
        self,
        router: Router,
        unweighted: list[Plan | None],
        proposed: Sequence[int],
        fairness: Fairness,
    ) -> None:
        self._router, self._subproblem, self._fairness = router, router.subproblem, fairness
        self._starts_at_zero = fairness.name == "worst"
        self._proposed = np.array(proposed)
        self._flying = np.array([plan is not None for plan in unweighted])
        self._unweighted = self._incumbent = self._measure(unweighted)

    def solve(self) -> list[Plan | None]:
        """The least cost + fairness term, then the least Σ L, for those that fly at γ = 0."""
        if not self._gap:
            return self._incumbent.plans
        router = self._router
        upper_bound = float(self._incumbent.objective) * router.scale + router.above_lengths
        network = router.arcs_within(upper_bound, self._flying)
        longest = network.longest_plans()[self._flying] / self._proposed[self._flying]
        highest, last_start = FIRST_HIGHEST_RATIO, 0 if self._starts_at_zero else longest.min()
        while True:
            # A better interval holds a ratio of every flight, and is no wider than this.
            needed = last_start + self._gap / self._fairness.gamma
            allowed = (min(highest, needed) * self._proposed + 1e-9).astype(int) * self._flying
            self._subproblem.restrict_to(network.by_length(allowed))
            self._solve_intervals()
            least_length_above = highest * self._proposed[self._flying].sum()
            if highest >= needed or not (self._gap or self._incumbent.length > least_length_above):
                return self._incumbent.plans
            highest *= 2

    @property
    def _gap(self) -> float:
        return float(self._incumbent.objective - self._unweighted.cost)

    def _solve_intervals(self) -> None:
        starts, ratios = self._list_ratios()
        while len(ratios):
            cutoffs = self._cutoffs(ratios - starts[:, None])
            low, high = divmod(int((self._lower_bounds - cutoffs).argmin()), len(ratios))
            reached = cutoffs[low, high]
            if self._lower_bounds[low, high] > reached - 1 + ROUNDING:
                break
            shortest = np.ceil(starts[low] * self._proposed - 1e-9).astype(int)
            longest = (ratios[high] * self._proposed + 1e-9).astype(int) * self._flying
            if plans := self._router.route(shortest, longest, reached, self._raise_lower_bounds):
                found = self._measure(plans)
                reached = self._scaled_cost(found)
                self._incumbent = min(self._incumbent, found, key=lambda each: each[:2])
            # Nothing in this interval costs less, and so nothing in the intervals within it.
            inside = self._lower_bounds[low:, : high + 1]
            np.maximum(inside, reached, out=inside)
            self._lower_bounds[low, high] = math.inf

    def _list_ratios(self) -> tuple[Floats, Floats]:
        """Where an interval may start and end, in order. Each interval gets its first bound."""
        network, duals = self._subproblem.network, self._router.search.duals
        flights = network.flight[network.landings]
        of_landing = network.length[network.landings] / self._proposed[flights]
        ratios, ratio = np.unique(of_landing, return_inverse=True)
        self._cells = ratio, (self._flying.cumsum() - 1)[flights]
        starts = np.zeros(1) if self._starts_at_zero else ratios
        self._if_empty = np.where(ratios >= starts[:, None], 0, math.inf)
        self._lower_bounds = self._if_empty + self._scaled_cost(self._unweighted)
        for prices in (np.zeros_like(duals), duals):
            self._raise_lower_bounds(self._subproblem.solve(prices))
        return starts, ratios

    def _raise_lower_bounds(self, priced: Priced) -> None:
        by_ratio = np.full((self._lower_bounds.shape[1], self._flying.sum()), math.inf)
        np.minimum.at(by_ratio, self._cells, priced.labels.to_node[priced.labels.network.landings])
        by_interval = np.minimum.accumulate(by_ratio + self._if_empty[:, :, None], axis=1)
        lagrangian = by_interval.sum(axis=2) - priced.capacity_value
        np.maximum(self._lower_bounds, lagrangian, out=self._lower_bounds)

    def _cutoffs(self, widths: Floats) -> Floats:
        """For each interval, the scaled cost that plans must stay under to beat the incumbent."""
        router, best, per_unit = self._router, self._incumbent, self._router.above_lengths
        most_cost = float(best.objective) - self._fairness.gamma * widths
        units: Floats = most_cost / router.resolution
        if router.resolution != 1 / router.cost.units_per_step:  # Costs come in no whole units.
            return (units + 1) * per_unit
        tied = units.round() * per_unit + best.length
        return np.where(abs(units - units.round()) < 1e-6, tied, np.ceil(units) * per_unit)

    def _scaled_cost(self, solution: _Solution) -> float:
        return float(solution.cost) * self._router.scale + solution.length

    def _measure(self, plans: list[Plan | None]) -> _Solution:
        flown = [(flight, plan) for flight, plan in enumerate(plans) if plan]
        ratios = [Fraction(plan.length, self._proposed.item(flight)) for flight, plan in flown]
        cost = self._router.cost_of(plans)
        objective = cost + self._fairness.of(ratios)
        return _Solution(objective, sum(plan.length for _, plan in flown), cost, plans)
