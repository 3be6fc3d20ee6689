"""Solving lexicographic objectives on the chosen engine, and trusting no answer unchecked."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol, get_args

import numpy as np
from numpy.typing import NDArray

from planning.errors import InputError, PlanningError
from planning.milp import gurobi, highs, highs_binding, seat
from planning.milp.model import (
    TOLERANCE,
    Answer,
    GrowingLp,
    Limits,
    Matrices,
    Model,
    Objective,
    Vector,
    added,
    scaled,
)
from planning.milp.solution_checks import failed_check

SolverName = Literal["auto", "gurobi", "highs"]
Proof = Literal["bound", "lp", "milp"]

# Above this many distinct values, a weighted sum would strain the solvers' tolerances.
_MAX_WEIGHTED_VALUES = 1e8
# A MILP with no more variables than this is solved as it is.
_QUICK_MILP = 2_000


class NoLicence(InputError):
    """Gurobi was asked for, and cannot start."""


class _Engine(Protocol):
    def solve(
        self, model: Matrices, limits: Limits, *, relaxed: bool, presolve: bool
    ) -> Answer: ...

    @property
    def growing_lp(self) -> Callable[[Limits], GrowingLp]: ...


@dataclass
class Effort:
    """What one step's solves took. `gap` is None unless a limit cut one short."""

    settled_by: Proof = "bound"
    engines: set[str] = field(default_factory=set)
    gap: float | None = None

    def note_gap(self, gap: float) -> None:
        self.gap = max(self.gap or 0.0, gap)

    def add(self, other: "Effort") -> None:
        self.settled_by = max(self.settled_by, other.settled_by, key=get_args(Proof).index)
        self.engines |= other.engines
        if other.gap is not None:
            self.note_gap(other.gap)


class Solver:
    """`settled` is the engine that `auto` came to. Building one holds no licence seat."""

    def __init__(self, name: SolverName = "auto", limits: Limits | None = None) -> None:
        self.limits = limits or Limits()
        self.effort = Effort()
        self._presolves = True
        self.settled, self.description = _choose_engine(name)
        if self.settled == "highs" or not gurobi.licence().unlimited:
            highs_binding.is_usable()  # So that any warning comes before the work does.

    def release(self) -> None:
        """Give back any licence seat, unless another day needs it. A solve takes one again."""
        seat.let_go(self)

    @contextmanager
    def without_presolve(self) -> Iterator[None]:
        """For solving again, where an optimum passed our checks and is still in doubt."""
        self._presolves = False
        try:
            yield
        finally:
            self._presolves = True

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
        ranked = _weighted_sums(objectives)
        for objective in ranked:
            matrices = model.matrices(objective.terms)
            if (best := self.solve(matrices, relax_first=relax_first, known=best)) is None:
                return None
            if objective is not ranked[-1]:
                slack = objective.unit / 2 if objective.unit else TOLERANCE
                model.require(objective.terms, at_most=float(matrices.cost @ best) + slack)
        return best

    def solve(
        self, matrices: Matrices, *, relax_first: bool = False, known: Vector | None = None
    ) -> Vector | None:
        """The same for one objective."""
        answer = self._relaxation(matrices, known) if relax_first else None
        answer = answer or self._milp(matrices, known)
        if answer.status == "limit":
            self.effort.note_gap(_gap(matrices, answer))
        found = (point for point in (answer.point, known) if point is not None)
        return min(found, key=lambda point: float(matrices.cost @ point), default=None)

    def growing_lp(self, size: int) -> GrowingLp:
        """An LP that may reach about this many rows or columns. Its answers are not checked."""
        return self._engine(size, relaxed=True).growing_lp(self.limits)

    def _relaxation(self, matrices: Matrices, known: Vector | None) -> Answer | None:
        """The answer, if the LP proves it, or leaves only a part to the MILP."""
        answer = self._run(matrices, relaxed=True, presolve=False)
        if answer.status == "limit" or failed_check(matrices, answer, relaxed=True, known=known):
            return None
        if answer.point is None:
            return answer if self._has_no_solution(matrices) else None
        point = matrices.rounded(answer.point)
        if (point == answer.point).all():
            return Answer("optimal", point)
        fractional = np.abs(point - answer.point) >= TOLERANCE
        if not fractional.any():
            return Answer("optimal", point) if matrices.accepts(point) else None
        # Often a tie has left only a few variables fractional, and repairing them meets the bound.
        free, gap = fractional | ~matrices.integer, math.inf
        while True:
            repaired = self._solve_part(matrices, free, point)
            if repaired.point is not None:
                gap = float(matrices.cost @ (repaired.point - answer.point))
            if gap <= TOLERANCE:
                return Answer("optimal", repaired.point)
            if answer.duals is None:
                return None
            # Reduced-cost fixing: a better point keeps each variable that costs more than the gap
            # to move. Of the others, those that no rows join to a fractional one are optimal.
            reduced_costs = abs(matrices.reduced_costs(answer.duals))
            movable = (reduced_costs <= gap + 1e-4) | ~matrices.integer
            movable &= matrices.lower < matrices.upper
            in_doubt = matrices.connected_to(fractional, movable)
            # While much is in doubt, repairing a wider neighbourhood is the quicker thing to try.
            wider = free | matrices.beside(free) & movable
            if not free.sum() < wider.sum() < (in_doubt.sum() - _QUICK_MILP) / 2:
                found = self._solve_part(matrices, in_doubt, point)
                return None if found.point is None else found
            free = wider

    def _solve_part(self, matrices: Matrices, free: NDArray[np.bool_], point: Vector) -> Answer:
        """The MILP in these variables alone. It has no point if it cannot be solved so."""
        part = matrices.only(free, point)
        answer = self._run(part, relaxed=False, presolve=True)
        if answer.point is None or failed_check(part, answer, relaxed=False, known=None):
            return Answer("failed")
        whole = point.copy()
        whole[free] = part.rounded(answer.point)
        bound = answer.bound + float(matrices.cost[~free] @ point[~free])
        return Answer(answer.status, whole, bound) if matrices.accepts(whole) else Answer("failed")

    def _has_no_solution(self, matrices: Matrices) -> bool:
        """Nothing checks an LP's "infeasible" but a second solve, done another way."""
        engine: _Engine = gurobi if self._on_gurobi(matrices.size) else highs
        answer = engine.solve(matrices, self.limits, relaxed=False, presolve=True)
        return answer.status == "infeasible"

    def _milp(self, matrices: Matrices, known: Vector | None) -> Answer:
        """Presolve has called feasible models infeasible and broken points optimal, so retry."""
        for presolve in (True, False) if self._presolves else (False,):
            answer = self._run(matrices, relaxed=False, presolve=presolve)
            problem = failed_check(matrices, answer, relaxed=False, known=known)
            if not problem and answer.point is not None:
                return replace(answer, point=matrices.rounded(answer.point))
            if not problem and (answer.status == "limit" or not presolve):
                return answer
        name, other = ("Gurobi", "highs") if self._on_gurobi(matrices.size) else ("HiGHS", "gurobi")
        raise PlanningError(f"{name} failed: {problem}. Try planner.solver={other}.")

    def _run(self, matrices: Matrices, *, relaxed: bool, presolve: bool) -> Answer:
        engine = self._engine(matrices.size, relaxed=relaxed)
        return engine.solve(matrices, self.limits, relaxed=relaxed, presolve=presolve)

    def _engine(self, size: int, *, relaxed: bool) -> _Engine:
        on_gurobi = self._on_gurobi(size)
        if on_gurobi:
            seat.keep(self)
        self.effort.engines.add("gurobi" if on_gurobi else "highs")
        self.effort.settled_by = "lp" if relaxed and self.effort.settled_by != "milp" else "milp"
        return gurobi if on_gurobi else highs

    def _on_gurobi(self, size: int) -> bool:
        return self.settled == "gurobi" and gurobi.licence().admits(size)


