"""A study's estimates: each measure's mean, percentiles and difference from the baseline."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from analysis.measures.control_variates import controls_by, with_controls
from analysis.measures.statistics import (
    mean_interval,
    paired_interval,
    percentile_interval,
    within_bounds,
)
from analysis.measures.summary import MEASURES
from analysis.tables.study import GROUPS, STEP, fixed_steps, one_row_per_measure, point_frame

DELAYS = ("tdc", "tdc_total")


def estimate_tables(
    days: pl.DataFrame,
    split: Mapping[str, pl.DataFrame],
    info: Mapping[str, Any],
    controls: pl.DataFrame | None = None,
) -> dict[str, pl.DataFrame]:
    """From tables that have only the point, the replication, any group, and measures.

    `split` has some of the `GROUPS`. Any `controls` have a row for each point and replication.
    """
    points, confidence = point_frame(info), info["study"]["confidence"]
    shares = [name for name in days.columns if MEASURES.named(name).is_share]
    is_share = pl.col("measure").is_in([*shares, *days.select(pl.col(pl.Boolean)).columns])
    tables, of_point, of_pair = {}, None, None
    if controls is not None:
        of_point, of_pair = (
            controls_by(controls, "point"),
            controls_by(_paired(controls, points), "point"),
        )
    of_groups = [
        (_on_every_day(table, GROUPS[name], days), f"{GROUPS[name]}_", [GROUPS[name]])
        for name, table in split.items()
    ]
    for table, prefix, by in [(days, "", []), *of_groups]:
        values = one_row_per_measure(table, by)
        groups = ["point", *by, "measure"]
        means = mean_interval(values, "value", groups, confidence)
        means = with_controls(means, values, groups, of_point, confidence)
        pairs = _beside_baseline(values, points, by)
        differences = paired_interval(pairs, "value", "baseline_value", groups, confidence)
        changes = pairs.with_columns(pl.col("value") - pl.col("baseline_value"))
        differences = with_controls(differences, changes, groups, of_pair, confidence)
        tables[f"{prefix}summary"] = within_bounds(means, is_share)
        tables[f"{prefix}differences"] = within_bounds(differences, is_share, least=-1)
    values, groups = one_row_per_measure(days), ["point", "measure"]
    return tables | {"percentiles": percentile_interval(values, "value", groups, confidence)}


def without_mixed_steps(
    tables: Mapping[str, pl.DataFrame], info: Mapping[str, Any]
) -> dict[str, pl.DataFrame]:
    """Less the rows that pool or subtract steps of different lengths. Their twins say it all."""
    steps, in_steps = fixed_steps(info), [m.name for m in MEASURES if m.is_in_steps]
    alike = [
        number
        for number, point in enumerate(info["points"])
        if steps and (point["baseline"] is None or steps[point["baseline"]] == steps[number])
    ]

    def kept(name: str, table: pl.DataFrame) -> pl.DataFrame:
        if "measure" not in table or (steps and not name.endswith("differences")):
            return table
        is_in_steps = pl.col("measure").is_in(DELAYS if name == "quantiles" else in_steps)
        return table.filter(~is_in_steps | pl.col("point").is_in(alike))

    return {name: kept(name, table) for name, table in tables.items()}


def with_drawn_step(table: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """A table with rows for each day, and with that day's step if only `days` has it."""
    if STEP in table or STEP not in days:
        return table
    day = ["point", "replication"]
    stepped = table.join(days.select(*day, STEP), on=day, how="left", maintain_order="left")
    return stepped.select(pl.exclude("point"), "point")


def _on_every_day(table: pl.DataFrame, group: str, days: pl.DataFrame) -> pl.DataFrame:
    """A group with no row on a day had 0 trips, and that day counts in its mean of them."""
    groups = table.select("point", group).unique(maintain_order=True)
    every = days.select("point", "replication").join(
        groups, on="point", maintain_order="left_right"
    )
    whole = every.join(table, on=every.columns, how="left", maintain_order="left")
    return whole.with_columns(pl.col("^trips$").fill_null(0))


def _paired(controls: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """A difference has the luck of both its days, which is often the same."""
    pointed = controls.join(points.select("point", "baseline"), on="point", maintain_order="left")
    theirs = controls.rename({"point": "baseline"})
    return pointed.join(theirs, on=["baseline", "replication"], maintain_order="left").drop(
        "baseline"
    )


def _beside_baseline(values: pl.DataFrame, points: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Each value beside that of the same replication, and so the same demand, at the baseline."""
    compared = points.filter(pl.col("baseline") != pl.col("point")).select("point", "baseline")
    return values.join(compared, on="point", maintain_order="left").join(
        values.rename({"point": "baseline", "value": "baseline_value"}),
        on=["baseline", "replication", *by, "measure"],
        maintain_order="left",
    )
