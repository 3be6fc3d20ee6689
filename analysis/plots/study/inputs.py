"""What a study's uncertain inputs do to a measure."""

from dataclasses import replace

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from analysis.measures.summary import MEASURES
from analysis.plots.canvas import drawing_chart, say_empty
from analysis.plots.colours import FAINT, INK, MUTED, SKY
from analysis.plots.labels import axis_label, short_text
from analysis.plots.lettering import literal
from analysis.plots.study.series import add_legend, as_drawn, split
from analysis.plots.study.x_axis import PLACE, nudges, placed_along, scatter_across
from analysis.plots.tables import checks_tables
from analysis.text.uncertainty import LEFT_OVER, TOO_FEW_DAYS, left_over

_MOST_VALUES_APART = 12
_MOST_BINS = 8
_DAYS_IN_A_BIN = 10


@checks_tables
def sensitivity_bars(sensitivity: pl.DataFrame, measure: str, *, ax: Axes | None = None) -> Axes:
    """The share of a measure's variance that each uncertain input explains alone, greatest first.

        sensitivity_bars(study.sensitivity.filter(point=0), "mean_tdc_total")

    `sensitivity` is `study.sensitivity`, filtered to one point, or it raises `ValueError`. Each bar
    has its interval, and the last is what is left to chance and interactions. Draws on `ax`, or
    else on a new pyplot figure, and returns the axes.
    """
    (inputs,) = split(sensitivity.filter(measure=measure), None)
    rows = inputs.rows.sort("share", descending=True, nulls_last=True, maintain_order=True)
    label = f"Variance explained (%)\n{literal(MEASURES.named(measure).label)}"
    with drawing_chart(ax, label, "", "x", (4.8, 1.3 + 0.3 * rows.height)) as ax:
        if not rows["high"].count():
            say_empty(ax, "This measure does not vary" if rows.height else "No input is uncertain")
            return ax
        for place, (share, low, high) in enumerate(rows["share", "low", "high"].rows()):
            if share is None:
                ax.text(50, place - 0.1, TOO_FEW_DAYS, color=MUTED, ha="center", va="bottom")
            else:
                ax.barh(place, 100 * share, height=0.6, color=SKY)
            if high is not None:
                ax.plot([100 * low, 100 * high], [place] * 2, color=INK, linewidth=1.1)
        names = list(map(short_text, rows["input"]))
        if (rest := left_over(rows["share"])) is not None:
            ax.barh(len(names), 100 * rest, height=0.6, color=FAINT, edgecolor=MUTED, lw=0.6)
            names.append(LEFT_OVER)
        ax.set_yticks(range(len(names)), names)
        ax.set(xlim=(0, 100), ylim=(len(names) - 0.4, -0.6))
        ax.tick_params(axis="y", length=0)
    return ax


@checks_tables
def days_against_input(
    days: pl.DataFrame,
    measure: str,
    key: str,
    *,
    by: str | None = None,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """A dot for each day against the value that it drew, and the mean of days that drew alike.

        days_against_input(distinct_days(study), "mean_tdc_total", "demand.scale", by="planner")

    `measure` is a column of `study.days`, `key` is an uncertain key, and `by` is "planner" or a
    swept key. Filter the table to one value of every other swept key, or it raises `ValueError`.
    Intervals are Student's t, at `confidence`. Draws on `ax`, or else on a new pyplot figure, and
    returns the axes.
    """
    measure = MEASURES.comparable(measure, days).name
    is_number = days[key].dtype.is_numeric()
    is_binned = is_number and days[key].n_unique() > _MOST_VALUES_APART
    with drawing_chart(ax, axis_label(key), axis_label(measure)) as ax:
        days = placed_along(ax, days, key).drop_nulls(measure)
        lines = [line for line in split(days, by) if line.rows.height]
        handles = {}
        for line, nudge in zip(lines, nudges(days[PLACE], len(lines)), strict=True):
            rows = line.rows.select(PLACE, as_drawn(measure)).sort(measure)
            places = rows[PLACE].to_numpy() + (0 if is_binned else _spread(days, rows.height))
            ax.scatter(places, rows[measure], 7, line.colour, alpha=0.4, linewidths=0)
            centred = replace(line, rows=line.rows.with_columns(_bins(rows.height, is_binned)))
            means = centred.means(measure, confidence, PLACE)
            shift = nudge * (1 if is_number else 3)
            handles[line] = line.draw_estimates(ax, means, PLACE, "mean", shift, is_number)
        if not lines:
            say_empty(ax, "No day has this measure")
        add_legend(ax, by, handles)
    return ax


def _bins(days: int, is_binned: bool) -> pl.Expr:
    """Each day's place, moved to the middle of a bin that has as many days as the others."""
    place, count = pl.col(PLACE), min(_MOST_BINS, max(1, days // _DAYS_IN_A_BIN))
    return place.median().over((place.rank("min") - 1) * count // days) if is_binned else place


def _spread(days: pl.DataFrame, count: int) -> np.ndarray:
    gap: float = days.select(pl.col(PLACE).unique().sort().diff().min()).item() or 1
    return np.asarray(0.35 * gap * scatter_across(count))
