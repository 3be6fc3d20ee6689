"""Each flight that flew, with the place it is in at each step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from analysis.export.clock import Clock
from analysis.saved.files import ResultsError
from analysis.saved.run import Run


@dataclass(frozen=True)
class Route:
    """`flight` is a row of `as_flown`. The lists have one entry for each step."""

    flight: dict[str, Any]
    steps: list[int]
    names: list[str]
    resources: list[int]
    positions: list[tuple[float, float]]
    """(lat, lon) of a vertiport, or of a sector's centre."""


def geographic_routes(run: Run) -> Iterator[Route]:
    if run.resources["lat"].has_nulls():
        raise ResultsError(
            "This run's vertiports have no latitude and longitude, so its routes are on no map. "
            "Export it as csv, or run it with lat and lon in airspace.vertiports."
        )
    flights = as_flown(run).drop_nulls("step")
    return (
        Route(
            row,
            row["step"],
            row["name"],
            row["resource"],
            list(zip(row["lat"], row["lon"], strict=True)),
        )
        for row in flights.iter_rows(named=True)
    )


def as_flown(run: Run) -> pl.DataFrame:
    """`flights`, with where each was at each step, the place it `landed_at` and its `events`.

    A diverted flight never arrived, so it has no delay.
    """
    clock = Clock(run)
    times = pl.Series([clock.time(step) for step in run.events["step"]], dtype=pl.String)
    events = run.events.with_columns(time=times).group_by("flight")
    befell = events.agg(events=pl.format("{} at {}", "event", "time"))
    return (
        run.flights.join(_visits(run), on="flight", how="left")
        .join(befell, on="flight", how="left")
        .with_columns(
            pl.when(status="planned").then(pl.col("tdc", "tdc_total")),
            landed_at=pl.col("name").list.last(),
        )
        .sort("flight")
    )


def _visits(run: Run) -> pl.DataFrame:
    """A row for each flight that flew, with lists of its steps and of where it is in them."""
    places = run.resources.select("resource", "name", "lat", "lon")
    ordered = run.paths.join(places, on="resource").sort("flight", "step")
    return ordered.group_by("flight", maintain_order=True).agg(
        "step", "name", "resource", "lat", "lon"
    )
