"""What safety costs in delay, and how closely flights follow each other."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.measures.summary import MEASURES
from analysis.plots.canvas import add_note, drawing_chart, say_empty, tick_log_scale
from analysis.plots.colours import BLUE, VERMILION
from analysis.plots.labels import axis_label
from analysis.plots.study.series import Series, add_legend, split
from analysis.plots.tables import checks_tables
from analysis.text.estimates import percent

BUFFER = "planner.buffer_minutes"

_CROWDED, _DELAY = "share_crowded", "mean_tdc_total_minutes"


@checks_tables
def crowding_against_delay(
    days: pl.DataFrame,
    *,
    by: str | None = "planner",
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The share of flights ever crowded against mean total TDC, for each value of `by`.

        crowding_against_delay(distinct_days(study))

    If `planner.buffer_minutes` was swept, a line joins its values, which are written by the points.
    Filter the table to one value of every other swept key, or it raises `ValueError`. Intervals are
    Student's t across days, at `confidence`. Draws on `ax`, or else on a new pyplot figure, and
    returns the axes.
    """
    along = [BUFFER] if by != BUFFER and _is_swept(BUFFER, days) else []
    known = days.drop_nulls([_CROWDED, _DELAY])
    lines = [line for line in split(known, by, along=along) if line.rows.height]
    labels = axis_label(_DELAY), MEASURES.named(_CROWDED).label_with_unit
    with drawing_chart(ax, *labels, grid="both") as ax:
        if lines:
            delays = pl.concat(line.means(_DELAY, confidence, *along)["mean"] for line in lines)
            if 0 < 8 * delays.to_numpy().min() < delays.to_numpy().max():
                ax.set_xscale("log")
                tick_log_scale(ax.xaxis, (1, 2, 5))
            # Planners often lie close together, so their numbers take turns on either side.
            drawn = {
                line: _draw_line(ax, line, confidence, along, side=1 if place % 2 else -1)
                for place, line in enumerate(lines)
            }
            ax.set_ylim(bottom=0)
            add_legend(ax, by, drawn)
        else:
            say_empty(ax, "No plan was flown with error")
    return ax


@checks_tables
def gap_distribution(
    stays: pl.DataFrame, *, step_minutes: float, colour: str = BLUE, ax: Axes | None = None
) -> Axes:
    """The time from one flight's leaving a sector to the next one's taking its place.

        gap_distribution(faircoplan.crowding(run), step_minutes=run.scenario["step_minutes"])

    It gives the share of gaps that were at most each time, and stops at the upper quartile, since
    long gaps put nobody at risk. Draws on `ax`, or else on a new pyplot figure, and returns the
    axes.
    """
    gaps = np.sort(stays["gap"].drop_nulls().round(9).to_numpy()) * step_minutes
    x, y = "Time between successive flights in a sector (minutes)", "Gaps at most this long (%)"
    with drawing_chart(ax, x, y) as ax:
        if not gaps.size:
            say_empty(ax, "No flight took another's place")
            return ax
        shares = np.linspace(0, 100, gaps.size + 1)
        ax.step([gaps[0], *gaps], shares, where="post", color=colour, linewidth=1.5)
        last = max(np.quantile(gaps, 0.75, method="higher"), step_minutes)
        first = min(gaps[0], -0.1 * last)
        ax.axvspan(2 * first - last, 0, color=VERMILION, alpha=0.12, linewidth=0)
        ax.set(xlim=(first - 0.03 * last, 1.03 * last), ylim=(0, 100))
        add_note(ax, f"{gaps.size:,} gaps, {percent((gaps < 0).mean())} of them below 0")
    return ax


def _is_swept(key: str, days: pl.DataFrame) -> bool:
    """A key that is drawn has a column too, but no one value at each point."""
    if key not in days or "point" not in days:
        return key in days
    return days.n_unique(["point", key]) == days.n_unique("point")


def _draw_line(ax: Axes, line: Series, confidence: float, along: list[str], side: int) -> Line2D:
    xs, ys = (
        line.means(each, confidence, *along).sort(along or "mean") for each in (_DELAY, _CROWDED)
    )
    for x, y in zip(xs.iter_rows(named=True), ys.iter_rows(named=True), strict=True):
        line.draw_cross(ax, x, y)
        if along:
            text, place = str(x[BUFFER]).removesuffix(".0"), (x["mean"], y["mean"])
            ax.annotate(
                text,
                place,
                (6 * side, 4),
                textcoords="offset points",
                ha="center",
                size="x-small",
                color=line.colour,
            )
    drawn = line.draw(ax, xs["mean"], ys["mean"])
    drawn.set_clip_on(False)
    return drawn
