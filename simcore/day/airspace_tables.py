"""The tables that describe a day's airspace."""

import math
from collections.abc import Mapping
from typing import Any

import polars as pl

from analysis.tables.schema import TABLES
from planning.sky.airspace import FOREVER, Airspace, Restriction
from planning.sky.grid import CellGrid
from simcore.day.problem import Problem


def airspace_tables(
    problem: Problem, last_step: int, tables: Mapping[str, pl.DataFrame]
) -> dict[str, pl.DataFrame]:
    """`tables` has the day's `paths`, and any `tracks`, which may outlast every plan."""
    span = min(0, problem.inputs.first_step), last_step
    if "tracks" in tables and tables["tracks"].height:
        times = tables["tracks"]["enter", "leave"].to_numpy()
        span = min(span[0], math.floor(times.min())), max(last_step, math.floor(times.max()))
    held = sorted(problem.restrictions.held, key=lambda cap: -cap.capacity)
    rows: dict[str, Any] = {
        "resources": [_resource(problem, resource) for resource in problem.airspace.resources],
        "restrictions": [_restriction(problem, cap, *span) for cap in held],
        "links": _links(problem.airspace, tables["paths"]),
    }
    if problem.scenario.changes:
        lifted = problem.restrictions.lifted
        rows["lifted"] = [(*_restriction(problem, cap, *span), step) for cap, step in lifted]
    return {name: pl.DataFrame(rows[name], schema=TABLES[name], orient="row") for name in rows}


def _resource(problem: Problem, resource: int) -> tuple[Any, ...]:
    airspace, topology = problem.airspace, problem.airspace.topology
    cells: dict[str, Any] = {"resource": resource, "kind": airspace.kind(resource)}
    cells["name"] = airspace.name(resource)
    if cells["kind"] == "vertiport":
        port = airspace.vertiports[resource - airspace.sector_count]
        cells |= {key: getattr(port, key) for key in ("hub", "pads", "stands", "chargers")}
        for use, slot in zip(("departure", "arrival"), airspace.slots(resource), strict=True):
            cells[f"{use}_capacity"] = airspace.capacity(slot)
            cells[f"{use}_rate"] = airspace.rates.get(slot)
    else:
        cells["capacity"] = airspace.capacity(resource)
    if isinstance(topology, CellGrid):
        cells["row"], cells["col"] = topology.cell(resource)
    cells["x_km"], cells["y_km"] = topology.points[resource] * problem.scenario.airspace.cell_km
    cells["lat"], cells["lon"] = (problem.inputs.coordinates or {}).get(resource, (None, None))
    return tuple(map(cells.get, TABLES["resources"]))


def _restriction(
    problem: Problem, cap: Restriction, first: int, last_step: int
) -> tuple[int | None, ...]:
    """Open ends are cut to the run, so that every step in a table is a real one."""
    airspace = problem.airspace
    start = max(cap.first_step, min(first, cap.last_step))
    end = min(cap.last_step, max(last_step, start))
    highest = max(map(airspace.capacity, airspace.slots(cap.resource)))
    known = None if cap.known_step == -FOREVER else cap.known_step
    return cap.resource, start, end, min(cap.capacity, highest), known


def _links(airspace: Airspace, paths: pl.DataFrame) -> list[tuple[int, int]]:
    """The moves that a plan may make, and the turns that were flown. A grid needs no list."""
    if isinstance(airspace.topology, CellGrid):
        return []
    moves = airspace.topology.moves_into
    heads = map(airspace.resource_of, moves.heads.tolist())
    flown = paths.select("resource", next=pl.col("resource").shift(-1).over("flight")).unique()
    turns = set(flown.rows()).intersection(airspace.topology.turns)
    return sorted([*zip(moves.tails.tolist(), heads, strict=True), *turns])
