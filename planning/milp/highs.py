"""HiGHS, as shipped in scipy."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import vstack

from planning.milp.model import Answer, Limits, Matrices
from planning.milp.quiet import quietly

_OPTIMAL, _TIME_LIMIT, _INFEASIBLE = 0, 1, 2


def solve(model: Matrices, limits: Limits, *, relaxed: bool, presolve: bool) -> Answer:
    options = {
        "presolve": presolve,
        "mip_rel_gap": 0.0,
        "node_limit": limits.nodes,
        "time_limit": limits.seconds,
    }
    result = _run(model, relaxed, options | {"threads": 1})
    if "Not Set" in result.message:
        # HiGHS refuses a thread count once other code in this process has started its pool.
        result = _run(model, relaxed, options)
    bound = result.get("mip_dual_bound")
    if result.status == _OPTIMAL:
        is_lp = relaxed or bound is None or not model.integer.any()
        return Answer("optimal", result.x, result.fun if is_lp else bound)
    if result.status == _INFEASIBLE:
        return Answer("infeasible")
    # scipy has no status of its own for the node limit, which HiGHS calls a solution limit.
    if result.status == _TIME_LIMIT or "limit reached" in result.message:
        return Answer("limit", result.x, -math.inf if bound is None else bound)
    return Answer("failed", reason=result.message)


def solve_for_duals(model: Matrices, limits: Limits) -> Answer:
    """`milp` gives no duals, so this LP goes through `linprog`."""
    (equal, values), (above, lows), (below, highs) = model.rows_by_sense().values()
    result = linprog(
        model.cost,
        A_ub=vstack([model.rows[below], -model.rows[above]]),
        b_ub=np.concatenate([highs, -lows]),
        A_eq=model.rows[equal],
        b_eq=values,
        bounds=np.column_stack([model.lower, model.upper]),
        method="highs-ds",
        options={"presolve": False, "time_limit": limits.seconds},
    )
    if result.status != _OPTIMAL:
        return Answer("infeasible" if result.status == _INFEASIBLE else "failed")
    duals = np.zeros(len(equal))
    duals[equal] = result.eqlin.marginals
    duals[below] = result.ineqlin.marginals[: len(highs)]
    duals[above] = -result.ineqlin.marginals[len(highs) :]
    return Answer("optimal", result.x, result.fun, duals)


def _run(model: Matrices, relaxed: bool, options: dict[str, Any]) -> Any:
    with quietly():
        return milp(
            model.cost,
            integrality=None if relaxed else model.integer,
            bounds=Bounds(model.lower, model.upper),
            constraints=LinearConstraint(model.rows, model.row_lower, model.row_upper),
            options=options,
        )
