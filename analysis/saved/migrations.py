"""From the tables of an earlier format to today's. Nothing that was saved is changed."""

from typing import Any, TypeVar

import polars as pl

from analysis.tables.endings import Ending
from analysis.tables.schema import TABLES, Schema

_Frame = TypeVar("_Frame", pl.DataFrame, pl.LazyFrame)

_NO_NUMBER = pl.lit(None, pl.Int64)
ADDED_IN_2 = ("links", "plans", "events", "holdups")
_COLUMNS_ADDED_IN = {
    2: ("x_km", "y_km", "departure_rate", "arrival_rate", "known_step", "priority"),
    3: ("aircraft", "passengers"),
    4: (
        "ending",
        "aircraft_type",
        *("pads", "stands", "chargers", "facility"),
        "aircraft_name",
        "wait_ground",
    ),
}
# The words that formats 1 to 3 saved in place of a code. Today's may be reworded, but not these.
_ENDINGS_IN_WORDS = {
    "called off": Ending.CALLED_OFF,
    "its aircraft did not land as planned": Ending.LATE_LANDING,
    "gave up": Ending.GAVE_UP,
    "gave up: attempt limit": Ending.ATTEMPT_LIMIT,
    "gave up: waiting limit": Ending.WAITING_LIMIT,
    "gave up: out of patience": Ending.OUT_OF_PATIENCE,
    "withdrawn: a copy was filed": Ending.WITHDRAWN,
    "still waiting when the day ended": Ending.DAY_ENDED,
    "no aircraft came before the day ended": Ending.NO_AIRCRAFT,
    "origin and destination are the same": Ending.SAME_ENDS,
    "no route": Ending.NO_ROUTE,
    "cut off by restrictions": Ending.CUT_OFF,
    "too long for the horizon": Ending.TOO_LONG,
    "beyond the range of a full battery": Ending.OUT_OF_RANGE,
    "the party is larger than an aircraft": Ending.PARTY_TOO_LARGE,
    "beyond this round's horizon": Ending.BEYOND_HORIZON,
}


def schema_of(table: str, saved_format: int) -> Schema:
    later = {
        c for added, columns in _COLUMNS_ADDED_IN.items() if added > saved_format for c in columns
    }
    return {column: kind for column, kind in TABLES[table].items() if column not in later}


def migrated_run(info: dict[str, Any], tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Columns and tables that cannot be worked out are left empty."""
    tables = tables | {"flights": migrated_flights(tables["flights"], info["format"])}
    if "passengers" in tables:
        tables["passengers"] = with_endings(tables["passengers"]).with_columns(
            wait_ground=pl.col("wait") * 0
        )
    if info["format"] == 1:
        tables |= _added_in_2(info, tables)
    return {
        name: pl.concat([pl.DataFrame(schema=schema), tables[name]], how="diagonal_relaxed")
        for name, schema in TABLES.items()
        if name in tables
    }


def _added_in_2(info: dict[str, Any], tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Format 1 had a grid and no surprises. It recorded no holdups."""
    cell_km = info["scenario"]["airspace"]["cell_km"]
    filings = tables["attempts"].filter(outcome="filed").select("flight", "round")
    held = filings.with_columns(plan=pl.int_range(pl.len()), held_from=pl.col("round") + 1)
    return dict.fromkeys(ADDED_IN_2, pl.DataFrame()) | {
        "resources": tables["resources"].with_columns(
            x_km=pl.col("col") * cell_km, y_km=(0 - pl.col("row")) * cell_km
        ),
        "plans": held.join(tables["paths"], on="flight", maintain_order="left_right"),
    }


def migrated_flights(flights: _Frame, saved_format: int) -> _Frame:
    """Format 1 had no priorities, and neither it nor format 2 had fleets. Types came in 4."""
    if saved_format == 1:
        flights = flights.with_columns(priority=0.0)
    if saved_format < 3:
        flights = flights.with_columns(aircraft=_NO_NUMBER, passengers=_NO_NUMBER)
    if saved_format < 4:
        flights = with_endings(flights).with_columns(aircraft_type=pl.lit(None, pl.String))
    return flights


def with_endings(table: _Frame) -> _Frame:
    """Flights or passengers, with the `ending` that each one's `reason` stood for."""
    reason, is_diverted = pl.col("reason"), pl.col("status") == "diverted"
    return table.with_columns(
        ending=pl.when(reason.is_null())
        .then(pl.lit(Ending.LANDED.value))
        .when(is_diverted & reason.str.ends_with(", which was shut"))
        .then(pl.lit(Ending.FORCED_DOWN.value))
        .when(is_diverted)
        .then(pl.lit(Ending.LANDED_ELSEWHERE.value))
        .otherwise(reason.replace_strict(_ENDINGS_IN_WORDS, default=Ending.REFUSED.value))
    )
