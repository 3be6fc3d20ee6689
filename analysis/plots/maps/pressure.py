"""Maps of where the airspace was under pressure. A cell with nothing to count stays white."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.plots.canvas import add_colour_bar, legend_above
from analysis.plots.colours import VERMILION, ramp
from analysis.plots.lettering import literal
from analysis.plots.maps.grid import (
    add_map_note,
    draw_vertiports,
    drawing_map,
    grid_shape,
    marker_points,
    vertiport_positions,
)
from analysis.plots.maps.place_names import name_places


def sector_use_map(
    use: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    cell_km: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the share of each sector's unrestricted capacity that a day used.

        sector_use_map(faircoplan.resource_use(run), run.resources)

    `cell_km` puts the size of a cell in the axis label. Draws on `ax`, or else on a new pyplot
    figure, and returns the axes.
    """
    sectors = use.filter(pl.col("use") == "sector", pl.col("utilisation") > 0).select(
        "resource", value=100 * pl.col("utilisation")
    )
    with drawing_map(ax, resources, cell_km) as ax:
        _shade(ax, sectors, resources, "Purples", "Capacity used (%)", "No sector was used")
    return ax


def conflict_map(
    conflicts: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    cell_km: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of how often a round's proposals overfilled each sector at a step.

        conflict_map(run.conflicts, run.resources)

    `cell_km` puts the size of a cell in the axis label. Draws on `ax`, or else on a new pyplot
    figure, and returns the axes.
    """
    sectors = conflicts.unique(["round", "step", "resource"]).group_by("resource").len("value")
    with drawing_map(ax, resources, cell_km) as ax:
        label = "Times overfilled by proposals"
        _shade(ax, sectors, resources, "Oranges", label, "No proposals conflicted")
    return ax


def refusal_map(
    attempts: pl.DataFrame,
    flights: pl.DataFrame,
    resources: pl.DataFrame,
    *,
    cell_km: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the attempts that were not filed, as circles with areas in proportion.

        refusal_map(run.attempts, run.flights, run.resources)

    Each counts at the flight's origin, or at its destination if that was full. `cell_km` puts the
    size of a cell in the axis label. Draws on `ax`, or else on a new pyplot figure, and returns the
    axes.
    """
    vertiports = vertiport_positions(resources)
    at_destination = pl.col("cause") == "destination_full"
    refused = (
        attempts.filter(pl.col("outcome") != "filed")
        .join(flights.select("flight", "origin", "destination"), on="flight")
        .group_by(name=pl.when(at_destination).then("destination").otherwise("origin"))
        .len("refusals")
        .join(vertiports, on="name")
        .sort("refusals", "name", descending=[True, False])
    )
    with drawing_map(ax, resources, cell_km) as ax:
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
    ax: Axes, sectors: pl.DataFrame, resources: pl.DataFrame, colours: str, label: str, empty: str
) -> None:
    legend_above(ax, draw_vertiports(ax, vertiport_positions(resources), scale=0.7))
    if sectors.is_empty():
        add_map_note(ax, empty)
        return
    cells = sectors.join(resources, on="resource")
    values = np.full(grid_shape(resources), np.nan)
    values[cells["row"].to_numpy(), cells["col"].to_numpy()] = cells["value"].to_numpy()
    image = ax.imshow(
        values, cmap=ramp(colours, start=0.1), vmin=0, origin="upper", interpolation="none"
    )
    add_colour_bar(ax, image, label)


def _draw_refusals(ax: Axes, refused: pl.DataFrame, largest: float) -> None:
    names = refused.select("name", "refusals").rows()
    circles = refused.with_columns(
        radius=largest * (pl.col("refusals") / pl.col("refusals").max()).sqrt(),
        label=pl.Series([f"{literal(name, longest=18)}: {count:,}" for name, count in names]),
    )
    areas = (2 * circles["radius"]) ** 2
    ax.scatter(circles["x"], circles["y"], areas, fc=(VERMILION, 0.3), ec=VERMILION, lw=0.8)
    name_places(ax, circles.with_columns(pl.col("radius").clip(lower_bound=3)), "most refused")
