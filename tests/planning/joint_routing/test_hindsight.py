"""The hindsight floor, against brute force and against the LP over every plan."""

import math
from collections import Counter
from dataclasses import replace

import pytest
from scipy.optimize import linprog

from planning.joint_routing.hindsight import hindsight_floor
from planning.milp.solver import Solver
from planning.sky.airspace import Vertiport
from planning.sky.flights import Request
from tests.planning.brute_force import all_plans, fitting_combinations
from tests.planning.small_rounds import grid, random_case


def floor_of(airspace, requests, alpha):
    return hindsight_floor(airspace, requests, alpha, Solver("highs"), gap=0)


@pytest.mark.parametrize(("alpha", "each_step"), [(0.3, 0.3), (2, 1)])
def test_a_queue_at_one_sector_waits_in_turn_however_long(alpha, each_step):
    # The middle takes one flight a step, so ten are 0 + 1 + … + 9 steps late, past any flexibility.
    ports = [Vertiport("A", 0, 0), Vertiport("B", 0, 4)]
    airspace = grid(1, 5, ports, terminal_capacity=99)
    requests = [Request(flight, 5, 6, 1, 5, 0) for flight in range(10)]
    assert floor_of(airspace, requests, alpha) == pytest.approx(45 * each_step, abs=1e-4)


@pytest.mark.wide
def test_the_floor_is_the_lp_over_all_plans_and_no_way_to_fly_beats_it():
    seen = Counter()
    for seed in range(120):
        case = random_case(seed, rows=(1, 1), cols=(5, 5), flights=(2, 3), priced=False)
        airspace = case.database.airspace
        plans = [all_plans(case.database, replace(r, flexibility=3)) for r in case.requests]
        if not all(plans) or math.prod(map(len, plans)) > 30_000:
            continue
        floor = floor_of(airspace, case.requests, case.alpha)
        fitting = fitting_combinations(case.database, plans, ("vertiport", "terminal", "enroute"))
        totals = [sum(map(case.tdc, case.requests, each)) for each in fitting if all(each)]
        assert floor <= min(totals, default=math.inf) + 1e-6, seed
        seen["met"] += floor > 0 and floor == pytest.approx(float(min(totals, default=0)), abs=1e-4)

        wide = [all_plans(case.database, replace(r, flexibility=6)) for r in case.requests]
        columns = [(flight, plan) for flight, own in enumerate(wide) for plan in own]
        if len(columns) < 3_000:
            slots = [set(plan.slots(airspace)) for _, plan in columns]
            places = sorted(set().union(*slots))
            relaxed = linprog(
                [float(case.tdc(case.requests[flight], plan)) for flight, plan in columns],
                A_ub=[[place in taken for taken in slots] for place in places],
                b_ub=[airspace.capacity(*place) for place in places],
                A_eq=[[flight == own for own, _ in columns] for flight in range(len(wide))],
                b_eq=[1] * len(wide),
            )
            if relaxed.success:
                assert floor <= relaxed.fun + 1e-6, seed
                seen.update(compared=1, equal=floor == pytest.approx(relaxed.fun, abs=1e-4))
    assert seen["met"] > 10
    assert seen["equal"] > 0.9 * seen["compared"] > 15
