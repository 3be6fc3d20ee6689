"""Users' files and code reach workers that cannot see them."""

import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

from faircoplan import ResultsError, load_scenario, load_study, run_study
from simcore.day.provenance import input_files
from simcore.plugins.pickling import dumps
from simcore.study.workers.bundle import Bundle

pytestmark = pytest.mark.filterwarnings("ignore:mean_fairness is undefined")

NOTEBOOK = """
from faircoplan import GiveUp, Retry, run_study
import limits

class Patient:
    def __init__(self, attempts):
        self.attempts = attempts

    def decide(self, failure):
        return Retry() if len(failure.history) < limits.of(self.attempts) else GiveUp()

told = []
sweep = {"resubmission.policy": [Patient(1), Patient(2)]}
run_study("study.toml", sweep=sweep, out="out", jobs=2, progress=lambda *days: told.append(days))
print(told[-1])
"""

COUNTING = """
from faircoplan import GiveUp, Retry
import patience

class Counting:
    def decide(self, failure):
        patience.LEFT -= 1
        return Retry() if patience.LEFT > 0 else GiveUp()
"""


def test_classes_from_a_script_with_no_main_guard(bench, assert_matches_single_runs):
    bench.write("study.replications = 2")
    (bench.home / "limits.py").write_text("def of(attempts): return attempts")

    def run(script: str) -> tuple[str, str]:
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return bench.start("-", **pipes).communicate(script)

    assert run(NOTEBOOK)[0] == "(4, 4)\n"
    for point, attempts in enumerate([1, 2]):
        same = {"resubmission.max_attempts": attempts}
        assert_matches_single_runs(bench.days().filter(point=point), bench.file, overrides=same)
    assert run("\n\n" + NOTEBOOK)[0] == "(0, 0)\n"
    assert "holds a different study" in run(NOTEBOOK.replace(" < ", " <= "))[1]


def test_a_study_whose_every_day_fails_raises_with_a_python_call(bench):
    class Broken:
        def decide(self, failure):
            return "later"

    bench.write("study.replications = 2")
    with pytest.raises(ResultsError, match=r"(?s)it returned 'later'.*simulate\(load_scenario"):
        run_study(bench.file, {"resubmission.policy": Broken}, out=bench.out, jobs=1)
    study = load_study(bench.out)
    assert study.days.is_empty() and study.scan_flights().collect().is_empty()


def test_a_modules_globals_and_later_edits_reach_no_other_day(bench, monkeypatch):
    for name in ("counting", "patience"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    (bench.home / "counting.py").write_text(COUNTING)
    (bench.home / "patience.py").write_text("LEFT = 4")
    bench.write('resubmission.policy = "counting:Counting"\nstudy.replications = 3')

    def edit(done: int, total: int) -> None:
        if done == 2:
            (bench.home / "patience.py").write_text("LEFT = 1000")

    study = run_study(bench.file, out=bench.out, jobs=1, progress=edit)
    retries = study.scan_flights().group_by("replication").agg((pl.col("attempts") - 1).sum())
    assert retries.collect()["attempts"].to_list() == [3, 3, 3]


def test_a_malformed_scheduler_address_is_bad_input(bench):
    pytest.importorskip("distributed")
    bench.write()
    status, _, error = bench.run("--scheduler", "nonsense://")
    assert status == 2 and "--scheduler nonsense://" in error


@pytest.fixture
def cluster(bench):
    """A scheduler's address, and a function that starts a worker in a folder of its own."""
    pytest.importorskip("distributed")
    (remote := bench.home / "remote").mkdir()
    local_only = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local_only += ["--scheduler-file", str(bench.home / "scheduler.json")]
    settings = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
    scheduler = ["-m", "distributed.cli.dask_scheduler", "--port", "0"]
    bench.start(*scheduler, *local_only, cwd=remote, env=settings)
    worker = ["-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", *local_only]
    address = json.loads(bench.wait_for("scheduler.json"))["address"]
    return address, lambda: bench.start(*worker, cwd=remote)


@pytest.mark.wide
def test_on_a_cluster_only_the_day_that_crashes_fails(bench, cluster):
    address, start_worker = cluster
    bench.set_trap("time.sleep(600)", days=[1, 2])
    bench.write("""
        study.replications = 1
        sweep."resubmission.policy" = ["trap.py:Trap", "widen", "backoff"]
    """)
    arguments = bench.arguments("--scheduler", address)
    study = bench.start("-m", "faircoplan", *arguments, stderr=subprocess.PIPE)
    for _ in range(2):
        assert any("no workers" in line for line in study.stderr)
        worker = start_worker()
        bench.wait_for("sprung")
        (bench.home / "sprung").unlink()
        worker.kill()
    assert any("no workers left" in line for line in study.stderr)
    start_worker()
    assert "Every worker that tried it died" in study.stderr.read() and study.wait() == 1
    assert bench.days()["resubmission.policy"].to_list() == ["widen", "backoff"]


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.wide
def test_a_cluster_with_no_shared_files_survives_a_killed_worker(
    bench, cluster, assert_matches_single_runs
):
    address, start_worker = cluster
    inputs = bench.home / "inputs"
    inputs.mkdir()
    bench.set_trap("(HOME / 'dask').write_text(str(os.getppid())); time.sleep(600)", days=[2])
    shutil.move(bench.home / "trap.py", inputs / "traps.py")
    (inputs / "trap.py").write_text("from traps import Trap")
    (inputs / "ports.csv").write_text("name,row,col\nA,1,1\nB,1,5\nC,5,3\n")
    (bench.home / "nearby.py").write_text("from simcore.behaviour.policies import Widen as Rule\n")
    bench.write("""
        airspace.vertiports = "inputs/ports.csv"
        study.replications = 3
        sweep."resubmission.policy" = ["inputs/trap.py:Trap", "nearby:Rule"]
    """)

    def hide_files_then_start_workers(done: int, total: int) -> None:
        if done == 0:
            inputs.rename(bench.home / "hidden")
            (bench.home / "nearby.py").unlink()
            for _ in range(2):
                start_worker()

    with ThreadPoolExecutor() as background:
        killed = background.submit(lambda: os.kill(int(bench.wait_for("dask")), signal.SIGKILL))
        progress = hide_files_then_start_workers
        run_study(bench.file, out=bench.out, scheduler=address, progress=progress)
        killed.result()

    assert [process.poll() for process in bench.processes].count(-signal.SIGKILL) == 1
    assert load_study(bench.out).days.height == 6
    (bench.home / "hidden").rename(inputs)
    for point, policy in enumerate(["next-period", "widen"]):
        same = {"resubmission.policy": policy}
        assert_matches_single_runs(bench.days().filter(point=point), bench.file, overrides=same)


def test_a_shapefiles_parts_count_and_travel_together(tmp_path):
    for suffix in (".shp", ".DBF", ".csv"):
        (tmp_path / f"sites{suffix}").write_text("first")
    scenario = load_scenario(overrides={"airspace.vertiports": tmp_path / "sites.shp"})
    keys = (bundle := Bundle()).add(scenario)
    assert {file.name for file in input_files(scenario)} == {"sites.shp", "sites.DBF"}
    (tmp_path / "sites.DBF").write_text("second")
    assert Bundle().add(scenario) != keys
    with bundle.opened(dumps(scenario)) as arrived:
        assert arrived.airspace.vertiports.with_suffix(".DBF").read_text() == "first"
