"""From a study's days to its saved tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from analysis.measures.across_days import (
    DELAYS,
    estimate_tables,
    with_drawn_step,
    without_mixed_steps,
)
from analysis.measures.statistics import quantiles, share_interval
from analysis.measures.targets import Target, parse_best
from analysis.saved.study import scan_days
from analysis.studies.ranking import ranking
from analysis.studies.sensitivity import sensitivity
from analysis.tables.study import (
    OPTIONAL_TABLES,
    STEP,
    fixed_steps,
    point_frame,
    with_swept_keys,
)

_PERCENTS = {"p50": 50, "p90": 90, "p95": 95, "p99": 99, "max": 100}


def study_frames(
    folder: Path,
    info: Mapping[str, Any],
    days: pl.DataFrame,
    split: Mapping[str, pl.DataFrame],
    draws: pl.DataFrame,
    controls: pl.DataFrame | None,
) -> dict[str, pl.DataFrame]:
    """Every table of a study. `days` and those `split` by group have a `simulation`, not points.

    `draws` has each point and replication, and a column for each uncertain key. Any
    `controls` have each simulation and replication.
    """
    points, confidence = point_frame(info), info["study"]["confidence"]
    measures = days.drop("simulation", "replication").columns

    def at_each_point(table: pl.DataFrame) -> pl.DataFrame:
        pointers = points.select("point", "simulation")
        return pointers.join(table, on="simulation", maintain_order="left_right").drop("simulation")

    frames = {
        "days": _with_shared_floors(at_each_point(days), days, info),
        "quantiles": at_each_point(_delay_quantiles(folder, _with_steps(days, draws, info))),
    }
    split = {name: at_each_point(table) for name, table in split.items()}
    controls = None if controls is None else at_each_point(controls)
    frames |= estimate_tables(frames["days"], split, info, controls)
    day = ["point", "replication"]
    drawn = draws.join(frames["days"], on=day, maintain_order="right")
    frames |= {
        "days": drawn,
        "risks": _risks(draws.select(day).join(drawn, on=day, how="left"), info),
        "sensitivity": sensitivity(drawn, measures, list(info["uncertain"]), confidence),
        "ranking": _ranking(drawn, frames["summary"], info),
    }
    frames |= {name: with_drawn_step(table, draws) for name, table in split.items()}
    frames = without_mixed_steps(frames, info)
    return {name: with_swept_keys(table, info) for name, table in frames.items()}


def _ranking(days: pl.DataFrame, summary: pl.DataFrame, info: Mapping[str, Any]) -> pl.DataFrame:
    """With the summary's means, which control variates may have adjusted."""
    ranked = ranking(days, info)
    if ranked.is_empty():
        return ranked
    measure, _ = parse_best(info["study"]["best"])
    return ranked.update(summary.filter(measure=measure)["point", "mean"], on="point")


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


def _with_steps(days: pl.DataFrame, draws: pl.DataFrame, info: Mapping[str, Any]) -> pl.DataFrame:
    """Each simulated day's `simulation`, `replication` and step."""
    points, day = point_frame(info).select("point", "simulation"), ["simulation", "replication"]
    if steps := fixed_steps(info):
        points = points.with_columns(pl.Series(STEP, steps, pl.Float64))
    known = draws.join(points, on="point").select(*day, STEP).unique(day)
    return days.select(day).join(known, on=day, maintain_order="left")


def _delay_quantiles(folder: Path, days: pl.DataFrame) -> pl.DataFrame:
    rows = []
    for (simulation,), its_days in days.group_by("simulation", maintain_order=True):
        trips = scan_days(folder, simulation, its_days["replication"].to_list(), "trips")
        steps = its_days.select("replication", STEP).lazy()
        trips = trips.filter(status="planned").join(steps, on="replication")
        in_minutes = {f"{each}_minutes": (pl.col(each) * pl.col(STEP)).round(9) for each in DELAYS}
        for delay in (*DELAYS, *in_minutes):
            found = quantiles(trips.with_columns(**in_minutes), delay, _PERCENTS)
            rows.append({"simulation": simulation, "measure": delay, **found})
    names = {"simulation": pl.String, "measure": pl.String}
    return pl.DataFrame(rows, schema={**names, **dict.fromkeys(_PERCENTS, pl.Float64)})
