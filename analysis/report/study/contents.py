"""The report of a study."""

from dataclasses import replace
from itertools import takewhile

import polars as pl

from analysis.plots.study.points import PLANNER, distinct_days
from analysis.plots.study.series import values_of
from analysis.report.content import Report, Section
from analysis.report.study.charts import StudyCharts
from analysis.report.study.recipe import study_keys
from analysis.saved.study import Study
from analysis.studies.summary import simulated_days
from analysis.text import estimates
from analysis.text.cautions import study_cautions
from analysis.text.study import summary_tables

_HEADLINES = {
    "share_planned": ("Planned", ""),
    "mean_tdc": ("Mean TDC", " (steps)"),
    "mean_tdc_total": ("Mean TDC from first request", " (steps)"),
    "floor_tdc_total": ("Floor under that, with hindsight", " (steps)"),
    "mean_fairness": ("Mean F", ""),
}


def study_report(study: Study) -> Report:
    return Report(
        kind="study",
        subtitle=_subtitle(study),
        headline=_headline(study),
        cautions=[*study_cautions(study), *study.info["warnings"]],
        notes=_notes(study),
        sections=_sections(study) if study.days.height else [],
        keys=study_keys(study),
        info=study.info,
    )


def _sections(study: Study) -> list[Section]:
    charts = StudyCharts(study)
    summary, *tables = (_for_page(study, table) for table in summary_tables(study))
    sections = [
        Section("At a glance", tables=[summary]),
        Section("Delay", charts.delay()),
        Section("Fairness", charts.fairness()),
        Section("Service", charts.service()),
        Section("Policies", charts.policies()),
        Section("Operators", charts.operators()),
        Section("Surprises", charts.surprises()),
        Section("Other measures", charts.other_measures()),
        Section("Tables", tables=tables),
    ]
    return [section for section in sections if section.charts or section.tables]


def _for_page(study: Study, table: estimates.Table) -> estimates.Table:
    header = table.frame.columns
    labels = takewhile(lambda name: name in (*study.swept, "Operator", "Step"), header)
    return replace(table, text_columns=len(list(labels)))


def _subtitle(study: Study) -> str:
    sweeps = [
        f"{key} ({len(values)} value{'s' * (len(values) > 1)})"
        for key, values in study.info["sweep"].items()
    ]
    swept = f"Sweeps {' × '.join(sweeps)}" if sweeps else "Nothing is swept"
    planners = values_of(distinct_days(study)[PLANNER])
    return f"{planners[0]} · {swept}" if len(planners) == 1 else swept


def _headline(study: Study) -> list[tuple[str, str]]:
    days = simulated_days(study)
    lines = [
        ("Days simulated", f"{days.height:,}"),
        ("Replications", f"{study.info['replications']:,}"),
        ("Requests", f"{days['requests'].sum():,}"),
    ]
    for measure, (label, unit) in _HEADLINES.items():
        means = study.summary.filter(pl.col("measure") == measure).drop_nulls("mean")
        if means.height:
            lines.append((label, _span(measure, means) + unit))
    return lines


def _span(measure: str, means: pl.DataFrame) -> str:
    """The estimate if there is one point, and otherwise the lowest and highest means."""
    if means.height == 1:
        return estimates.estimate_text(measure, means.row(0, named=True))
    show = estimates.percent if measure == "share_planned" else "{:.3f}".format
    return " to ".join(dict.fromkeys(map(show, means["mean"].sort().gather([0, -1]))))


def _notes(study: Study) -> list[str]:
    if len(study.info["points"]) > 1:
        notes = ["A range above runs from the lowest to the highest mean among the sweep's points."]
    else:
        notes = [f"± is half the {estimates.interval_name(study)}, which needs two days or more."]
    if minutes := study.info["study"]["warm_up_minutes"]:
        notes.append(f"The first {minutes:g} minutes of each day are a warm-up, and are left out.")
    if not study.days["mean_fairness"].count():
        notes.append("No day resolved a conflict, so there is no F to show.")
    return notes
