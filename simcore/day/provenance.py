"""What a result came from: its keys, its input files and the versions that made it."""

import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from analysis.tables.schema import FORMAT
from planning.milp.solver import Solver
from planning.sky.grid import CellGrid
from simcore.day.problem import Problem
from simcore.paths import VERSION, with_companions
from simcore.plugins.loading import describe, plugin_file, plugins_of
from simcore.plugins.watch import Watch
from simcore.scenario.keys import Scenario
from simcore.scenario.section import leaves

# Random streams and solvers' tie-breaks can change with these.
DECISIVE_PACKAGES = ("faircoplan", "numpy", "scipy")
_PACKAGES = ("simpy", "numpy", "scipy", "gurobipy", "polars")


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "faircoplan": VERSION}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def identity(problem: Problem, watch: Watch, solver: Solver, *, trace: bool) -> dict[str, Any]:
    """The part of run.json that decides the results. Plug-ins may add `files` as the day runs."""
    watch.note(input_files(problem.scenario))
    return {
        "format": FORMAT,
        "scenario": resolved_keys(problem),
        "versions": versions(),
        "files": watch.read,
        "solver": solver.description,
        "trace": trace,
    }


def resolved_keys(problem: Problem) -> dict[str, Any]:
    """The scenario as JSON, with the values that were left to the inputs filled in."""
    keys = problem.scenario.model_dump(mode="json", fallback=describe)
    keys["hours"] = problem.inputs.hours
    if isinstance(grid := problem.airspace.topology, CellGrid):
        keys["airspace"] |= {"rows": grid.rows, "cols": grid.cols, "overflight": grid.overflight}
    keys["planner"]["gamma"] = problem.scenario.planner.effective_gamma
    for change, (_, stage) in zip(keys["changes"], problem.scenario.stages[1:], strict=True):
        if change["planner"]:  # Or it would go on from the gamma that was just filled in.
            change["planner"]["gamma"] = stage.planner.effective_gamma
    return keys


def input_files(scenario: Scenario) -> list[Path]:
    """Every file that the scenario names, plug-in files included."""
    later = [change.restrictions for change in scenario.changes]
    inputs = [scenario.airspace, scenario.demand, scenario.fleet.roster, later]
    values = (value for _, value in leaves(inputs, "inputs"))
    tables = (part for path in values if isinstance(path, Path) for part in with_companions(path))
    return sorted({*tables, *filter(None, map(plugin_file, plugins_of(scenario).values()))})
