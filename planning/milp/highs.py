"""HiGHS, as shipped in scipy.

LPs go straight to its bindings. scipy's own wrappers take five times as long as a small LP does,
and cannot start from an earlier solve.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, chain
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.optimize._highspy import _core

from planning.milp.model import Answer, Limits, Matrices, Vector, most_pivots
from planning.milp.quiet import quietly

_OPTIMAL, _TIME_LIMIT, _INFEASIBLE = 0, 1, 2


def solve(model: Matrices, limits: Limits, *, relaxed: bool, presolve: bool) -> Answer:
    if relaxed:
        return _relaxation(model, limits)
    options = {
        "presolve": presolve,
        "mip_rel_gap": 0.0,
        "node_limit": limits.nodes,
        "time_limit": limits.wall_seconds,
    }
    result = _run(model, options | {"threads": 1})
    if "Not Set" in result.message:
        # HiGHS refuses a thread count once other code in this process has started its pool.
        result = _run(model, options)
    bound = result.get("mip_dual_bound")
    if result.status == _OPTIMAL:
        is_lp = bound is None or not model.integer.any()
        return Answer("optimal", result.x, result.fun if is_lp else bound)
    if result.status == _INFEASIBLE:
        return Answer("infeasible")
    # scipy has no status of its own for the node limit, which HiGHS calls a solution limit.
    if result.status == _TIME_LIMIT or "limit reached" in result.message:
        return Answer("limit", result.x, -math.inf if bound is None else bound)
    return Answer("failed", reason=result.message)


class GrowingLp:
    """Starts each solve from the last one's basis."""

    def __init__(self, limits: Limits) -> None:
        self._highs = _new_lp(limits)

    def add_rows(self, lower: Vector, upper: Vector) -> None:
        starts, nothing = np.zeros(len(upper), dtype=np.int32), np.zeros(0)
        self._highs.addRows(len(upper), lower, upper, 0, starts, nothing, nothing)

    def add_columns(self, costs: Vector, columns: Sequence[Sequence[int]]) -> None:
        starts, rows = [0, *accumulate(map(len, columns))], list(chain.from_iterable(columns))
        bounds = np.zeros(len(costs)), np.full(len(costs), math.inf)
        self._highs.addCols(len(costs), costs, *bounds, len(rows), starts, rows, np.ones(len(rows)))

    def set_columns(self, costs: Vector, upper: Vector) -> None:
        every = np.arange(len(costs), dtype=np.int32)
        self._highs.changeColsCost(len(costs), every, costs)
        self._highs.changeColsBounds(len(costs), every, np.zeros(len(costs)), upper)

    def solve(self) -> Answer:
        return _solve_lp(self._highs)


def _relaxation(model: Matrices, limits: Limits) -> Answer:
    highs, rows = _new_lp(limits), model.rows
    sizes, by_row, minimise = (len(model.cost), rows.shape[0], rows.nnz), 2, 1
    bounds = model.lower, model.upper, model.row_lower, model.row_upper
    entries, kinds = (rows.indptr, rows.indices, rows.data), np.zeros(len(model.cost), np.int32)
    highs.passModel(*sizes, by_row, minimise, 0.0, model.cost, *bounds, *entries, kinds)
    return _solve_lp(highs)


def _new_lp(limits: Limits) -> Any:
    highs = _core._Highs()
    for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
        highs.setOptionValue(option, value)
    highs.setOptionValue("time_limit", float(limits.wall_seconds))
    return highs


def _solve_lp(highs: Any) -> Answer:
    status = _core.HighsModelStatus
    highs.setOptionValue(
        "simplex_iteration_limit", most_pivots(highs.getNumRow(), highs.getNumCol())
    )
    highs.run()
    if (found := highs.getModelStatus()) == status.kNotset:  # As in `solve`.
        highs.setOptionValue("threads", 0)
        highs.run()
        found = highs.getModelStatus()
    if found == status.kOptimal:
        solution = highs.getSolution()
        point, duals = (
            np.fromiter(each, float) for each in (solution.col_value, solution.row_dual)
        )
        return Answer("optimal", point, highs.getObjectiveValue(), duals)
    if found in (status.kTimeLimit, status.kIterationLimit):
        return Answer("limit")
    return Answer("infeasible" if found == status.kInfeasible else "failed")


def _run(model: Matrices, options: dict[str, Any]) -> Any:
    with quietly():
        return milp(
            model.cost,
            integrality=model.integer,
            bounds=Bounds(model.lower, model.upper),
            constraints=LinearConstraint(model.rows, model.row_lower, model.row_upper),
            options=options,
        )
