"""Who bears the delay: the worst-off group against everyone, and each group's own delays."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

from analysis.measures.summary import MEASURES
from analysis.plots.canvas import drawing_chart, say_empty, tick_log_scale
from analysis.plots.colours import BLUE, INK, MUTED
from analysis.plots.labels import axis_label, short_text
from analysis.plots.study.series import Series, add_legend, split, values_of
from analysis.plots.study.tail import count_delays
from analysis.plots.tables import checks_tables, in_one_unit

FAIR_BETWEEN = "planner.fair_between"
PAIR = pl.concat_str("origin", "destination", separator=" → ").alias("pair")

_MEAN = "mean_tdc_total"
_FULL_DISC = 190
_TICKS = (-100, -10, -3, -1, 0, 0.5, 1, 3, 10, 30, 100, 1000)


@checks_tables
def worst_against_mean(
    days: pl.DataFrame,
    measure: str = "worst_operator_tdc_total",
    *,
    by: str | None = "planner",
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The worst-off group's delay against the mean delay, with a point for each value of `by`.

        worst_against_mean(distinct_days(study), "worst_origin_tdc_total")

    `measure` is the column with the worst-off group's delay. If `planner.fair_between` was swept,
    the points without it are hollow, and a line leads from each to those with it. Filter the table
    to one value of every other swept key, or it raises `ValueError`. Intervals are Student's t
    across days, at `confidence`. Draws on `ax`, or else on a new pyplot figure, and returns the
    axes.
    """
    along = [FAIR_BETWEEN] if FAIR_BETWEEN in days.columns and by != FAIR_BETWEEN else []
    mean, measure = (MEASURES.comparable(each, days).name for each in (_MEAN, measure))
    known = days.drop_nulls([measure, mean])
    lines = [line for line in split(known, by, along=along) if line.rows.height]
    labels = axis_label(mean), axis_label(measure).replace(" (", "\n(")
    with drawing_chart(ax, *labels, grid="both") as ax:
        if not lines:
            say_empty(ax, "No day has this measure")
            return ax
        markers = {
            line: _draw_points(ax, line, (mean, measure), confidence, along) for line in lines
        }
        delays = known.select(mean, measure).to_numpy()
        if delays.min() > 0 and delays.max() > 8 * delays.min():
            ax.set(xscale="log", yscale="log")
            for axis in (ax.xaxis, ax.yaxis):
                tick_log_scale(axis, (1, 2, 5))
        ax.plot(*[[delays[:, 0].min(), delays[:, 0].max()]] * 2, ":", color=MUTED, lw=1)
        equal = Line2D([], [], linestyle=":", color=MUTED, lw=1)
        hollow = Line2D([], [], marker="o", color=INK, markerfacecolor="white", linestyle="none")
        others = [(hollow, "Without fair_between")] * len(along)
        add_legend(ax, by, markers, *others, (equal, "All groups alike"))
    return ax


@checks_tables
def group_distribution(
    flights: pl.DataFrame | pl.LazyFrame,
    *,
    by: str = "operator",
    weights: str | None = None,
    colour: str = BLUE,
    ax: Axes | None = None,
) -> Axes:
    """A row for each group, with a disc for the share of its planned trips at each total TDC.

        group_distribution(run.trips, by="origin")

    `by` is a column, or "pair" for the origin and destination together. A black mark is the group's
    mean. `study.scan_trips()` will do too: filter it to one point, or it raises `ValueError`. If
    each row stands for several flights, `weights` names the column that says how many. Draws on
    `ax`, or else on a new pyplot figure, and returns the axes.
    """
    names = flights.collect_schema().names()
    trips, unit = in_one_unit(flights.lazy(), "tdc_total")
    trips = trips.with_columns(*[PAIR] * (by == "pair" and by not in names))
    keys = list(dict.fromkeys([by, *{"point"}.intersection(names)]))
    counts = count_delays(trips, "tdc_total", keys, weights)
    groups = split(counts, by)
    label = f"Total TDC ({unit}, log scale above 1)"
    with drawing_chart(ax, label, "", "x", (4.8, 1.0 + 0.3 * len(groups))) as ax:
        if counts.is_empty():
            say_empty(ax, "No trip was planned")
            return ax
        for place, group in enumerate(groups):
            if group.rows.height:
                _draw_discs(ax, place, group.rows, colour)
        # On a linear scale, a few long delays would squeeze all the others together.
        ax.set_xscale("symlog", linthresh=1, linscale=1)
        ax.xaxis.set_major_locator(FixedLocator(_TICKS))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
        ax.update_datalim([(0, 0), (1, 0)], updatey=False)
        ax.margins(x=0.07)
        ax.set_yticks(range(len(groups)), map(short_text, values_of(counts[by])))
        ax.set_ylim(len(groups) - 0.5, -0.5)
        ax.tick_params(axis="y", length=0)
    return ax


def _draw_points(
    ax: Axes, line: Series, measures: tuple[str, str], confidence: float, along: list[str]
) -> Line2D:
    """Gives the marker for the legend."""
    xs, ys = (line.means(each, confidence, *along).sort(along or "mean") for each in measures)
    look: dict[str, Any] = {"color": line.colour, "marker": line.marker, "linestyle": "none"}
    ax.plot(xs["mean"], ys["mean"], color=line.colour, linewidth=0.8, zorder=1)
    for x, y in zip(xs.iter_rows(named=True), ys.iter_rows(named=True), strict=True):
        line.draw_cross(ax, x, y)
        face = "white" if x.get(FAIR_BETWEEN) == "none" and along else line.colour
        ax.plot(x["mean"], y["mean"], markerfacecolor=face, markersize=5.5, **look)
    return Line2D([], [], **look)


def _draw_discs(ax: Axes, place: int, counts: pl.DataFrame, colour: str) -> None:
    delays, flights = counts["tdc_total"].to_numpy(), counts["flights"].to_numpy()
    # The rarest delays would be too small to see.
    areas = np.maximum(_FULL_DISC * flights / flights.sum(), 1.5)
    ax.scatter(delays, [place] * len(delays), areas, colour, alpha=0.6, linewidths=0, zorder=2)
    mean = np.average(delays, weights=flights)
    ax.plot([mean] * 2, [place - 0.35, place + 0.35], color=INK, linewidth=1.4)
    beside = ax.get_yaxis_transform()
    ax.text(1.01, place, f"{mean:.2f}", transform=beside, va="center", fontsize="small")
