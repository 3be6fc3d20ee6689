"""A run's tables for the page."""

from typing import Any

import polars as pl

from analysis.measures.causes import delay_by_place
from analysis.measures.delay import delay_by, failure_causes
from analysis.measures.fleet import stands
from analysis.measures.resilience import recoveries
from analysis.measures.summary import MEASURES, summarise
from analysis.saved.run import Run
from analysis.text.clock import clock_time
from analysis.text.estimates import percent, share_text, value_text
from analysis.text.layout import MISSING, Table
from analysis.text.run import measure_text

_MOST_RANKED = 10
_SHARING = (
    "What a trip lost at each attempt is split evenly among the full or closed resources that held "
    "it up, so the rows add up to the total TDC of all planned trips. A late aircraft, a quota or "
    "a planner's own choice can cause delay with no full resource."
)


def cause_tables(run: Run) -> list[Table]:
    """Resources ranked by the delay that they caused."""
    places = delay_by_place(run)
    if places.is_empty():
        return []

    def row(rank: str, name: str, kind: str, part: pl.DataFrame) -> dict[str, str]:
        return {
            "Rank": rank,
            "Resource": name,
            "Kind": kind,
            "Delay (steps)": f"{part['delay'].sum():,.2f}",
            "Share": share_text(round(float(part["share"].sum()), 12)),
        }

    blamed = places.drop_nulls("resource")
    rows = [
        row(str(rank + 1), place["name"], place["kind"], blamed[rank])
        | {
            "Trips held up": f"{place['flights']:,}",
            "Steps that flights filled it": percent(place["share_full"]),
        }
        for rank, place in enumerate(blamed.head(_MOST_RANKED).to_dicts())
    ]
    others = blamed[_MOST_RANKED:]
    for name, part in (
        (f"{others.height:,} more", others),
        ("No full resource", places.filter(pl.col("resource").is_null())),
        ("All", places),
    ):
        rows += [row("", name, "", part)] if part.height else []
    return [Table("The resources that caused delay", _SHARING, rows, text_columns=3)]


def refusal_tables(run: Run) -> list[Table]:
    rows = [
        {
            "Outcome": outcome.replace("_", " "),
            "Cause": (cause or MISSING).replace("_", " "),
            "Attempts": f"{attempts:,}",
        }
        for outcome, cause, attempts in failure_causes(run).rows()
    ]
    note = "Every attempt that was not filed. A flight can be refused more than once."
    return [Table("Why attempts were refused", note, rows, text_columns=2)] if rows else []


def recovery_tables(run: Run) -> list[Table]:
    """How soon the queue recovered from each restriction."""

    def time(step: int) -> str:
        return clock_time(step, run.scenario["step_minutes"], run.info["start"])

    rows = [
        {
            "From": time(first),
            "Until": time(last + 1),
            "Queue before": f"{before:,}",
            "Recovery (steps)": MISSING if steps is None else f"{steps:,}",
        }
        for first, last, before, steps in recoveries(run).rows()
    ]
    note = (
        "From a restriction's end until the queue was no longer than before it, "
        "if the day lasted that long."
    )
    return [Table("Recovery after restrictions", note, rows, text_columns=2)] if rows else []


def stands_table(run: Run) -> Table:
    is_served = pl.col("status") == "flown"
    service = run.passengers.group_by(vertiport="origin").agg(
        passengers=pl.len(), served=is_served.sum(), wait=pl.col("wait").filter(is_served).mean()
    )
    ports = stands(run).join(service, on="vertiport", how="left", maintain_order="left")
    rows = [
        {
            "Vertiport": port["vertiport"],
            "Stands needed": f"{port['stands']:,}",
            "Aircraft at the start": f"{port['at_start']:,}",
            "At the end": f"{port['at_end']:,}",
            "Passengers": f"{port['passengers'] or 0:,}",
            "Served": f"{port['served'] or 0:,}",
            "Mean wait (steps)": MISSING if port["wait"] is None else f"{port['wait']:.3f}",
        }
        for port in ports.to_dicts()
    ]
    note = (
        "A vertiport needs a stand for each of the most aircraft that were there at once, counting "
        "those that landed or left at that step. Passengers are those who start there."
    )
    return Table("Stands and waits at each vertiport", note, rows)


def measures_table(run: Run) -> Table:
    summary = summarise(run)
    day = summary.row(0, named=True)
    rows = [
        {"Measure": m.label, "Value": measure_text(m, day, run), "Column": m.name}
        for m in MEASURES
        if m.days_that_apply(summary).height
    ]
    return Table("Every measure", "Those of summarise that apply to this day.", rows, 3)


def service_tables(run: Run) -> list[Table]:
    """Service at each vertiport, and for each priority, operator and type if there are several."""
    tables = []
    titles = {"priority": "Priorities", "operator": "Operators", "aircraft_type": "Aircraft types"}
    for column, title in titles.items():
        if len(groups := delay_by(run, column).to_dicts()) > 1:
            rows = [
                {column.replace("_", " ").capitalize(): value_text(row[column])} | _service(row)
                for row in groups
            ]
            note = "A trip counts once, however many copies of its request were sent."
            tables.append(Table(title, note, rows))
    vertiports = run.resources.filter(pl.col("kind") == "vertiport").join(
        delay_by(run, "origin"),
        left_on="name",
        right_on="origin",
        how="left",
        maintain_order="left",
    )
    rows = [_place(row) | _service(row) for row in vertiports.to_dicts()]
    note = "Every vertiport, with the trips that start there."
    return [*tables, Table("Vertiports", note, rows, text_columns=2)]


def _place(row: dict[str, Any]) -> dict[str, str]:
    cell = {} if row["row"] is None else {"Row": str(row["row"]), "Column": str(row["col"])}
    return {"Vertiport": row["name"], "Kind": "hub" if row["hub"] else "vertistop"} | cell


def _service(row: dict[str, Any]) -> dict[str, str]:
    trips, delay = row["trips"] or 0, row["mean_tdc_total"]
    cells = {
        "Trips": f"{trips:,}",
        "Planned": f"{round(trips * (row['share_planned'] or 0)):,}",
        "Mean total TDC (steps)": MISSING if delay is None else f"{delay:.3f}",
    }
    if "share_served" in row:
        served, wait = row["share_served"], row["mean_passenger_wait"]
        cells["Passengers served"] = MISSING if served is None else percent(served)
        cells["Mean passenger wait (steps)"] = MISSING if wait is None else f"{wait:.3f}"
    return cells
