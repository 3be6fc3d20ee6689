"""From the tables of an earlier format to today's. Nothing that was saved is changed."""

from typing import Any, TypeVar

import polars as pl

from analysis.tables.schema import TABLES, Schema

_Frame = TypeVar("_Frame", pl.DataFrame, pl.LazyFrame)

ADDED_IN_2 = ("links", "plans", "events", "holdups")
_COLUMNS_ADDED_IN_2 = ("x_km", "y_km", "departure_rate", "arrival_rate", "known_step", "priority")


def schema_of(table: str, saved_format: int) -> Schema:
    later = _COLUMNS_ADDED_IN_2 if saved_format == 1 else ()
    return {column: kind for column, kind in TABLES[table].items() if column not in later}


def run_from_1(info: dict[str, Any], tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Format 1 had a grid, no surprises and no priorities. It recorded no holdups."""
    cell_km = info["scenario"]["airspace"]["cell_km"]
    filings = tables["attempts"].filter(outcome="filed").select("flight", "round")
    held = filings.with_columns(plan=pl.int_range(pl.len()), held_from=pl.col("round") + 1)
    completed = tables | {
        "resources": tables["resources"].with_columns(
            x_km=pl.col("col") * cell_km, y_km=(0 - pl.col("row")) * cell_km
        ),
        "flights": flights_from_1(tables["flights"]),
        "plans": held.join(tables["paths"], on="flight", maintain_order="left_right"),
    }
    names = {*completed, *ADDED_IN_2}
    return {
        name: pl.concat(
            [pl.DataFrame(schema=schema), completed.get(name, pl.DataFrame())],
            how="diagonal_relaxed",
        )
        for name, schema in TABLES.items()
        if name in names
    }


def flights_from_1(flights: _Frame) -> _Frame:
    return flights.with_columns(priority=0.0)
