"""A run's tables for the page."""

from typing import Any

import polars as pl

from analysis.measures.causes import delay_by_place
from analysis.measures.delay import delay_by, failure_causes
from analysis.measures.fleet import stands
from analysis.measures.ground import most_chargers
from analysis.measures.resilience import recoveries
from analysis.measures.summary import MEASURES, summarise
from analysis.saved.run import Run
from analysis.text.clock import clock_time
from analysis.text.estimates import percent, share_text, value_text
from analysis.text.labels import meaning
from analysis.text.layout import MISSING, Table
from analysis.text.places import shut_or_full, whereabouts
from analysis.text.run import counts, measure_text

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

    def row(rank: str, name: str, part: pl.DataFrame) -> dict[str, str]:
        return {
            "Rank": rank,
            "Resource": name,
            "Where": "",
            "It was": "",
            "Delay (minutes)": _minutes(run, float(part["delay"].sum())),
            "Share": share_text(round(float(part["share"].sum()), 12)),
        }

    blamed = places.drop_nulls("resource")
    rows = [
        row(str(rank + 1), place["name"], blamed[rank])
        | {
            "Where": _where(run, place),
            "It was": shut_or_full(run, place["resource"], place["kind"]),
            "Trips held up": f"{place['flights']:,}",
            "Time full": _time_full(run, place),
        }
        for rank, place in enumerate(blamed.head(_MOST_RANKED).to_dicts())
    ]
    others = blamed[_MOST_RANKED:]
    for name, part in (
        (f"{others.height:,} more", others),
        ("No full resource", places.filter(pl.col("resource").is_null())),
        ("All", places),
    ):
        rows += [row("", name, part)] if part.height else []
    return [Table("The resources that caused delay", _SHARING, rows, text_columns=4)]


def _time_full(run: Run, place: dict[str, Any]) -> str:
    """Plans that were never flown can fill a place, and the share counts only those that were."""
    if place["share_full"] == 0 and "full" in shut_or_full(run, place["resource"], place["kind"]):
        return "under 0.1%"
    return _percent(place["share_full"])


def _where(run: Run, place: dict[str, Any]) -> str:
    if run.resources.filter(resource=place["resource"])["kind"].item() != "vertiport":
        return whereabouts(run, place["resource"])
    return "the vertiport" if place["kind"] == "vertiport" else f"its {place['kind']}"


def _minutes(run: Run, steps: float | None) -> str:
    return MISSING if steps is None else f"{steps * run.scenario['step_minutes']:,.2f}"


def _percent(share: float | None) -> str:
    return MISSING if share is None else percent(share)


def counts_table(run: Run) -> Table:
    rows = [{"Who or what": label, "How many": value} for label, value in counts(run)]
    return Table("Who asked to fly", "And why any of them did not.", rows, text_columns=2)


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
            "Recovery (minutes)": _minutes(run, steps),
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
    chargers = dict(most_chargers(run).rows())
    ran_out = "stands" in run.ground_waits["facility"]
    rows = [
        {
            "Vertiport": port["vertiport"],
            "Stands used" if ran_out else "Stands needed": f"{port['stands']:,}",
            **({"Most on charge": f"{chargers.get(port['vertiport'], 0):,}"} if chargers else {}),
            "Aircraft at the start": f"{port['at_start']:,}",
            "At the end": f"{port['at_end']:,}",
            "Passengers": f"{port['passengers'] or 0:,}",
            "Served": f"{port['served'] or 0:,}",
            "Their mean wait (minutes)": _minutes(run, port["wait"]),
        }
        for port in ports.to_dicts()
    ]
    note = (
        "A vertiport needs a stand for each of the most aircraft that were there at once, counting "
        "each from its landing until its take-off. Passengers are those who start there."
    ) + " Some flights waited for a stand, so more were wanted than were used." * ran_out
    return Table("Stands and waits at each vertiport", note, rows)


def measures_table(run: Run) -> Table:
    summary = summarise(run)
    day = summary.row(0, named=True)
    rows = [
        {"Measure": m.label, "Value": measure_text(m, day, run), "What it counts": meaning(m.name)}
        for m in MEASURES
        if m.days_that_apply(summary).height
    ]
    note = "Those that apply to this day." + " A trip here is a loaded flight." * run.has_fleet
    return Table("Every measure", note, rows, 3)


def service_tables(run: Run) -> list[Table]:
    """Service at each vertiport, and for each priority, operator and type if there are several."""
    tables = []
    titles = {"priority": "Priorities", "operator": "Operators", "aircraft_type": "Aircraft types"}
    for column, title in titles.items():
        if len(groups := delay_by(run, column).to_dicts()) > 1:
            rows = [
                {column.replace("_", " ").capitalize(): value_text(row[column])}
                | _service(run, row)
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
    rows = [_place(row) | _service(run, row) for row in vertiports.to_dicts()]
    note = "Every vertiport, with the trips that start there."
    return [*tables, Table("Vertiports", note, rows, text_columns=2)]


def _place(row: dict[str, Any]) -> dict[str, str]:
    return {"Vertiport": row["name"], "Kind": "hub" if row["hub"] else "vertistop"}


def _service(run: Run, row: dict[str, Any]) -> dict[str, str]:
    trips, delay = row["trips"] or 0, row["mean_tdc_total"]
    cells = {
        "Loaded flights" if run.has_fleet else "Trips": f"{trips:,}",
        "Planned": f"{round(trips * (row['share_planned'] or 0)):,}",
        "Mean total TDC (minutes)": _minutes(run, delay),
    }
    if "share_served" in row:
        served, wait = row["share_served"], row["mean_passenger_wait"]
        cells["Passengers served"] = _percent(served)
        cells["Mean passenger wait (minutes)"] = _minutes(run, wait)
    return cells
