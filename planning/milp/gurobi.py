"""Gurobi, and what its licence on this machine admits.

A licence may have as few as two seats, so a process takes one only to solve, and then gives it
back.
"""

import atexit
import math
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from planning.errors import PlanningError
from planning.milp.model import BACKSTOP_SECONDS, Answer, Limits, Matrices, Vector, most_pivots

# The licence that ships in the gurobipy wheel stops at this many variables or constraints.
TRIAL_SIZE = 2_000

# The process's one environment, if it holds a seat. Threads take turns with it.
_seat: list[Any] = []
_turn = threading.RLock()


class NoSeat(PlanningError):
    """The licence let Gurobi start before, and now does not."""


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
    with _turn:
        release()
        try:
            with gurobipy.Model(env=_environment()) as probe:
                probe.addMVar(TRIAL_SIZE + 1)
                probe.optimize()
        except gurobipy.GurobiError as error:
            is_trial = error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED
            return Licence(problem="" if is_trial else _reason(error))
        finally:
            release()
    return Licence(unlimited=True)


def free_seats(wanted: int) -> int:
    """How many processes could solve at once, up to `wanted`. Only taking seats tells."""
    import gurobipy

    release()
    taken = 0
    with ExitStack() as seats, suppress(gurobipy.GurobiError):
        while taken < wanted:
            seats.callback(_start().dispose)
            taken += 1
    return taken


@atexit.register
def release() -> None:
    with _turn:
        while _seat:
            _seat.pop().dispose()


def solve(model: Matrices, limits: Limits, *, relaxed: bool, presolve: bool) -> Answer:
    import gurobipy

    with _turn:
        try:
            with _new_model(limits) as solver:
                return _optimise(solver, model, relaxed, presolve)
        except gurobipy.GurobiError as error:
            return Answer("failed", reason=_reason(error))


class WarmLp:
    """Starts each solve from the last one's basis."""

    def __init__(self, limits: Limits) -> None:
        with _turn:
            self._model = _new_model(limits)
            self._model.Params.Presolve = 0
        self._rows: list[Any] = []
        self._columns: list[Any] = []

    def add_rows(self, lower: Vector, upper: Vector) -> None:
        with _turn:
            for least, most in zip(lower.tolist(), upper.tolist(), strict=True):
                self._rows.append(self._model.addLConstr(0, "=" if least == most else "<", most))

    def add_columns(self, costs: Vector, columns: Sequence[Sequence[int]]) -> None:
        from gurobipy import Column

        with _turn:
            for cost, rows in zip(costs.tolist(), columns, strict=True):
                column = Column([1.0] * len(rows), [self._rows[row] for row in rows])
                self._columns.append(self._model.addVar(obj=cost, column=column))

    def set_columns(self, costs: Vector, upper: Vector) -> None:
        with _turn:
            self._model.setAttr("Obj", self._columns, costs.tolist())
            self._model.setAttr("UB", self._columns, upper.tolist())

    def solve(self) -> Answer:
        from gurobipy import GRB, GurobiError

        with _turn, suppress(GurobiError):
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


def _new_model(limits: Limits) -> Any:
    import gurobipy

    try:
        model = gurobipy.Model(env=_environment())
    except gurobipy.GurobiError as error:
        raise NoSeat(
            f"Gurobi cannot start: {_reason(error)}. Free a seat of its licence, or set "
            "planner.solver to 'highs'."
        ) from None
    model.Params.Threads = 1
    model.Params.NodeLimit = math.inf if limits.nodes is None else limits.nodes
    model.Params.TimeLimit = math.inf if limits.seconds is None else limits.seconds
    model.Params.WorkLimit = BACKSTOP_SECONDS  # A unit of work is about a second, on any machine.
    return model


def _optimise(solver: Any, model: Matrices, relaxed: bool, presolve: bool) -> Answer:
    from gurobipy import GRB

    solver.Params.MIPGap = 0
    solver.Params.IntFeasTol = 1e-7
    solver.Params.Presolve = -1 if presolve else 0
    kinds: Any = np.where(model.integer & (not relaxed), GRB.INTEGER, GRB.CONTINUOUS)
    x = solver.addMVar(len(kinds), lb=model.lower, ub=model.upper, obj=model.cost, vtype=kinds)
    row_numbers = []
    for sense, (rows, sides) in model.rows_by_sense().items():
        solver.addMConstr(model.rows[rows], x, sense, sides)
        row_numbers += rows.nonzero()[0].tolist()
    solver.optimize()

    status = solver.Status
    if status == GRB.OPTIMAL and solver.IsMIP:
        return Answer("optimal", np.array(x.X), solver.ObjBound)
    if status == GRB.OPTIMAL:
        duals = np.zeros(len(model.row_lower))
        duals[row_numbers] = solver.getAttr("Pi")
        return Answer("optimal", np.array(x.X), solver.ObjVal, duals)
    if status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Answer("infeasible")
    if status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    name = next((name for name in dir(GRB.Status) if getattr(GRB.Status, name) == status), "")
    if not name.endswith("_LIMIT"):
        return Answer("failed", reason=f"it ended with the status {name or status}")
    if solver.SolCount and solver.IsMIP:
        return Answer("limit", np.array(x.X), solver.ObjBound)
    return Answer("limit")


def _environment() -> Any:
    if not _seat:
        _seat.append(_start())
    return _seat[0]


def _start() -> Any:
    """An environment in which nothing that a gurobi.env file sets can change an answer."""
    import gurobipy

    environment = gurobipy.Env(empty=True)
    environment.setParam("OutputFlag", 0)
    environment.setParam("MemLimit", math.inf)  # It cannot be changed after the start.
    environment.start()
    environment.resetParams()
    environment.setParam("OutputFlag", 0)
    return environment


def _reason(error: Exception) -> str:
    settings = " (there is a gurobi.env in this folder)" * Path("gurobi.env").exists()
    return " ".join(str(error).split()).rstrip(".") + settings
