"""Turning what happens in a day into flat tables."""

import ctypes
import sys
from collections.abc import Callable, Iterable
from itertools import chain, count, repeat
from typing import Any

import polars as pl

from analysis.saved.run import Run
from analysis.tables.schema import TABLES, Schema, tables_of
from analysis.tables.trips import as_flown
from planning.milp.solver import Effort, Solver
from planning.rounds.record import Resolution, RoundRecord
from planning.sky.aircraft.pace import Pace
from planning.sky.bitsets import members
from planning.sky.flights import Plan, Request, SlotStep
from planning.surprises.giving_way import Holder
from simcore.day.airspace_tables import airspace_tables
from simcore.day.bookings import Booking
from simcore.day.drawing import Demand
from simcore.day.flight import Flight
from simcore.day.flying import fly
from simcore.day.ground.chargers import Charge
from simcore.day.problem import Problem
from simcore.inputs.listed import Listed
from simcore.plugins.watch import Watch

# Rows are packed into Polars this many at a time, as Python's objects take far more memory.
_CHUNK_ROWS = 2_000


class _Table:
    """Rows wait in one flat list, which gives the garbage collector nothing to visit."""

    def __init__(self, schema: Schema) -> None:
        self._schema, self._width = schema, len(schema)
        self._cells: list[Any] = []
        self._chunks: list[pl.DataFrame] = []

    def add(self, **cells: Any) -> None:
        self.extend([map(cells.get, self._schema)])

    def extend(self, rows: Iterable[Iterable[Any]]) -> None:
        self._cells += chain.from_iterable(rows)
        waiting, rest = divmod(len(self._cells), self._width)
        assert not rest, "a row has a cell for each column"
        if waiting >= _CHUNK_ROWS:
            self._pack()

    def frame(self) -> pl.DataFrame:
        self._pack()
        chunks, self._chunks = self._chunks, []
        return pl.concat(chunks, rechunk=True)

    def _pack(self) -> None:
        columns = {name: self._cells[at :: self._width] for at, name in enumerate(self._schema)}
        self._chunks.append(pl.DataFrame(columns, schema=self._schema))
        self._cells = []


