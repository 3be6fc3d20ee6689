"""A run's few numbers that matter, in words."""

import polars as pl

from analysis.measures.load import is_overloaded
from analysis.measures.registry import FLEET, SHARE_OF_TRIPS, STEPS, Measure
from analysis.measures.summary import MEASURES, summarise
from analysis.tables.endings import why_not_flown
from analysis.tables.run import RunTables
from analysis.text.cautions import AT_THE_LIMIT, WHAT_CROWDING_IS
from analysis.text.estimates import Row, percent, value_text
from analysis.text.layout import Overview

_NOT_SERVED = {
    "gave_up": "Passengers who gave up",
    "stranded": "Passengers stranded",
    "rejected": "Passengers rejected",
    "cancelled": "Passengers whose flight was cancelled",
    "diverted": "Passengers diverted",
}


def run_overview(run: RunTables) -> Overview:
    return Overview("One simulated day", headline(run), cautions=cautions(run))


def headline(run: RunTables) -> list[tuple[str, str]]:
    """What became of any passengers and the trips, then other measures and the planner's work."""
    summary = summarise(run)
    day = summary.row(0, named=True)
    topics = MEASURES.shown(summary)
    lines = _fleet_lines(topics.pop(FLEET, []), day, run) if run.has_fleet else []
    lines.append(("Requests for loaded flights" if lines else "Requests", f"{day['requests']:,}"))
    if day["copies"]:
        unflown = run.flights["departure"].count() - run.trips["departure"].count()
        lines.append(("Copies left out", f"{day['copies']:,} ({unflown:,} filed, but not flown)"))
    if run.info["skipped_rows"]:
        lines.append(("Bad rows skipped", f"{run.info['skipped_rows']:,}"))
    shown = [measure for topic in topics.values() for measure in topic]
    lines += [(m.label, measure_text(m, day, run)) for m in shown if m.unit == SHARE_OF_TRIPS]
    unserved = run.trips.filter(pl.col("status").is_in(["unplanned", "rejected"]))
    if not run.has_fleet:  # Or their passengers have told of them.
        for status, why, count in sorted(unserved.group_by("status", "reason").len().rows()):
            lines.append((status.capitalize(), f"{count:,} ({why})"))
    lines += [(m.label, measure_text(m, day, run)) for m in shown if m.unit != SHARE_OF_TRIPS]
    return lines + _planner_lines(day, run) if day["rounds"] else lines


def _fleet_lines(measures: list[Measure], day: Row, run: RunTables) -> list[tuple[str, str]]:
    lines = [("Passengers", f"{run.passengers.height:,}")]
    if run.passengers.height:
        served = map(MEASURES.named, ("share_served", "share_served_at_once"))
        lines += [(m.label, measure_text(m, day, run)) for m in served]
    # Where each diverted flight landed would take a line of its own.
    why = pl.when(pl.col("status") != "diverted").then(why_not_flown())
    endings = run.passengers.group_by("status", why).len().sort("reason")
    for status, label in _NOT_SERVED.items():
        for _, reason, count in endings.filter(status=status).rows():
            lines.append((label, f"{count:,} ({reason})" if reason else f"{count:,}"))
    lines += [(m.label, measure_text(m, day, run)) for m in measures if m.name != "share_served"]
    lines.append(("Aircraft", f"{run.aircraft.height:,}"))
    empties = run.empty_flights
    unflown = empties["departure"].null_count()
    detail = f" ({unflown:,} did not fly)" if unflown else ""
    return [*lines, ("Requests for empty flights", f"{empties.height:,}{detail}")]


def measure_text(measure: Measure, day: Row, run: RunTables) -> str:
    """Its value in this row of `summarise`, with its unit."""
    value = day[measure.name]
    if value is None or isinstance(value, bool):
        return value_text(value).lower()
    if run.has_fleet and measure.name in ("share_served", "share_served_at_once"):
        return f"{round(value * run.passengers.height):,} ({percent(value)})"
    if measure.unit == SHARE_OF_TRIPS:
        return f"{round(value * day['requests']):,} ({percent(value)})"
    if measure.is_share:
        return percent(value)
    if isinstance(value, int):
        return f"{value:,} {measure.unit.removesuffix('s') if value == 1 else measure.unit}".strip()
    if measure.unit == STEPS:
        return f"{value:.3f} steps ({value * run.scenario['step_minutes']:.2f} minutes)"
    digits = ".2g" if 0 < abs(value) < 0.01 else ",.3f"
    return f"{value:{digits}} {measure.unit}".strip()


def _planner_lines(day: Row, run: RunTables) -> list[tuple[str, str]]:
    times = [f"{1000 * day[f'step{number}_seconds']:.1f} ms" for number in (1, 2, 3)]
    if not day["step1_seconds"]:  # The planner does not negotiate.
        return [("Time per round", times[2])]
    conflicts = (
        f"{day['conflicting']:,} proposals in {run.conflicts['round'].n_unique():,} of "
        f"{day['rounds']:,} rounds, {day['deferred']:,} deferred"
    )
    steps = "step 1 {}, step 2 {}, step 3 {}".format(*times)
    return [("Conflicts", conflicts), ("Time per round", steps)]


def cautions(run: RunTables) -> list[str]:
    """What a reader must know before quoting the numbers."""
    found = []
    if (cut_short := run.rounds.filter(pl.col("status") == "limit")).height:
        found.append(
            f"{cut_short.height} of {run.rounds.height} rounds hit the solve limit, with a gap of "
            f"up to {cut_short.select(pl.col('gap').max()).item():.1%}. {AT_THE_LIMIT}"
        )
    if is_overloaded(run):
        found.append(
            f"The {'fleet or the ' * run.has_fleet}airspace is overloaded: the queue was still "
            "growing when demand ended, so these averages depend on the length of the day."
        )
    if left := run.passengers.filter(pl.col("status").is_in(["gave_up", "stranded"])).height:
        found.append(
            f"{left:,} of {run.passengers.height:,} passengers gave up or were stranded. The waits "
            "are those of served passengers only, so they flatter this day."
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
