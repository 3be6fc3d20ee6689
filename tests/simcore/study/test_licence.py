"""A study uses one solver throughout, on a licence with few seats."""

import os
import re
import subprocess
import sys

import pytest

from faircoplan import load_study

pytestmark = pytest.mark.gurobi

# A licence with no size limit, whose seats are the files in a folder. Every process loads it.
LICENCE = """
import os, pathlib, sys, time, gurobipy

SEATS = pathlib.Path(__file__).with_name("seats")

class Hurried:
    monotonic = lambda: 20 * time.monotonic()
    sleep = lambda seconds: time.sleep(seconds / 20)

class Env(gurobipy.Env):
    def start(self):
        sys.modules["planning.milp.seat"].time = Hurried
        # From the first worker's first try, all workers are refused for so many seconds.
        began = SEATS / "first-worker"
        if "-c" in sys.orig_argv:
            began.exists() or began.touch()
            if time.time() - began.stat().st_mtime < float(os.environ["REFUSED_SECONDS"]):
                raise gurobipy.GurobiError(10030, "Too many sessions")
            (SEATS / f"start-{os.urandom(8).hex()}").touch()
        for seat in SEATS.glob("free-*"):
            try:
                seat.rename(SEATS / f"taken-{os.getpid()}-{id(self)}")
            except FileNotFoundError:
                continue
            return super().start()
        raise gurobipy.GurobiError(10030, "Every seat is in use")

    def dispose(self):
        for seat in SEATS.glob(f"taken-{os.getpid()}-{id(self)}"):
            seat.rename(SEATS / f"free-{os.urandom(8).hex()}")
        super().dispose()

class Model(gurobipy.Model):
    def optimize(self):
        self.update()
        if self.NumConstrs or self.NumVars <= 2000:
            super().optimize()

gurobipy.Env, gurobipy.Model = Env, Model
"""


@pytest.fixture
def study_with_seats(bench):
    (bench.home / "sitecustomize.py").write_text(LICENCE)
    (seats := bench.home / "seats").mkdir()
    bench.write(base="hours = 0.5\ndemand.rate = 40\n")
    path = os.pathsep.join([str(bench.home), os.environ.get("PYTHONPATH", "")])

    def run(count, days, jobs=1, refused_seconds=0, scheduler=None):
        for seat in seats.iterdir():
            seat.unlink()
        for number in range(count):
            (seats / f"free-{number}").touch()
        workers = ["--scheduler", scheduler] if scheduler else ["--jobs", str(jobs)]
        arguments = bench.arguments(*workers, "--set", f"study.replications={days}")
        command = [sys.executable, "-m", "faircoplan", *arguments]
        settings = os.environ | {"PYTHONPATH": path, "REFUSED_SECONDS": str(refused_seconds)}
        done = subprocess.run(command, env=settings, capture_output=True, text=True, check=False)
        assert not list(seats.glob("taken-*"))
        return done.returncode, done.stdout + done.stderr

    run.path = path
    return run


def solvers(bench):
    return set(load_study(bench.out).scan_rounds().collect()["solver"]) - {"none"}


def test_workers_fit_the_seats_and_a_resume_needs_the_licence(bench, study_with_seats):
    status, printed = study_with_seats(1, days=3, jobs=2)
    assert status == 0 and "days run 1 at a time" in printed, printed
    status, printed = study_with_seats(0, days=4)
    assert status == 2 and "solved by Gurobi" in printed and "Every seat is in use" in printed
    assert solvers(bench) == {"gurobi"}


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.wide)])
def test_a_worker_waits_out_a_refusal_and_then_keeps_its_seat(bench, study_with_seats, jobs):
    status, printed = study_with_seats(2, days=4, jobs=jobs, refused_seconds=1.5)
    assert status == 0 and "Too many sessions. Waiting up to 10 seconds" in printed, printed
    assert re.search(r"Waiting up to 3\d\d seconds", printed) or jobs > 1
    assert load_study(bench.out).info["failures"] == []
    assert 1 <= len(list(bench.home.glob("seats/start-*"))) <= jobs


@pytest.mark.wide
def test_a_study_begun_on_highs_stays_on_it(bench, study_with_seats):
    assert "HiGHS (Gurobi cannot start: Every seat is in use)" in study_with_seats(0, days=1)[1]
    assert "HiGHS (as on the days already saved)" in study_with_seats(2, days=2)[1]
    assert solvers(bench) == {"highs"}


@pytest.mark.wide
def test_a_cluster_with_more_workers_than_seats_passes_them_round(
    bench, study_with_seats, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("PYTHONPATH", study_with_seats.path)
    monkeypatch.setenv("REFUSED_SECONDS", "1.5")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        status, printed = study_with_seats(1, days=4, scheduler=cluster.scheduler_address)
    assert status == 0 and "days run 1 at a time" in printed, printed
    assert solvers(bench) == {"gurobi"}