class Recorder:
    """`tell` is given each warning that arises on the way.

    Finding holdups takes time, so a caller that will not read them may unset `with_holdups`.
    """

    def __init__(
        self,
        problem: Problem,
        demand: Demand,
        identity: dict[str, Any],
        watch: Watch,
        warnings: Iterable[str],
    ) -> None:
        self._problem, self._demand, self._info, self._watch = problem, demand, identity, watch
        self.trace, self.with_holdups = identity["trace"], True
        self.tell: Callable[[str], None] = lambda _: None
        kept = tables_of(identity["scenario"], trace=self.trace)
        self._tables = {name: _Table(TABLES[name]) for name in kept}
        self._warnings = [*warnings, *demand.warnings]
        self._rounds = self._plans = self.settled = self._most_served = 0
        self._last_step = problem.inputs.end_step
        self._horizon = demand.horizons[-1][1]
        self._open_plans: dict[int, tuple[int, int | None, int]] = {}
        self._last_filed_in: dict[int, int] = {}
        self._trip_of: dict[int, int] = {}
        # A plan that is flown has its steps in `paths`, so it needs only a line here.
        self._flown = _Table(dict.fromkeys(("plan", "round", "held_from", "flight"), pl.Int64))

    @property
    def served(self) -> int:
        """The flights that have ended or hold a plan. Planning is the work, and landing is not."""
        self._most_served = max(self._most_served, self.settled + len(self._open_plans))
        return self._most_served

    def warn(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.append(warning)
            self.tell(warning)

    def add_round(
        self, step: int, round_: RoundRecord, holdups: Iterable[tuple[int, SlotStep]]
    ) -> int:
        number, tables = self._rounds, self._tables
        self._rounds += 1
        tables["rounds"].add(round=number, step=step, **_round_cells(round_))
        tables["holdups"].extend(self._holdup(f, number, place, None) for f, place in holdups)
        tables["conflicts"].extend(
            (number, flight, when, sector)
            for (sector, when), flights in round_.conflicts.items()
            for flight in flights
        )
        for attempt in round_.attempts.values():
            request = attempt.request
            self._last_step = max(self._last_step, request.steps[-1])
            self._horizon = max(self._horizon, request.steps[-1] - step)
            asked = request.departure, request.arrival, request.flexibility
            answer = attempt.conflicting, attempt.outcome, attempt.cause
            tables["attempts"].extend([(number, request.flight, *asked, *answer)])
            if attempt.proposal:
                tables["proposals"].extend(_visits(attempt.proposal, number, request.flight))
                self._add_legs(request, attempt.proposal)
            if self.trace and attempt.offer:
                tables["offers"].extend(
                    (number, request.flight, when, self._problem.airspace.resource_of(slot))
                    for when, slots in zip(request.steps, attempt.offer, strict=True)
                    for slot in members(slots)
                )

        return number

    def open_plan(self, flight: int, round_: int | None) -> None:
        self._open_plans[flight] = self._plans, round_, self._rounds
        self._plans += 1
        if round_ is not None:
            self._last_filed_in[flight] = round_

    def close_plan(self, holder: Holder, *, is_flown: bool) -> None:
        number, plan, dwell = holder.request.flight, holder.plan, holder.request.dwell
        serial, round_, held_from = self._open_plans.pop(number)
        self._last_step = max(self._last_step, plan.arrival)
        if is_flown:
            self._flown.extend([(serial, round_, held_from, number)])
            self._tables["paths"].extend(_visits(plan, number))
        else:
            held = held_from, self._rounds
            self._tables["plans"].extend((serial, round_, number, *v, *held) for v in plan.visits())
        self._tables["path_dwell"].extend(
            (number, sector, steps)
            for sector in dict.fromkeys(plan.resources[1:-1])
            if (steps := dwell.of(sector)) > 1
        )
        self._add_legs(holder.request, plan)

    def _add_legs(self, request: Request, plan: Plan) -> None:
        if isinstance(pace := request.dwell, Pace):
            self._tables["legs"].extend((request.flight, *leg) for leg in pace.legs(plan))

    def add_event(
        self,
        step: int,
        flight: Flight,
        event: str,
        place: SlotStep | None,
        by: int | None = None,
        facility: str | None = None,
    ) -> None:
        number, resource = (
            flight.booking.flight,
            place and self._problem.airspace.resource_of(place[0]),
        )
        self._tables["events"].extend([(step, number, event, resource, by)])
        if place and event != "breach":
            self._tables["holdups"].extend(
                [self._holdup(number, self._last_filed_in[number], place, event, facility)]
            )

    def _holdup(
        self,
        flight: int,
        round_: int,
        place: SlotStep,
        event: str | None,
        facility: str | None = None,
    ) -> tuple[Any, ...]:
        airspace, (slot, step) = self._problem.airspace, place
        facility = "pads" if airspace.is_pad(slot) else facility
        return flight, round_, airspace.resource_of(slot), step, event, facility

    def add_flight(self, flight: Flight, passengers: int | None = None) -> None:
        booking, trip = flight.booking, flight.booking.trip
        assert flight.end
        self._last_filed_in.pop(booking.flight, None)
        self.settled += 1
        self._tables["flights"].add(
            flight=booking.flight,
            operator=booking.operator,
            origin=self._problem.airspace.name(trip.origin),
            destination=self._problem.airspace.name(trip.destination),
            requested_departure=trip.departure,
            requested_arrival=booking.arrival,
            attempts=flight.attempts,
            status=flight.end.status,
            ending=flight.end.ending.value,
            reason=flight.end.reason,
            original=booking.original,
            submitted=trip.submitted,
            due=min(flight.due, flight.settled),
            settled=flight.settled,
            priority=booking.priority,
            aircraft=flight.aircraft.number if flight.aircraft else None,
            passengers=passengers,
            aircraft_type=booking.aircraft_type or None,
            **self._as_flown(flight),
        )
        for wait in flight.ground_waits:
            self._tables["ground_waits"].extend([(booking.flight, *wait)])
        if "tracks" in self._tables:
            own = trip.draw_number(booking.flight)
            self._trip_of[booking.flight] = own if flight.trip is None else flight.trip
        if self.trace:
            self._tables["dwell"].extend(
                (booking.flight, sector, steps)
                for steps, sectors in flight.request.dwell.groups[1:]
                for sector in members(sectors & self._within_reach(flight))
            )

    def add_aircraft(self, number: int, listed: Listed) -> None:
        self._tables["aircraft"].add(
            aircraft=number,
            operator=listed.operator,
            start=listed.vertiport,
            aircraft_type=listed.aircraft_type or None,
            aircraft_name=listed.name,
        )

    def add_charge(self, port: int, charge: Charge) -> None:
        """Where there is no charger, there is no queue for one."""
        airspace = self._problem.airspace
        if charge.waits and airspace.vertiports[port - airspace.sector_count].chargers:
            self._tables["charger_queue"].extend((charge.aircraft, port, *w) for w in charge.waits)

    def add_party(self, booking: Booking, first_passenger: int, **ending: Any) -> None:
        trip, name = booking.trip, self._problem.airspace.name
        for passenger in range(first_passenger, first_passenger + trip.passengers):
            self._tables["passengers"].add(
                passenger=passenger,
                party=booking.flight,
                operator=booking.operator,
                origin=name(trip.origin),
                destination=name(trip.destination),
                requested_departure=trip.departure,
                submitted=trip.submitted,
                priority=booking.priority,
                **ending,
            )

    def _as_flown(self, flight: Flight) -> dict[str, Any]:
        request, plan, booking, filed = flight.request, flight.plan, flight.booking, flight.filed
        if not (plan and filed and booking.arrival is not None):
            return {}
        first = request.timed(booking.trip.departure, booking.arrival, request.flexibility)
        return {
            "departure": plan.departure,
            "arrival": plan.arrival,
            "tdc": self._problem.cost.of(request, plan),
            "tdc_total": self._problem.cost.of(first, plan),
            "proposed_length": filed.proposal.length if filed.proposal else None,
            "length": plan.length,
        }

    def _within_reach(self, flight: Flight) -> int:
        """The sectors that lie no further from the origin than the flight has steps to fly."""
        airspace = self._problem.airspace
        spans = [asked.arrival + asked.flexibility - asked.departure for asked in flight.history]
        reach = airspace.after(flight.request.origin)
        for _ in range(max([len(flight.request.steps), *spans])):
            reach |= airspace.topology.ahead(reach)
        return reach

    def finish(self, solver: Solver, cpu_seconds: float) -> Run:
        problem, floor = self._problem, None
        if problem.scenario.planner.hindsight:
            floor = self._demand.hindsight_floor(problem, solver, self.warn)
        _return_freed_memory()
        tables = {name: table.frame() for name, table in self._tables.items()}
        if "tracks" in tables:
            flown_paths = as_flown(tables["paths"], tables["flights"])
            tables["tracks"] = fly(problem, flown_paths, self._trip_of)
        tables |= airspace_tables(problem, self._last_step, tables)
        flown = self._flown.frame().join(tables["paths"], on="flight")
        tables["plans"] = pl.concat([tables["plans"], flown], how="diagonal").sort("plan", "step")
        for name in tables.keys() & {"path_dwell", "legs"}:
            tables[name] = tables[name].unique(maintain_order=True)
        tables["events"] = tables["events"].sort("step", maintain_order=True)
        tables["holdups"] = (
            tables["holdups"]
            .unique()
            .sort("flight", "round", "step", "resource", "event", "facility")
        )
        for name in ("flights", "paths", "path_dwell", "legs", "dwell"):
            if name in tables:
                tables[name] = tables[name].sort("flight", maintain_order=True)
        if "passengers" in tables:
            tables["passengers"] = tables["passengers"].sort("passenger")
            tables["ground_waits"] = tables["ground_waits"].sort("flight", "start")
            tables["charger_queue"] = tables["charger_queue"].sort("aircraft", "start")
        inputs = self._problem.inputs
        info = self._info | {
            "files": self._watch.read,
            "requests": self.settled if problem.scenario.has_fleet else self._demand.count,
            "passengers": sum(each.trip.passengers for each in self._demand.trips)
            if problem.scenario.has_fleet
            else None,
            "rows": {name: table.height for name, table in tables.items()},
            "horizon": self._horizon,
            "own_capacities": sorted(problem.airspace.own_capacities),
            "cpu_seconds": cpu_seconds,
            "floor_tdc_total": floor,
            "demand_start_step": inputs.first_step,
            "demand_end_step": inputs.end_step,
            "start": inputs.start,
            "skipped_rows": inputs.skipped_rows,
            "notes": list(inputs.notes),
            "warnings": self._warnings,
        }
        if problem.scenario.has_fleet:
            listed = (port for port in problem.airspace.vertiports if port.aircraft is not None)
            info["listed_aircraft"] = {port.name: port.aircraft for port in listed}
            info["rostered_aircraft"] = len(inputs.roster)
        return Run(info, **tables)


def _visits(plan: Plan, *first_cells: int) -> Iterable[tuple[int, ...]]:
    return zip(*map(repeat, first_cells), count(plan.departure), plan.resources, strict=False)


def _return_freed_memory() -> None:
    """Polars has an allocator of its own, so it cannot reuse what glibc keeps from the solves."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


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
