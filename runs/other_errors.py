"""Measures for safety.toml. Errors change no plan, so one day shows errors of every size."""

from dataclasses import replace

import polars as pl

from faircoplan import Run, crowding


def share_crowded_at(seconds: float, run: Run) -> float | None:
    """What `share_crowded` would be at this departure error, on a day with none in speed."""
    scale = seconds / run.scenario["flying"]["departure_error_seconds"]
    late = pl.col("enter").min().over("flight") - (pl.col("departure") + 1)
    tracks = (
        run.tracks.join(run.flights["flight", "departure"], on="flight")
        .with_columns(pl.col("enter", "leave") + (scale - 1) * late)
        .drop("departure")
    )
    stays = crowding(replace(run, tracks=tracks))
    return (stays.group_by("flight").agg(pl.max("crowded"))["crowded"] > 0).mean()


def share_crowded_at_15(run: Run) -> float | None:
    return share_crowded_at(15, run)


def share_crowded_at_60(run: Run) -> float | None:
    return share_crowded_at(60, run)
