"""A measure across a study's days: each day's value, and the mean with its interval."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.measures.summary import MEASURES
from analysis.plots.canvas import add_key, drawing_chart, mark_empty, say_empty
from analysis.plots.colours import INK, MUTED
from analysis.plots.labels import axis_label, is_share, setting_label
from analysis.plots.study.series import Series, add_legend, as_drawn, split
from analysis.plots.study.x_axis import nudges, scatter_across, tick_at_values
from analysis.plots.tables import checks_tables
from analysis.text.estimates import percent

FLOOR = "floor_tdc_total"

_FLOOR_NAME = "Floor, with hindsight"
_FLOOR_LOOK: dict[str, Any] = {"color": MUTED, "linestyle": ":", "linewidth": 1.3, "zorder": 1}
_REMARK_LOOK: dict[str, Any] = {"color": MUTED, "fontsize": "x-small", "va": "center"}


@checks_tables
def daily_distribution(
    days: pl.DataFrame,
    measure: str,
    *,
    by: str | None = None,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """A row for each value of `by`, with a dot for each day, and the mean with its interval.

        daily_distribution(distinct_days(study), "mean_tdc", by="planner")

    `measure` is a column of `study.days`, and `by` is "planner" or a swept key. Filter the table to
    one value of every other swept key, or it raises `ValueError`. A delay is shown beside the share
    planned, wherever that is short of all, and "mean_tdc_total" beside any hindsight floor.
    Intervals are Student's t across days, at `confidence`. Draws on `ax`, or else on a new pyplot
    figure, and returns the axes.
    """
    measure = MEASURES.comparable(measure, days).name
    rows = split(days, by)
    with drawing_chart(ax, axis_label(measure), "", "x", (4.8, 1.0 + 0.35 * len(rows))) as ax:
        floors = {}
        for place, row in enumerate(rows):
            _draw_days(ax, row, place, measure, confidence)
            if has_floor(row.rows, measure):
                floor = [row.rows.select(_floor(measure).mean()).item()] * 2
                (line,) = ax.plot(floor, [place - 0.5, place + 0.5], **_FLOOR_LOOK)
                floors = {_FLOOR_NAME: line}
        add_key(ax, floors)
        if not days[measure].count():
            mark_empty(ax, "No day has this measure")
        if not is_share(measure):
            ax.update_datalim([(0, 0)], updatey=False)
        elif days[measure].count():
            ax.update_datalim(_room_for_shares(days[measure]), updatey=False)
        ax.autoscale_view()
        ax.locator_params(axis="x", nbins=6, steps=[1, 2, 5])
        ax.set_yticks(
            range(len(rows)), [setting_label(by, row.value) if by else "" for row in rows]
        )
        ax.set_ylim(len(rows) - 0.5, -0.7)
        ax.tick_params(axis="y", length=0)
    return ax


@checks_tables
def mean_against(
    days: pl.DataFrame,
    measure: str,
    x: str,
    *,
    by: str | None = None,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The mean across days with its interval against a numeric key, one line for each of `by`.

        mean_against(distinct_days(study), "share_first_try", "demand.rate", by="planner")

    `measure` is a column of `study.days`, `x` is a swept key, and `by` is "planner" or another.
    Filter the table to one value of every other swept key, or it raises `ValueError`. The lines are
    nudged a little along `x`, so that none hides another. Intervals are Student's t across days, at
    `confidence`. Draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    measure = MEASURES.comparable(measure, days).name
    lines = split(days, by, along=[x])
    with drawing_chart(ax, axis_label(x), axis_label(measure)) as ax:
        drawn = [line for line in lines if line.rows[measure].count()]
        handles = {
            line: line.draw_estimates(ax, line.means(measure, confidence, x), x, "mean", nudge)
            for line, nudge in zip(drawn, nudges(days[x], len(drawn)), strict=True)
        }
        if drawn and is_share(measure):
            ax.update_datalim(_room_for_shares(days[measure]), updatex=False)
            ax.locator_params(axis="y", steps=[1, 2, 5])
            ax.autoscale_view()
        if not drawn:
            say_empty(ax, "No day has this measure")
        else:
            tick_at_values(ax, days[x])
        add_legend(ax, by, handles, *_draw_floors(ax, drawn, measure, x))
    return ax


def has_floor(days: pl.DataFrame, measure: str) -> bool:
    """Whether the hindsight floor bounds this measure, and is known for all of these days."""
    is_known = FLOOR in days.columns and 0 < days[FLOOR].count() == days.height
    return measure.removesuffix("_minutes") == "mean_tdc_total" and is_known


def _floor(measure: str) -> pl.Expr:
    """In the unit of this measure."""
    return pl.col(measure.replace("mean_tdc_total", FLOOR))


def _draw_floors(ax: Axes, lines: list[Series], measure: str, x: str) -> list[tuple[Line2D, str]]:
    """Lines that met the same requests share a floor, which is drawn once."""
    floors = {
        tuple(line.rows.group_by(x).agg(_floor(measure).mean().round(9)).sort(x).rows())
        for line in lines
        if has_floor(line.rows, measure)
    }
    drawn = [ax.plot(*np.array(each).T, **_FLOOR_LOOK)[0] for each in sorted(floors)]
    return [(line, _FLOOR_NAME) for line in drawn[:1]]


def _draw_days(ax: Axes, row: Series, place: int, measure: str, confidence: float) -> None:
    values = row.rows.select(as_drawn(measure))[measure].drop_nulls().sort().to_numpy()
    remark: dict[str, Any] = _REMARK_LOOK | {"transform": ax.get_yaxis_transform()}
    if not len(values):
        ax.text(0.5, place, "no value", ha="center", **remark)
        return
    ax.text(1.01, place, _share_planned(row, measure), **remark)
    across = scatter_across(len(values))
    size, alpha = (18, 0.75) if len(values) <= 60 else (6, 0.35)
    ax.scatter(values, place + 0.5 * across, size, row.colour, alpha=alpha, linewidths=0, zorder=2)
    mean = row.means(measure, confidence).row(0, named=True)
    ax.plot([mean["mean"]] * 2, [place - 0.22, place + 0.22], color=INK, linewidth=1.4)
    if mean["low"] is not None:
        ax.plot([mean["low"], mean["high"]], [place] * 2, color=INK, linewidth=1.1)


def _share_planned(row: Series, measure: str) -> str:
    """A delay covers planned trips alone, so the reader must know if those are not all."""
    is_delay = ("tdc" in measure or "wait" in measure) and not measure.startswith(FLOOR)
    if is_delay and "share_planned" in row.rows.columns:
        planned = row.rows.select(pl.col("share_planned").mean()).item()
        return f"{percent(planned)}\nplanned" if planned < 1 else ""
    return ""


def _room_for_shares(shares: pl.Series) -> np.ndarray:
    """Points for an axis to include. Left alone, it would run from 95% to 105% if all are 100%."""
    values = 100 * shares.drop_nulls().to_numpy()
    ends = np.clip([values.mean() - 2, values.mean() + 2], 0, 100)
    return np.column_stack([ends, ends])
