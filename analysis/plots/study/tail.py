"""The tail of the delays that single flights met."""

from typing import Literal

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.plots.canvas import drawing_chart, say_empty, tick_log_scale
from analysis.plots.labels import delay_label
from analysis.plots.planners import planner_colour
from analysis.plots.study.series import Series, add_legend, split
from analysis.plots.tables import checks_tables, in_one_unit, trips_of


@checks_tables
def delay_tail(
    flights: pl.DataFrame | pl.LazyFrame,
    *,
    column: Literal["tdc", "tdc_total"] = "tdc_total",
    by: str | None = None,
    weights: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The share of planned flights with at least each delay, on a log scale.

        delay_tail(study.scan_trips(), by="planner.method")

    There is a line for each value of `by`. Filter the table to one value of every other swept key,
    or it raises `ValueError`. A lazy table is counted without being loaded, and `run.trips` will
    do too. "tdc_total" is measured from the first request, and "tdc" from the last. If each row
    stands for several flights, `weights` names the column that says how many. Draws on `ax`, or
    else on a new pyplot figure, and returns the axes.
    """
    names = flights.collect_schema().names()
    keys = [key for key in dict.fromkeys([by, "planner", "point"]) if key and key in names]
    trips, unit = in_one_unit(flights.lazy(), column)
    counts, label = count_delays(trips, column, keys, weights), delay_label(column, unit)
    with drawing_chart(ax, label, "Planned trips with at least this (%)") as ax:
        lines = split(counts, by)
        drawn = {line: _draw_tail(ax, line, column) for line in lines if line.rows.height}
        if drawn:
            ax.set_yscale("log")
            ax.locator_params(axis="x", steps=[1, 2, 5])
            tick_log_scale(ax.yaxis, (1, 3))
        else:
            say_empty(ax, "No trip was planned")
        add_legend(ax, by, drawn)
    return ax


def count_delays(
    flights: pl.LazyFrame, column: str, by: list[str], weights: str | None = None
) -> pl.DataFrame:
    """The `flights` at each delay. Delays take few values, so this is small and exact."""
    return (
        trips_of(flights)
        .drop_nulls(column)
        .group_by(*by, pl.col(column).round(9))
        .agg(flights=(pl.col(weights).sum() if weights else pl.len()).cast(pl.Int64))
        .sort(*by, column)
        .collect(engine="streaming")
    )


def _draw_tail(ax: Axes, line: Series, column: str) -> Line2D:
    delays, flights = line.rows[column].to_numpy(), line.rows["flights"].to_numpy()
    at_least = 100 * np.cumsum(flights[::-1])[::-1] / flights.sum()
    # Fair-CoPlan's delays are often the very same as CoPlan's, whose line it would hide.
    of_coplan = [planner_colour("coplan", look_ahead=each) for each in (False, True)]
    width = 3.4 if line.colour in of_coplan else 1.3
    (drawn,) = ax.step(delays, at_least, where="pre", color=line.colour, ls=line.dashes, lw=width)
    ax.plot(delays[-1], at_least[-1], "o", color=line.colour, markersize=2 + 1.3 * width)
    return drawn
