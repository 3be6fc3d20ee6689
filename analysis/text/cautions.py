"""What a reader must know before quoting a study's numbers."""

import polars as pl

from analysis.saved.study import Study
from analysis.studies.summary import simulated_days


def copies_left_out(days: pl.DataFrame) -> list[str]:
    if not (copies := days["copies"].sum()):
        return []
    return [f"Each trip counts once. Operators also requested {copies:,} copies, left out here."]


def study_cautions(study: Study) -> list[str]:
    days = simulated_days(study)
    found = []
    if failures := study.info["failures"]:
        found.append(
            f"The study is incomplete: {len(failures):,} of {len(failures) + days.height:,} "
            "simulated days failed, and are missing from every figure."
        )
    if overloaded := days["overloaded"].sum():
        found.append(
            f"{overloaded:,} of {days.height:,} simulated days were overloaded: the queue was "
            "still growing when demand ended, so their averages depend on the length of the day."
        )
    if cut_short := days["rounds_at_limit"].sum():
        found.append(
            f"{cut_short:,} of {days['rounds'].sum():,} rounds hit the solve limit. Their plans "
            "are legal, but may not be optimal. Raise planner.node_limit or "
            "planner.time_limit_seconds."
        )
    if "copies" in days.columns:
        found += copies_left_out(days)
    elif study.days["requests"].sum() != study.operators["trips"].sum():
        found.append(
            "This study was saved by a version that counted operators' copies as requests. Only "
            "the operators' measures count each trip once. Run it again in a new folder."
        )
    for measure in study.info["study"]["measures"]:
        partly_defined = study.summary.filter(pl.col("measure") == measure, pl.col("days") > 0)
        there = study.days.join(partly_defined, on="point", how="semi")
        if undefined := there[measure].null_count():
            found.append(
                f"{measure} is undefined on {undefined:,} of {there.height:,} days at the points "
                "that have it. Its means are over the other days."
            )
    if study.info["precision_reached"] is False:
        settings = study.info["study"]
        found.append(
            f"{settings['measures'][0]} is not yet within ± {settings['precision']} at every "
            f"point after {study.info['replications']:,} replications. "
            "Raise study.max_replications."
        )
    return found
