"""What works in one day of a user's script works in a study, and leaves the script as it was."""

import os
import signal
import subprocess
import sys
import threading
from types import ModuleType

import pytest

from faircoplan import InputError, ResultsError, find_capacity, load_scenario, load_study, run_study
from tests.sampling import sampled, wide

pytestmark = pytest.mark.filterwarnings("ignore:mean_fairness is undefined")
posix = pytest.mark.skipif(os.name != "posix", reason="forks, and sends POSIX signals")

ONE_DAY = {"hours": 0.2, "study.replications": 1}

# Files three flights a round, and finds that number in every awkward way.
AWKWARD = """
import functools, gc, multiprocessing, os, random, sys, warnings
import numpy, scipy.sparse, scipy.special  # Importing these adds warning filters of their own.
from faircoplan import load_scenario, run_study, simulate, summarise

@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

class Awkward:
    def __init__(self):
        with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
            [self.number] = pool.map(fibonacci, [4])

    @functools.cached_property
    def limit(self):
        return self.same(self.number)

    @functools.lru_cache(maxsize=2)
    def same(self, number):
        return number

    def plan(self, round):
        for request in round.requests[: self.limit]:
            if plan := round.options(request).cheapest():
                round.file(request, plan)

def state():
    drawn = random.getstate(), numpy.random.get_state()[1].tolist()
    own = sys.modules["__main__"], multiprocessing.get_start_method(allow_none=True)
    return [*sys.path], os.getcwd(), {**os.environ}, [*warnings.filters], gc.isenabled(), drawn, own

if __name__ == "__main__":
    keys = {"hours": 0.2, "planner.method": Awkward}
    alone = summarise(simulate(load_scenario(overrides=keys)))["mean_tdc_total"][0]
    before = state()
    study = run_study(overrides=keys | {"study.replications": 1}, out="out", jobs=1)
    assert state() == before
    print(study.days["mean_tdc_total"][0] == alone > 0)
"""

FORKS = """
import multiprocessing, faircoplan
from simcore.day import forks

def day(seed):
    return faircoplan.simulate(faircoplan.load_scenario(overrides={"hours": 0.1})).flights.height

def forked():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.map(day, [1])

assert forked() == [day(1)]
forks._SECONDS_TO_ANSWER = 0.2
forked()
"""

KNOBS = """
LIMIT, SAME, _cache = 99, {"a", "b"}, {}
class Rules:
    strict = False
def weight(): return 1
"""
LIMITED = """
class Limited:
    def plan(self, round):
        import knobs
        for request in round.requests[: knobs.LIMIT]:
            if plan := round.options(request).cheapest():
                round.file(request, plan)
"""


def python(bench, *arguments):
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    return bench.start(*arguments, **pipes).communicate(timeout=120)


@pytest.mark.parametrize("start", [pytest.param("fork", marks=posix), wide("spawn")])
def test_caches_and_processes_work_in_a_study_as_in_one_day(bench, start):
    (bench.home / "script.py").write_text(AWKWARD)
    printed, errors = python(bench, "script.py", start)
    assert printed == "True\n", errors


@posix
def test_a_fork_works_until_polars_would_hang_in_it(bench):
    errors = python(bench, "-c", FORKS)[1]
    assert "InputError: This process was forked" in errors and "line 14" in errors


@posix
@pytest.mark.parametrize("signal_name", sampled(["SIGINT", "SIGKILL"]))
def test_a_plug_ins_processes_end_with_the_study(bench, signal_name):
    bench.write('resubmission.policy = "trap.py:Trap"\nstudy.replications = 1')
    bench.set_trap("os.fork() or (HOME / 'forked').write_text('x'); time.sleep(600)", days=[1])
    study = bench.start("-m", "faircoplan", *bench.arguments(), stderr=subprocess.PIPE)
    bench.wait_for("forked")
    study.send_signal(getattr(signal, signal_name))
    # The pipe closes only when every process that holds it has gone.
    assert "Traceback" not in study.communicate(timeout=60)[1]


@posix
def test_a_workers_death_is_noticed_though_its_fork_lives(bench):
    bench.write('resubmission.policy = "trap.py:Trap"\nstudy.replications = 1')
    bench.set_trap("os._exit(7) if os.fork() else time.sleep(600)", days=[1])
    assert bench.run()[0] == 0


