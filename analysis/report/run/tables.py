"""A run's tables for the page."""

from typing import Any

import polars as pl

from analysis.measures.summary import delay_by, failure_causes
from analysis.report.content import Table
from analysis.saved.run import Run
from analysis.text.estimates import MISSING

_SERVICE_HEADER = ("Trips", "Planned", "Mean TDC from first request (steps)")


def refusal_tables(run: Run) -> list[Table]:
    rows = [
        (outcome.replace("_", " "), (cause or MISSING).replace("_", " "), f"{attempts:,}")
        for outcome, cause, attempts in failure_causes(run).rows()
    ]
    caption = "Every attempt that was not filed. A flight can be refused more than once."
    header = ("Outcome", "Cause", "Attempts")
    return [Table("Why attempts were refused", caption, header, rows, 2)] if rows else []


def service_tables(run: Run) -> list[Table]:
    """Service at each vertiport, and for each operator if there are several."""
    vertiports = (
        run.resources.filter(pl.col("kind") == "vertiport")
        .join(
            delay_by(run, "origin"),
            left_on="name",
            right_on="origin",
            how="left",
            maintain_order="left",
        )
        .to_dicts()
    )
    tables = [
        Table(
            "Vertiports",
            "Every vertiport, with the trips that start there.",
            ("Vertiport", "Kind", "Row", "Column", *_SERVICE_HEADER),
            [(*_place(row), *_service(row)) for row in vertiports],
            text_columns=2,
        )
    ]
    if len(operators := delay_by(run, "operator").to_dicts()) > 1:
        rows = [(row["operator"], *_service(row)) for row in operators]
        caption = "A trip counts once, however many copies of its request were sent."
        tables.append(Table("Operators", caption, ("Operator", *_SERVICE_HEADER), rows))
    return tables


def _place(row: dict[str, Any]) -> tuple[str, ...]:
    return row["name"], "hub" if row["hub"] else "vertistop", str(row["row"]), str(row["col"])


def _service(row: dict[str, Any]) -> tuple[str, ...]:
    trips, delay = row["trips"] or 0, row["mean_tdc_total"]
    planned = round(trips * (row["share_planned"] or 0))
    return f"{trips:,}", f"{planned:,}", MISSING if delay is None else f"{delay:.3f}"
