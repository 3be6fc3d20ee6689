"""Solving ranked objectives on the chosen engine, and trusting no answer unchecked."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

import numpy as np

from planning.errors import InputError, PlanningError
from planning.milp import gurobi, highs
from planning.milp.model import (
    TOLERANCE,
    Answer,
    Limits,
    Matrices,
    Model,
    Objective,
    Terms,
    Vector,
    added,
    scaled,
)

SolverName = Literal["auto", "gurobi", "highs"]

# Above this many distinct values, a blended objective would strain the solvers' tolerances.
_MAX_BLENDED_VALUES = 1e8


class _Engine(Protocol):
    def solve(
        self, model: Matrices, limits: Limits, *, relaxed: bool, presolve: bool
    ) -> Answer: ...

    def solve_for_duals(self, model: Matrices, limits: Limits) -> Answer: ...


@dataclass
class Effort:
    """What one step's solves took. `gap` is None unless a limit cut one short."""

    settled_by: Literal["bound", "lp", "milp"] = "bound"
    engines: set[str] = field(default_factory=set)
    gap: float | None = None

    def note_gap(self, gap: float) -> None:
        self.gap = max(self.gap or 0.0, gap)


class Solver:
    def __init__(self, name: SolverName = "auto", limits: Limits | None = None) -> None:
        self.limits = limits or Limits()
        self.effort = Effort()
        self._use_gurobi, self.description = _choose_engine(name)

    def release(self) -> None:
        """Give back any licence seat. The next solve takes one again."""

    def take_effort(self) -> Effort:
        """The effort since the last call."""
        effort, self.effort = self.effort, Effort()
        return effort

    def minimise(
        self,
        model: Model,
        objectives: Sequence[Objective],
        *,
        relax_first: bool = False,
        known: Vector | None = None,
    ) -> Vector | None:
        """Minimise each objective among the optima of those before it. The model may gain rows.

        None means that there is no solution or, if `effort.gap` is set, that none was found.
        With `relax_first`, a whole-numbered optimum of the LP relaxation spares the MILP.
        `known` is a solution already in hand, which is kept if a limit leaves none better.
        """
        best = known
        ranked = _blended(objectives)
        for objective in ranked:
            matrices = model.matrices(objective.terms)
            answer = self._relaxation(matrices) if relax_first else None
            answer = answer or self._checked(matrices)
            if answer.status == "limit":
                self.effort.note_gap(_gap(matrices, answer))
            elif answer.point is None and best is not None:
                raise PlanningError("The solver lost a solution that it had already found.")
            found = [point for point in (answer.point, best) if point is not None]
            if not found:
                return None
            best = min(found, key=lambda point: float(matrices.cost @ point))
            if objective is not ranked[-1]:
                slack = objective.unit / 2 if objective.unit else TOLERANCE
                model.require(objective.terms, at_most=float(matrices.cost @ best) + slack)
        return best

    def duals(self, model: Model, objective: Terms) -> list[float] | None:
        """The LP relaxation's row duals: zeros if it was not solved, None if it is infeasible."""
        matrices = model.matrices(objective)
        answer = self._engine(matrices, relaxed=True).solve_for_duals(matrices, self.limits)
        if answer.status == "infeasible":
            return None
        return [0.0] * len(matrices.row_lower) if answer.duals is None else answer.duals.tolist()

    def _relaxation(self, matrices: Matrices) -> Answer | None:
        answer = self._run(matrices, relaxed=True, presolve=False)
        if answer.status == "infeasible":
            return answer
        if answer.status != "optimal" or answer.point is None:
            return None
        optimum, point = answer.bound, _rounded(matrices, answer.point)
        whole = np.abs(point - answer.point) < TOLERANCE
        if not whole.all():
            # Often a tie has only blurred a few variables. Mending those can meet the bound.
            fixed = whole & matrices.integer
            lower, upper = np.where(fixed, point, [matrices.lower, matrices.upper])
            mended = self._run(
                replace(matrices, lower=lower, upper=upper), relaxed=False, presolve=True
            )
            if mended.point is None:
                return None
            point = _rounded(matrices, mended.point)
        meets_bound = whole.all() or matrices.cost @ point <= optimum + TOLERANCE
        return Answer("optimal", point) if meets_bound and matrices.accepts(point) else None

    def _checked(self, matrices: Matrices) -> Answer:
        """Presolve has called feasible models infeasible and broken points optimal, so retry."""
        for presolve in (True, False):
            answer = self._run(matrices, relaxed=False, presolve=presolve)
            if answer.point is not None:
                point = _rounded(matrices, answer.point)
                if matrices.accepts(point):
                    return Answer(answer.status, point, answer.bound)
            elif answer.status == "limit" or (answer.status == "infeasible" and not presolve):
                return answer
        raise PlanningError("The solver failed, or gave a point that breaks its constraints.")

    def _run(self, matrices: Matrices, *, relaxed: bool, presolve: bool) -> Answer:
        engine = self._engine(matrices, relaxed=relaxed)
        return engine.solve(matrices, self.limits, relaxed=relaxed, presolve=presolve)

    def _engine(self, matrices: Matrices, *, relaxed: bool) -> _Engine:
        on_gurobi = self._use_gurobi and gurobi.licence().admits(matrices)
        self.effort.engines.add("gurobi" if on_gurobi else "highs")
        self.effort.settled_by = "lp" if relaxed and self.effort.settled_by != "milp" else "milp"
        return gurobi if on_gurobi else highs


def _choose_engine(name: SolverName) -> tuple[bool, str]:
    """Whether to use Gurobi, and one line that says so."""
    if name == "highs":
        return False, "HiGHS"
    licence = gurobi.licence()
    if licence.unlimited:
        return True, "Gurobi"
    if name == "auto":
        return False, "HiGHS (no Gurobi licence without a size limit was found)"
    if licence.environment is None:
        raise InputError(
            f"planner.solver is 'gurobi', but Gurobi cannot start: {licence.problem.rstrip('.')}. "
            "Get a licence at https://www.gurobi.com/academia (free for academics), "
            "or set planner.solver to 'auto' or 'highs'."
        )
    return True, f"Gurobi, and HiGHS for models past its licence's {gurobi.TRIAL_SIZE:,} variables"


def _blended(objectives: Sequence[Objective]) -> list[Objective]:
    """Merge neighbouring objectives where whole-number weights keep their ranking exact."""
    merged = [objectives[0]]
    for minor in objectives[1:]:
        major = merged[-1]
        if major.unit and minor.unit:
            weight = minor.span // minor.unit + 2
            span = major.span / major.unit * weight + weight
            if span <= _MAX_BLENDED_VALUES:
                terms = added(
                    scaled(major.terms, weight / major.unit), scaled(minor.terms, 1 / minor.unit)
                )
                merged[-1] = Objective(terms, unit=1, span=span)
                continue
        merged.append(minor)
    return merged


def _rounded(matrices: Matrices, point: Vector) -> Vector:
    return np.where(matrices.integer, np.round(point), point)


def _gap(matrices: Matrices, answer: Answer) -> float:
    """How far the point may be from the optimum, as a share. 1 means that nothing is known."""
    if answer.point is None:
        return 1.0
    value = float(matrices.cost @ answer.point)
    return min(1.0, max(0.0, value - answer.bound) / max(abs(value), TOLERANCE))
