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

from analysis.plots.canvas import add_colour_bar, mark_empty
from analysis.plots.colours import INK, VERMILION, ramp
from analysis.plots.labels import time_unit
from analysis.plots.lettering import literal
from analysis.plots.maps.backdrop import Backdrop
from analysis.plots.maps.base import Map, add_map_note, drawing_map, marker_points
from analysis.plots.maps.places import Places
from analysis.plots.tables import checks_tables
from analysis.text.estimates import share_text

MOST_RANKED = 5


@checks_tables
def sector_use_map(
    use: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    restrictions: pl.DataFrame | None = None,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    backdrop: Backdrop | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the share of each sector's unrestricted capacity that a day used.

        sector_use_map(faircoplan.resource_use(run), run.resources, links=run.links)

    The keywords, and what it returns, are those of `route_map`.
    """
    sectors = use.filter(pl.col("use") == "sector", pl.col("utilisation") > 0).select(
        "resource", value=100 * pl.col("utilisation")
    )
    places = Places.of(resources, links)
    with drawing_map(ax, places, cell_km, restrictions, backdrop) as drawn:
        _shade(drawn, sectors, "Purples", "Capacity used (%)", "No sector was used")
    return drawn.ax


@checks_tables
def conflict_map(
    conflicts: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    restrictions: pl.DataFrame | None = None,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    backdrop: Backdrop | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of how often a round's proposals overfilled each sector at a step.

        conflict_map(run.conflicts, run.resources, links=run.links)

    The keywords, and what it returns, are those of `route_map`.
    """
    sectors = conflicts.unique(["round", "step", "resource"]).group_by("resource").len("value")
    places = Places.of(resources, links)
    with drawing_map(ax, places, cell_km, restrictions, backdrop) as drawn:
        label = "Times overfilled by proposals"
        _shade(drawn, sectors, "Oranges", label, "No proposals conflicted")
    return drawn.ax


@checks_tables
def crowding_map(
    stays: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    restrictions: pl.DataFrame | None = None,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    backdrop: Backdrop | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of how often a flight was in each sector while it held more than its capacity.

        crowding_map(faircoplan.crowding(run), run.resources, links=run.links)

    The keywords, and what it returns, are those of `route_map`.
    """
    sectors = stays.filter(pl.col("crowded") > 0).group_by("resource").len("value")
    places = Places.of(resources, links)
    with drawing_map(ax, places, cell_km, restrictions, backdrop) as drawn:
        _shade(drawn, sectors, "RdPu", "Flights crowded there", "No sector was crowded")
    return drawn.ax


@checks_tables
def delay_map(
    delay: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    restrictions: pl.DataFrame | None = None,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    backdrop: Backdrop | None = None,
    step_minutes: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the delay that each sector and vertiport caused by being full, the worst ranked.

        delay_map(faircoplan.delay_by_place(run), run.resources, links=run.links)

    Their shares of all delay are listed below. The keywords, and what it returns, are those of
    `route_map`.
    """
    scale, unit = time_unit(step_minutes)
    by_place = delay.drop_nulls("resource").group_by("resource", "name", maintain_order=True)
    blamed = by_place.agg(pl.col("share").sum(), value=pl.col("delay").sum() * scale)
    places = Places.of(resources, links)
    with drawing_map(ax, places, cell_km, restrictions, backdrop) as drawn:
        label, empty = f"Delay caused ({unit} of TDC)", "No delay is traced to a resource"
        _shade(drawn, blamed, "Reds", label, empty)
        # A closure saves delay if the flights that it reroutes land early.
        worst = blamed.filter(pl.col("value") > 0).sort(-pl.col("value").round(9), "resource")
        _rank(drawn, worst.head(MOST_RANKED))
    return drawn.ax


@checks_tables
def refusal_map(
    attempts: pl.DataFrame,
    flights: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    restrictions: pl.DataFrame | None = None,
    links: pl.DataFrame | None = None,
    cell_km: float | None = None,
    backdrop: Backdrop | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the attempts that were not filed, as circles with areas in proportion.

        refusal_map(run.attempts, run.flights, run.resources, links=run.links)

    Each counts at the flight's origin, or at its destination if that was full. The keywords, and
    what it returns, are those of `route_map`.
    """
    places = Places.of(resources, links)
    at_destination = pl.col("cause") == "destination_full"
    refused = (
        attempts.filter(pl.col("outcome") != "filed")
        .join(flights.select("flight", "origin", "destination"), on="flight")
        .group_by(name=pl.when(at_destination).then("destination").otherwise("origin"))
        .len("refusals")
    )
    with drawing_map(ax, places, cell_km, restrictions, backdrop) as drawn:
        drawn.markers = 0.6
        if refused.is_empty():
            _say_empty(drawn.ax, "No attempt was refused")
        else:
            _draw_refusals(drawn, refused)
    return drawn.ax


def _say_empty(ax: Axes, message: str) -> None:
    add_map_note(ax, message)
    mark_empty(ax, message)


def _shade(drawn: Map, values: pl.DataFrame, colours: str, label: str, empty: str) -> None:
    """Colour each `resource` by its `value`. A vertiport that has one gets a disc."""
    ax, places, vertiports = drawn.ax, drawn.places, drawn.places.vertiports
    discs = vertiports.join(values["resource", "value"], on="resource", maintain_order="left")
    drawn.rank(values)
    if values.is_empty():
        _say_empty(ax, empty)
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
        width, drawn.markers = 1.15 * marker_points(vertiports), 0.45
        radius = pl.col("value").is_not_null() * width / 2
        drawn.vertiports, size = drawn.vertiports.with_columns(radius=radius), width**2
        ax.scatter(discs["x"], discs["y"], size, discs["value"], ec=INK, lw=0.6, zorder=3, **look)
    add_colour_bar(ax, sectors, label)


def _rank(drawn: Map, worst: pl.DataFrame) -> None:
    """Names would hide the very places that matter, so the map has numbers and a key."""
    ax, places = drawn.ax, drawn.places
    spots = pl.concat([places.vertiports, places.table]).unique("resource", keep="first")
    ranked = worst.join(spots["resource", "x", "y"], on="resource", maintain_order="left")
    look = {"size": "small", "weight": "bold", "ha": "center", "va": "center_baseline", "zorder": 7}
    halo = [withStroke(linewidth=2, foreground="white")]
    gap, taken, key = places.unit * max(places.size) / 40, list[tuple[float, float]](), []
    for rank, (name, share, x, y) in enumerate(ranked["name", "share", "x", "y"].rows(), 1):
        entry = f"({rank}) {literal(name, longest=40)}: {share_text(share)}"
        key.append(entry.replace(" ", "\N{NO-BREAK SPACE}"))  # A line may end only between two.
        if all(math.dist((x, y), other) > gap for other in taken):
            drawn.texts.append(ax.text(x, y, str(rank), look, path_effects=halo))
            taken.append((x, y))
    if key:
        add_map_note(ax, "    ".join(key))


def _draw_refusals(drawn: Map, refused: pl.DataFrame) -> None:
    count, largest = pl.col("refusals"), 1.7 * marker_points(drawn.vertiports)
    ports = drawn.vertiports.join(refused, on="name", how="left", maintain_order="left")
    drawn.vertiports = ports.sort(
        count, descending=True, nulls_last=True, maintain_order=True
    ).with_columns(
        radius=(largest * (count / count.max()).sqrt()).fill_null(0),
        label=pl.concat_str("label", count, separator=": ", ignore_nulls=True),
    )
    x, y, radii = drawn.vertiports.drop_nulls("refusals")["x", "y", "radius"]
    drawn.ax.scatter(x, y, (2 * radii) ** 2, fc=(VERMILION, 0.3), ec=VERMILION, lw=0.8)
    circle = Line2D([], [], marker="o", ms=9, c=VERMILION, mfc=(VERMILION, 0.3), ls="")
    drawn.key["Attempts refused"] = circle