@pytest.fixture
def knobs(bench):
    (bench.home / "knobs.py").write_text(KNOBS)
    (bench.home / "mine.py").write_text(LIMITED)
    sys.path.insert(0, str(bench.home))
    yield __import__("knobs")
    del sys.modules["knobs"]


@pytest.mark.parametrize("given_as", sampled(["file", "class"]))
def test_each_setting_that_does_not_reach_the_workers_is_named(bench, knobs, given_as):
    exec(LIMITED, script := {"__name__": "__main__"})
    keys = ONE_DAY | {
        "planner.method": script["Limited"] if given_as == "class" else "mine.py:Limited"
    }
    knobs._cache[1] = 1
    assert run_study(overrides=keys, out="out", jobs=1).info["warnings"] == []
    knobs.LIMIT, knobs.Rules.strict, knobs.weight = 2, True, lambda: 2
    with pytest.warns(UserWarning, match="another value here than in the workers"):
        saved = run_study(overrides=keys, out="out", jobs=1).info["warnings"]
    named = {warning.split()[0] for warning in saved}
    assert named == {"knobs.LIMIT", "knobs.Rules.strict", "knobs.weight"}


@pytest.mark.filterwarnings("error:knobs.LIMIT")
def test_a_capacity_search_warns_of_a_setting_before_any_day(knobs):
    knobs.LIMIT = 2
    with pytest.raises(UserWarning, match=r"knobs\.LIMIT"):
        find_capacity(load_scenario(overrides={"planner.method": "mine.py:Limited"}), jobs=1)


def test_code_that_cannot_reach_the_workers_is_refused_before_any_day(bench, monkeypatch):
    lock = threading.Lock()

    class Locked:
        def plan(self, round):
            lock.locked()

    monkeypatch.setitem(sys.modules, "in_memory", module := ModuleType("in_memory"))
    exec(LIMITED, vars(module))
    for planner in (Locked, module.Limited):
        with pytest.raises(InputError, match=r"cannot be sent to the workers.*into a file"):
            run_study(overrides=ONE_DAY | {"planner.method": planner}, out="out", jobs=1)
    assert not (bench.out / "study.json").exists()


def test_a_module_that_starts_workers_as_it_is_imported_is_refused(bench):
    search = "find_capacity(load_scenario(overrides={'planner.method': Limited}), jobs=1)"
    imports = "from faircoplan import find_capacity, load_scenario"
    (bench.home / "mine.py").write_text(f"{imports}\n{LIMITED}\n{search}")
    assert "starts workers itself" in python(bench, "-c", "import mine")[1]


@pytest.mark.parametrize("culprit", sampled(["planner", "measure"]))
def test_the_line_of_python_for_a_failed_day_fails_alike(bench, culprit):
    class Broken:
        def __init__(self, word):
            self.word = word

        def plan(self, round):
            raise ValueError(f"{self.word} {round.random.random()}")

    (bench.home / "mine.py").write_text("def odd(run): raise ValueError(run.flights.height)")
    keys = {"planner.method": Broken("drew")}
    keys = keys if culprit == "planner" else {"study.measures": ["mine.py:odd"]}
    with pytest.raises(ResultsError):
        run_study(overrides={"hours": 0.2, "study.replications": 2} | keys, out="out", jobs=1)
    first, second = load_study("out").info["failures"]
    assert first["reason"] != second["reason"]
    assert second["reason"] in python(bench, "-c", second["command"])[1]


def test_a_cluster_inside_the_script_leaves_its_modules_alone(bench, knobs):
    distributed = pytest.importorskip("distributed")
    pooled = "    def __init__(self):\n        multiprocessing.Pool(1).terminate()\n"
    (bench.home / "mine.py").write_text(f"import multiprocessing\n{LIMITED}{pooled}")
    here = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **here) as cluster:
        keys = ONE_DAY | {"planner.method": "mine.py:Limited"}
        study = run_study(overrides=keys, out="out", scheduler=cluster.scheduler_address)
    assert study.days["planned"][0] > 0 and sys.modules["knobs"] is knobs
