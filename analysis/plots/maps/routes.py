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
from analysis.plots.maps.base import draw_vertiports, drawing_map, marker_points
from analysis.plots.maps.place_names import name_places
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
    ax: Axes | None = None,
) -> Axes:
    """A map of a day's routes, darker and wider where more flown, with the vertiports named.

        route_map(run.flown_paths, run.resources, restrictions=run.restrictions, links=run.links)

    `run.paths` would add the plans of operators' copies, which did not fly. `restrictions` marks
    what was closed or capped at some time. `links` draws corridors that no flight used too.
    `cell_km` puts the size of a cell in the axis label. Draws on `ax`, or else on a new pyplot
    figure, and returns the axes.
    """
    moves = (
        paths.sort("flight", "step")
        .select("resource", next=pl.col("resource").shift(-1).over("flight"))
        .drop_nulls()
    )
    places = Places.of(resources, moves.unique() if links is None else links)
    vertiports = places.vertiports
    with drawing_map(ax, places, cell_km) as ax:
        _draw_legs(ax, _legs(moves, places), places)
        entries = draw_vertiports(ax, vertiports)
        if restrictions is not None:
            entries |= _draw_restricted_sectors(ax, restrictions, places)
            entries |= _ring_restricted_vertiports(ax, restrictions, vertiports)
        legend_above(ax, entries, columns=3)
        name_places(ax, _by_importance(vertiports, paths), "hubs and busiest")
    return ax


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


def _draw_restricted_sectors(
    ax: Axes, restrictions: pl.DataFrame, places: Places
) -> dict[str, Artist]:
    sectors = (
        restrictions.group_by("resource")
        .agg(closed=pl.col("capacity").min() == 0)
        .join(places.table.filter(pl.col("kind") != "vertiport"), on="resource")
    )
    entries: dict[str, Artist] = {}
    for label, closed, colour, hatch in (
        ("Closed at some time", True, VERMILION, "////"),
        ("Capped at some time", False, ORANGE, "...."),
    ):
        if (chosen := sectors.filter(pl.col("closed") == closed)).height:
            area = PathPatch(
                _outline(places, chosen),
                fc=(colour, 0.12),
                ec=(colour, 0.7),
                hatch=hatch,
                linewidth=0.7,
            )
            entries[label] = ax.add_artist(area)
    return entries


def _outline(places: Places, sectors: pl.DataFrame) -> Path:
    area = shapely.union_all(shapely.polygons(places.shapes(sectors["resource"])[1]))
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
