"""Distributions over a day's flights. Each value is drawn where it is, with no bins or kernel."""

from functools import partial
from typing import Literal

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from analysis.plots.canvas import add_colour_bar, add_note, drawing_chart, say_empty, whole_numbers
from analysis.plots.colours import BLUE, INK, ramp
from analysis.plots.labels import delay_label, time_unit
from analysis.plots.maps.places import SQUARE
from analysis.plots.tables import checks_tables, trips_of
from analysis.text.estimates import percent


@checks_tables
def tdc_distribution(
    flights: pl.DataFrame,
    *,
    column: Literal["tdc", "tdc_total"] = "tdc",
    step_minutes: float | None = None,
    colour: str = BLUE,
    ax: Axes | None = None,
) -> Axes:
    """The share of a day's planned flights at each total delay cost.

        tdc_distribution(run.trips, column="tdc_total")

    "tdc" is measured from the last request, as in the paper. "tdc_total" is measured from the
    first, so it includes time lost to resubmission. Draws on `ax`, or else on a new pyplot figure,
    and returns the axes.
    """
    flights = trips_of(flights.lazy()).collect()
    scale, unit = time_unit(step_minutes)
    with drawing_chart(ax, delay_label(column, unit), "Planned trips (%)") as ax:
        counted = f"of {flights.height:,} trips planned"
        delays = flights[column] * scale
        _draw_shares(ax, delays, colour, counted, empty="No trip was planned", margin=0.09)
    return ax


@checks_tables
def attempts_distribution(
    flights: pl.DataFrame, *, colour: str = BLUE, ax: Axes | None = None
) -> Axes:
    """The share of a day's requests, planned or not, at each number of attempts.

        attempts_distribution(run.trips)

    Draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    flights = trips_of(flights.lazy()).collect()
    with drawing_chart(ax, "Attempts (rounds taken part in)", "Trips (%)") as ax:
        ax.xaxis.set_major_locator(whole_numbers())
        _draw_shares(ax, flights["attempts"], colour, "trips", empty="There were no trips")
    return ax


@checks_tables
def length_ratio_distribution(
    delays: pl.DataFrame, *, colour: str = BLUE, ax: Axes | None = None
) -> Axes:
    """The share of a day's deconflicted plans at each filed over proposed length, L(v)/L(u).

        length_ratio_distribution(faircoplan.delays(run))

    Draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    ratios = delays.filter("conflicting")["length_ratio"]
    x, y = "Filed over proposed path length, L(v)/L(u)", "Deconflicted plans (%)"
    with drawing_chart(ax, x, y) as ax:
        _draw_shares(ax, ratios, colour, "plans", empty="No conflict was resolved", margin=0.05)
    return ax


@checks_tables
def ground_against_airborne(
    delays: pl.DataFrame, *, step_minutes: float | None = None, ax: Axes | None = None
) -> Axes:
    """How many of a day's flights met each pair of ground and airborne delay.

        ground_against_airborne(faircoplan.delays(run))

    Draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    pairs = delays.group_by("ground_delay", "airborne_delay").len("flights").sort(pl.all())
    scale, unit = time_unit(step_minutes)
    x, y = f"Ground delay from first request ({unit})", f"Airborne delay ({unit})"
    with drawing_chart(ax, x, y, None) as ax:
        if pairs.is_empty():
            say_empty(ax, "No trip was planned")
        else:
            _draw_counts(ax, pairs.drop("flights").to_numpy(), pairs["flights"].to_numpy())
            for axis in (ax.xaxis, ax.yaxis):
                axis.set_major_formatter(partial(_scaled, scale))
            add_note(ax, f"{delays.height:,} trips")
    return ax


def _scaled(scale: float, steps: float, _place: int) -> str:
    """A tick's label. With a lambda for this, the figure could not be pickled."""
    return f"{steps * scale + 0:g}"


def _draw_shares(
    ax: Axes, values: pl.Series, colour: str, counted: str, *, empty: str, margin: float = 0.4
) -> None:
    # Rounded, so that float error never splits one value in two.
    known = values.drop_nulls().cast(pl.Float64).round(9).alias("value")
    if known.is_empty():
        say_empty(ax, empty)
        return
    counts = known.value_counts().sort("value")
    x, shares = counts["value"].to_numpy(), 100 * counts["count"].to_numpy() / known.len()
    is_crowded = len(x) > 30
    ax.vlines(x, 0, shares, color=colour, linewidth=1 if is_crowded else 2)
    ax.plot(x, shares, "o", color=colour, markersize=2.5 if is_crowded else 4.5, clip_on=False)
    margin = max(margin, 0.06 * np.ptp(x))
    ax.set(xlim=(x[0] - margin, x[-1] + margin), ylim=(0, 1.12 * shares.max()))
    ax.annotate(
        f"{percent(shares.max() / 100)} at {x[shares.argmax()]:g}",
        (x[shares.argmax()], shares.max()),
        (6, 0),
        textcoords="offset points",
        va="center",
        fontsize="small",
    )
    add_note(ax, f"{known.len():,} {counted}, mean {known.to_numpy().mean():.3f}")


def _draw_counts(ax: Axes, centres: np.ndarray, counts: np.ndarray) -> None:
    has_room = np.ptp(centres[:, 0]) < 14 and np.ptp(centres[:, 1]) < 12
    scale = LogNorm(1, max(10, counts.max()))
    cells = PolyCollection(
        list(centres[:, None] + SQUARE),
        array=counts,
        cmap=ramp("Greys", start=0.15),
        norm=scale,
        edgecolors="white" if has_room else "face",
        linewidths=1 if has_room else 0.3,
    )
    ax.add_collection(cells)
    ax.update_datalim([(-0.5, -0.5), (2.5, 2.5)])  # Or one lone square would fill the chart.
    ax.margins(0.01)
    ax.autoscale_view()
    ax.xaxis.set_major_locator(whole_numbers())
    ax.yaxis.set_major_locator(whole_numbers())
    bar = add_colour_bar(ax, cells, "Trips (log scale)")
    bar.locator, bar.minorlocator = LogLocator(subs=(1, 3)), NullLocator()
    bar.formatter = StrMethodFormatter("{x:,.0f}")
    if has_room:
        size = "small" if np.ptp(centres[:, 0]) < 8 else "xx-small"
        for (x, y), count in zip(centres, counts, strict=True):
            ink = "white" if scale(count) > 0.5 else INK
            ax.text(x, y, f"{count:,}", ha="center", va="center", color=ink, fontsize=size)
