import ctypes
import math
import os
import threading
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from random import Random

import gurobipy
import numpy as np
import pytest

from planning.baselines.central import Central
from planning.coplan.steps import Proposal
from planning.errors import InputError, PlanningError
from planning.milp import gurobi, highs, highs_binding, seat
from planning.milp.model import Answer, Limits, Model, Objective, total
from planning.milp.solver import Solver
from tests.planning.small_rounds import TINY, random_case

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
def test_a_growing_lp_says_what_one_more_unit_is_worth(name):
    # Up to half of the cheap option is allowed, and each unit of it saves 3.
    lp = Solver(name).growing_lp(2)
    lp.add_rows(np.array([1, -math.inf]), np.array([1, 0.5]))
    lp.add_columns(np.array([4.0]), [[0]])
    assert lp.solve().bound == pytest.approx(4)
    lp.add_columns(np.array([1.0]), [[0, 1]])
    assert lp.solve().duals.tolist() == pytest.approx([4, -3])
    lp.set_columns(np.array([2.0, 1]), np.array([math.inf, 0]))
    assert lp.solve().point.tolist() == pytest.approx([1, 0])


def test_an_lp_stops_after_its_pivots_and_leaves_the_answer_to_the_milp(monkeypatch):
    monkeypatch.setattr(highs_binding, "most_pivots", lambda *_: 0)
    solver = Solver("highs")
    assert solver.minimise(pick_one(), [Objective({0: 3, 1: 1, 2: 2})], relax_first=True)[1] == 1
    assert (solver.effort.settled_by, solver.effort.gap) == ("milp", None)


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


def packing_with_many_optima(seed):
    random, model = Random(seed), Model()
    items = model.binaries(120)
    for _ in range(60):
        model.require(total(random.sample(items, 5)), at_most=2)
    return model.matrices(total(items, -1))


def test_an_lp_inherits_no_tie_break_or_limit_from_those_before_it(monkeypatch):
    def solved(seed, seconds=None):
        model, limits = packing_with_many_optima(seed), Limits(seconds=seconds)
        return highs.solve(model, limits, relaxed=True, presolve=False)

    fresh = []
    for seed in range(6):
        highs_binding._idle.clear()
        fresh.append(solved(seed).point.tolist())
    (instances,) = highs_binding._idle.values()
    (instance,) = instances
    for seed in (3, 1, 5, 0, 4, 2):
        assert solved(seed).point.tolist() == fresh[seed]
        assert solved(seed, seconds=1e-9).status == "limit"
    assert instances == [instance]

    # The instance's clock runs on, so a limit must not count the solves before it.
    class Veteran(type(instance)):
        def getRunTime(self):
            return 1000.0

    monkeypatch.setattr(highs_binding, "_idle_instance", Veteran)
    lp = highs_binding.WarmLp(Limits(seconds=5))
    assert lp._highs.getOptionValue("time_limit")[1] == 1005


def test_a_failed_warm_start_is_solved_again_from_cold(monkeypatch):
    real, errors = highs_binding.WarmLp._run, ["kSolveError"]
    monkeypatch.setattr(
        highs_binding.WarmLp, "_run", lambda lp, **how: errors.pop() if errors else real(lp, **how)
    )
    answer = highs.solve(pick_one().matrices({1: -1}), Limits(), relaxed=True, presolve=False)
    assert (answer.point.tolist(), errors) == ([0, 1, 0], [])


def test_widening_the_repair_of_a_split_lp_keeps_the_optimum(monkeypatch):
    # Independent sets in sparse graphs, whose odd cycles split the LP.
    monkeypatch.setattr("planning.milp.solver._QUICK_MILP", -1000)
    real, parts = Solver._solve_part, Counter()
    monkeypatch.setattr(Solver, "_solve_part", lambda *given: parts.update([seed]) or real(*given))
    for seed in range(25):
        random, model = Random(seed), Model()
        nodes = model.binaries(40)
        for _ in range(55):
            model.require(total(random.sample(nodes, 2)), at_most=1)
        matrices = model.matrices({node: -random.randint(2, 3) for node in nodes})
        found = [Solver("highs").solve(matrices, relax_first=first) for first in (True, False)]
        assert matrices.accepts(found[0])
        assert matrices.cost @ found[0] == matrices.cost @ found[1], seed
    assert sum(count > 2 for count in parts.values()) >= 3


