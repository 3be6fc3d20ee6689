"""How time and memory grow with the day, the region, the resolution and the queue."""

import math
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from time import process_time
from typing import Any

import polars as pl

from analysis.checks.verify import verify
from simcore.day.problem import Problem
from simcore.day.simulation import simulate
from simcore.scenario_file import load_scenario


@dataclass(frozen=True)
class Measured:
    """`rounds` holds each round's `seconds` and `queue`, the flights that it was given."""

    seconds: float
    megabytes: float
    flights: int
    planned: int
    rounds: pl.DataFrame

    @property
    def per_flight(self) -> float:
        return self.seconds / self.flights


def measure(keys: dict[str, Any], days: int = 1) -> Measured:
    """Context over some days, in a process of its own so that the peak memory is theirs."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure, keys, days).result()


def _measure(keys: dict[str, Any], days: int) -> Measured:
    seconds, flights, planned, rounds = 0.0, 0, 0, []
    for replication in range(days):
        overrides = keys | {"replication": replication, "planner.solver": "highs"}
        start = process_time()
        run = simulate(load_scenario(overrides=overrides))
        seconds += process_time() - start
        flights += run.flights.height
        planned += run.flights.filter(status="planned").height
        timed = run.rounds.select("round", "status", seconds=pl.sum_horizontal("^step._seconds$"))
        rounds.append(timed.join(run.attempts.group_by("round").len("queue"), on="round"))
    peak = peak_megabytes(os.getpid())
    if problems := verify(run):
        raise AssertionError(problems)
    return Measured(seconds / days, peak, flights // days, planned // days, pl.concat(rounds))


def peak_megabytes(process: int) -> float:
    """Only Linux has a process's own peak. Elsewhere this is NaN."""
    status = Path(f"/proc/{process}/status")
    return (
        int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
        if status.exists()
        else math.nan
    )


def large_region(folder: Path) -> dict[str, Any]:
    """Ten copies of the default layout in one open grid, with trips inside each copy."""
    ports = Problem.of(load_scenario()).airspace.vertiports
    sites, pairs = ["name,row,col,hub"], ["origin,destination,count"]
    for down, across in product(range(2), range(5)):
        tag = f"{down}{across}"
        sites += [
            f"{p.name} {tag},{p.row + 15 * down},{p.col + 15 * across},{p.hub}" for p in ports
        ]
        routes = ((a, b) for a, b in product(ports, ports) if a.hub and a != b)
        pairs += [f"{a.name} {tag},{b.name} {tag},1" for a, b in routes]
    return {
        "airspace.rows": 30,
        "airspace.cols": 75,
        "airspace.vertiports": _write(folder / "region.csv", sites),
        "demand.od_weights": _write(folder / "trips.csv", pairs),
    }


def fine_grid(folder: Path, flexibility: int) -> dict[str, Any]:
    """The default 60 km and its vertiports, on 1 km cells with 1-minute steps."""
    ports = Problem.of(load_scenario()).airspace.vertiports
    sites = [f"{p.name},{4 * p.row + 2},{4 * p.col + 2},{p.hub}" for p in ports]
    return {
        "step_minutes": 1,
        "airspace.cell_km": 1,
        "airspace.rows": 60,
        "airspace.cols": 60,
        "airspace.vertiports": _write(folder / "fine.csv", ["name,row,col,hub", *sites]),
        "demand.flexibility": flexibility,
    }


def _write(file: Path, lines: list[str]) -> str:
    file.write_text("\n".join(lines))
    return str(file)
