"""Gurobi, and what its licence on this machine admits."""

import atexit
import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from planning.milp.model import Answer, Limits, Matrices

# The licence that ships in the gurobipy wheel stops at this many variables or constraints.
TRIAL_SIZE = 2_000


@dataclass(frozen=True)
class Licence:
    """`environment` is None when Gurobi cannot be used, and `problem` then says why."""

    environment: Any = None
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
    try:
        environment = gurobipy.Env(empty=True)
        environment.setParam("OutputFlag", 0)
        environment.start()
    except gurobipy.GurobiError as error:
        return Licence(problem=str(error))
    atexit.register(environment.dispose)
    try:
        with gurobipy.Model(env=environment) as probe:
            probe.addMVar(TRIAL_SIZE + 1)
            probe.optimize()
    except gurobipy.GurobiError as error:
        if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            return Licence(problem=str(error))
        return Licence(environment)
    return Licence(environment, unlimited=True)


def solve_for_duals(model: Matrices, limits: Limits) -> Answer:
    return solve(model, limits, relaxed=True, presolve=False)


def solve(model: Matrices, limits: Limits, *, relaxed: bool, presolve: bool) -> Answer:
    import gurobipy
    from gurobipy import GRB

    with gurobipy.Model(env=licence().environment) as solver:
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

        if solver.Status == GRB.OPTIMAL:
            duals = np.zeros(len(row_numbers))
            if relaxed:
                duals[row_numbers] = solver.getAttr("Pi")
            return Answer("optimal", np.array(x.X), solver.ObjVal, duals)
        if solver.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            return Answer("infeasible")
        if solver.Status == GRB.INTERRUPTED:
            raise KeyboardInterrupt
        if solver.Status not in (GRB.NODE_LIMIT, GRB.TIME_LIMIT):
            return Answer("failed")
        if solver.SolCount and not relaxed:
            return Answer("limit", np.array(x.X), solver.ObjBound)
        return Answer("limit")