@pytest.mark.gurobi
def test_gurobi_hands_models_past_its_licence_to_highs(monkeypatch):
    trial = gurobi.Licence()
    monkeypatch.setattr(gurobi, "licence", lambda: trial)
    solver = Solver("gurobi")
    for count, engine in ((2000, "gurobi"), (2001, "highs")):
        solver.effort.engines.clear()
        assert solver.minimise(pick_one(count), [Objective({7: -1})])[7] == 1
        assert solver.effort.engines == {engine}
    assert Solver("auto").description.startswith("HiGHS")


@pytest.mark.gurobi
def test_auto_takes_a_licence_with_no_size_limit(monkeypatch):
    unlimited = gurobi.Licence(unlimited=True)
    monkeypatch.setattr(gurobi, "licence", lambda: unlimited)
    solver = Solver("auto")
    solver.minimise(pick_one(), [Objective({0: 1})])
    assert (solver.description, solver.effort.engines) == ("Gurobi", {"gurobi"})


def test_with_no_licence_auto_runs_and_gurobi_says_how_to_get_one(monkeypatch):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired")

    seat.release()
    monkeypatch.setattr(gurobipy, "Env", expired)
    monkeypatch.setattr(gurobi, "licence", cache(gurobi.licence.__wrapped__))
    assert Solver("auto").minimise(pick_one(), [Objective({0: -1})])[0] == 1
    assert "License expired" in Solver("auto").description
    with pytest.raises(InputError, match=r"License expired.*gurobi\.com"):
        Solver("gurobi")


@pytest.mark.parametrize("wrong", [Answer("infeasible"), Answer("optimal", np.ones(3), 0)])
def test_a_wrong_answer_from_presolve_is_solved_again_without_it(monkeypatch, wrong):
    def solve(model, limits, *, relaxed, presolve, real=highs.solve):
        return wrong if presolve else real(model, limits, relaxed=relaxed, presolve=False)

    monkeypatch.setattr(highs, "solve", solve)
    assert Solver("highs").minimise(pick_one(), [Objective({1: -1})]).tolist() == [0, 1, 0]


@pytest.mark.parametrize("formulation", ["arc-flow", "reference"])
def test_an_optimum_that_presolve_cut_off_is_found_without_it(monkeypatch, formulation):
    def solve(model, limits, *, relaxed, presolve, real=highs.solve):
        """The worst point of the formulation's model, with a bound that agrees."""
        if not (presolve and lying):
            return real(model, limits, relaxed=relaxed, presolve=presolve)
        worst = replace(model, cost=-model.cost * model.integer)
        answer = real(worst, limits, relaxed=False, presolve=True)
        if answer.point is None:
            return answer
        return replace(answer, bound=float(model.cost @ model.rounded(answer.point)))

    monkeypatch.setattr(highs, "solve", solve)
    for seed in range(4):
        lying, case = False, random_case(seed, **TINY)
        round_, fast = case.round(), case.steps("fast")
        graphs = (round_.options(request)._graph for request in case.requests)
        flights = [Proposal(graph, plan) for graph in graphs if (plan := fast.propose(graph))]
        expected = case.rank(flights, fast.deconflict(flights, case.gamma).plans)[:3]
        lying, milp = True, case.steps(formulation)
        for graph, plan in flights:
            assert case.paid(graph.request, milp.propose(graph)) == case.paid(graph.request, plan)
        assert case.rank(flights, milp.deconflict(flights, case.gamma).plans)[:3] == expected


def test_a_point_that_stays_broken_is_an_error(monkeypatch):
    monkeypatch.setattr(highs, "solve", lambda *_, **__: Answer("optimal", np.ones(3), -math.inf))
    with pytest.raises(PlanningError):
        Solver("highs").minimise(pick_one(), [Objective({1: -1})])


LIES = {
    "infeasible": lambda answer: Answer("infeasible"),
    "halved": lambda answer: replace(answer, point=answer.point / 2),
    "worse point": lambda answer: replace(answer, point=np.array([1.0, 0, 0])),
    "not a number": lambda answer: replace(answer, point=answer.point * math.nan),
    "no point": lambda answer: replace(answer, point=None),
}


def at_most_one():
    model = Model()
    model.require(total(model.binaries(3)), at_most=1)
    return model


