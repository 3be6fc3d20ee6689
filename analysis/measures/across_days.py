"""A study's estimates: each measure's mean, percentiles and difference from the baseline."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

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
    days: pl.DataFrame, split: Mapping[str, pl.DataFrame], info: Mapping[str, Any]
) -> dict[str, pl.DataFrame]:
    """From tables that have only the point, the replication, any group, and measures.

    `split` has some of the `GROUPS`.
    """
    points, confidence = point_frame(info), info["study"]["confidence"]
    shares = [name for name in days.columns if MEASURES.named(name).is_share]
    is_share = pl.col("measure").is_in([*shares, *days.select(pl.col(pl.Boolean)).columns])
    tables = {}
    of_groups = [(table, f"{GROUPS[name]}_", [GROUPS[name]]) for name, table in split.items()]
    for table, prefix, by in [(days, "", []), *of_groups]:
        values = one_row_per_measure(table, by)
        groups = ["point", *by, "measure"]
        means = mean_interval(values, "value", groups, confidence)
        differences = paired_interval(
            _beside_baseline(values, points, by), "value", "baseline_value", groups, confidence
        )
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


def _beside_baseline(values: pl.DataFrame, points: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Each value beside that of the same replication, and so the same demand, at the baseline."""
    compared = points.filter(pl.col("baseline") != pl.col("point")).select("point", "baseline")
    return values.join(compared, on="point", maintain_order="left").join(
        values.rename({"point": "baseline", "value": "baseline_value"}),
        on=["baseline", "replication", *by, "measure"],
        maintain_order="left",
    )
