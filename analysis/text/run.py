"""A run's few numbers that matter, in words."""

import polars as pl

from analysis.measures.load import is_overloaded
from analysis.measures.resilience import trip_events
from analysis.measures.summary import summarise
from analysis.saved.run import Run
from analysis.text.estimates import percent

_BEFELL = {
    "missed": "not ready in time",
    "revoked": "with a plan revoked",
    "displaced": "displaced",
    "rerouted": "rerouted in the air",
    "breach": "with a breach",
}


def headline(run: Run) -> list[tuple[str, str]]:
    day = summarise(run).row(0, named=True)
    lines = [("Requests", f"{day['requests']:,}")]
    if day["copies"]:
        unflown = run.flights["departure"].count() - run.trips["departure"].count()
        lines.append(("Copies left out", f"{day['copies']:,} ({unflown:,} filed, but not flown)"))
    if run.info["skipped_rows"]:
        lines.append(("Bad rows skipped", f"{run.info['skipped_rows']:,}"))
    if not day["requests"]:
        return lines
    lines.append(("Planned", f"{day['planned']:,} ({percent(day['share_planned'])})"))
    lines.append(("Planned at first try", percent(day["share_first_try"])))
    reason = pl.when(status="diverted").then(pl.lit("landed elsewhere")).otherwise("reason")
    left = run.trips.filter(pl.col("status") != "planned").group_by("status", reason=reason).len()
    for status, why, count in left.sort("status", "reason").iter_rows():
        lines.append((status.capitalize(), f"{count:,} ({why})"))
    for event, count in (
        trip_events(run)
        .filter(~pl.col("event").is_in(["cancelled", "diverted"]))
        .group_by("event")
        .agg(pl.col("flight").n_unique())
        .sort("event")
        .iter_rows()
    ):
        lines.append((f"Flights {_BEFELL[event]}", f"{count:,}"))
    if (recovery := day["recovery_steps"]) is not None:
        lines.append(("Longest recovery of the queue", f"{recovery:,} step{'s' * (recovery != 1)}"))
    if day["planned"]:
        for label, steps in (
            ("Mean TDC", day["mean_tdc"]),
            ("Mean TDC from first request", day["mean_tdc_total"]),
            ("  with priority", day["priority_tdc_total"]),
            ("  without", None if day["priority_tdc_total"] is None else day["ordinary_tdc_total"]),
            ("Floor under any planner's", day["floor_tdc_total"]),
        ):
            if steps is None:
                continue
            minutes = steps * run.scenario["step_minutes"]
            lines.append((label, f"{steps:.3f} steps ({minutes:.2f} minutes)"))
    if not day["rounds"]:
        return lines
    seconds = [f"{1000 * day[f'step{number}_seconds']:.1f} ms" for number in (1, 2, 3)]
    if not day["step1_seconds"]:  # The planner does not negotiate.
        return [*lines, ("Time per round", seconds[2])]
    fairness = day["mean_fairness"]
    with_conflict = run.conflicts["round"].n_unique()
    return [
        *lines,
        ("Mean F", "none (no conflict was resolved)" if fairness is None else f"{fairness:.3f}"),
        (
            "Conflicts",
            f"{day['conflicting']:,} proposals in {with_conflict:,} of {day['rounds']:,} rounds, "
            f"{day['deferred']:,} deferred",
        ),
        ("Time per round", "step 1 {}, step 2 {}, step 3 {}".format(*seconds)),
    ]


def cautions(run: Run) -> list[str]:
    """What a reader must know before quoting the numbers."""
    found = []
    if (cut_short := run.rounds.filter(pl.col("status") == "limit")).height:
        found.append(
            f"{cut_short.height} of {run.rounds.height} rounds hit the solve limit, with a gap of "
            f"up to {cut_short.select(pl.col('gap').max()).item():.1%}. Their plans are legal, but "
            "may not be optimal. Raise planner.node_limit or planner.time_limit_seconds."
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
