"""Step 3 without F in any model.

F is the width of the narrowest window that holds every ratio L(v)/L(u). Fix a window, and what
is left is a least-cost problem in which each flight's L has bounds. Every set of prices gives a
floor for all windows at once. They are tried from the lowest, until none can beat the best so far.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planning.joint_routing.branch_and_price import NOISE, Quote
from planning.joint_routing.router import Router
from planning.sky.arrays import Floats
from planning.sky.cost import as_fraction
from planning.sky.flights import Plan

# A flight with hours to spare has hundreds of lengths, so ratios above this wait until needed.
FIRST_HIGHEST_RATIO = 2.5


class _Found(NamedTuple):
    """These sort as Step 3 ranks them."""

    objective: Fraction
    length: int
    cost: Fraction
    plans: list[Plan | None]


def fairest(
    router: Router, unweighted: list[Plan | None], proposed: Sequence[int], gamma: float
) -> list[Plan | None]:
    """The least cost + γF, then the least Σ L, given the optimum at γ = 0, whose flights fly."""
    return _Windows(router, unweighted, proposed, gamma).search()


class _Windows:
    def __init__(
        self, router: Router, unweighted: list[Plan | None], proposed: Sequence[int], gamma: float
    ) -> None:
        self._router, self._market, self._gamma = router, router.market, gamma
        self._proposed = np.array(proposed)
        self._flying = np.array([plan is not None for plan in unweighted])
        self._unweighted = self._best = self._measure(unweighted)

    def search(self) -> list[Plan | None]:
        if not self._room_to_gain:
            return self._best.plans
        router = self._router
        most_score = float(self._best.objective) * router.scale + router.above_lengths
        lattice = self._market.within(most_score, self._flying)
        longest = lattice.longest_plans()[self._flying] / self._proposed[self._flying]
        highest = FIRST_HIGHEST_RATIO
        while True:
            # A better window holds a ratio of every flight, and is no wider than this.
            needed = longest.min() + self._room_to_gain / self._gamma
            allowed = (min(highest, needed) * self._proposed + 1e-9).astype(int) * self._flying
            self._market.use(lattice.by_length(allowed))
            self._try_windows()
            least_length_above = highest * self._proposed[self._flying].sum()
            if highest >= needed or (
                not self._room_to_gain and self._best.length <= least_length_above
            ):
                return self._best.plans
            highest *= 2

    @property
    def _room_to_gain(self) -> float:
        return float(self._best.objective - self._unweighted.cost)

    def _try_windows(self) -> None:
        ratios = self._survey()
        while len(ratios):
            ceilings = self._ceilings(ratios)
            low, high = divmod(int((self._floors - ceilings).argmin()), len(ratios))
            reached = ceilings[low, high]
            if self._floors[low, high] > reached - 1 + NOISE:
                break
            shortest = np.ceil(ratios[low] * self._proposed - 1e-9).astype(int)
            longest = (ratios[high] * self._proposed + 1e-9).astype(int) * self._flying
            if plans := self._router.route(shortest, longest, reached, self._raise_floors):
                found = self._measure(plans)
                reached = self._score(found)
                self._best = min(self._best, found, key=lambda each: each[:2])
            # Nothing in this window scores less, and so nothing in the windows within it.
            inside = self._floors[low:, : high + 1]
            np.maximum(inside, reached, out=inside)
            self._floors[low, high] = math.inf

    def _survey(self) -> Floats:
        """Every possible ratio, in order. A window is two of them, and gets its first floor."""
        lattice = self._market.lattice
        flights = lattice.flight[lattice.landings]
        of_landing = lattice.length[lattice.landings] / self._proposed[flights]
        ratios, ratio = np.unique(of_landing, return_inverse=True)
        self._cells = ratio, (self._flying.cumsum() - 1)[flights]
        self._backwards = np.where(ratios >= ratios[:, None], 0, math.inf)
        self._floors = self._backwards + self._score(self._unweighted)
        for quote in self._market.quotes_at_hand():
            self._raise_floors(quote)
        return ratios

    def _raise_floors(self, quote: Quote) -> None:
        by_ratio = np.full((len(self._floors), self._flying.sum()), math.inf)
        np.minimum.at(by_ratio, self._cells, quote.fares.to_node[self._market.lattice.landings])
        by_window = np.minimum.accumulate(by_ratio + self._backwards[:, :, None], axis=1)
        np.maximum(self._floors, by_window.sum(axis=2) - quote.worth, out=self._floors)

    def _ceilings(self, ratios: Floats) -> Floats:
        """For each window, the score that plans must stay under to be any better."""
        router, best = self._router, self._best
        most_cost = float(best.objective) - self._gamma * (ratios - ratios[:, None])
        units: Floats = most_cost / router.resolution
        if router.resolution != 1 / router.cost.units_per_step:  # Costs come in no whole units.
            return (units + 1) * router.above_lengths
        tied = units.round() * router.above_lengths + best.length
        return np.where(
            abs(units - units.round()) < 1e-6, tied, np.ceil(units) * router.above_lengths
        )

    def _score(self, found: _Found) -> float:
        return float(found.cost) * self._router.scale + found.length

    def _measure(self, plans: list[Plan | None]) -> _Found:
        flown = [(flight, plan) for flight, plan in enumerate(plans) if plan]
        ratios = [Fraction(plan.length, self._proposed.item(flight)) for flight, plan in flown]
        cost = self._router.cost_of(plans)
        objective = cost + as_fraction(self._gamma) * (
            max(ratios, default=0) - min(ratios, default=0)
        )
        return _Found(objective, sum(plan.length for _, plan in flown), cost, plans)
