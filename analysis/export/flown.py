"""The table that every export is made from: each flight as it was flown, at clock times."""

from datetime import datetime, timedelta
from typing import Any

import polars as pl

from analysis.saved.files import ResultsError
from analysis.saved.run import Run
from analysis.tables.copies import events_that_happened, with_copies_marked
from analysis.tables.legs import stays


def as_flown(run: Run) -> pl.DataFrame:
    """`flights`, with its delays in minutes, its `events` and the vertiport it `landed_at`.

    `step`, `time`, `resource`, `name`, `lat` and `lon` are lists, with an entry for each step
    flown. A diverted flight never arrived, so it has no delay. A copy never flew. With
    aircraft types, `holds` lists the steps held in each sector that it entered.
    """
    time = clock_times(run, "step").alias("time")
    visits = (
        run.flown_paths.join(run.resources["resource", "name", "lat", "lon"], on="resource")
        .with_columns(time)
        .sort("flight", "step")
        .group_by("flight")
        .agg(pl.all(), landed_at=pl.col("name").last())
    )
    if run.legs is not None:
        held = (pl.col("stayed") - pl.col("least")).alias("holds")
        holds = stays(run.flown_paths, run.legs, "flight").group_by("flight").agg(held)
        visits = visits.join(holds, on="flight")
    events = events_that_happened(run).select("flight", events=pl.format("{} at {}", "event", time))
    minutes = (pl.col("tdc", "tdc_total") * run.scenario["step_minutes"]).round(6)
    return (
        with_copies_marked(run)
        .join(run.aircraft["aircraft", "aircraft_name"], on="aircraft", how="left")
        .join(visits, on="flight", how="left")
        .join(events.group_by("flight").all(), on="flight", how="left")
        .with_columns(pl.when(status="planned").then(minutes).name.suffix("_minutes"))
        .sort("flight")
    )


def type_columns(run: Run) -> list[str]:
    """What tells aircraft apart, if anything does."""
    types = ["aircraft_type"] if run.scenario.get("aircraft_types") else []
    return [*types, "aircraft_name"] if run.aircraft["aircraft_name"].count() else types


def geographic_routes(run: Run) -> list[dict[str, Any]]:
    """The rows of `as_flown` that flew."""
    if run.resources["lat"].has_nulls():
        raise ResultsError(
            "This run's vertiports have no latitude and longitude, so its routes are on no map. "
            "Export it as csv, or run it with lat and lon in airspace.vertiports."
        )
    return as_flown(run).drop_nulls("step").to_dicts()


def clock_times(run: Run, column: str, separator: str = "T") -> pl.Expr:
    """Steps as ISO dates and times. If the run has no dates, the hours count on past 24:00."""

    def time(step: int) -> str:
        seconds = round(step * run.scenario["step_minutes"] * 60)
        if start := run.info.get("start"):
            return (datetime.fromisoformat(start) + timedelta(seconds=seconds)).isoformat(separator)
        return hours_minutes_seconds(seconds)

    return pl.col(column).map_elements(time, pl.String)


def hours_minutes_seconds(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
