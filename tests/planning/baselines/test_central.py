import math
from collections import Counter

import pytest

from planning.baselines.central import Central
from planning.formulations.joint import JointModel
from planning.milp.solver import Solver
from tests.planning.brute_force import all_plans, fitting_combinations
from tests.planning.small_rounds import CROWDED, TINY, random_case


def rank(case, plans):
    flown = [(request, plan) for request, plan in zip(case.requests, plans, strict=True) if plan]
    deferred = [plan is None for plan in plans]
    paid = sum(case.paid(request, plan) for request, plan in flown)
    return sum(deferred), deferred, paid, sum(plan.length for _, plan in flown)


def central(case, solver="highs"):
    return [each.plan for each in case.round(solver=solver).run(Central().plan).attempts.values()]


def test_central_matches_brute_force():
    seen = Counter()
    for seed in range(120):
        case = random_case(seed, **TINY)
        plans = [all_plans(case.database, request) for request in case.requests]
        if math.prod(len(own) + 1 for own in plans) < 3_000:
            everywhere = ("vertiport", "terminal", "enroute")
            fitting = fitting_combinations(case.database, plans, everywhere)
            best = min(rank(case, combination) for combination in fitting)
            assert rank(case, central(case)) == best, seed
            seen.update(deferral=best[0] > 0, delay=best[2] > 0)
    assert min(seen.values()) > 12


@pytest.mark.parametrize(("solver", "seeds"), [("highs", range(14)), ("gurobi", range(25, 35))])
@pytest.mark.wide
def test_central_matches_the_whole_milp(solver, seeds):
    for seed in seeds:
        case = random_case(seed, **CROWDED)
        flights = [case.steps("arc-flow").encoding(case.round().graph(r)) for r in case.requests]
        expected = JointModel(case.database, case.cost, Solver("highs")).route_or_defer(flights)
        assert rank(case, central(case, solver)) == rank(case, expected), seed
