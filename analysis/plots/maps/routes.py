"""The paper's map of the routes flown."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from analysis.plots.canvas import add_colour_bar
from analysis.plots.colours import VERMILION, ramp
from analysis.plots.maps.backdrop import Backdrop
from analysis.plots.maps.base import drawing_map
from analysis.plots.maps.places import Places
from analysis.plots.tables import checks_tables


@checks_tables
def route_map(
    paths: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    restrictions: pl.DataFrame | None = None,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    backdrop: Backdrop | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of a day's routes, darker and wider where more flown, with the vertiports named.

        route_map(run.flown_paths, run.resources, restrictions=run.restrictions, links=run.links)

    `run.paths` would add the plans of operators' copies, which did not fly. `restrictions` marks
    what was closed or capped at some time. `links` draws corridors that no flight used too.
    `backdrop` comes from `read_backdrop`. `cell_km` gives the scale if `resources` has no `x_km`.
    Draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    moves = (
        paths.sort("flight", "step")
        .select("resource", next=pl.col("resource").shift(-1).over("flight"))
        .drop_nulls()
    )
    places = Places.of(resources, moves.unique() if links is None else links)
    with drawing_map(ax, places, cell_km, restrictions, backdrop) as drawn:
        _draw_legs(drawn.ax, _legs(moves, places), places)
        drawn.rank(paths.group_by("resource").len("value"))
        drawn.markers, drawn.closures = 0.85, VERMILION
    return drawn.ax


def _legs(moves: pl.DataFrame, places: Places) -> pl.DataFrame:
    """How often each line between two spots was flown, in either direction. The busiest is last."""
    spots = places.table["resource", "x", "y"]
    here, there = pl.concat_list("x", "y"), pl.concat_list("x_next", "y_next")
    forwards = (pl.col("x") < pl.col("x_next")) | (
        (pl.col("x") == pl.col("x_next")) & (pl.col("y") < pl.col("y_next"))
    )
    return (
        moves.join(spots, on="resource")
        .join(spots, left_on="next", right_on="resource", suffix="_next")
        .filter(here != there)
        .group_by(
            start=pl.when(forwards).then(here).otherwise(there),
            end=pl.when(forwards).then(there).otherwise(here),
        )
        .len("flights")
        .sort("flights", "start", "end")
    )


def _draw_legs(ax: Axes, legs: pl.DataFrame, places: Places) -> None:
    if legs.is_empty():
        return
    flights = legs["flights"].to_numpy()
    widest = min(3.6, max(1.6, 85 / max(places.size)))
    lines = LineCollection(
        legs.select("start", "end").rows(),
        array=flights,
        cmap=ramp("Greys", start=0.3),
        norm=Normalize(0, flights.max()),
        linewidths=widest * (0.2 + 0.8 * flights / flights.max()),
        capstyle="round",
    )
    ax.add_collection(lines, autolim=False)
    add_colour_bar(ax, lines, f"Flights along a {'link, both ways' if places.is_grid else 'track'}")
