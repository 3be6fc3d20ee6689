"""A CSV file with one row for each flight, whether or not it flew."""

import polars as pl

from analysis.export.flown import as_flown, clock_times
from analysis.saved.run import Run

_TIMES = ("requested_departure", "requested_arrival", "departure", "arrival")
# Without it, Excel reads UTF-8 as the local code page.
_BYTE_ORDER_MARK = "\ufeff"


def to_csv(run: Run) -> str:
    flights = as_flown(run).with_columns(route=pl.col("name").list.join(" > "))
    table = flights.select(
        "flight",
        *(_as_text(column) for column in ("operator", "origin", "destination")),
        "status",
        _as_text("reason"),
        *(clock_times(run, column, separator=" ") for column in _TIMES),
        "attempts",
        "tdc_minutes",
        "tdc_total_minutes",
        _as_text("route"),
        "original",
        "priority",
        _as_text("landed_at"),
        pl.col("events").list.join("; "),
    )
    return _BYTE_ORDER_MARK + table.write_csv(line_terminator="\r\n")


def _as_text(column: str) -> pl.Expr:
    """With an apostrophe before anything that a spreadsheet would run as a formula."""
    return pl.col(column).str.replace(r"^(\s*[-=+@＝＋－＠]|[\t\r\n])", "'${1}")
