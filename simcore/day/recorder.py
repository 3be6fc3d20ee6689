"""Turning what happens in a day into flat tables."""

from collections.abc import Iterable
from dataclasses import replace
from time import process_time
from typing import Any

import polars as pl

from analysis.saved.run import Run
from analysis.saved.schema import RATES, TABLES, TRACE_TABLES, Schema
from planning.milp.solver import Effort
from planning.rounds.record import Attempt, Resolution, RoundRecord
from planning.sky.bitsets import members
from simcore.day.bookings import Flight
from simcore.day.provenance import identity
from simcore.day.setup import Day, Demand

# Rows are packed into Polars this many at a time, as tuples take ten times the memory.
_CHUNK_ROWS = 20_000


class _Table:
    def __init__(self, name: str, further: Schema | None = None) -> None:
        self._schema = TABLES[name] | (further or {})
        self._rows: list[tuple[Any, ...]] = []
        self._chunks: list[pl.DataFrame] = []

    def add(self, **cells: Any) -> None:
        self.extend([tuple(map(cells.get, self._schema))])

    def extend(self, rows: Iterable[tuple[Any, ...]]) -> None:
        self._rows += rows
        if len(self._rows) >= _CHUNK_ROWS:
            self._pack()

    def frame(self) -> pl.DataFrame:
        self._pack()
        return pl.concat(self._chunks, rechunk=True)

    def _pack(self) -> None:
        self._chunks.append(pl.DataFrame(self._rows, schema=self._schema, orient="row"))
        self._rows = []


