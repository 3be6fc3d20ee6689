"""What every map shares: north at the top, named vertiports, a scale, closures, a backdrop."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

from analysis.plots.canvas import add_key, drawing, whole_numbers
from analysis.plots.colours import BLUE, FAINT, GREEN, INK, MUTED
from analysis.plots.fitting import OURS
from analysis.plots.lettering import literal
from analysis.plots.maps.backdrop import Backdrop, draw_backdrop
from analysis.plots.maps.closures import draw_closures
from analysis.plots.maps.place_names import PlaceNames
from analysis.plots.maps.places import Places, scale_km


@dataclass
class Map:
    """What a figure may change before the vertiports are marked and named.

    `vertiports` come most important first, each with its `label`, and the `radius` in points of
    anything drawn around it. `markers` scales their own marks, and names keep clear of `texts`.
    `closures` is a colour that shows against the figure's own.
    """

    ax: Axes
    places: Places
    vertiports: pl.DataFrame
    markers: float = 0.7
    closures: str = INK
    key: dict[str, Artist] = field(default_factory=dict)
    texts: list[Artist] = field(default_factory=list)

    def rank(self, values: pl.DataFrame) -> None:
        """Name the hubs first, and then the vertiports whose `resource` has the highest `value`."""
        valued = self.vertiports.join(values["resource", "value"], on="resource", how="left")
        self.vertiports = valued.sort(
            ~pl.col("hub"), -pl.col("value").cast(pl.Float64), "resource", nulls_last=True
        )


def map_inches(places: Places) -> tuple[float, float]:
    """A figure size that suits the airspace's shape."""
    width, height = places.size
    return 5.4, 1.0 + 4.1 * min(max(height / width, 0.3), 1.4)


@contextmanager
def drawing_map(
    ax: Axes | None,
    places: Places,
    cell_km: float | None,
    restrictions: pl.DataFrame | None,
    backdrop: Backdrop | None,
) -> Iterator[Map]:
    """As `drawing`, with the axes in the `x` and `y` of these places."""
    with drawing(ax, map_inches(places)) as ax:
        ax.set(xlim=places.extent[:2], ylim=places.extent[2:], aspect="equal", anchor="S")
        if places.is_grid:
            ax.set(xlabel="Column, west to east", ylabel="Row, north to south")
        else:
            ax.set(xlabel="West to east (km)", ylabel="South to north (km)")
            network = PolyCollection(list(places.corners), color=FAINT, linewidths=0.3, zorder=0)
            ax.add_collection(network, autolim=False)
        ax.grid(visible=False)
        ax.xaxis.set_major_locator(whole_numbers())
        ax.yaxis.set_major_locator(whole_numbers())
        if backdrop:
            draw_backdrop(ax, backdrop, places)
        ports = places.vertiports.sort("hub", descending=True, maintain_order=True)
        labels = pl.Series([literal(name, longest=26) for name in ports["name"]], dtype=pl.String)
        drawn = Map(ax, places, ports.with_columns(label=labels, radius=0.0))
        yield drawn
        key, width = (
            _draw_vertiports(ax, ports, drawn.markers),
            drawn.markers * marker_points(ports),
        )
        if restrictions is not None:
            key |= draw_closures(ax, restrictions, places, 1.2 * width + 3, drawn.closures)
        add_key(ax, key | drawn.key)
        named = drawn.vertiports.with_columns(pl.col("radius").clip(lower_bound=width / 2))
        ax.add_artist(PlaceNames(ax, named, [*drawn.texts, *_draw_scale(ax, places, cell_km)]))


def _draw_scale(ax: Axes, places: Places, cell_km: float | None) -> list[Artist]:
    if not (across := places.km_across(cell_km)):
        return []
    km, font = scale_km(across), FontProperties(size="x-small")
    bar = AnchoredSizeBar(
        ax.transAxes,
        km / across,
        f"{km:g} km",
        "lower left",
        0.2,
        0.3,
        fontproperties=font,
        color=INK,
    )
    bar.patch.set(edgecolor="none", alpha=0.75)
    bar.size_bar.get_children()[0].set_linewidth(2)
    bar.set(zorder=5.2, in_layout=False)
    return [ax.add_artist(bar)]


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
        gid=OURS,
    )


def marker_points(vertiports: pl.DataFrame) -> float:
    """The width of a marker, which shrinks as there are more of these vertiports."""
    return min(11.0, max(4.0, 55 / math.sqrt(vertiports.height or 1)))


def _draw_vertiports(ax: Axes, vertiports: pl.DataFrame, scale: float) -> dict[str, Artist]:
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
