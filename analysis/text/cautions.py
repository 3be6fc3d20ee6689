"""What a reader must know before quoting the numbers of many days."""

import polars as pl

from analysis.measures.registry import DISRUPTIONS
from analysis.measures.summary import MEASURES
from analysis.tables.study import StudyTables, simulated_days

AT_THE_LIMIT = (
    "Their plans are legal, but may not be optimal. "
    "Raise planner.node_limit or planner.time_limit_seconds."
)


def cautions_on_days(days: pl.DataFrame) -> list[str]:
    """From these days' measures. Those of format 1 do not count copies."""
    found = []
    if overloaded := days["overloaded"].sum():
        found.append(
            f"{overloaded:,} of {days.height:,} simulated days were overloaded: the queue was "
            "still growing when demand ended, so their averages depend on the length of the day."
        )
    if cut_short := days["rounds_at_limit"].sum():
        found.append(
            f"{cut_short:,} of {days['rounds'].sum():,} rounds hit the solve limit. {AT_THE_LIMIT}"
        )
    if copies := "copies" in days and days["copies"].sum():
        found.append(
            f"Each trip counts once. Operators also requested {copies:,} copies, left out here."
        )
    return found


def study_cautions(study: StudyTables) -> list[str]:
    days = simulated_days(study)
    found = []
    if failures := study.info["failures"]:
        found.append(
            f"The study is incomplete: {len(failures):,} of {len(failures) + days.height:,} "
            "simulated days failed, and are missing from every figure."
        )
    found += cautions_on_days(days)
    if "copies" not in days and study.days["requests"].sum() != study.operators["trips"].sum():
        found.append(
            "This study was saved by a version that counted operators' copies as requests. Only "
            "the operators' measures count each trip once. Run it again in a new folder."
        )
    has_copies = "copies" in days and days["copies"].sum()
    if "share_served_at_once" not in days and (has_copies or DISRUPTIONS in MEASURES.shown(days)):
        found.append(
            "This study was saved by a version that counted a trip as planned at first try even if "
            "it then lost that plan, and that chose among copies in hindsight. Its figures may "
            "flatter these days. Run it again in a new folder."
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