@pytest.mark.parametrize("lie", LIES)
@pytest.mark.parametrize("model", [pick_one, at_most_one])
def test_a_wrong_lp_is_overruled_by_the_milp(monkeypatch, model, lie):
    def solve(*arguments, relaxed, presolve, real=highs.solve):
        answer = real(*arguments, relaxed=relaxed, presolve=presolve)
        return LIES[lie](answer) if relaxed else answer

    monkeypatch.setattr(highs, "solve", solve)
    point = Solver("highs").minimise(model(), [Objective({0: -1, 1: -2})], relax_first=True)
    assert point.tolist() == [0, 1, 0]


@pytest.mark.parametrize("lie", LIES)
def test_a_solver_that_is_always_wrong_is_never_believed(monkeypatch, lie):
    real = highs.solve
    monkeypatch.setattr(highs, "solve", lambda *given, **how: LIES[lie](real(*given, **how)))
    with pytest.raises(PlanningError, match=r"HiGHS failed: it .*planner.solver=gurobi"):
        Solver("highs").minimise(at_most_one(), [Objective({0: -1, 1: -2})], relax_first=True)


@pytest.mark.parametrize("lie", [*LIES, "wrong duals", "no duals"], ids=str)
def test_no_lie_of_the_growing_lp_changes_a_rounds_optimum(monkeypatch, lie):
    lies = LIES | {
        "worse point": lambda answer: replace(answer, point=answer.point[::-1]),
        "wrong duals": lambda answer: replace(answer, duals=-answer.duals),
        "no duals": lambda answer: replace(answer, duals=answer.duals * math.nan),
    }

    def optimum(seed):
        case = random_case(seed, flights=(4, 5))
        attempts = case.round().run(Central().plan).attempts.values()
        flown = [each for each in attempts if each.plan]
        return [a.request.flight for a in flown], sum(case.paid(a.request, a.plan) for a in flown)

    expected, real = list(map(optimum, range(8))), highs_binding.WarmLp.solve
    monkeypatch.setattr(highs_binding.WarmLp, "solve", lambda lp: lies[lie](real(lp)))
    assert list(map(optimum, range(8))) == expected


@pytest.mark.parametrize("line", ["MIPGapAbs 1000", "MemLimit 0.0001", "WorkLimit 0", "Cutoff -99"])
@pytest.mark.gurobi
def test_a_gurobi_env_file_changes_no_answer(tmp_path, monkeypatch, line):
    # A knapsack that the greedy choice, of the first item alone, does not solve.
    model = Model()
    model.require(dict(zip(model.binaries(4), [6, 5, 5, 7], strict=True)), at_most=10)
    seat.release()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text(f"{line}\nPresolve 0\n")
    solver = Solver("gurobi")
    point = solver.minimise(model, [Objective({0: -8, 1: -5, 2: -5, 3: -1})])
    solver.release()
    assert (point.tolist(), solver.effort.gap) == ([0, 1, 1, 0], None)


@pytest.mark.gurobi
def test_an_error_in_gurobi_gives_its_reason(monkeypatch):
    def starved(*_):
        raise gurobipy.GurobiError(10001, "Out of memory")

    solver = Solver("gurobi")
    monkeypatch.setattr(gurobi, "_optimise", starved)
    with pytest.raises(PlanningError, match=r"Out of memory. Try planner.solver=highs"):
        solver.minimise(pick_one(), [Objective({0: 1})], relax_first=True)


@pytest.mark.skipif(os.name != "posix", reason="prints through the C library")
def test_overlapping_solves_silence_only_the_solver(monkeypatch, capfd):
    libc, filters = ctypes.CDLL(None), warnings.filters.copy()
    both_inside = threading.Barrier(2)

    def noisy(*given, real=highs_binding.WarmLp.solve_milp, **how):
        both_inside.wait(60)
        libc.puts(b"from C")
        os.write(1, b"during ")
        return real(*given, **how)

    monkeypatch.setattr(highs_binding.WarmLp, "solve_milp", noisy)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: Solver("highs").minimise(pick_one(), [Objective({0: 1})]), "ab"))
    libc.puts(b"after")
    libc.fflush(None)
    assert capfd.readouterr().out == "during during after\n"
    assert warnings.filters == filters
