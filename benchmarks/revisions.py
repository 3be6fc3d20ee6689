"""This checkout beside any git revision, on the same work.

A machine's speed drifts, so the two run at once and, on Linux, share one core. Times are CPU time.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from compileall import compile_dir
from contextlib import ExitStack, contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import polars as pl

from analysis.measures.statistics import mean_interval
from benchmarks.network import large_network
from benchmarks.scaling import large_region, peak_megabytes

ROOT = Path(__file__).parents[1]
PACKAGES = ("analysis", "demand", "faircoplan", "planning", "simcore")

# It uses only what every release has. A first short day takes start-up off the others.
_SERVER = """
import json, sys, time
from simcore import load_scenario, simulate, summarise
simulate(load_scenario(overrides={"hours": 0.1, "planner.solver": "highs"}))
for line in sys.stdin:
    keys = json.loads(line) | {"planner.solver": "highs"}
    scenario = load_scenario(keys.pop("file", None), overrides=keys)
    start = time.process_time()
    run = simulate(scenario)
    seconds = time.process_time() - start
    print(json.dumps([seconds, summarise(run)["mean_tdc_total"].item()]), flush=True)
"""
_LATE_POLICY = """
from simcore import Retry

class Late:
    def decide(self, failure):
        return Retry(arrival=failure.attempt.arrival + 1500)
"""


def commands(folder: Path) -> dict[str, tuple[list[str], int]]:
    """Each command, with how many times to run it. These include start-up and saving."""
    (folder / "study.toml").write_text("[study]\nreplications = 30\n")
    study = ["study", "study.toml", "--jobs", "1"]
    busy = ["study.replications=12", "demand.rate=60", "planner.gamma=5"]
    return {
        "run": (["run"], 5),
        "study": (study, 1),
        "busy-study": ([*study, *(word for key in busy for word in ("--set", key))], 1),
    }


def days(folder: Path) -> dict[str, tuple[dict[str, Any], int]]:
    """Each kind of day, with how many of it to simulate."""
    (folder / "late.py").write_text(_LATE_POLICY)
    late = {"airspace.hub_capacity": 1, "resubmission.policy": f"{folder / 'late.py'}:Late"}
    return {
        "default": ({}, 10),
        "look-ahead": ({"demand.rate": 50, "planner.look_ahead": True}, 5),
        "corridors": ({"file": str(ROOT / "runs/london/corridors.toml")}, 10),
        "network": (large_network(folder) | {"hours": 3}, 1),
        "flexibility": ({"hours": 0.5, "demand.rate": 100, "demand.flexibility": 60}, 1),
        "overload": ({"demand.rate": 100}, 1),
        "late": ({"hours": 0.25, "demand.rate": 40} | late, 1),
        "region": (large_region(folder), 2),
    }


def compare(revision: str, only: Sequence[str]) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as name:
        folder, trees = Path(name), (Path(name, "theirs"), ROOT)
        if unknown := set(only).difference(known := commands(folder) | days(folder)):
            sys.exit(f"There is no work called {min(unknown)}. Choose from {', '.join(known)}.")
        archive = subprocess.check_output(["git", "archive", revision], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(trees[0], filter="data")
        for tree, package in product(trees, PACKAGES):  # As an installation would be.
            compile_dir(tree / package, quiet=2)
        print("| work | times | before, s | now, s | gain | peak MB | change in delay |")
        print("|---|---|---|---|---|---|---|")
        for kinds, measure in ((commands(folder), _commands), (days(folder), _days)):
            for work, (what, times) in kinds.items():
                if work in only or not only:
                    cells = measure(trees, folder, what, times)
                    print(f"| {work} | {times} | {cells} |", flush=True)


def _commands(trees: Sequence[Path], folder: Path, words: list[str], times: int) -> str:
    seconds = [0.0] * len(trees)
    for _ in range(times):
        running = []
        for tree in trees:
            options = ["--set", "planner.solver=highs", "--out", tempfile.mkdtemp(dir=folder)]
            running.append(_start(tree, folder, ["-m", "simcore", *words, *options]))
        for side, process in enumerate(running):
            before = sum(os.times()[2:4])
            _, complaint = process.communicate()
            if process.returncode:
                sys.exit(complaint)
            seconds[side] += (sum(os.times()[2:4]) - before) / times
    return f"{_gain(*seconds)} | |"


def _days(trees: Sequence[Path], folder: Path, keys: dict[str, Any], count: int) -> str:
    rows = []
    with _servers(trees, folder) as servers:
        for replication in range(count):
            for server in servers:
                print(
                    json.dumps(keys | {"replication": replication}), file=server.stdin, flush=True
                )
            (before, delay_before), (now, delay_now) = map(_answer, servers)
            rows.append((before, now, delay_now - delay_before))
        memory = " → ".join(f"{peak_megabytes(server.pid):.0f}" for server in servers)
    table = pl.DataFrame(rows, schema=["before", "now", "change"], orient="row")
    change, high = mean_interval(table, "change").select("mean", "high").row(0)
    delay = f"{change:+.3f}" + ("" if high is None else f" ± {high - change:.3f}")
    return f"{_gain(*table.mean().row(0)[:2])} | {memory} | {delay}"


@contextmanager
def _servers(trees: Sequence[Path], folder: Path) -> Iterator[list["subprocess.Popen[str]"]]:
    with ExitStack() as stack:
        yield [stack.enter_context(_start(tree, folder, ["-c", _SERVER])) for tree in trees]


def _answer(server: "subprocess.Popen[str]") -> list[float]:
    assert server.stdout and server.stderr
    return list(json.loads(server.stdout.readline() or sys.exit(server.stderr.read())))


def _start(tree: Path, folder: Path, arguments: list[str]) -> "subprocess.Popen[str]":
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {"PYTHONPATH": str(tree)}
    # Linux shares a core out by session, and a study's worker starts one of its own.
    command = [sys.executable, *arguments]
    return subprocess.Popen(
        command, cwd=folder, env=environment, text=True, start_new_session=True, **pipes
    )


def _gain(before: float, now: float) -> str:
    return f"{before:.2f} | {now:.2f} | {before / now:.2f} ×"
