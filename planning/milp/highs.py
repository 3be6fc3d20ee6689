"""HiGHS, as shipped in SciPy. Solves take the quicker private binding, where that works."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy  # It imports `scipy.optimize`, which is slow to load, only on first use.

from planning.milp import highs_binding
from planning.milp.model import Answer, Entries, GrowingLp, Limits, Matrices, Vector, most_pivots
from planning.milp.quiet import quietly

_OPTIMAL, _LIMIT, _INFEASIBLE = 0, 1, 2


def solve(model: Matrices, limits: Limits, *, relaxed: bool, presolve: bool) -> Answer:
    if not highs_binding.is_usable():
        return _solve_lp(model, limits) if relaxed else _solve_milp(model, limits, presolve)
    is_milp = not relaxed and bool(model.integer.any())
    loaded = highs_binding.WarmLp(limits, is_milp=is_milp).load(model)
    if not is_milp:
        return loaded.solve()
    with quietly():
        return loaded.solve_milp(limits.nodes, presolve)


def growing_lp(limits: Limits) -> GrowingLp:
    return highs_binding.WarmLp(limits) if highs_binding.is_usable() else ColdLp(limits)


class ColdLp:
    """Starts each solve afresh, through `linprog`."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._entries = limits, list[tuple[int, int]]()
        self._costs = self._upper = self._row_lower = self._row_upper = np.zeros(0)

    def add_rows(self, lower: Vector, upper: Vector) -> None:
        self._row_lower = np.append(self._row_lower, lower)
        self._row_upper = np.append(self._row_upper, upper)

    def add_columns(self, costs: Vector, columns: Sequence[Sequence[int]]) -> None:
        numbered = enumerate(columns, len(self._costs))
        self._entries += [(row, column) for column, rows in numbered for row in rows]
        self.set_columns(np.append(self._costs, costs), np.append(self._upper, costs + math.inf))

    def set_columns(self, costs: Vector, upper: Vector) -> None:
        self._costs, self._upper = costs, upper

    def solve(self) -> Answer:
        zeros, sides = np.zeros(len(self._costs)), (self._row_lower, self._row_upper)
        entries = np.ones(len(self._entries)), np.array(self._entries).T
        rows = scipy.sparse.coo_array(entries, shape=(len(self._row_lower), len(zeros))).tocsr()
        model = Matrices(self._costs, zeros, self._upper, zeros > 0, Entries.of(rows), *sides)
        return _solve_lp(model, self._limits)


def _solve_lp(model: Matrices, limits: Limits) -> Answer:
    (equal, sides), (above, least), (below, most) = model.rows_by_sense().values()
    run = partial(
        scipy.optimize.linprog,
        model.cost,
        A_ub=scipy.sparse.vstack([-model.rows[above], model.rows[below]]),
        b_ub=np.append(-least, most),
        A_eq=model.rows[equal],
        b_eq=sides,
        bounds=np.column_stack([model.lower, model.upper]),
        method="highs-ds",
    )
    pivots = most_pivots(*model.rows.shape)
    result = _on_one_thread(run, presolve=False, maxiter=pivots, time_limit=limits.wall_seconds)
    if result.status != _OPTIMAL:
        return _without_optimum(result)
    duals = np.zeros(len(equal))
    duals[equal] = result.eqlin.marginals
    duals[above] -= result.ineqlin.marginals[: len(least)]
    duals[below] += result.ineqlin.marginals[len(least) :]
    return Answer("optimal", result.x, result.fun, duals)


def _solve_milp(model: Matrices, limits: Limits, presolve: bool) -> Answer:
    bounds, rows = (model.lower, model.upper), (model.rows, model.row_lower, model.row_upper)
    run = partial(scipy.optimize.milp, integrality=model.integer, bounds=bounds, constraints=rows)
    result = _on_one_thread(
        partial(run, model.cost),
        presolve=presolve,
        mip_rel_gap=0.0,
        node_limit=limits.nodes,
        time_limit=limits.wall_seconds,
    )
    if result.status != _OPTIMAL:
        return _without_optimum(result)
    bound = result.get("mip_dual_bound")
    is_lp = bound is None or not model.integer.any()
    return Answer("optimal", result.x, result.fun if is_lp else bound)


def _without_optimum(result: Any) -> Answer:
    if result.status == _INFEASIBLE:
        return Answer("infeasible")
    # SciPy has no status of its own for the node limit, which HiGHS calls a solution limit.
    if result.status == _LIMIT or "limit reached" in result.message:
        bound = result.get("mip_dual_bound")
        return Answer("limit", result.x, -math.inf if bound is None else bound)
    return Answer("failed", reason=result.message)


def _on_one_thread(run: Callable[..., Any], **options: object) -> Any:
    with quietly():
        result = run(options=options | {"threads": 1})
        # HiGHS refuses a thread count once other code in this process has started its pool.
        return run(options=options) if "Not Set" in result.message else result
