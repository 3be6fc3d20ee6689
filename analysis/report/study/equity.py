"""A study's figures of who bears the delay, for each kind of group that it has."""

from functools import partial

import polars as pl

from analysis import plots
from analysis.plots.equity import FAIR_BETWEEN, PAIR
from analysis.plots.study.points import PLANNER, at_distinct_points
from analysis.plots.study.tail import count_delays
from analysis.plots.tables import trips_of
from analysis.report.content import Chart
from analysis.report.study.panels import Panels
from analysis.report.study.sweep_roles import Roles
from analysis.saved.study import Study

# For each value of planner.fair_between: the groups' column, and who counts as worst off.
_GROUPS = {
    "operators": ("operator", "worst_operator_tdc_total", "operator"),
    "origins": ("origin", "worst_origin_tdc_total", "origin"),
    "pairs": ("pair", "worst_pairs_tdc_total", "quarter of pairs"),
}


def equity_charts(study: Study, days: pl.DataFrame, roles: Roles, estimate: str) -> list[Chart]:
    """Operators are shown if there are several, and other groups if accounts were kept of them."""
    kinds = {
        (study.info["fixed"] | each["keys"]).get(FAIR_BETWEEN) for each in study.info["points"]
    }
    if study.operators["operator"].n_unique() > 1:
        kinds.add("operators")
    charts = []
    for group, measure, worst in (_GROUPS[kind] for kind in _GROUPS if kind in kinds):
        if measure in days.columns and days["point"].n_unique() > 1:
            confidence = study.info["study"]["confidence"]
            plot = partial(plots.worst_against_mean, measure=measure, confidence=confidence)
            by = PLANNER if roles.rows == FAIR_BETWEEN else roles.rows
            panels = Panels(days, plot, by, roles.besides(by, FAIR_BETWEEN), shares_axes=False)
            caption = (
                f"Each point is {estimate}. Lower is better for the worst off, and further left is "
                "better on average. Each panel has its own scales."
            )
            title = f"The worst-off {worst} against the mean"
            charts.append(panels.chart(f"worst-{group}-delay", title, caption))
        charts.append(_distributions(study, days, roles, group))
    return charts


def _distributions(study: Study, days: pl.DataFrame, roles: Roles, group: str) -> Chart:
    wanted = pl.col("point").is_in(days["point"].unique().to_list())
    trips = trips_of(study.scan_trips().filter(wanted)).select("point", "tdc_total", _named(group))
    counts = count_delays(trips, "tdc_total", ["point", group])
    # If only some of the groups fit, they then run evenly from the least delayed to the most.
    mean = (pl.col("tdc_total") * pl.col("flights")).sum() / pl.col("flights").sum()
    in_order = counts.group_by(group).agg(mean=mean.round(9)).sort("mean", group)[group]
    table = at_distinct_points(study, counts.cast({group: pl.Enum(in_order)}))
    plot = partial(plots.group_distribution, weights="flights")
    return Panels(table, plot, group, roles.keys, has_rows=True).chart(
        f"delay-by-{group}",
        f"Each {group}'s delays",
        f"A disc's area is the share of the {group}'s planned trips, over all days, that met that "
        "delay. The black mark and the number are their mean.",
    )


def _named(group: str) -> pl.Expr:
    return PAIR if group == "pair" else pl.col(group)
