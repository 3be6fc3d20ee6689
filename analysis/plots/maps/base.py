"""What every map shares: the airspace with north at the top, and the vertiports on it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from analysis.plots.canvas import drawing, whole_numbers
from analysis.plots.colours import BLUE, FAINT, GREEN, MUTED
from analysis.plots.maps.places import Places


def map_inches(places: Places) -> tuple[float, float]:
    """A figure size that suits the airspace's shape."""
    width, height = places.size
    return 5.4, 0.8 + 4.1 * min(max(height / width, 0.3), 1.4)


@contextmanager
def drawing_map(ax: Axes | None, places: Places, cell_km: float | None) -> Iterator[Axes]:
    """As `drawing`, with the axes in the `x` and `y` of these places."""
    with drawing(ax, map_inches(places)) as ax:
        ax.set(xlim=places.extent[:2], ylim=places.extent[2:], aspect="equal")
        if places.is_grid:
            unit = "cells" if cell_km is None else f"{cell_km:g} km cells"
            ax.set(xlabel=f"Column, west to east ({unit})", ylabel="Row, north to south")
        else:
            ax.set(xlabel="West to east (km)", ylabel="South to north (km)")
            network = PolyCollection(list(places.corners), color=FAINT, linewidths=0.3, zorder=0)
            ax.add_collection(network, autolim=False)
        ax.grid(visible=False)
        ax.xaxis.set_major_locator(whole_numbers())
        ax.yaxis.set_major_locator(whole_numbers())
        yield ax


def add_map_note(ax: Axes, note: str) -> None:
    """Small print under the map."""
    ax.annotate(
        note,
        (0.5, 0),
        (0, -3),
        xycoords=ax.xaxis.label,
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize="small",
        color=MUTED,
    )


def marker_points(vertiports: pl.DataFrame) -> float:
    """The width of a marker, which shrinks as there are more of these vertiports."""
    return min(11.0, max(4.0, 55 / math.sqrt(vertiports.height or 1)))


def draw_vertiports(ax: Axes, vertiports: pl.DataFrame, scale: float = 1.0) -> dict[str, Artist]:
    """Mark hubs and vertistops, and return their legend entries."""
    entries: dict[str, Artist] = {}
    for label, is_hub, colour, marker, size in (
        ("Hub", True, GREEN, "o", 1.0),
        ("Vertistop", False, BLUE, "D", 0.6),
    ):
        if (chosen := vertiports.filter(pl.col("hub") == is_hub)).height:
            # A few hubs stay large enough to find among hundreds of vertistops.
            width = max(marker_points(vertiports), 0.7 * marker_points(chosen) if is_hub else 0)
            points = scale * size * width
            ax.scatter(
                chosen["x"],
                chosen["y"],
                s=points**2,
                color=colour,
                marker=marker,
                edgecolors="white",
                linewidths=points / 10,
                zorder=4 + is_hub,
                clip_on=False,
            )
            entries[label] = Line2D([], [], color=colour, marker=marker, ms=7 * size, ls="")
    return entries
