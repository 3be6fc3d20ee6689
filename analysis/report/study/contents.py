"""The report of a study."""

from analysis.measures.registry import MAIN, Measure
from analysis.measures.summary import MEASURES
from analysis.plots.study.points import PLANNER, distinct_days
from analysis.plots.study.series import values_of
from analysis.report.content import Report, Section
from analysis.report.study.charts import StudyCharts
from analysis.report.study.recipe import study_keys
from analysis.saved.study import Study
from analysis.tables.study import simulated_days
from analysis.text import estimates
from analysis.text.layout import Overview
from analysis.text.study import study_overview
from analysis.text.uncertainty import distributions


def study_report(study: Study) -> Report:
    overview = study_overview(study)
    return Report(
        kind="study",
        subtitle=_subtitle(study),
        headline=_headline(study),
        cautions=[*overview.cautions, *study.info["warnings"]],
        notes=[
            *_notes(study),
            *(f"{key} is drawn from {how}." for key, how in distributions(study)),
        ],
        sections=_sections(study, overview) if study.days.height else [],
        keys=study_keys(study),
        info=study.info,
    )


def _sections(study: Study, overview: Overview) -> list[Section]:
    # The answers to study.best and study.targets follow the summary.
    count = 1 + bool(study.ranking.height) + bool(study.risks.height)
    first, tables = overview.tables[:count], overview.tables[count:]
    last = [Section("Tables", tables=tables)] if tables else []
    return [Section("At a glance", tables=first), *StudyCharts(study).sections(), *last]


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
    main = MEASURES.shown(study.days).get(MAIN, [])
    return lines + [(measure.label, _span(study, measure)) for measure in main]


def _span(study: Study, measure: Measure) -> str:
    """The estimate if there is one point, and otherwise the lowest and highest means."""
    means = study.summary.filter(measure=measure.name).drop_nulls("mean")
    unit = f" ({measure.unit})" if measure.unit and not measure.is_share else ""
    if means.height == 1:
        return estimates.estimate_text(measure.name, means.row(0, named=True)) + unit
    show = estimates.percent if measure.is_share else "{:.3f}".format
    return " to ".join(dict.fromkeys(map(show, means["mean"].sort().gather([0, -1])))) + unit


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
