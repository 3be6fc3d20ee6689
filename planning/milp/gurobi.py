"""Gurobi, and what its licence on this machine admits.

A licence may have as few as two seats, so a process takes one only to solve, and then gives it
back.
"""

import atexit
import math
import threading
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from planning.errors import PlanningError
from planning.milp.model import Answer, Limits, Matrices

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

    def admits(self, model: Matrices) -> bool:
        return self.unlimited or max(model.rows.shape) <= TRIAL_SIZE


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


def solve_for_duals(model: Matrices, limits: Limits) -> Answer:
    return solve(model, limits, relaxed=True, presolve=False)


def solve(model: Matrices, limits: Limits, *, relaxed: bool, presolve: bool) -> Answer:
    import gurobipy

    with _turn:
        try:
            environment = _environment()
        except gurobipy.GurobiError as error:
            raise NoSeat(
                f"Gurobi cannot start: {_reason(error)}. Free a seat of its licence, or set "
                "planner.solver to 'highs'."
            ) from None
        try:
            with gurobipy.Model(env=environment) as solver:
                return _optimise(solver, model, limits, relaxed, presolve)
        except gurobipy.GurobiError as error:
            return Answer("failed", reason=_reason(error))


def _optimise(
    solver: Any, model: Matrices, limits: Limits, relaxed: bool, presolve: bool
) -> Answer:
    from gurobipy import GRB

    solver.Params.Threads = 1
    solver.Params.MIPGap = 0
    solver.Params.IntFeasTol = 1e-7
    solver.Params.Presolve = -1 if presolve else 0
    solver.Params.NodeLimit = math.inf if limits.nodes is None else limits.nodes
    solver.Params.TimeLimit = math.inf if limits.seconds is None else limits.seconds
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
        duals = np.zeros(len(row_numbers))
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