def _choose_engine(name: SolverName) -> tuple[SolverName, str]:
    """The engine to use, and one line that says so. Any reason for it comes in brackets."""
    if name == "highs":
        return "highs", "HiGHS"
    licence, size = gurobi.licence(), f"{gurobi.TRIAL_SIZE:,} variables"
    if name == "gurobi" and licence.problem:
        licence = gurobi.licence_after_a_wait()
    if licence.unlimited:
        return "gurobi", "Gurobi"
    if name == "auto" and licence.problem:
        return "highs", f"HiGHS (Gurobi cannot start: {licence.problem})"
    if name == "auto":
        return "highs", f"HiGHS (the Gurobi licence found has a size limit of {size})"
    if licence.problem:
        gurobi.licence.cache_clear()  # A seat may be free by the next try.
        raise NoLicence(
            f"planner.solver is 'gurobi', but Gurobi cannot start: {licence.problem}. "
            "Get a licence at https://www.gurobi.com/academia (free for academics), "
            "or set planner.solver to 'auto' or 'highs'."
        )
    return "gurobi", f"Gurobi, and HiGHS for models past its licence's {size}"


def engine_of(description: str) -> str:
    """The part of a solver's description that decides results."""
    return description.partition(" (")[0]


def _weighted_sums(objectives: Sequence[Objective]) -> list[Objective]:
    """Merge neighbouring objectives where whole-number weights keep their ranking exact."""
    merged = [objectives[0]]
    for minor in objectives[1:]:
        major = merged[-1]
        if major.unit and minor.unit:
            weight = minor.span // minor.unit + 2
            span = major.span / major.unit * weight + weight
            if span <= _MAX_WEIGHTED_VALUES:
                terms = added(
                    scaled(major.terms, weight / major.unit), scaled(minor.terms, 1 / minor.unit)
                )
                merged[-1] = Objective(terms, unit=1, span=span)
                continue
        merged.append(minor)
    return merged


def _gap(matrices: Matrices, answer: Answer) -> float:
    """How far the point may be from the optimum, as a share. 1 means that nothing is known."""
    if answer.point is None:
        return 1.0
    value = float(matrices.cost @ answer.point)
    return min(1.0, max(0.0, value - answer.bound) / max(abs(value), TOLERANCE))
