"""A run's few numbers that matter, in words."""

import polars as pl

from analysis.measures.load import is_overloaded
from analysis.measures.registry import SHARE_OF_TRIPS, STEPS, Measure
from analysis.measures.summary import MEASURES, summarise
from analysis.tables.endings import why_not_flown
from analysis.tables.run import RunTables
from analysis.text.cautions import AT_THE_LIMIT, WHAT_CROWDING_IS
from analysis.text.estimates import Row, percent
from analysis.text.layout import Overview, minutes_text
from analysis.text.obstacles import counted
from analysis.text.run_answer import Answer

_NOT_SERVED = {
    "gave_up": "Passengers who gave up",
    "stranded": "Passengers stranded",
    "rejected": "Passengers rejected",
    "cancelled": "Passengers whose flight was cancelled",
    "diverted": "Passengers diverted",
}


def run_overview(run: RunTables) -> Overview:
    summary = summarise(run)
    day, answer = summary.row(0, named=True), Answer(run)
    shown = (m for topic in MEASURES.shown(summary).values() for m in topic)
    said = set(answer.gives) - {"share_planned"}  # Scripts look for the line "Planned".
    measures = [(m.label, measure_text(m, day, run)) for m in shown if m.name not in said]
    return Overview(
        "One simulated day",
        lead=answer.sentences(),
        headline=answer.figures(day),
        cautions=cautions(run),
        details=counts(run) + measures,
        notes=_timings(day),
    )


def counts(run: RunTables) -> list[tuple[str, str]]:
    """Who asked, and why any of them did not fly."""
    lines = _passenger_counts(run) if run.has_fleet else []
    lines.append(("Requests for loaded flights" if lines else "Requests", f"{run.trips.height:,}"))
    if copies := (run.flights["flight"] != run.flights["original"]).sum():
        unflown = run.flights["departure"].count() - run.trips["departure"].count()
        lines.append(("Copies left out", f"{copies:,} ({unflown:,} filed, but not flown)"))
    if not run.has_fleet:  # Or their passengers have told of them.
        unserved = run.trips.filter(pl.col("status").is_in(["unplanned", "rejected"]))
        for status, why, count in sorted(unserved.group_by("status", "reason").len().rows()):
            lines.append((status.capitalize(), f"{count:,} ({why})"))
    if conflicting := run.attempts["conflicting"].sum():
        rounds = f"{run.conflicts['round'].n_unique():,} of {run.rounds.height:,} rounds"
        deferred = (run.attempts["outcome"] == "deferred").sum()
        lines.append(("Conflicts", f"{conflicting:,} proposals in {rounds}, {deferred:,} deferred"))
    return lines


def _passenger_counts(run: RunTables) -> list[tuple[str, str]]:
    lines = [("Passengers", f"{run.passengers.height:,}")]
    # Where each diverted flight landed would take a line of its own.
    why = pl.when(pl.col("status") != "diverted").then(why_not_flown())
    endings = run.passengers.group_by("status", why).len().sort("reason")
    for status, label in _NOT_SERVED.items():
        for _, reason, count in endings.filter(status=status).rows():
            lines.append((label, f"{count:,} ({reason})" if reason else f"{count:,}"))
    lines.append(("Aircraft", f"{run.aircraft.height:,}"))
    empties = run.empty_flights
    unflown = empties["departure"].null_count()
    detail = f" ({unflown:,} did not fly)" if unflown else ""
    return [*lines, ("Requests for empty flights", f"{empties.height:,}{detail}")]


def measure_text(measure: Measure, day: Row, run: RunTables) -> str:
    """Its value in this row of `summarise`, with its unit. A share says what it is a share of."""
    value = day[measure.name]
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    whole, whom = day["requests"], "loaded flight" if run.has_fleet else "trip"
    if run.has_fleet and measure.name in ("share_served", "share_served_at_once"):
        whole, whom = run.passengers.height, "passenger"
    if whom == "passenger" or measure.unit == SHARE_OF_TRIPS:
        return f"{percent(value)} ({round(value * whole):,} of {counted(whole, whom)})"
    if measure.is_share:
        return percent(value)
    if measure.unit == STEPS:
        is_of_flights = run.has_fleet and "tdc" in measure.name
        return minutes_text(day[measure.in_minutes.name]) + " (of loaded flights)" * is_of_flights
    if isinstance(value, int):
        unit = "passengers" if run.has_fleet and measure.name == "max_queue" else measure.unit
        return f"{value:,} {unit.removesuffix('s') if value == 1 else unit}".strip()
    digits = ".2g" if 0 < abs(value) < 0.01 else ",.3f"
    return f"{value:{digits}} {measure.unit}".strip()


def _timings(day: Row) -> list[str]:
    if not day["rounds"]:
        return []
    times = [f"{1000 * day[f'step{number}_seconds']:.1f} ms" for number in (1, 2, 3)]
    parts = "{} for offers, {} for proposals and {} for conflicts".format(*times)
    return [f"Time per round: {parts if day['step1_seconds'] else times[2]}."]


def cautions(run: RunTables) -> list[str]:
    """What a reader must know before quoting the numbers."""
    found = []
    if skipped := run.info["skipped_rows"]:
        found.append(f"Bad rows skipped: {skipped:,}. No figure counts them.")
    if (cut_short := run.rounds.filter(pl.col("status") == "limit")).height:
        found.append(
            f"{cut_short.height} of {run.rounds.height} rounds hit the solve limit, with a gap of "
            f"up to {cut_short.select(pl.col('gap').max()).item():.1%}. {AT_THE_LIMIT}"
        )
    if is_overloaded(run):
        found.append(
            f"{Answer(run).overloaded.capitalize()} is overloaded: the queue of "
            f"{'passengers' if run.has_fleet else 'requests'} was still growing when demand ended, "
            "so these averages depend on the length of the day."
        )
    if left := run.passengers.filter(pl.col("status").is_in(["gave_up", "stranded"])).height:
        flatter = " The waits are those of served passengers only, so they flatter this day."
        found.append(
            f"{left:,} of {run.passengers.height:,} passengers gave up or were stranded."
            + flatter * ("flown" in run.passengers["status"])
        )
    unserved = run.trips.filter(pl.col("status").is_in(["unplanned", "rejected"])).height
    if unserved and not run.has_fleet:
        flatter = " The delays are those of planned trips only, so they flatter this day."
        found.append(
            f"{unserved:,} of {run.trips.height:,} trips got no plan."
            + flatter * ("planned" in run.trips["status"])
        )
    if below_zero := run.trips.filter(pl.col("tdc") < 0, status="planned").height:
        why = (
            "With planner.alpha above 1, a flight that asks to arrive later than it could gains by "
            "leaving late."
            if run.scenario["planner"]["alpha"] > 1
            else "They were rerouted in the air, and landed sooner than they had asked to."
        )
        found.append(f"TDC is below 0 for {below_zero:,} of the flights. {why}")
    if run.tracks is not None:
        found.append(WHAT_CROWDING_IS)
    return found
