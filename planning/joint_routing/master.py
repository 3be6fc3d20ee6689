"""The LP of column generation: each flight takes a mix of the plans found so far, or none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from planning.milp.solver import Solver
from planning.sky.arrays import Floats, Mask


@dataclass(frozen=True)
class Mix:
    """An optimum of the LP. `shares` starts with each flight's share of not flying.

    `values` is what each flight pays, and `prices` what one more slot at each place would save.
    """

    shares: Floats
    values: Floats
    prices: Floats


class Master:
    """A place gets its row when a plan first uses it. `places` lists them in that order."""

    def __init__(self, solver: Solver, flights: int, free: Callable[[int], int], size: int) -> None:
        self._lp = lp = solver.growing_lp(size)
        self._flights, self._free = flights, free
        self._rows: dict[int, int] = {}
        lp.add_rows(np.ones(flights), np.ones(flights))
        lp.add_columns(np.zeros(flights), [[flight] for flight in range(flights)])

    @property
    def places(self) -> list[int]:
        return list(self._rows)

    def add(self, plans: Sequence[tuple[int, Sequence[int]]], costs: Sequence[float]) -> None:
        """Each plan is a flight and the places that it takes."""
        rows, free = self._rows, []
        for _, places in plans:
            for place in places:
                if place not in rows:
                    rows[place] = self._flights + len(rows)
                    free.append(self._free(place))
        if free:
            self._lp.add_rows(np.full(len(free), -np.inf), np.array(free, dtype=float))
        columns = [[flight, *map(rows.__getitem__, places)] for flight, places in plans]
        self._lp.add_columns(np.array(costs, dtype=float), columns)

    def reweigh(self, not_flying: Floats, costs: Floats, allowed: Mask) -> None:
        upper = np.concatenate([np.full(self._flights, np.inf), np.where(allowed, np.inf, 0)])
        self._lp.set_columns(np.concatenate([not_flying, costs]), upper)

    def solve(self) -> Mix | None:
        """None if the solver fails. No caller's answer rests on this LP being right."""
        answer = self._lp.solve()
        if answer.point is None or answer.duals is None:
            return None
        if not (np.isfinite(answer.point).all() and np.isfinite(answer.duals).all()):
            return None
        values, duals = answer.duals[: self._flights], answer.duals[self._flights :]
        return Mix(answer.point, values, np.maximum(-duals, 0))
