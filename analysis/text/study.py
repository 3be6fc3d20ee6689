"""The tables that answer a study's question."""

from collections.abc import Iterable

import polars as pl

from analysis.measures.registry import MAIN, Measure
from analysis.measures.summary import MEASURES
from analysis.tables.study import GROUPS, StudyTables, fixed_steps, simulated_days, with_step
from analysis.text.cautions import study_cautions
from analysis.text.estimates import (
    baseline_name,
    estimates,
    interval_name,
    measures_of_interest,
    method_name,
    point_labels,
    rows_by,
    shares_flown,
    units_note,
)
from analysis.text.labels import in_minutes, key_label, with_labels
from analysis.text.layout import MISSING, Overview, Table, minutes_text
from analysis.text.paper import paper_tables
from analysis.text.study_answer import StudyAnswer
from analysis.text.uncertainty import distributions, uncertainty_tables

_GROUP_MEASURES = (
    *("share_planned", "mean_tdc_total", "mean_length"),
    *("share_served", "mean_passenger_wait"),
)


def study_overview(study: StudyTables) -> Overview:
    answer = StudyAnswer(study)
    return Overview(
        f"Study of {simulated_days(study).height:,} simulated days",
        lead=answer.sentences(),
        headline=answer.figures(),
        cautions=study_cautions(study),
        tables=[with_labels(table, study.swept) for table in summary_tables(study)],
        notes=_notes(study),
    )


def _notes(study: StudyTables) -> list[str]:
    notes = [f"{key_label(key)} is drawn from {how}." for key, how in distributions(study)]
    if minutes := study.info["study"]["warm_up_minutes"]:
        notes.append(f"The first {minutes:g} minutes of each day are a warm-up, and are left out.")
    if len(steps := set(fixed_steps(study.info))) == 1:
        notes.append(f"A step is {minutes_text(*steps)}. Targets and saved tables may count steps.")
    return notes


def summary_tables(study: StudyTables) -> list[Table]:
    """The summary, then whichever other tables the study calls for."""
    if study.days.is_empty():
        return []
    tables = [_summary(study)]
    tables += uncertainty_tables(study, in_minutes(measures_of_interest(study)))
    if study.differences.height and len(study.info["study"]["measures"]) > 1:
        tables.append(_differences(study))
    tables += [
        _groups(study, name, column)
        for name, column in GROUPS.items()
        if column in (days := getattr(study, name)) and days[column].n_unique() > 1
    ]
    if study.info["study"]["paper_tables"]:
        tables += paper_tables(study)
    topics = MEASURES.shown(with_step(study.days, study.info))
    return tables + [_topic(study, topic, topics[topic]) for topic in topics if topic != MAIN]


def _summary(study: StudyTables) -> Table:
    means = rows_by(study.summary, "point", "measure")
    differences = rows_by(study.differences, "point", "measure")
    tails = rows_by(study.quantiles, "point", "measure")
    rows = []
    for point, labels in point_labels(study).items():
        days = study.days.filter(pl.col("point") == point)
        row = {**labels, "Days": str(days.height)} | estimates(_asked(study), means, point)
        tail = tails.get((point, "tdc_total_minutes"), {}).get("p95")
        row["95% total TDC (min)"] = MISSING if tail is None else f"{tail:g}"
        if study.info["study"]["baseline"]:
            first = in_minutes(study.info["study"]["measures"][:1])
            row |= estimates(first, differences, point, change=True)
        if study.days["overloaded"].any():
            row["Days overloaded"] = str(days["overloaded"].sum())
        rows.append(row)
    note = f"{_means_note(study)} 95% of single trips had no more than the 95% total TDC."
    return Table("Summary", note, rows, len(study.swept))


def _differences(study: StudyTables) -> Table:
    # The floor belongs to the day, so no planner differs in it.
    measures = [measure for measure in _asked(study) if not measure.startswith("floor_tdc_total")]
    rows = _rows(study, study.differences, measures, change=True)
    note = f"{_means_note(study)} Shares differ by percentage points."
    return Table("Differences from the baseline", note, rows, len(study.swept))


def _groups(study: StudyTables, table: str, column: str) -> Table:
    days, label = getattr(study, table), column.replace("_", " ").capitalize()
    means = rows_by(getattr(study, f"{column}_summary"), "point", column, "measure")
    differences = rows_by(getattr(study, f"{column}_differences"), "point", column, "measure")
    measures = in_minutes(name for name in _GROUP_MEASURES if name in days)
    rows = []
    for point, labels in point_labels(study).items():
        for group in days.filter(pl.col("point") == point)[column].unique().sort():
            row = {**labels, label: group} | estimates(measures, means, point, group)
            if study.info["study"]["baseline"]:
                row |= estimates(measures, differences, point, group, change=True)
            rows.append(row)
    note = f"{_means_note(study)} A trip counts once, however many copies of it were requested."
    return Table(f"{label}s", note, rows, len(study.swept) + 1)


def _topic(study: StudyTables, title: str, measures: list[Measure]) -> Table:
    """A row for each point at which one of the measures applies."""
    days = pl.concat(measure.days_that_apply(study.days) for measure in measures)
    means = study.summary.join(days, on="point", how="semi")
    rows = _rows(study, means, [measure.name for measure in measures])
    note = f"Means across days ± half the {interval_name(study)}{method_name(study.summary)}."
    return Table(title, note + units_note(measures), rows, len(study.swept))


def _rows(
    study: StudyTables, table: pl.DataFrame, measures: Iterable[str], *, change: bool = False
) -> list[dict[str, str]]:
    """A row for each point that this table of estimates has."""
    found, points = rows_by(table, "point", "measure"), set(table["point"])
    return [
        labels | estimates(measures, found, point, change=change)
        for point, labels in point_labels(study).items()
        if point in points
    ]


def _asked(study: StudyTables) -> list[str]:
    return in_minutes([*shares_flown(study), *study.info["study"]["measures"]])


def _means_note(study: StudyTables) -> str:
    note = f"Means across days ± half the {interval_name(study)}{method_name(study.summary)}."
    if study.info["study"]["baseline"]:
        return f"{note} Δ is the difference from {baseline_name(study)}, paired by day."
    return note
