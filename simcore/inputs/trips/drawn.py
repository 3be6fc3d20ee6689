"""Demand that a user's own model draws afresh for each day."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, Protocol

import numpy as np

from demand.clock import STEP_DECIMALS, Window
from demand.schedule import FLIGHT, Flights
from planning.errors import suggestion
from planning.limits import MAX_REQUESTS, MAX_SEATS
from simcore.inputs.trips.aircraft_types import type_named
from simcore.inputs.values import BadValue
from simcore.scenario.inline_table import is_frame

COLUMNS = ("origin", "destination", "departure", "arrival", "operator", "priority")
# Far past any day, and short of a timestamp.
_MOST_MINUTES = 1e8


class DemandModel(Protocol):
    """What draws a day's requests. Any class with this method will do.

        class Shuttle:
            def draw(self, vertiports, minutes, random):
                times = random.uniform(0, minutes, size=20)
                return [{"origin": vertiports[0], "destination": vertiports[1], "departure": time}
                        for time in times]

    Give it as `demand.model`, and its arguments as `demand.parameters`.
    """

    def draw(self, vertiports: list[str], minutes: float, random: np.random.Generator) -> Any:
        """A frame or dicts with `origin`, `destination` and `departure`, in minutes from the start.

        They may also have `arrival`, `operator`, `priority`, `aircraft_type` and, for a fleet,
        `passengers`. Use no other source of chance.
        """
        ...


def read_drawn(
    table: Any,
    vertiports: Mapping[str, int],
    window: Window,
    types: Collection[str],
    *,
    for_fleet: bool,
) -> tuple[Flights, set[str]]:
    """The flights, and the columns that mean nothing to us. A fault is a `ValueError`."""
    rows = _rows(table)
    if len(rows) > MAX_REQUESTS:
        raise ValueError(f"it drew {len(rows):,} requests, over the limit of {MAX_REQUESTS:,}")
    flights = []
    for number, row in enumerate(rows):
        try:
            departure, arrival = _steps(row, "departure", window), _steps(row, "arrival", window)
            if math.isnan(departure) or arrival < departure:
                raise ValueError("it needs a departure, and any arrival must come after it")
            ends = (_vertiport(row, column, vertiports) for column in ("origin", "destination"))
            operator, priority = row.get("operator"), _number(row, "priority")
            operator = None if operator is None or operator != operator else str(operator)
            rank = None if math.isnan(priority) else priority
            size, kind = _size(row) if for_fleet else 1, _type(row, types)
            flights.append((departure, arrival, *ends, operator, rank, size, kind))
        except ValueError as error:
            raise ValueError(f"request {number}, {dict(row)}: {error}") from None
    read = {*COLUMNS, *["passengers"] * for_fleet, *["aircraft_type"] * bool(types)}
    return np.array(flights, FLIGHT), {str(key) for row in rows for key in row} - read


def _size(row: Mapping[str, Any]) -> int:
    if (size := row.get("passengers")) is None or size != size:
        return 1
    if size not in range(1, MAX_SEATS + 1):
        raise ValueError(f"its passengers must be a whole number from 1 to {MAX_SEATS:,}")
    return int(size)


def _type(row: Mapping[str, Any], types: Collection[str]) -> str | None:
    if not types or (name := row.get("aircraft_type")) is None or name != name:
        return None
    try:
        return type_named(types, str(name))
    except BadValue as problem:
        raise ValueError(f"its aircraft_type {problem}") from None


def _rows(table: Any) -> Sequence[Mapping[str, Any]]:
    if is_frame(table):
        is_polars = hasattr(table, "lazy")
        return list(table.lazy().collect().to_dicts() if is_polars else table.to_dict("records"))
    if isinstance(table, Mapping):  # A list for each column.
        return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    rows = list(table) if isinstance(table, Iterable) else [table]
    if all(isinstance(row, Mapping) for row in rows):
        return rows
    raise ValueError(f"it returned {str(table)[:60]!r}, not a frame or a dict for each request")


def _vertiport(row: Mapping[str, Any], column: str, vertiports: Mapping[str, int]) -> int:
    if (name := str(row.get(column))) not in vertiports:
        raise ValueError(f"its {column} is not a vertiport. {suggestion(name, vertiports)}")
    return vertiports[name]


def _steps(row: Mapping[str, Any], column: str, window: Window) -> float:
    if abs(minutes := _number(row, column)) > _MOST_MINUTES:
        raise ValueError(f"its {column} must be a number of minutes after the start")
    return round(window.begin + minutes / window.clock.step_minutes, STEP_DECIMALS)


def _number(row: Mapping[str, Any], column: str) -> float:
    if (value := row.get(column)) is None:
        return math.nan
    if not isinstance(value, Real) or math.isinf(value):
        raise ValueError(f"its {column} must be a number" + " of minutes" * (column != "priority"))
    return float(value)
