"""This checkout beside any git revision, taking turns on the same days."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from compileall import compile_dir
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from time import perf_counter
from typing import Any

import polars as pl

from analysis.measures.statistics import mean_interval
from benchmarks.scaling import large_region, peak_megabytes

ROOT = Path(__file__).parents[1]
PACKAGES = ("analysis", "demand", "faircoplan", "planning", "simcore")

# It uses only what every release has. A first short day takes start-up off the others.
_SERVER = """
import json, sys, time
from simcore import load_scenario, simulate, summarise
simulate(load_scenario(overrides={"hours": 0.1, "planner.solver": "highs"}))
for line in sys.stdin:
    scenario = load_scenario(overrides=json.loads(line) | {"planner.solver": "highs"})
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


def cases(folder: Path) -> dict[str, tuple[dict[str, Any], int]]:
    """Each kind of day, with how many of it to simulate."""
    (folder / "late.py").write_text(_LATE_POLICY)
    late = {"airspace.hub_capacity": 1, "resubmission.policy": f"{folder / 'late.py'}:Late"}
    return {
        "36": ({}, 30),
        "75": ({"demand.rate": 75}, 4),
        "100": ({"demand.rate": 100}, 3),
        "flexibility": ({"demand.flexibility": 40, "hours": 1}, 1),
        "late": ({"hours": 0.25, "demand.rate": 40} | late, 1),
        "region": (large_region(folder), 2),
        "long": ({"hours": 40}, 2),
    }


def compare(revision: str, only: list[str], paper_replications: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, theirs = Path(name), Path(name, "theirs")
        archive = subprocess.run(
            ["git", "archive", revision], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(theirs, filter="data")
        for tree, package in product((theirs, ROOT), PACKAGES):  # As an installation would be.
            compile_dir(tree / package, quiet=2)
        print(
            "\n| day | days | before, s | now, s | gain | `fcfs`, s | peak MB | change in delay |"
        )
        print("|---|---|---|---|---|---|---|---|")
        for case, (keys, days) in cases(folder).items():
            if case in only or not only:
                print(f"| {case} | {days} | {_days(theirs, folder, keys, days)} |", flush=True)
        commands = {"--help": ["--help"], "an empty day": ["run", "--set", "hours=0"]}
        for what, words in commands.items():
            turns = [[_wall(tree, folder, words) for tree in (theirs, ROOT)] for _ in range(9)]
            before, now = map(min, zip(*turns, strict=True))
            print(f"| start-up, {what} | | {before:.2f} | {now:.2f} | {before / now:.2f} × | | | |")
        if paper_replications:
            words = ["study", "paper", "--set", f"study.replications={paper_replications}", "--out"]
            before, now = (
                _wall(tree, folder, [*words, f"paper-{n}"]) for n, tree in enumerate((theirs, ROOT))
            )
            print(f"| paper | | {before:.0f} | {now:.0f} | {before / now:.1f} × | | | |")


def _days(theirs: Path, folder: Path, keys: dict[str, Any], days: int) -> str:
    rows, peaks = [], list[float]()
    with _server(theirs, folder, peaks) as old, _server(ROOT, folder, peaks) as new:
        for replication in range(days):
            day = keys | {"replication": replication}
            (before, delay_before), (now, delay_now) = _ask(old, day), _ask(new, day)
            rows.append((before, now, delay_now - delay_before))
    with _server(ROOT, folder, []) as new:
        floor = sum(
            _ask(new, keys | {"replication": n, "planner.method": "fcfs"})[0] for n in range(days)
        )
    table = pl.DataFrame(rows, schema=["before", "now", "change"], orient="row")
    before, now, _ = table.mean().row(0)
    change, high = mean_interval(table, "change").select("mean", "high").row(0)
    delay = f"{change:+.3f}" + ("" if high is None else f" ± {high - change:.3f}")
    memory = f"{peaks[1]:.0f} → {peaks[0]:.0f}"
    return (
        f"{before:.2f} | {now:.2f} | {before / now:.1f} × | {floor / days:.2f} | {memory} | {delay}"
    )


@contextmanager
def _server(tree: Path, folder: Path, peaks: list[float]) -> Iterator["subprocess.Popen[str]"]:
    command, pipe = [sys.executable, "-c", _SERVER], subprocess.PIPE
    with subprocess.Popen(
        command, cwd=folder, env=_with(tree), stdin=pipe, stdout=pipe, text=True
    ) as server:
        yield server
        peaks.append(peak_megabytes(server.pid))


def _ask(server: "subprocess.Popen[str]", keys: dict[str, Any]) -> list[float]:
    assert server.stdin and server.stdout
    print(json.dumps(keys), file=server.stdin, flush=True)
    return list(json.loads(server.stdout.readline()))


def _wall(tree: Path, folder: Path, words: list[str]) -> float:
    start = perf_counter()
    subprocess.run(
        [sys.executable, "-m", "simcore", *words],
        cwd=folder,
        env=_with(tree),
        capture_output=True,
        check=True,
    )
    return perf_counter() - start


def _with(tree: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree)}
