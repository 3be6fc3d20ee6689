"""With SciPy's private binding missing or changed, its public functions give the same optima."""

import math
import os
import subprocess
import sys
import warnings
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from faircoplan import load_scenario, load_study, simulate, verify
from planning.baselines.central import Central
from planning.milp import highs, highs_binding
from planning.milp.model import Limits, Model
from planning.milp.solution_checks import failed_check
from planning.milp.solver import Solver
from tests.planning.small_rounds import CROWDED, random_case

Highs = highs_binding._binding()._Highs


class OtherSignature(Highs):
    def addCols(self, columns): ...


class IgnoresBounds(Highs):
    def changeColsBounds(self, *_): ...


class IgnoresIntegers(Highs):
    def passModel(self, *given):
        return super().passModel(*given[:-1], 0 * given[-1])


class OtherSigns(Highs):
    def getSolution(self):
        found = super().getSolution()
        return SimpleNamespace(col_value=found.col_value, row_dual=-np.array(found.row_dual))


BROKEN = {
    "missing": None,
    "empty": SimpleNamespace(),
    **{
        kind.__name__: SimpleNamespace(_Highs=kind)
        for kind in (OtherSignature, IgnoresBounds, IgnoresIntegers, OtherSigns)
    },
}


def break_binding(monkeypatch, how="missing"):
    monkeypatch.setattr(highs_binding, "MODULE", "broken_binding")
    monkeypatch.setitem(sys.modules, "broken_binding", BROKEN[how])
    monkeypatch.setattr(highs_binding, "is_usable", cache(highs_binding.is_usable.__wrapped__))


@pytest.mark.parametrize("how", BROKEN)
def test_a_broken_binding_is_found_and_told_of_once(monkeypatch, how):
    break_binding(monkeypatch, how)
    with warnings.catch_warnings(record=True, action="always") as told:
        lps = [Solver("highs").growing_lp(1) for _ in range(2)]
    assert all(isinstance(lp, highs.ColdLp) for lp in lps)
    assert ["linprog" in str(warning.message) for warning in told] == [True]


@pytest.mark.filterwarnings("ignore:SciPy")
def test_linprogs_duals_prove_its_optimum(monkeypatch):
    # min x + 2y + 5z, with x + y + z = 3, x ≤ 1 and z ≥ 1. One more unit of the sum is a y, for 2.
    break_binding(monkeypatch)
    model = Model()
    x, y, z = model.real(), model.real(), model.real()
    model.require({x: 1}, at_most=1)
    model.require_equal({x: 1, y: 1, z: 1}, 3)
    model.require({z: 1}, at_least=1)
    matrices = model.matrices({x: 1, y: 2, z: 5})
    answer = highs.solve(matrices, Limits(), relaxed=True, presolve=False)
    assert [answer.bound, *answer.duals] == pytest.approx([8, -1, 2, 3])
    assert failed_check(matrices, answer, relaxed=True, known=None) is None
    model.require({y: 1}, at_least=9, at_most=math.inf)
    answer = highs.solve(model.matrices({}), Limits(), relaxed=True, presolve=False)
    assert answer.status == "infeasible"


@pytest.mark.filterwarnings("ignore:SciPy")
def test_the_public_milp_keeps_variables_whole(monkeypatch):
    # A knapsack whose LP takes all of the first item and 0.8 of another.
    break_binding(monkeypatch)
    model = Model()
    model.require(dict(zip(model.binaries(3), [6, 5, 5], strict=True)), at_most=10)
    assert Solver("highs").solve(model.matrices({0: -8, 1: -5, 2: -5})).tolist() == [0, 1, 1]


def test_a_day_does_not_load_the_rest_of_scipy_optimize_which_still_works_afterwards():
    script = (
        "import sys, faircoplan\n"
        "keys = {'hours': 0.2, 'planner.solver': 'highs', 'planner.formulation': 'arc-flow'}\n"
        "faircoplan.simulate(faircoplan.load_scenario(overrides=keys | {'demand.rate': 5}))\n"
        "print('scipy.optimize' in sys.modules)\n"
        "from scipy.optimize import linprog\n"
        "print(linprog([1], bounds=(2, 3)).fun)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n2.0\n"


def test_a_worker_loads_no_more_of_scipy_than_its_lps_need():
    script = (
        "import sys, faircoplan, simcore.study.runner\n"
        "keys = {'hours': 0.2, 'planner.solver': 'highs'}\n"
        "run = faircoplan.simulate(faircoplan.load_scenario(overrides=keys))\n"
        "assert 'lp' in run.rounds['step1_settled_by']\n"
        "print({'scipy.sparse', 'scipy.special'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.filterwarnings("ignore:SciPy")
def test_rounds_have_the_same_optima_and_the_lp_still_proves_them(monkeypatch):
    def optimum(seed):
        case = random_case(seed, **CROWDED)
        record = case.round().run(Central().plan)
        flown = [each for each in record.attempts.values() if each.plan]
        proofs.append(record.efforts[2].settled_by)
        return [a.request.flight for a in flown], sum(case.paid(a.request, a.plan) for a in flown)

    proofs = []
    expected = list(map(optimum, range(10)))
    break_binding(monkeypatch)
    proofs.clear()
    assert list(map(optimum, range(10))) == expected
    assert proofs.count("lp") >= 5


@pytest.mark.filterwarnings("ignore:SciPy")
def test_the_floor_is_the_same(monkeypatch):
    keys = {"hours": 0.3, "demand.rate": 60, "planner.hindsight": True, "planner.method": "fcfs"}
    scenario = load_scenario(overrides=keys | {"planner.solver": "highs"})
    expected = simulate(scenario).info["floor_tdc_total"]
    break_binding(monkeypatch)
    assert 0 < simulate(scenario).info["floor_tdc_total"] == pytest.approx(expected, rel=0.01)


@pytest.mark.filterwarnings("ignore:SciPy")
def test_a_busy_day_is_sound_and_every_round_is_proved(monkeypatch):
    break_binding(monkeypatch)
    keys = {"hours": 0.4, "demand.rate": 65, "planner.gamma": 5, "planner.solver": "highs"}
    run = simulate(load_scenario(overrides=keys))
    assert verify(run) == []
    assert set(run.rounds["status"]) == {"optimal"}
    assert "lp" in run.rounds["step1_settled_by"]
    assert "lp" in run.rounds["step3_settled_by"]


def test_a_study_runs_on_workers_and_says_so_once(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys, scipy.optimize\nsys.modules[{highs_binding.MODULE!r}] = None\n"
    )
    (tmp_path / "s.toml").write_text(
        'hours = 0.3\ndemand.rate = 60\nplanner.solver = "highs"\n[study]\nreplications = 2\n'
    )
    done = subprocess.run(
        [sys.executable, "-m", "faircoplan", "study", "s.toml", "--jobs", "2", "--out", "out"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
        capture_output=True,
        text=True,
        check=True,
    )
    assert (done.stdout.count("linprog"), done.stderr.count("linprog")) == (0, 1)
    assert load_study(tmp_path / "out").days["share_planned"].to_list() == [1, 1]