class Recorder:
    def __init__(self, day: Day, demand: Demand, *, trace: bool) -> None:
        self._day, self._demand, self._trace = day, demand, trace
        self._tables = {name: _Table(name) for name in TABLES if trace or name not in TRACE_TABLES}
        self._info = identity(day, trace=trace)
        self._rounds = 0
        self._last_step = day.inputs.end_step
        self._horizon = demand.horizon
        self.settled = 0
        self._started = process_time()

    def add_round(self, step: int, round_: RoundRecord) -> None:
        number, tables = self._rounds, self._tables
        self._rounds += 1
        tables["rounds"].add(round=number, step=step, **_round_cells(round_))
        tables["conflicts"].extend(
            (number, flight, when, sector)
            for (sector, when), flights in round_.conflicts.items()
            for flight in flights
        )
        for attempt in round_.attempts.values():
            request = attempt.request
            self._last_step = max(self._last_step, request.steps[-1])
            self._horizon = max(self._horizon, request.steps[-1] - step)
            tables["attempts"].add(
                round=number,
                flight=request.flight,
                requested_departure=request.departure,
                requested_arrival=request.arrival,
                flexibility=request.flexibility,
                conflicting=attempt.conflicting,
                outcome=attempt.outcome,
                cause=attempt.cause,
            )
            if attempt.proposal:
                visits = attempt.proposal.visits()
                tables["proposals"].extend((number, request.flight, *visit) for visit in visits)
            if self._trace and attempt.offer:
                tables["offers"].extend(
                    (number, request.flight, when, self._day.airspace.resource_of(slot))
                    for when, slots in zip(request.steps, attempt.offer, strict=True)
                    for slot in members(slots)
                )

    def add_flight(self, flight: Flight) -> None:
        booking, trip, filed = flight.booking, flight.booking.trip, flight.filed
        self.settled += 1
        self._tables["flights"].add(
            flight=booking.flight,
            operator=booking.operator,
            origin=self._day.airspace.name(trip.origin),
            destination=self._day.airspace.name(trip.destination),
            requested_departure=trip.departure,
            requested_arrival=booking.arrival,
            attempts=len(flight.history) + bool(filed),
            status=flight.status,
            reason=flight.reason,
            original=booking.original,
            submitted=trip.submitted,
            due=min(flight.due, flight.settled),
            settled=flight.settled,
            **(self._add_plan(flight, filed) if filed else {}),
        )
        if self._trace:
            self._tables["dwell"].extend(
                (booking.flight, sector, steps)
                for steps, sectors in flight.request.dwell.groups[1:]
                for sector in members(sectors & self._within_reach(flight))
            )

    def _add_plan(self, flight: Flight, filed: Attempt) -> dict[str, Any]:
        request, plan, booking = filed.request, filed.plan, flight.booking
        assert plan and booking.arrival is not None
        self._tables["paths"].extend((request.flight, *visit) for visit in plan.visits())
        self._tables["path_dwell"].extend(
            (request.flight, sector, steps)
            for sector in dict.fromkeys(plan.resources[1:-1])
            if (steps := request.dwell.of(sector)) > 1
        )
        first = replace(request, departure=booking.trip.departure, arrival=booking.arrival)
        return {
            "departure": plan.departure,
            "arrival": plan.arrival,
            "tdc": self._day.cost.of(request, plan),
            "tdc_total": self._day.cost.of(first, plan),
            "proposed_length": filed.proposal.length if filed.proposal else None,
            "length": plan.length,
        }

    def _within_reach(self, flight: Flight) -> int:
        """The sectors that lie no further from the origin than the flight has steps to fly."""
        airspace = self._day.airspace
        spans = [asked.arrival + asked.flexibility - asked.departure for asked in flight.history]
        reach = airspace.adjacent_sectors(flight.request.origin)
        for _ in range(max([len(flight.request.steps), *spans])):
            reach |= airspace.around(reach)
        return reach

    def finish(self) -> Run:
        cpu_seconds, day = process_time() - self._started, self._day
        floor = day.hindsight_floor(self._demand) if day.scenario.planner.hindsight else None
        self._add_airspace()
        tables = {name: table.frame() for name, table in self._tables.items()}
        for name in ("flights", "paths", "path_dwell", "dwell"):
            if name in tables:
                tables[name] = tables[name].sort("flight", maintain_order=True)
        inputs = self._day.inputs
        info = self._info | {
            "files": self._day.watch.read,
            "requests": self._demand.count,
            "rows": {name: table.height for name, table in tables.items()},
            "horizon": self._horizon,
            "cpu_seconds": cpu_seconds,
            "floor_tdc_total": floor,
            "demand_start_step": inputs.first_step,
            "demand_end_step": inputs.end_step,
            "start": inputs.start,
            "skipped_rows": inputs.skipped_rows,
            "notes": list(inputs.notes),
            "warnings": [*self._day.warnings, *self._demand.warnings],
        }
        return Run(info, **tables)

    def _add_airspace(self) -> None:
        airspace, coordinates = self._day.airspace, self._day.inputs.coordinates or {}
        if airspace.rates:
            self._tables["resources"] = _Table("resources", RATES)
        for resource in airspace.resources:
            cells: dict[str, Any] = {"capacity": airspace.capacity(resource)}
            if airspace.kind(resource) == "vertiport":
                cells = vars(airspace.vertiports[resource - airspace.cell_count]).copy()
            cells["row"], cells["col"] = airspace.position(resource)
            cells["lat"], cells["lon"] = coordinates.get(resource, (None, None))
            cells |= {"kind": airspace.kind(resource), "name": airspace.name(resource)}
            self._tables["resources"].add(resource=resource, **cells)
        # Open-ended restrictions are cut to the run, so that every step in a table is a real one.
        first = min(0, self._day.inputs.first_step)
        for cap in sorted(airspace.restrictions, key=lambda cap: -cap.capacity):
            start = max(cap.first_step, min(first, cap.last_step))
            end = min(cap.last_step, max(self._last_step, start))
            highest = max(map(airspace.capacity, airspace.slots(cap.resource)))
            row = (cap.resource, start, end, min(cap.capacity, highest))
            self._tables["restrictions"].extend([row])


def _round_cells(round_: RoundRecord) -> dict[str, Any]:
    efforts = [effort for effort in round_.efforts if effort]
    gaps = [effort.gap for effort in efforts if effort.gap is not None]
    cells = {
        "status": "limit" if gaps else "optimal",
        "gap": max(gaps, default=0.0),
        "solver": _engines(efforts),
        **_resolution_cells(round_.resolution, ""),
        **_resolution_cells(round_.resolution_without_fairness, "_without_gamma"),
    }
    for number, (seconds, effort) in enumerate(zip(round_.seconds, round_.efforts, strict=True), 1):
        cells[f"step{number}_seconds"] = seconds
        if effort:
            cells[f"step{number}_solver"] = _engines([effort])
            cells[f"step{number}_settled_by"] = effort.settled_by
    return cells


def _engines(efforts: Iterable[Effort]) -> str:
    return "+".join(sorted({engine for effort in efforts for engine in effort.engines})) or "none"


def _resolution_cells(resolution: Resolution | None, suffix: str) -> dict[str, Any]:
    if resolution is None:
        return {}
    return {
        f"fairness{suffix}": resolution.fairness,
        f"conflict_tdc{suffix}": resolution.tdc,
        f"conflict_length{suffix}": resolution.length,
    }
