"""The figures of a study with targets or uncertain inputs."""

from collections.abc import Iterator
from functools import partial

import polars as pl
from matplotlib.axes import Axes

from analysis import plots
from analysis.measures.summary import MEASURES
from analysis.measures.targets import Target
from analysis.plots.study.points import PLANNER, at_distinct_points
from analysis.report.content import Chart, Section
from analysis.report.study.file_names import slug, stem_of
from analysis.report.study.panels import Panels
from analysis.report.study.sweep_roles import Roles
from analysis.saved.study import Study
from analysis.text.estimates import interval_name
from analysis.text.labels import in_minutes, key_label


def uncertainty_sections(study: Study, days: pl.DataFrame, roles: Roles) -> list[Section]:
    """For the first of `study.measures`, and for those that have a target."""
    settings = study.info["study"]
    targets = settings.get("targets", [])
    judged = [Target.parse(text).measure for text in targets]
    measures = in_minutes([settings["measures"][0], *judged])
    sections = []
    if (targets or study.uncertain) and (x := roles.x or roles.compared):
        charts = [*_chances(study, roles, x), *(_fan(study, days, roles, x, m) for m in measures)]
        sections.append(Section("Risk", charts))
    if study.uncertain:
        bars = [_bars(study, roles, measure) for measure in measures]
        sections.append(Section("What matters", [*bars, *_inputs(study, days, roles, measures[0])]))
    return sections


def _chances(study: Study, roles: Roles, x: str) -> Iterator[Chart]:
    risks, by = at_distinct_points(study, study.risks), roles.compared if roles.x else None
    for number, target in enumerate(study.info["study"]["targets"], 1):
        plot = partial(plots.chance_against, x=x)
        yield Panels(risks.filter(target=target), plot, by, roles.besides(by, x)).chart(
            f"chance-{number}",
            f"The chance of {target}",
            f"The share of days that meet this target, with its exact {interval_name(study)}.",
        )


def _fan(study: Study, days: pl.DataFrame, roles: Roles, x: str, measure: str) -> Chart:
    """Fans would hide each other, so each has a panel."""
    plot = partial(plots.percentile_fan, measure=measure, x=x)
    return Panels(days, plot, None, roles.besides(x)).chart(
        f"fan-{stem_of(study, measure)}",
        f"{MEASURES.named(measure).label}, from good days to bad",
        "Each point is the median day. The shading holds the middle half of the days, and the "
        "middle 90%.",
    )


def _bars(study: Study, roles: Roles, measure: str) -> Chart:
    def plot(table: pl.DataFrame, by: str, ax: Axes) -> Axes:
        return plots.sensitivity_bars(table, measure, ax=ax)

    indices = at_distinct_points(study, study.sensitivity.filter(measure=measure))
    rows = len(study.uncertain) + 2  # For what is left over, and for the axis's long label.
    panels = Panels(
        indices, plot, None, roles.besides(), has_rows=True, shares_axes=False, rows=rows
    )
    return panels.chart(
        f"sensitivity-{stem_of(study, measure)}",
        f"What decides a day's {MEASURES.named(measure).heading}",
        "The share of its variance across days that each uncertain input explains alone, with its "
        f"{interval_name(study)}.",
    )


def _inputs(study: Study, days: pl.DataFrame, roles: Roles, measure: str) -> Iterator[Chart]:
    confidence, by = study.info["study"]["confidence"], roles.rows
    for number, key in enumerate(study.uncertain, 1):
        if key != PLANNER:  # In `days`, that column names each point's planner.
            plot = partial(
                plots.days_against_input, measure=measure, key=key, confidence=confidence
            )
            yield Panels(days, plot, by, roles.besides(by)).chart(
                f"input-{number}-{slug(key)}",
                f"{MEASURES.named(measure).label} against {key_label(key)}",
                "A dot is a day. Each larger mark is the mean of days that drew alike, with its "
                f"{interval_name(study)}.",
            )
