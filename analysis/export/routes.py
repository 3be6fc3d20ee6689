"""Each planned flight with the place it is in at each step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from analysis.saved.files import ResultsError
from analysis.saved.run import Run


@dataclass(frozen=True)
class Route:
    """`flight` is a row of the flights table. The lists have one entry for each step."""

    flight: dict[str, Any]
    steps: list[int]
    names: list[str]
    positions: list[tuple[float, float]]
    """(lat, lon) of a vertiport, or of a sector's centre."""


def geographic_routes(run: Run) -> Iterator[Route]:
    if run.resources["lat"].has_nulls():
        raise ResultsError(
            "This run's vertiports have no latitude and longitude, so its routes are on no map. "
            "Export it as csv, or run it with lat and lon in airspace.vertiports."
        )
    flights = run.flights.join(visits(run), on="flight").sort("flight")
    return (
        Route(row, row["step"], row["name"], list(zip(row["lat"], row["lon"], strict=True)))
        for row in flights.iter_rows(named=True)
    )


def visits(run: Run) -> pl.DataFrame:
    """A row for each planned flight, with lists of its steps and of where it is in them."""
    places = run.resources.select("resource", "name", "lat", "lon")
    ordered = run.paths.join(places, on="resource").sort("flight", "step")
    return ordered.group_by("flight", maintain_order=True).agg("step", "name", "lat", "lon")
