"""From a study's days to its saved tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from analysis.measures.statistics import (
    mean_interval,
    paired_interval,
    percentile_interval,
    quantiles,
    share_interval,
    within_bounds,
)
from analysis.measures.summary import MEASURES
from analysis.measures.targets import Target
from analysis.saved.study import scan_days
from analysis.studies.ranking import ranking
from analysis.studies.sensitivity import sensitivity
from analysis.tables.study import (
    OPTIONAL_TABLES,
    one_row_per_measure,
    point_frame,
    with_swept_keys,
)

_PERCENTS = {"p50": 50, "p90": 90, "p95": 95, "p99": 99, "max": 100}
_DELAYS = ("tdc", "tdc_total")


def study_frames(
    folder: Path,
    info: Mapping[str, Any],
    days: pl.DataFrame,
    operators: pl.DataFrame,
    draws: pl.DataFrame,
) -> dict[str, pl.DataFrame]:
    """Every table of a study. `days` and `operators` have a `simulation` column, not points.

    `draws` has each point and replication, and a column for each uncertain key.
    """
    points, confidence = point_frame(info), info["study"]["confidence"]
    measures = days.drop("simulation", "replication").columns
    shares = [name for name in measures if MEASURES.named(name).is_share]
    is_share = pl.col("measure").is_in([*shares, *days.select(pl.col(pl.Boolean)).columns])

    def at_each_point(table: pl.DataFrame) -> pl.DataFrame:
        pointers = points.select("point", "simulation")
        return pointers.join(table, on="simulation", maintain_order="left_right").drop("simulation")

    frames = {
        "days": _with_shared_floors(at_each_point(days), days, info),
        "operators": at_each_point(operators),
        "quantiles": at_each_point(_delay_quantiles(folder, days)),
    }
    for source, prefix, by in (("days", "", []), ("operators", "operator_", ["operator"])):
        values = one_row_per_measure(frames[source], by)
        groups = ["point", *by, "measure"]
        means = mean_interval(values, "value", groups, confidence)
        differences = paired_interval(
            _beside_baseline(values, points, by), "value", "baseline_value", groups, confidence
        )
        frames[f"{prefix}summary"] = within_bounds(means, is_share)
        frames[f"{prefix}differences"] = within_bounds(differences, is_share, least=-1)
    values, day = one_row_per_measure(frames["days"]), ["point", "replication"]
    drawn = draws.join(frames["days"], on=day, maintain_order="right")
    frames |= {
        "days": drawn,
        "percentiles": percentile_interval(values, "value", ["point", "measure"], confidence),
        "risks": _risks(draws.select(day).join(drawn, on=day, how="left"), info),
        "sensitivity": sensitivity(drawn, measures, list(info["uncertain"]), confidence),
        "ranking": ranking(drawn, info),
    }
    return {name: with_swept_keys(table, info) for name, table in frames.items()}


def _risks(every_day: pl.DataFrame, info: Mapping[str, Any]) -> pl.DataFrame:
    """A day that failed, or on which the measure is undefined, misses the target."""
    schema = OPTIONAL_TABLES["risks"]
    parts = [pl.DataFrame(schema=schema)]
    for text in info["study"]["targets"]:
        target = Target.parse(text)
        value = pl.col(target.measure)
        counts = every_day.group_by("point").agg(
            days=pl.len(), met=target.is_met_by(value).sum(), unknown=value.null_count()
        )
        found = share_interval(
            counts.cast(pl.Int64), "met", confidence=info["study"]["confidence"]
        ).rename({"met_low": "low", "met_high": "high"})
        share = pl.col("met") / pl.col("days")
        parts.append(found.with_columns(target=pl.lit(text), share=share).select(list(schema)))
    return pl.concat(parts)


def _with_shared_floors(
    by_point: pl.DataFrame, days: pl.DataFrame, info: Mapping[str, Any]
) -> pl.DataFrame:
    sources = {number: point["floor_from"] for number, point in enumerate(info["points"])}
    floor = ("floor_tdc_total", "floor_tdc_total_minutes")
    floors = days.select("simulation", "replication", *floor)
    simulation = pl.col("point").replace_strict(sources, return_dtype=pl.String)
    pointed = by_point.drop(floor).with_columns(simulation=simulation)
    found = pointed.join(
        floors, on=["simulation", "replication"], how="left", maintain_order="left"
    )
    return found.select(by_point.columns)


def _beside_baseline(values: pl.DataFrame, points: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Each value beside that of the same replication, and so the same demand, at the baseline."""
    compared = points.filter(pl.col("baseline") != pl.col("point")).select("point", "baseline")
    return values.join(compared, on="point", maintain_order="left").join(
        values.rename({"point": "baseline", "value": "baseline_value"}),
        on=["baseline", "replication", *by, "measure"],
        maintain_order="left",
    )


def _delay_quantiles(folder: Path, days: pl.DataFrame) -> pl.DataFrame:
    rows = []
    for (simulation,), its_days in days.group_by("simulation", maintain_order=True):
        trips = scan_days(folder, simulation, its_days["replication"].to_list(), "trips")
        for delay in _DELAYS:
            found = quantiles(trips.filter(status="planned"), delay, _PERCENTS)
            rows.append({"simulation": simulation, "measure": delay, **found})
    names = {"simulation": pl.String, "measure": pl.String}
    return pl.DataFrame(rows, schema={**names, **dict.fromkeys(_PERCENTS, pl.Float64)})
