"""What every map shares: the grid with north at the top, and the vertiports on it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.plots.canvas import drawing, whole_numbers
from analysis.plots.colours import BLUE, GREEN, MUTED

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def grid_shape(resources: pl.DataFrame) -> tuple[int, int]:
    """Rows and columns."""
    rows, cols = resources.select(pl.col("row", "col").max() + 1).row(0)
    return rows, cols


def map_inches(resources: pl.DataFrame) -> tuple[float, float]:
    """A figure size that suits the grid's shape."""
    rows, cols = grid_shape(resources)
    return 5.4, 0.8 + 4.1 * min(max(rows / cols, 0.3), 1.4)


@contextmanager
def drawing_map(ax: Axes | None, resources: pl.DataFrame, cell_km: float | None) -> Iterator[Axes]:
    """As `drawing`, with cell (row, col) centred on x = col, y = row."""
    rows, cols = grid_shape(resources)
    unit = "cells" if cell_km is None else f"{cell_km:g} km cells"
    with drawing(ax, map_inches(resources)) as ax:
        ax.set(xlim=(-0.5, cols - 0.5), ylim=(rows - 0.5, -0.5), aspect="equal")
        ax.set(xlabel=f"Column, west to east ({unit})", ylabel="Row, north to south")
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


def vertiport_positions(resources: pl.DataFrame) -> pl.DataFrame:
    """The vertiports with `x` and `y`. Those that share a cell are spread out inside it."""
    place = pl.int_range(pl.len()).over("row", "col")
    sharing = pl.len().over("row", "col")
    radius = pl.when(sharing > 1).then(0.42 * ((place + 0.5) / sharing).sqrt()).otherwise(0)
    return resources.filter(pl.col("kind") == "vertiport").with_columns(
        pl.col("hub").fill_null(False),
        x=pl.col("col") + radius * (place * _GOLDEN_ANGLE).cos(),
        y=pl.col("row") + radius * (place * _GOLDEN_ANGLE).sin(),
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
