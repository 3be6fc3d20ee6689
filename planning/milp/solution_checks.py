"""Checks of a solver's answer that need no second solve: feasibility, its value, and duality."""

import math

import numpy as np

from planning.milp.model import TOLERANCE, Answer, Matrices, Vector


def failed_check(
    model: Matrices, answer: Answer, *, relaxed: bool, known: Vector | None
) -> str | None:
    """Why the answer cannot be right, if so. `known` is a solution that is already in hand."""
    if answer.status == "failed":
        return answer.reason
    if answer.status == "infeasible":
        # With every variable at its least, all flights are deferred. Many models allow that.
        if known is not None or model.accepts(model.lower):
            return "it called a model infeasible that has a solution"
        return None
    if answer.point is None:
        return None if answer.status == "limit" else "it gave no point"
    point = answer.point if relaxed else model.rounded(answer.point)
    if not model.accepts(point):
        return "it gave a point that breaks its constraints"
    cost = float(model.cost @ point)
    slack = TOLERANCE * (10 + np.abs(model.cost).max(initial=0)) + 1e-9 * abs(cost)
    if answer.status == "limit":
        return "it gave a bound that its own point beats" if answer.bound > cost + slack else None
    if not abs(cost - answer.bound) <= slack:
        return f"it gave the optimum as {answer.bound:g}, with a point that costs {cost:g}"
    if known is not None and model.cost @ known < cost - slack:
        return "it called a point optimal that a known one beats"
    if answer.duals is not None and not _dual_bound(model, answer.duals) >= cost - 10 * slack:
        return "it gave duals that do not prove its optimum"
    return None


def _dual_bound(model: Matrices, duals: Vector) -> float:
    """Weak duality: each row and variable is put at the bound that its dual price favours."""
    if not np.isfinite(duals).all():
        return -math.inf
    prices = np.concatenate([duals, model.reduced_costs(duals)])
    lower = np.concatenate([model.row_lower, model.lower])
    ends = np.where(prices > 0, lower, np.concatenate([model.row_upper, model.upper]))
    counted = np.isfinite(ends) | (np.abs(prices) > TOLERANCE)
    return float(prices[counted] @ ends[counted])
