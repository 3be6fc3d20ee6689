"""The sectors and vertiports that were closed or capped at some time."""

import polars as pl
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from analysis.plots.colours import INK, ORANGE
from analysis.plots.maps.places import Places


def draw_closures(
    ax: Axes, restrictions: pl.DataFrame, places: Places, ring_points: float
) -> dict[str, Artist]:
    """Hatching, through which any shading shows, and rings. Gives their legend entries."""
    sectors = (
        restrictions.group_by("resource")
        .agg(closed=pl.col("capacity").min() == 0)
        .join(places.table.filter(pl.col("kind") != "vertiport"), on="resource")
    )
    entries: dict[str, Artist] = {}
    for label, closed, colour, hatch in (
        ("Closed at some time", True, (INK, 0.55), "////"),
        ("Capped at some time", False, (ORANGE, 0.8), "...."),
    ):
        if (chosen := sectors.filter(pl.col("closed") == closed)).height:
            outline = _outline(places, chosen)
            area = PathPatch(outline, fc="none", ec=colour, hatch=hatch, lw=0.7, zorder=1.5)
            area.set_hatch_linewidth(0.5)
            entries[label] = ax.add_artist(area)
    if (ringed := places.vertiports.join(restrictions, on="resource", how="semi")).height:
        ax.scatter(ringed["x"], ringed["y"], ring_points**2, fc="none", ec=INK, lw=1.1, zorder=5)
        ring = Line2D([], [], marker="o", ms=8, mfc="none", c=INK, ls="")
        entries["Restricted vertiport"] = ring
    return entries


def _outline(places: Places, sectors: pl.DataFrame) -> Path:
    area = shapely.union_all(shapely.polygons(places.shapes(sectors["resource"])[1]))
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(area)))
    return Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings))
