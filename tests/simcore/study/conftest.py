import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import pytest

from faircoplan import load_scenario, load_study, simulate, summarise
from simcore.cli import main

# Twenty requests a day. One departure a step and no flexibility make many of them resubmit.
CROWDED = """
hours = 0.25
airspace.hub_capacity = 1
demand.rate = 20
demand.flexibility = 0
planner.solver = "highs"
"""

# On the Nth day that consults it, this policy does `ACTION`. Otherwise it is next-period.
TRAP = """
import os, pathlib, time
from faircoplan import Retry

HOME = pathlib.Path({home!r})

class Trap:
    consulted = False

    def decide(self, failure):
        if not self.consulted:
            self.consulted = True
            with (HOME / "days").open("a") as days:
                days.write("x")
                number = days.tell()
            if number in {days!r}:
                (HOME / "sprung").write_text(str(os.getpid()))
                {action}
        return Retry()
"""


class Bench:
    """A folder with a small study in it, and ways to run that study."""

    def __init__(self, home: Path, capfd) -> None:
        self.home, self.capfd = home, capfd
        self.file, self.out = home / "study.toml", home / "out"
        self.processes: list[subprocess.Popen] = []

    def write(self, text: str = "", base: str = CROWDED) -> None:
        self.file.write_text(base + text, "utf-8")

    def set_trap(self, action: str, days: list[int]) -> None:
        code = TRAP.format(home=str(self.home), action=action, days=days)
        (self.home / "trap.py").write_text(code)

    def arguments(self, *more: str) -> list[str]:
        workers = [] if {"--jobs", "--scheduler"} & set(more) else ["--jobs", "1"]
        return ["study", str(self.file), "--out", str(self.out), *workers, *more]

    def run(self, *more: str) -> tuple[int, str, str]:
        status = main(self.arguments(*more))
        return status, *self.capfd.readouterr()

    def start(self, *arguments: str, **options) -> subprocess.Popen:
        process = subprocess.Popen([sys.executable, *arguments], text=True, **options)
        self.processes.append(process)
        return process

    def wait_for(self, name: str) -> str:
        file = self.home / name
        for _ in range(1200):
            if file.exists() and (text := file.read_text()):
                return text
            time.sleep(0.05)
        raise AssertionError(f"{name} never appeared")

    def days(self) -> pl.DataFrame:
        return load_study(self.out).days.select(pl.exclude("^.*_seconds$"))


@pytest.fixture
def bench(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    bench = Bench(tmp_path, capfd)
    yield bench
    for process in bench.processes:
        process.kill()
        process.communicate()


@pytest.fixture
def assert_matches_single_runs():
    """Check a study's days against `simulate`, which shares none of the study's machinery."""

    def check(days: pl.DataFrame, file: Path, swept=(), overrides=None, from_step=None) -> None:
        assert days.height
        for day in days.to_dicts():
            keys = {key: day[key] for key in (*swept, "replication")} | (overrides or {})
            alone = summarise(simulate(load_scenario(file, keys)), from_step=from_step)
            expected = alone.select(pl.exclude("^.*_seconds$")).row(0, named=True)
            assert {name: day[name] for name in expected} == pytest.approx(expected)

    return check
