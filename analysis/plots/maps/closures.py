"""The sectors and vertiports that were closed or capped at some time."""

import polars as pl
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from analysis.plots.colours import ORANGE
from analysis.plots.maps.places import Places


def draw_closures(
    ax: Axes, restrictions: pl.DataFrame, places: Places, box_points: float, ink: str
) -> dict[str, Artist]:
    """Hatching, through which any shading shows, and boxes. Gives their legend entries."""
    sectors = (
        restrictions.group_by("resource")
        .agg(closed=pl.col("capacity").min() == 0)
        .join(places.table.filter(pl.col("kind") != "vertiport"), on="resource")
    )
    entries: dict[str, Artist] = {}
    for label, closed, colour, hatch in (
        ("Closed at some time", True, (ink, 0.65), "////"),
        ("Capped at some time", False, (ORANGE, 0.8), "...."),
    ):
        if (chosen := sectors.filter(pl.col("closed") == closed)).height:
            outline = _outline(places, chosen)
            area = PathPatch(outline, fc="none", ec=colour, hatch=hatch, lw=0.7, zorder=1.5)
            area.set_hatch_linewidth(0.5)
            entries[label] = ax.add_artist(area)
    if (boxed := places.vertiports.join(restrictions, on="resource", how="semi")).height:
        ax.scatter(boxed["x"], boxed["y"], box_points**2, marker="s", fc="none", ec=ink, zorder=5)
        box = Line2D([], [], marker="s", ms=8, mfc="none", c=ink, ls="")
        entries["Restricted vertiport"] = box
    return entries


def _outline(places: Places, sectors: pl.DataFrame) -> Path:
    area = shapely.union_all(shapely.polygons(places.shapes(sectors["resource"])[1]))
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(area)))
    return Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings))
