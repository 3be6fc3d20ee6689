"""The restricted master problem: the LP over the plans that column generation has found so far.

Each flight has a convexity row: it takes a weighted mix of its plans, or is deferred. Each place
that a plan uses has a capacity row.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from planning.milp.solver import Solver
from planning.sky.arrays import Floats
from planning.sky.flights import Plan


class Column(NamedTuple):
    """A flight's plan, with the places whose capacity it uses."""

    flight: int
    plan: Plan
    places: list[int]
    cost: float


class MasterSolution(NamedTuple):
    """The weights of each flight's deferral and of each column, and the rows' dual prices.

    A capacity dual is what one more flight's room at the place would save, so it is at least 0.
    """

    deferrals: Floats
    weights: Floats
    convexity_duals: Floats
    capacity_duals: Floats


class RestrictedMaster:
    """A place gets its row when a column first uses it. `places` has them in that order."""

    def __init__(self, solver: Solver, flights: int, free: Callable[[int], int], size: int) -> None:
        self._lp = lp = solver.growing_lp(size)
        self._flights, self._free, self._cost_weight = flights, free, 1.0
        self._known: set[tuple[int, Plan]] = set()
        self.columns: list[Column] = []
        self.places: dict[int, int] = {}
        lp.add_rows(np.ones(flights), np.ones(flights))
        lp.add_columns(np.zeros(flights), [[flight] for flight in range(flights)])

    def add(self, columns: Iterable[Column]) -> bool:
        """Whether any of these columns is new."""
        if not (new := [c for c in columns if (c.flight, c.plan) not in self._known]):
            return False
        self.columns += new
        self._known.update((column.flight, column.plan) for column in new)
        rows, free = self.places, []
        for place in (place for column in new for place in column.places if place not in rows):
            rows[place] = self._flights + len(rows)
            free.append(self._free(place))
        if free:
            self._lp.add_rows(np.full(len(free), -np.inf), np.array(free, dtype=float))
        costs = np.array([column.cost * self._cost_weight for column in new])
        self._lp.add_columns(costs, [[c.flight, *map(rows.__getitem__, c.places)] for c in new])
        return True

    def set_costs(
        self,
        deferral_costs: Floats,
        cost_weight: float = 1,
        allows: Callable[[Column], bool] = lambda _: True,
    ) -> None:
        """Columns cost `cost_weight` times their own cost. Those not allowed are fixed at 0."""
        self._cost_weight = float(cost_weight)
        costs = [*deferral_costs, *(column.cost * cost_weight for column in self.columns)]
        is_free = [True] * self._flights + list(map(allows, self.columns))
        self._lp.set_columns(np.array(costs, dtype=float), np.where(is_free, np.inf, 0))

    def solve(self) -> MasterSolution | None:
        """None if the solver fails. No caller's answer rests on this LP being right."""
        answer, flights = self._lp.solve(), self._flights
        point, duals = answer.point, answer.duals
        if point is None or duals is None or not np.isfinite(np.append(point, duals)).all():
            return None
        capacity_duals = np.maximum(-duals[flights:], 0)
        return MasterSolution(point[:flights], point[flights:], duals[:flights], capacity_duals)
