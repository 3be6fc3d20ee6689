"""CSV files with one row for each flight, or each of a fleet's passengers, flown or not."""

import polars as pl

from analysis.export.flown import as_flown, clock_times, type_columns
from analysis.measures.fleet import fleet_columns
from analysis.saved.files import ResultsError
from analysis.saved.run import Run

_TIMES = ("requested_departure", "requested_arrival", "departure", "arrival")
# Without it, Excel reads UTF-8 as the local code page.
_BYTE_ORDER_MARK = "\ufeff"


def to_csv(run: Run) -> str:
    flights = as_flown(run).with_columns(route=pl.col("name").list.join(" > "))
    table = flights.select(
        "flight",
        *(as_text(column) for column in ("operator", "origin", "destination")),
        "status",
        as_text("reason"),
        *(clock_times(run, column, separator=" ") for column in _TIMES),
        "attempts",
        "tdc_minutes",
        "tdc_total_minutes",
        as_text("route"),
        "original",
        "priority",
        as_text("landed_at"),
        pl.col("events").list.join("; "),
        *fleet_columns(run),
        *map(as_text, type_columns(run)),
    )
    return for_excel(table)


def passengers_to_csv(run: Run) -> str:
    if not run.has_fleet:
        raise ResultsError(
            "This run has no fleet, so it has no passengers. "
            "Export it as csv, or run it with fleet.aircraft."
        )
    flights = run.flights["flight", "aircraft", "departure", "arrival", "aircraft_type"].join(
        run.aircraft["aircraft", "aircraft_name"], on="aircraft", how="left"
    )
    passengers = run.passengers.drop("aircraft_type")
    waits = pl.col("wait", "wait_pooling", "wait_aircraft", "wait_airspace", "wait_ground")
    table = passengers.join(flights, on="flight", how="left", maintain_order="left").select(
        "passenger",
        "party",
        *(as_text(column) for column in ("operator", "origin", "destination")),
        "status",
        as_text("reason"),
        *(clock_times(run, c, " ") for c in ("requested_departure", "departure", "arrival")),
        (waits * run.scenario["step_minutes"]).round(6).name.suffix("_minutes"),
        "flight",
        "aircraft",
        "priority",
        *map(as_text, type_columns(run)),
    )
    return for_excel(table)


def for_excel(table: pl.DataFrame) -> str:
    return _BYTE_ORDER_MARK + table.write_csv(line_terminator="\r\n")


def as_text(column: str) -> pl.Expr:
    """With an apostrophe before anything that a spreadsheet would run as a formula."""
    return pl.col(column).str.replace(r"^(\s*[-=+@＝＋－＠]|[\t\r\n])", "'${1}")
