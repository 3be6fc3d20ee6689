import math
from random import Random

import gurobipy
import numpy as np
import pytest

from planning.errors import InputError, PlanningError
from planning.milp import gurobi, highs
from planning.milp.model import Answer, Limits, Model, Objective, total
from planning.milp.solver import Solver

BOTH = pytest.mark.parametrize("name", ["highs", "gurobi"])


def pick_one(count=3):
    model = Model()
    model.require_equal(total(model.binaries(count)), 1)
    return model


@BOTH
@pytest.mark.parametrize("unit", [None, 0.5])
def test_a_later_objective_only_breaks_ties(name, unit):
    objectives = [Objective({0: 1, 1: 1, 2: 1.5}, unit, 0.5), Objective({0: 90, 1: 80}, 1, 90)]
    assert Solver(name).minimise(pick_one(), objectives).tolist() == [0, 1, 0]


@BOTH
def test_an_infeasible_model_is_not_a_limit(name):
    model, solver = pick_one(), Solver(name)
    model.require(total(range(3)), at_least=2)
    assert solver.minimise(model, [Objective({0: 1})]) is None
    assert solver.effort.gap is None


@BOTH
def test_duals_say_what_one_more_unit_is_worth(name):
    # Up to half of the cheap option is allowed, and each unit of it saves 3.
    model = pick_one(2)
    row = model.require({0: 1}, at_most=0.5)
    assert Solver(name).duals(model, {0: 1, 1: 4})[row] == pytest.approx(-3)


@BOTH
def test_a_node_limit_gives_a_feasible_point_and_a_gap(name):
    # Market split: small, and far beyond one node.
    random, model = Random(0), Model()
    items, misses = model.binaries(30), {}
    for _ in range(4):
        weights = {item: random.randrange(100) for item in items}
        over, under = model.real(), model.real()
        model.require_equal(weights | {over: -1, under: 1}, sum(weights.values()) // 2)
        misses |= {over: 1, under: 1}
    solver = Solver(name, Limits(nodes=1))
    point = solver.minimise(model, [Objective(misses)])
    assert model.matrices(misses).accepts(point)
    assert 0 < solver.effort.gap <= 1


def test_gurobi_hands_models_past_its_licence_to_highs(monkeypatch):
    trial = gurobi.Licence(gurobi.licence().environment)
    monkeypatch.setattr(gurobi, "licence", lambda: trial)
    solver = Solver("gurobi")
    for count, engine in ((2000, "gurobi"), (2001, "highs")):
        assert solver.minimise(pick_one(count), [Objective({7: -1})])[7] == 1
        assert solver.take_effort().engines == {engine}
    assert Solver("auto").description.startswith("HiGHS")


def test_auto_takes_a_licence_with_no_size_limit(monkeypatch):
    unlimited = gurobi.Licence(gurobi.licence().environment, unlimited=True)
    monkeypatch.setattr(gurobi, "licence", lambda: unlimited)
    solver = Solver("auto")
    solver.minimise(pick_one(), [Objective({0: 1})])
    assert (solver.description, solver.effort.engines) == ("Gurobi", {"gurobi"})


def test_with_no_licence_auto_runs_and_gurobi_says_how_to_get_one(monkeypatch):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired")

    monkeypatch.setattr(gurobipy, "Env", expired)
    monkeypatch.setattr(gurobi, "licence", gurobi.licence.__wrapped__)
    assert Solver("auto").minimise(pick_one(), [Objective({0: -1})])[0] == 1
    with pytest.raises(InputError, match=r"License expired.*gurobi\.com"):
        Solver("gurobi")


@pytest.mark.parametrize("wrong", [Answer("infeasible"), Answer("optimal", np.ones(3), 0)])
def test_a_wrong_answer_from_presolve_is_solved_again_without_it(monkeypatch, wrong):
    def solve(model, limits, *, relaxed, presolve, real=highs.solve):
        return wrong if presolve else real(model, limits, relaxed=relaxed, presolve=False)

    monkeypatch.setattr(highs, "solve", solve)
    assert Solver("highs").minimise(pick_one(), [Objective({1: -1})]).tolist() == [0, 1, 0]


def test_a_point_that_stays_broken_is_an_error(monkeypatch):
    monkeypatch.setattr(highs, "solve", lambda *_, **__: Answer("optimal", np.ones(3), -math.inf))
    with pytest.raises(PlanningError):
        Solver("highs").minimise(pick_one(), [Objective({1: -1})])
