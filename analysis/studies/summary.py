"""From a study's days to its saved tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from analysis.measures.statistics import mean_interval, paired_interval, quantiles
from analysis.saved.study import scan_days
from analysis.tables.study import point_frame

_PERCENTS = {"p50": 50, "p90": 90, "p95": 95, "p99": 99, "max": 100}
_DELAYS = ("tdc", "tdc_total")


def study_frames(
    folder: Path, info: Mapping[str, Any], days: pl.DataFrame, operators: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """Every table of a study. `days` and `operators` have a `simulation` column, not points."""
    points, confidence = point_frame(info), info["study"]["confidence"]
    swept = list(info["sweep"])

    def at_each_point(table: pl.DataFrame) -> pl.DataFrame:
        pointers = points.select("point", "simulation")
        return pointers.join(table, on="simulation", maintain_order="left_right").drop("simulation")

    frames = {
        "days": _with_shared_floors(at_each_point(days), days, info),
        "operators": at_each_point(operators),
        "quantiles": at_each_point(_delay_quantiles(folder, days)),
    }
    for source, prefix, by in (("days", "", []), ("operators", "operator_", ["operator"])):
        values = _one_row_per_measure(frames[source], by)
        groups = ["point", *by, "measure"]
        frames[f"{prefix}summary"] = mean_interval(values, "value", groups, confidence)
        frames[f"{prefix}differences"] = paired_interval(
            _beside_baseline(values, points, by), "value", "baseline_value", groups, confidence
        )
    return {
        name: table.sort("point", maintain_order=True)
        .join(points.select(*swept, "point"), on="point", maintain_order="left")
        .select(*swept, *table.drop("point").columns, "point")
        for name, table in frames.items()
    }


def _with_shared_floors(
    by_point: pl.DataFrame, days: pl.DataFrame, info: Mapping[str, Any]
) -> pl.DataFrame:
    sources = {number: point["floor_from"] for number, point in enumerate(info["points"])}
    floors = days.select("simulation", "replication", "floor_tdc_total")
    simulation = pl.col("point").replace_strict(sources, return_dtype=pl.String)
    pointed = by_point.drop("floor_tdc_total").with_columns(simulation=simulation)
    found = pointed.join(
        floors, on=["simulation", "replication"], how="left", maintain_order="left"
    )
    return found.select(by_point.columns)


def _one_row_per_measure(table: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    index = ["point", "replication", *by]
    numbers = table.with_columns(pl.exclude(index).cast(pl.Float64))
    return numbers.unpivot(index=index, variable_name="measure")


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
