"""The paper's map of the routes flown."""

import polars as pl
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from analysis.plots.canvas import add_colour_bar, legend_above
from analysis.plots.colours import ORANGE, VERMILION, ramp
from analysis.plots.lettering import literal
from analysis.plots.maps.grid import (
    draw_vertiports,
    drawing_map,
    grid_shape,
    marker_points,
    vertiport_positions,
)
from analysis.plots.maps.place_names import name_places


def route_map(
    paths: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    restrictions: pl.DataFrame | None = None,
    cell_km: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of a day's routes, darker and wider where more flown, with the vertiports named.

        route_map(run.paths, run.resources, restrictions=run.restrictions)

    `restrictions` marks what was closed or capped at some time. `cell_km` puts the size of a cell
    in the axis label. Draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    vertiports = vertiport_positions(resources)
    with drawing_map(ax, resources, cell_km) as ax:
        _draw_legs(ax, _legs(paths, resources), cells_across=max(grid_shape(resources)))
        entries = draw_vertiports(ax, vertiports)
        if restrictions is not None:
            entries |= _draw_restricted_sectors(ax, restrictions, resources)
            entries |= _ring_restricted_vertiports(ax, restrictions, vertiports)
        legend_above(ax, entries, columns=3)
        name_places(ax, _by_importance(vertiports, paths), "hubs and busiest")
    return ax


def _legs(paths: pl.DataFrame, resources: pl.DataFrame) -> pl.DataFrame:
    """How often each link between two cells was flown, in either direction. The busiest is last."""
    here = pl.concat_list("col", "row")
    there = pl.concat_list("next_col", "next_row")
    forwards = (pl.col("col") < pl.col("next_col")) | (
        (pl.col("col") == pl.col("next_col")) & (pl.col("row") < pl.col("next_row"))
    )
    return (
        paths.join(resources.select("resource", "row", "col"), on="resource")
        .sort("flight", "step")
        .with_columns(pl.col("row", "col").shift(-1).over("flight").name.prefix("next_"))
        .filter((pl.col("row") != pl.col("next_row")) | (pl.col("col") != pl.col("next_col")))
        .group_by(
            start=pl.when(forwards).then(here).otherwise(there),
            end=pl.when(forwards).then(there).otherwise(here),
        )
        .len("flights")
        .sort("flights", "start", "end")
    )


def _draw_legs(ax: Axes, legs: pl.DataFrame, cells_across: int) -> None:
    if legs.is_empty():
        return
    flights = legs["flights"].to_numpy()
    widest = min(3.6, max(1.6, 85 / cells_across))
    lines = LineCollection(
        legs.select("start", "end").rows(),
        array=flights,
        cmap=ramp("Greys", start=0.3),
        norm=Normalize(0, flights.max()),
        linewidths=widest * (0.2 + 0.8 * flights / flights.max()),
        capstyle="round",
    )
    ax.add_collection(lines, autolim=False)
    add_colour_bar(ax, lines, "Flights along a link, both ways")


def _draw_restricted_sectors(
    ax: Axes, restrictions: pl.DataFrame, resources: pl.DataFrame
) -> dict[str, Artist]:
    sectors = (
        restrictions.group_by("resource")
        .agg(closed=pl.col("capacity").min() == 0)
        .join(resources.filter(pl.col("kind") != "vertiport"), on="resource")
    )
    entries: dict[str, Artist] = {}
    for label, closed, colour, hatch in (
        ("Closed at some time", True, VERMILION, "////"),
        ("Capped at some time", False, ORANGE, "...."),
    ):
        if (cells := sectors.filter(pl.col("closed") == closed)).height:
            area = PathPatch(
                _outline(cells), fc=(colour, 0.12), ec=(colour, 0.7), hatch=hatch, linewidth=0.7
            )
            entries[label] = ax.add_artist(area)
    return entries


def _outline(cells: pl.DataFrame) -> Path:
    x, y = cells["col"].to_numpy(), cells["row"].to_numpy()
    area = shapely.union_all(shapely.box(x - 0.5, y - 0.5, x + 0.5, y + 0.5))
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(area)))
    return Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings))


def _ring_restricted_vertiports(
    ax: Axes, restrictions: pl.DataFrame, vertiports: pl.DataFrame
) -> dict[str, Artist]:
    restricted = vertiports.join(restrictions, on="resource", how="semi")
    if restricted.is_empty():
        return {}
    size = (1.35 * marker_points(vertiports)) ** 2
    ax.scatter(restricted["x"], restricted["y"], size, fc="none", ec=VERMILION, lw=1.3, zorder=5)
    return {
        "Restricted vertiport": Line2D([], [], marker="o", ms=8, mfc="none", c=VERMILION, ls="")
    }


def _by_importance(vertiports: pl.DataFrame, paths: pl.DataFrame) -> pl.DataFrame:
    movements = paths.group_by("resource").len("movements")
    ranked = vertiports.join(movements, on="resource", how="left").sort(
        "hub", "movements", "resource", descending=[True, True, False], nulls_last=True
    )
    return ranked.with_columns(
        label=pl.Series([literal(name, longest=26) for name in ranked["name"]], dtype=pl.String),
        radius=marker_points(vertiports) / 2,
    )
