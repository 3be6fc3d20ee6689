"""Planning one round by itself, with no clock and no resubmission."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from analysis.saved.run import Run
from demand.trips import Trip
from planning.errors import InputError, suggestion
from planning.sky.airspace import Airspace
from simcore.day.bookings import Flight
from simcore.day.drawing import book
from simcore.day.ledger import Ledger
from simcore.day.planning import Planning
from simcore.day.recorder import Recorder
from simcore.day.setup import Day
from simcore.scenario.keys import Scenario

_COLUMNS = ("origin", "destination", "departure", "arrival", "operator")


def plan_round(
    requests: pl.DataFrame | Iterable[Mapping[str, Any]], scenario: Scenario | None = None
) -> Run:
    """Plan these requests together in the scenario's empty airspace, first row first.

    Each has an `origin` and a `destination` (vertiport names) and a `departure` (a step), and
    may have an `arrival` and an `operator`. The result is a traced run of one round.
    """
    day = Day(scenario or Scenario())
    if day.scenario.fleets:
        raise InputError("One round has no clock, and so no fleet. Unset the scenario's aircraft.")
    rows = requests.to_dicts() if isinstance(requests, pl.DataFrame) else list(requests)
    asked = [_read(day.airspace, number, row) for number, row in enumerate(rows)]
    step = min((fields["departure"] for fields in asked), default=1) - 1
    demand = book(day, [[Trip(submitted=step, **fields) for fields in asked]])
    recorder = Recorder(day, demand, trace=True)

    flights = [Flight(b, day.rules.request(b), asked_at=step, due=step) for b in demand.sources[0]]
    for flight in flights:
        if flight.booking.refusal:
            flight.settle(step, "rejected", flight.booking.refusal)
        elif flight.request.steps[-1] > step + demand.horizon:
            flight.settle(step, "unplanned", "beyond this round's horizon")
    if batch := [flight for flight in flights if not flight.status]:
        ledger, asking = Ledger(day, recorder), [flight.request for flight in batch]
        number, record = Planning(day, demand.horizon, recorder).round(
            step, ledger.database, asking
        )
        for flight, attempt in zip(batch, record.attempts.values(), strict=True):
            flight.attempts = 1
            flight.settle(step, "planned" if attempt.plan else "unplanned", attempt.cause)
            if attempt.plan:
                flight.filed = attempt
                ledger.note_filed(flight, attempt.plan, number)
                ledger.note_landed(flight)
    for flight in flights:
        recorder.add_flight(flight)
    run = recorder.finish()
    day.solver.release()
    return run


def _read(airspace: Airspace, number: int, row: Mapping[str, Any]) -> dict[str, Any]:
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
            else:
                fields[column] = (
                    str(value) if column == "operator" else airspace.vertiport(str(value))
                )
        except TypeError:
            raise InputError(f"{where}: {column} is {value!r}. Give a whole step.") from None
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    return fields
