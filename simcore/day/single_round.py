"""Planning one round by itself, with no clock and no resubmission."""

import operator
from collections.abc import Iterable, Mapping
from time import process_time
from typing import Any

import polars as pl

from analysis.saved.run import Run
from analysis.tables.endings import Ending
from demand.trips import Trip
from planning.errors import InputError, suggestion
from simcore.day.drawing import book
from simcore.day.flight import End, Flight
from simcore.day.problem import Problem
from simcore.day.simulation import Simulation
from simcore.day.world import World
from simcore.inputs.trips.aircraft_types import type_named
from simcore.inputs.values import BadValue
from simcore.scenario.keys import Scenario

_COLUMNS = ("origin", "destination", "departure", "arrival", "operator", "aircraft_type")


def plan_round(
    requests: pl.DataFrame | Iterable[Mapping[str, Any]], scenario: Scenario | None = None
) -> Run:
    """Plan these requests together in the scenario's empty airspace, first row first.

    Each has an `origin` and a `destination` (vertiport names) and a `departure` (a step), and
    may have an `arrival`, an `operator` and an `aircraft_type`. The result is a traced run of one
    round.
    """
    problem = Problem.of(scenario or Scenario())
    if problem.scenario.has_fleet:
        raise InputError("One round has no clock, and so no fleet. Unset the scenario's aircraft.")
    rows = requests.to_dicts() if isinstance(requests, pl.DataFrame) else list(requests)
    asked = [_read(problem, number, row) for number, row in enumerate(rows)]
    step = min((fields["departure"] for fields in asked), default=1) - 1
    step -= step % problem.scenario.period
    day = Simulation.of(problem, trace=True)
    day.demand = book(problem, [[Trip(submitted=step, **fields) for fields in asked]], None)
    started = process_time()
    try:
        for flight in _planned_together(day.world, step):
            day.world.recorder.add_flight(flight)
        return day.world.recorder.finish(day.solver, process_time() - started)
    finally:
        day.solver.release()


def _planned_together(world: World, step: int) -> list[Flight]:
    ledger, restrictions = world.ledger, world.problem.restrictions
    if restrictions.news_steps:
        ledger.learn(restrictions.known_at(step))
    flights = [
        Flight(booking, ledger.rules.request(booking), step, step, ledger.holders, settled=step)
        for booking in map(ledger.rules.rechecked, world.demand.sources[0])
    ]
    for flight in flights:
        if flight.booking.refusal:
            flight.end = End("rejected", flight.booking.refusal)
        elif flight.request.steps[-1] > step + world.demand.horizon_at(step):
            flight.end = End("unplanned", Ending.BEYOND_HORIZON)
    if batch := [flight for flight in flights if not flight.end]:
        number, record = world.planning.round(step, [flight.request for flight in batch])
        for flight, attempt in zip(batch, record.attempts.values(), strict=True):
            flight.attempts, flight.end = 1, End("unplanned", Ending.REFUSED, attempt.cause)
            if plan := attempt.plan:
                flight.filed, flight.end = attempt, End("planned", Ending.LANDED, flown=plan)
                ledger.note_filed(flight, plan, number)
                ledger.note_landed(flight.number)
    return flights


def _read(problem: Problem, number: int, row: Mapping[str, Any]) -> dict[str, Any]:
    where = f"Request {number}"
    for column in row.keys() - _COLUMNS:
        raise InputError(f"{where}: {column!r} is not a column. {suggestion(column, _COLUMNS)}")
    fields = {column: value for column, value in row.items() if value is not None}
    for column in _COLUMNS[:3]:
        if column not in fields:
            raise InputError(f"{where} has no {column}. Give one.")
    for column, value in fields.items():
        try:
            if column in ("departure", "arrival"):
                fields[column] = operator.index(value)
            elif column == "aircraft_type":
                fields[column] = type_named(problem.scenario.aircraft_types, str(value))
            elif column == "operator":
                fields[column] = str(value)
            else:
                fields[column] = problem.airspace.vertiport(str(value))
        except BadValue as fault:
            raise InputError(f"{where}: {column} {value!r} {fault}") from None
        except TypeError:
            raise InputError(f"{where}: {column} is {value!r}. Give a whole step.") from None
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    return fields
