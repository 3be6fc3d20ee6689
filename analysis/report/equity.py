"""The figures of who bears the delay, for each kind of group that a run or a study has."""

from collections.abc import Container, Sequence
from functools import partial

import polars as pl

from analysis import plots
from analysis.plots.equity import FAIR_BETWEEN, PAIR
from analysis.plots.study.points import PLANNER, at_distinct_points
from analysis.plots.study.tail import count_delays
from analysis.plots.tables import in_one_unit
from analysis.report.content import Chart
from analysis.report.study.file_names import slug
from analysis.report.study.panels import Panels
from analysis.report.study.sweep_roles import Roles
from analysis.saved.run import Run
from analysis.saved.study import Study
from analysis.tables.study import STEP, with_step

# The column that names a trip's group, and the measure and name of whoever is worst off.
_BY_KEY = {
    "operators": ("operator", "worst_operator_tdc_total", "operator"),
    "aircraft_types": ("aircraft_type", "worst_aircraft_type_tdc_total", "aircraft type"),
    "origins": ("origin", "worst_origin_tdc_total", "origin"),
    "pairs": ("pair", "worst_pairs_tdc_total", "quarter of pairs"),
}


def run_equity_charts(run: Run) -> list[Chart]:
    trips = run.trips.lazy().with_columns(PAIR, pl.lit(run.scenario[STEP]).alias(STEP))
    return [
        _distributions(count_delays(trips, "tdc_total", [column, STEP]), column, [])
        for column, _, _ in _shown(
            run.planner_values("fair_between") or [None], run.trips, run.trips
        )
    ]


def study_equity_charts(
    study: Study, days: pl.DataFrame, roles: Roles, estimate: str
) -> list[Chart]:
    """`estimate` says what a point with its interval stands for."""
    kept = [(study.info["fixed"] | each["keys"]).get(FAIR_BETWEEN) for each in study.info["points"]]
    wanted = pl.col("point").is_in(days["point"].unique().to_list())
    trips, charts = study.scan_trips().filter(wanted).with_columns(PAIR), []
    for column, measure, worst in _shown(kept, study.operators, study.aircraft_types):
        if measure in days.columns and roles.keys:
            confidence = study.info["study"]["confidence"]
            plot = partial(plots.worst_against_mean, measure=measure, confidence=confidence)
            by = PLANNER if roles.rows == FAIR_BETWEEN else roles.rows
            panels = Panels(days, plot, by, roles.besides(by, FAIR_BETWEEN), shares_axes=False)
            title = f"The worst-off {worst} against the mean"
            caption = (
                f"Each point is {estimate}. Lower is better for the worst off, and further left is "
                "better on average. Each panel has its own scales."
            )
            charts.append(panels.chart(slug(f"worst-{column}-delay"), title, caption))
        keys = ["point", column, *{STEP}.intersection(study.uncertain)]
        counts = at_distinct_points(
            study, count_delays(trips.drop_nulls(column), "tdc_total", keys)
        )
        charts.append(_distributions(with_step(counts, study.info), column, roles.keys))
    return charts


def _shown(
    accounts: Container[object], by_operator: pl.DataFrame, by_type: pl.DataFrame
) -> list[tuple[str, str, str]]:
    """Operators and types if there are several, and other groups of which accounts were kept."""
    named = {"operators": by_operator["operator"], "aircraft_types": by_type["aircraft_type"]}
    return [
        groups
        for key, groups in _BY_KEY.items()
        if (named[key].n_unique() > 1 if key in named else key in accounts)
    ]


def _distributions(counts: pl.DataFrame, group: str, keys: Sequence[str]) -> Chart:
    # If only some of the groups fit, they then run evenly from the least delayed to the most.
    mean = (pl.col("tdc_total") * pl.col("flights")).sum() / pl.col("flights").sum()
    comparable = in_one_unit(counts.lazy(), "tdc_total")[0].collect()
    in_order = comparable.group_by(group).agg(mean=mean.round(9)).sort("mean", group)[group]
    table, name = counts.cast({group: pl.Enum(in_order)}), group.replace("_", " ")
    plot = partial(plots.group_distribution, weights="flights")
    return Panels(table, plot, group, keys, has_rows=True).chart(
        slug(f"delay-by-{group}"),
        f"Each {name}'s delays",
        f"A disc's area is the share of the {name}'s planned trips that met that delay. The black "
        "mark and the number are their mean.",
    )
