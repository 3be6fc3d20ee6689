"""Gurobi, and what its licence on this machine admits."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planning.milp import seat
from planning.milp.model import BACKSTOP_SECONDS, Answer, Limits, Matrices, Vector, most_pivots

# The licence that ships in the gurobipy wheel stops at this many variables or constraints.
TRIAL_SIZE = 2_000


@dataclass(frozen=True)
class Licence:
    """`problem` says why Gurobi cannot be used, and is empty if it can."""

    unlimited: bool = False
    problem: str = ""

    def admits(self, size: int) -> bool:
        return self.unlimited or size <= TRIAL_SIZE


@cache
def licence() -> Licence:
    """Probe once, quietly. A size limit shows only when a large model is optimised."""
    try:
        import gurobipy
    except ImportError as error:
        return Licence(problem=str(error))
    with seat.turn:
        try:
            with gurobipy.Model(env=seat.environment(wait=0)) as probe:
                probe.addMVar(TRIAL_SIZE + 1)
                probe.optimize()
        except seat.NoSeat as error:
            return Licence(problem=error.reason)
        except gurobipy.GurobiError as error:
            is_trial = error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED
            return Licence(problem="" if is_trial else seat.reason_of(error))
        finally:
            seat.let_go()
    return Licence(unlimited=True)


def licence_after_a_wait() -> Licence:
    """Probe again, since a seat may have come free, or may soon."""
    licence.cache_clear()
    with suppress(seat.NoSeat, ImportError):
        seat.environment(seat.SHORT_WAIT)
    return licence()


def solve(model: Matrices, limits: Limits, *, relaxed: bool, presolve: bool) -> Answer:
    import gurobipy

    with seat.turn:
        try:
            row_numbers, solver = _loaded(model, relaxed)
            with solver:
                _set_limits(solver, limits)
                return _optimise(solver, model, row_numbers, presolve)
        except gurobipy.GurobiError as error:
            return Answer("failed", reason=seat.reason_of(error))


class WarmLp:
    """Starts each solve from the last one's basis."""

    def __init__(self, limits: Limits) -> None:
        from gurobipy import Model

        with seat.turn:
            self._model = Model(env=seat.environment())
            _set_limits(self._model, limits)
            self._model.Params.Presolve = 0
        self._rows: list[Any] = []
        self._columns: list[Any] = []

    def add_rows(self, lower: Vector, upper: Vector) -> None:
        with seat.turn:
            for least, most in zip(lower.tolist(), upper.tolist(), strict=True):
                self._rows.append(self._model.addLConstr(0, "=" if least == most else "<", most))

    def add_columns(self, costs: Vector, columns: Sequence[Sequence[int]]) -> None:
        from gurobipy import Column

        with seat.turn:
            for cost, rows in zip(costs.tolist(), columns, strict=True):
                column = Column([1.0] * len(rows), [self._rows[row] for row in rows])
                self._columns.append(self._model.addVar(obj=cost, column=column))

    def set_columns(self, costs: Vector, upper: Vector) -> None:
        with seat.turn:
            self._model.setAttr("Obj", self._columns, costs.tolist())
            self._model.setAttr("UB", self._columns, upper.tolist())

    def solve(self) -> Answer:
        from gurobipy import GRB, GurobiError

        with seat.turn, suppress(GurobiError):
            model = self._model
            model.Params.IterationLimit = most_pivots(len(self._rows), len(self._columns))
            model.optimize()
            if model.Status == GRB.INTERRUPTED:
                raise KeyboardInterrupt
            if model.Status == GRB.OPTIMAL:
                point, duals = np.array(model.getAttr("X")), np.array(model.getAttr("Pi"))
                return Answer("optimal", point, model.ObjVal, duals)
        return Answer("failed")


growing_lp = WarmLp


def _loaded(model: Matrices, relaxed: bool) -> tuple[NDArray[np.intp], Any]:
    """The number of each row in Gurobi's order, which is by sense, and Gurobi's model."""
    import gurobipy

    by_sense = model.rows_by_sense()
    numbers = np.concatenate([rows.nonzero()[0] for rows, _ in by_sense.values()])
    senses = np.repeat(list(by_sense), [len(sides) for _, sides in by_sense.values()])
    sides = np.concatenate([sides for _, sides in by_sense.values()])
    kinds = np.where(model.integer & (not relaxed), "I", "C")
    columns: dict[str, Any] = {
        "lb": model.lower,
        "ub": model.upper,
        "obj": model.cost,
        "vtype": kinds,
    }
    if not hasattr(gurobipy, "loadModel"):  # Before version 13.
        solver = gurobipy.Model(env=seat.environment())
        solver.addMConstr(model.rows[numbers], solver.addMVar(len(kinds), **columns), senses, sides)
        return numbers, solver
    # This makes no Python object for each row and column, which took longer than a small solve.
    matrix = model.rows[numbers].tocsc()
    return numbers, gurobipy.loadModel(
        env=seat.environment(),
        numvars=len(kinds),
        numconstrs=len(numbers),
        constr_csc=(matrix.data, matrix.indices, matrix.indptr),
        sense=senses,
        rhs=sides,
        **columns,
    )


def _set_limits(model: Any, limits: Limits) -> None:
    model.Params.Threads = 1
    model.Params.NodeLimit = math.inf if limits.nodes is None else limits.nodes
    model.Params.TimeLimit = math.inf if limits.seconds is None else limits.seconds
    model.Params.WorkLimit = BACKSTOP_SECONDS  # A unit of work is about a second, on any machine.


def _optimise(
    solver: Any, model: Matrices, row_numbers: NDArray[np.intp], presolve: bool
) -> Answer:
    from gurobipy import GRB

    solver.Params.MIPGap = 0
    solver.Params.IntFeasTol = 1e-7
    solver.Params.Presolve = -1 if presolve else 0
    solver.optimize()

    status = solver.Status
    if status == GRB.OPTIMAL and solver.IsMIP:
        return Answer("optimal", np.array(solver.getAttr("X")), solver.ObjBound)
    if status == GRB.OPTIMAL:
        duals = np.zeros(len(model.row_lower))
        duals[row_numbers] = solver.getAttr("Pi")
        return Answer("optimal", np.array(solver.getAttr("X")), solver.ObjVal, duals)
    if status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Answer("infeasible")
    if status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    name = next((name for name in dir(GRB.Status) if getattr(GRB.Status, name) == status), "")
    if not name.endswith("_LIMIT"):
        return Answer("failed", reason=f"it ended with the status {name or status}")
    if solver.SolCount and solver.IsMIP:
        return Answer("limit", np.array(solver.getAttr("X")), solver.ObjBound)
    return Answer("limit")
