"""The tables that describe a day's airspace."""

from typing import Any

import polars as pl

from analysis.tables.schema import TABLES
from planning.sky.airspace import FOREVER, Airspace
from planning.sky.grid import CellGrid
from simcore.day.setup import Day


def airspace_tables(day: Day, last_step: int, paths: pl.DataFrame) -> dict[str, pl.DataFrame]:
    rows: dict[str, Any] = {
        "resources": [_resource(day, resource) for resource in day.airspace.resources],
        "restrictions": _restrictions(day, last_step),
        "links": _links(day.airspace, paths),
    }
    return {name: pl.DataFrame(rows[name], schema=TABLES[name], orient="row") for name in rows}


def _resource(day: Day, resource: int) -> tuple[Any, ...]:
    airspace, topology = day.airspace, day.airspace.topology
    cells: dict[str, Any] = {"resource": resource, "kind": airspace.kind(resource)}
    cells["name"] = airspace.name(resource)
    if cells["kind"] == "vertiport":
        cells["hub"] = airspace.vertiports[resource - airspace.sector_count].hub
        for use, slot in zip(("departure", "arrival"), airspace.slots(resource), strict=True):
            cells[f"{use}_capacity"] = airspace.capacity(slot)
            cells[f"{use}_rate"] = airspace.rates.get(slot)
    else:
        cells["capacity"] = airspace.capacity(resource)
    if isinstance(topology, CellGrid):
        cells["row"], cells["col"] = topology.cell(resource)
    cells["x_km"], cells["y_km"] = topology.points[resource] * day.scenario.airspace.cell_km
    cells["lat"], cells["lon"] = (day.inputs.coordinates or {}).get(resource, (None, None))
    return tuple(map(cells.get, TABLES["resources"]))


def _restrictions(day: Day, last_step: int) -> list[tuple[int | None, ...]]:
    """Open ends are cut to the run, so that every step in a table is a real one."""
    airspace, first = day.airspace, min(0, day.inputs.first_step)
    rows: list[tuple[int | None, ...]] = []
    for cap in sorted(day.restrictions, key=lambda cap: -cap.capacity):
        start = max(cap.first_step, min(first, cap.last_step))
        end = min(cap.last_step, max(last_step, start))
        highest = max(map(airspace.capacity, airspace.slots(cap.resource)))
        known = None if cap.known_step == -FOREVER else cap.known_step
        rows.append((cap.resource, start, end, min(cap.capacity, highest), known))
    return rows


def _links(airspace: Airspace, paths: pl.DataFrame) -> list[tuple[int, int]]:
    """The moves that a plan may make, and the turns that were flown. A grid needs no list."""
    if isinstance(airspace.topology, CellGrid):
        return []
    moves = airspace.topology.moves_into
    heads = map(airspace.resource_of, moves.heads.tolist())
    flown = paths.select("resource", next=pl.col("resource").shift(-1).over("flight")).unique()
    turns = set(flown.rows()).intersection(airspace.topology.turns)
    return sorted([*zip(moves.tails.tolist(), heads, strict=True), *turns])
