"""A run's few numbers that matter, in words."""

import polars as pl

from analysis.measures.load import is_overloaded
from analysis.measures.registry import SHARE_OF_TRIPS, STEPS, Measure
from analysis.measures.summary import MEASURES, summarise
from analysis.tables.run import RunTables
from analysis.text.cautions import AT_THE_LIMIT
from analysis.text.estimates import Row, percent, value_text
from analysis.text.layout import Overview


def run_overview(run: RunTables) -> Overview:
    return Overview("One simulated day", headline(run), cautions=cautions(run))


def headline(run: RunTables) -> list[tuple[str, str]]:
    """What became of the trips, then the other measures that apply, then the planner's work."""
    summary = summarise(run)
    day = summary.row(0, named=True)
    lines = [("Requests", f"{day['requests']:,}")]
    if day["copies"]:
        unflown = run.flights["departure"].count() - run.trips["departure"].count()
        lines.append(("Copies left out", f"{day['copies']:,} ({unflown:,} filed, but not flown)"))
    if run.info["skipped_rows"]:
        lines.append(("Bad rows skipped", f"{run.info['skipped_rows']:,}"))
    shown = [measure for topic in MEASURES.shown(summary).values() for measure in topic]
    lines += [(m.label, measure_text(m, day, run)) for m in shown if m.unit == SHARE_OF_TRIPS]
    unserved = run.trips.filter(pl.col("status").is_in(["unplanned", "rejected"]))
    for status, why, count in sorted(unserved.group_by("status", "reason").len().rows()):
        lines.append((status.capitalize(), f"{count:,} ({why})"))
    lines += [(m.label, measure_text(m, day, run)) for m in shown if m.unit != SHARE_OF_TRIPS]
    return lines + _planner_lines(day, run) if day["rounds"] else lines


def measure_text(measure: Measure, day: Row, run: RunTables) -> str:
    """Its value in this row of `summarise`, with its unit."""
    value = day[measure.name]
    if value is None or isinstance(value, bool):
        return value_text(value).lower()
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
            "The airspace is overloaded: the queue was still growing when demand ended, "
            "so these averages depend on the length of the day."
        )
    if below_zero := run.trips.filter(pl.col("tdc") < 0, status="planned").height:
        why = (
            "With planner.alpha above 1, a flight that asks to arrive later than it could gains by "
            "leaving late."
            if run.scenario["planner"]["alpha"] > 1
            else "They were rerouted in the air, and landed sooner than they had asked to."
        )
        found.append(f"TDC is below 0 for {below_zero:,} of the flights. {why}")
    return found
