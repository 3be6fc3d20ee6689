"""Solves through SciPy's private binding of HiGHS. No other module touches it.

SciPy's public `linprog` takes five times as long as a small LP does, and cannot start from an
earlier solve. But any release may change the binding, so it is tried on a known LP before use.
"""

import math
import multiprocessing
import sys
import warnings
import weakref
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from itertools import accumulate, chain
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from planning.milp.model import Answer, Limits, Matrices, Model, Status, Vector, most_pivots, total

MODULE = "scipy.optimize._highspy._core"

# HiGHS calls the node limit a solution limit.
_STATUSES: dict[str, Status] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kTimeLimit": "limit",
    "kIterationLimit": "limit",
    "kSolutionLimit": "limit",
}

# Making an instance of HiGHS takes as long as a small solve, so those of finished LPs are kept.
_idle: defaultdict[type, list[Any]] = defaultdict(list)
# Even a cleared instance holds on to the memory of its largest LP.
_MOST_COLUMNS_KEPT = 5_000


class WarmLp:
    """Starts each solve from the last one's basis. A MILP gets an instance of its own."""

    def __init__(self, limits: Limits, *, is_milp: bool = False) -> None:
        self._is_milp = is_milp
        self._highs = highs = _binding()._Highs() if is_milp else _idle_instance()
        for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
            highs.setOptionValue(option, value)
        # Its clock adds up all of its solves.
        highs.setOptionValue("time_limit", highs.getRunTime() + limits.wall_seconds)
        if not is_milp:
            weakref.finalize(self, _set_aside, highs)

    def load(self, model: Matrices) -> "WarmLp":
        coefficients, columns, starts = model.entries
        entries = starts, columns, coefficients
        kinds = (model.integer & self._is_milp).astype(np.int32)
        sizes, by_row, minimise = (len(model.cost), len(model.row_lower), len(columns)), 2, 1
        bounds = model.lower, model.upper, model.row_lower, model.row_upper
        self._highs.passModel(*sizes, by_row, minimise, 0.0, model.cost, *bounds, *entries, kinds)
        return self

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
        highs = self._highs
        pivots = most_pivots(highs.getNumRow(), highs.getNumCol())
        # Very large costs can defeat a warm start, and the MILP that would follow takes minutes.
        if (status := self._run(simplex_iteration_limit=pivots)) == "kSolveError":
            highs.clearSolver()
            status = self._run()
        if status != "kOptimal":
            return Answer(_STATUSES.get(status, "failed"), reason=f"its status was {status}")
        found = highs.getSolution()
        point, duals = np.fromiter(found.col_value, float), np.fromiter(found.row_dual, float)
        return Answer("optimal", point, highs.getObjectiveValue(), duals)

    def solve_milp(self, nodes: int | None, presolve: bool) -> Answer:
        limit = {} if nodes is None else {"mip_max_nodes": nodes}
        status = self._run(presolve="on" if presolve else "off", mip_rel_gap=0.0, **limit)
        found, bound = self._highs.getSolution(), self._highs.getInfo().mip_dual_bound
        outcome = _STATUSES.get(status, "failed")
        has_point = found.value_valid and outcome in ("optimal", "limit")
        point = np.fromiter(found.col_value, float) if has_point else None
        return Answer(outcome, point, bound, reason=f"its status was {status}")

    def _run(self, **options: object) -> str:
        for option, value in options.items():
            self._highs.setOptionValue(option, value)
        self._highs.run()
        # HiGHS refuses a thread count once other code in this process has started its pool.
        if (status := _name(self._highs.getModelStatus())) == "kNotset":
            self._highs.setOptionValue("threads", 0)
            self._highs.run()
            status = _name(self._highs.getModelStatus())
        return status


def _idle_instance() -> Any:
    kind = _binding()._Highs
    try:
        return _idle[kind].pop()
    except IndexError:
        return kind()


def _set_aside(highs: Any) -> None:
    if highs.getNumCol() <= _MOST_COLUMNS_KEPT:
        highs.clear()
        _idle[type(highs)].append(highs)


@cache
def _name(status: Any) -> str:
    return str(status.name)


def _binding() -> Any:
    """It is loaded by itself, since the rest of `scipy.optimize` takes 0.15 s and 20 MB."""
    if MODULE not in sys.modules:
        folder = Path(scipy.__file__).parent.joinpath(*MODULE.split(".")[1:-1])
        if (spec := PathFinder.find_spec(MODULE, [str(folder)])) and spec.loader:
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
            sys.modules[MODULE] = module
    return sys.modules.get(MODULE) or import_module(MODULE)


@cache
def is_usable() -> bool:
    """If it is not, a warning says so once. A study's workers leave that to their parent."""
    try:
        _solve_known_lp()
    except Exception as error:
        if multiprocessing.parent_process() is None:
            problem = f"{type(error).__name__}: {error}".splitlines()[0]
            warnings.warn(
                f"SciPy {scipy.__version__}'s private HiGHS binding cannot be used ({problem}), so "
                "solves go through scipy.optimize.linprog and milp. Rounds are still proved "
                "optimal, but take longer, and ties may break another way.",
                stacklevel=1,
            )
        return False
    return True


def _solve_known_lp() -> None:
    """Every method has a part in it: min 4x + y, with x + y + z = 1, y ≤ 0.25 and z = 0."""
    _set_aside(_binding()._Highs())
    model = Model()
    model.require_equal({model.real(): 1}, 1)
    lp = WarmLp(Limits()).load(model.matrices({0: 9}))
    lp.add_rows(np.array([-math.inf]), np.array([0.25]))
    lp.add_columns(np.array([1.0, 0]), [[0, 1], [0]])
    with_z = lp.solve().bound
    lp.set_columns(np.array([4.0, 1, 0]), np.array([math.inf, math.inf, 0]))
    answer = lp.solve()
    # Then a MILP, in which a binary may be up to a half, and so is 0.
    model.require(total(model.binaries(1)), at_most=0.5)
    whole = WarmLp(Limits(), is_milp=True).load(model.matrices({0: 2, 1: -1})).solve_milp(9, True)
    found = np.r_[with_z, answer.bound, answer.point, answer.duals, whole.bound, whole.point]
    if not np.allclose(found.astype(float), [0, 3.25, 0.75, 0.25, 0, 4, -3, 2, 1, 0]):
        raise ArithmeticError("it gave a wrong answer to a known LP")
