"""The report of a study."""

from analysis.plots.study.points import PLANNER, distinct_days
from analysis.plots.study.series import values_of
from analysis.report.content import Report, Section
from analysis.report.study.charts import StudyCharts
from analysis.report.study.recipe import study_keys
from analysis.saved.study import Study
from analysis.text.labels import key_label
from analysis.text.layout import Overview
from analysis.text.obstacles import counted
from analysis.text.study import study_overview


def study_report(study: Study) -> Report:
    overview = study_overview(study)
    return Report(
        kind="study",
        subtitle=_subtitle(study),
        overview=overview,
        notes=overview.notes,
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
        f"{key_label(key)}: {counted(len(values), 'value')}"
        for key, values in study.info["sweep"].items()
    ]
    planners = values_of(distinct_days(study)[PLANNER])
    parts = [*planners * (len(planners) == 1), *sweeps]
    return " · ".join(parts)
