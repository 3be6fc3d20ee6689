"""Maps of where the airspace was under pressure. A sector with nothing to count is not coloured."""

import math
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from analysis.plots.canvas import add_colour_bar, legend_above
from analysis.plots.colours import INK, VERMILION, ramp
from analysis.plots.lettering import literal
from analysis.plots.maps.base import add_map_note, draw_vertiports, drawing_map, marker_points
from analysis.plots.maps.place_names import name_places
from analysis.plots.maps.places import Places
from analysis.plots.tables import checks_tables
from analysis.text.estimates import share_text

_MOST_RANKED = 5


@checks_tables
def sector_use_map(
    use: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the share of each sector's unrestricted capacity that a day used.

        sector_use_map(faircoplan.resource_use(run), run.resources, links=run.links)

    `links` gives corridors their shape, and `cell_km` puts the size of a cell in the axis label.
    Draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    sectors = use.filter(pl.col("use") == "sector", pl.col("utilisation") > 0).select(
        "resource", value=100 * pl.col("utilisation")
    )
    places = Places.of(resources, links)
    with drawing_map(ax, places, cell_km) as ax:
        _shade(ax, sectors, places, "Purples", "Capacity used (%)", "No sector was used")
    return ax


@checks_tables
def conflict_map(
    conflicts: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of how often a round's proposals overfilled each sector at a step.

        conflict_map(run.conflicts, run.resources, links=run.links)

    `links` gives corridors their shape, and `cell_km` puts the size of a cell in the axis label.
    Draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    sectors = conflicts.unique(["round", "step", "resource"]).group_by("resource").len("value")
    places = Places.of(resources, links)
    with drawing_map(ax, places, cell_km) as ax:
        label = "Times overfilled by proposals"
        _shade(ax, sectors, places, "Oranges", label, "No proposals conflicted")
    return ax


@checks_tables
def crowding_map(
    stays: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of how often a flight was in each sector while it held more than its capacity.

        crowding_map(faircoplan.crowding(run), run.resources, links=run.links)

    `links` gives corridors their shape, and `cell_km` puts the size of a cell in the axis label.
    Draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    sectors = stays.filter(pl.col("crowded") > 0).group_by("resource").len("value")
    places = Places.of(resources, links)
    with drawing_map(ax, places, cell_km) as ax:
        _shade(ax, sectors, places, "RdPu", "Flights crowded there", "No sector was crowded")
    return ax


@checks_tables
def delay_map(
    delay: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the delay that each sector and vertiport caused by being full, the worst ranked.

        delay_map(faircoplan.delay_by_place(run), run.resources, links=run.links)

    Their shares of all delay are listed below. `links` gives corridors their shape, and `cell_km`
    puts the size of a cell in the axis label. Draws on `ax`, or else on a new pyplot figure, and
    returns the axes.
    """
    by_place = delay.drop_nulls("resource").group_by("resource", "name", maintain_order=True)
    blamed = by_place.agg(pl.col("share").sum(), value=pl.col("delay").sum())
    places = Places.of(resources, links)
    with drawing_map(ax, places, cell_km) as ax:
        label, empty = "Delay caused (steps of TDC)", "No delay is traced to a resource"
        _shade(ax, blamed, places, "Reds", label, empty)
        # A closure saves delay if the flights that it reroutes land early.
        worst = blamed.filter(pl.col("value") > 0).sort(-pl.col("value").round(9), "resource")
        _rank(ax, worst.head(_MOST_RANKED), places)
    return ax


@checks_tables
def refusal_map(
    attempts: pl.DataFrame,
    flights: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the attempts that were not filed, as circles with areas in proportion.

        refusal_map(run.attempts, run.flights, run.resources, links=run.links)

    Each counts at the flight's origin, or at its destination if that was full. `links` gives
    corridors their shape, and `cell_km` puts the size of a cell in the axis label. Draws on `ax`,
    or else on a new pyplot figure, and returns the axes.
    """
    places = Places.of(resources, links)
    vertiports = places.vertiports
    at_destination = pl.col("cause") == "destination_full"
    refused = (
        attempts.filter(pl.col("outcome") != "filed")
        .join(flights.select("flight", "origin", "destination"), on="flight")
        .group_by(name=pl.when(at_destination).then("destination").otherwise("origin"))
        .len("refusals")
        .join(vertiports, on="name")
        .sort("refusals", "name", descending=[True, False])
    )
    with drawing_map(ax, places, cell_km) as ax:
        entries = draw_vertiports(ax, vertiports, scale=0.6)
        if refused.is_empty():
            legend_above(ax, entries)
            add_map_note(ax, "No attempt was refused")
        else:
            circle = Line2D([], [], marker="o", ms=9, c=VERMILION, mfc=(VERMILION, 0.3), ls="")
            legend_above(ax, entries | {"Attempts refused": circle})
            _draw_refusals(ax, refused, largest=1.7 * marker_points(vertiports))
    return ax


def _shade(
    ax: Axes, values: pl.DataFrame, places: Places, colours: str, label: str, empty: str
) -> None:
    """Colour each `resource` by its `value`. A vertiport that has one gets a disc."""
    vertiports = places.vertiports
    discs = vertiports.join(values["resource", "value"], on="resource", maintain_order="left")
    entries = draw_vertiports(ax, vertiports, scale=0.45 if discs.height else 0.7)
    legend_above(ax, entries)
    if values.is_empty():
        add_map_note(ax, empty)
        return
    value_of = dict(values["resource", "value"].rows())
    scale = Normalize(min(0, *value_of.values()), max(0, *value_of.values()))
    look: dict[str, Any] = {"cmap": ramp(colours, 0.1 if places.is_grid else 0.25), "norm": scale}
    owners, corners = places.shapes(values["resource"])
    shades = np.array([value_of[owner] for owner in owners], dtype=float)
    order = shades.argsort(kind="stable")  # Where tracks overlap, the highest value shows.
    sectors = PolyCollection(
        list(corners[order]), array=shades[order], edgecolors="face", lw=0.2, **look
    )
    ax.add_collection(sectors, autolim=False)
    if discs.height:
        size = (1.15 * marker_points(vertiports)) ** 2
        ax.scatter(discs["x"], discs["y"], size, discs["value"], ec=INK, lw=0.6, zorder=3, **look)
    add_colour_bar(ax, sectors, label)


def _rank(ax: Axes, worst: pl.DataFrame, places: Places) -> None:
    """Names would hide the very places that matter, so the map has numbers and a key."""
    spots = pl.concat([places.vertiports, places.table]).unique("resource", keep="first")
    ranked = worst.join(spots["resource", "x", "y"], on="resource", maintain_order="left")
    look = {"size": "small", "weight": "bold", "ha": "center", "va": "center_baseline", "zorder": 7}
    halo = [withStroke(linewidth=2, foreground="white")]
    gap, taken, key = places.unit * max(places.size) / 40, list[tuple[float, float]](), []
    for rank, (name, share, x, y) in enumerate(ranked["name", "share", "x", "y"].rows(), 1):
        key.append(f"{rank}. {literal(name, longest=30)}: {share_text(share)}")
        if all(math.dist((x, y), other) > gap for other in taken):
            ax.text(x, y, str(rank), look, path_effects=halo)
            taken.append((x, y))
    if key:
        across = 3 if max(map(len, key)) < 24 else 2
        add_map_note(
            ax, "\n".join("    ".join(key[n : n + across]) for n in range(0, len(key), across))
        )


def _draw_refusals(ax: Axes, refused: pl.DataFrame, largest: float) -> None:
    names = refused.select("name", "refusals").rows()
    circles = refused.with_columns(
        radius=largest * (pl.col("refusals") / pl.col("refusals").max()).sqrt(),
        label=pl.Series([f"{literal(name, longest=18)}: {count:,}" for name, count in names]),
    )
    areas = (2 * circles["radius"]) ** 2
    ax.scatter(circles["x"], circles["y"], areas, fc=(VERMILION, 0.3), ec=VERMILION, lw=0.8)
    name_places(ax, circles.with_columns(pl.col("radius").clip(lower_bound=3)), "most refused")
