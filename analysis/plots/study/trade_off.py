"""What fairness costs in delay."""

import re
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.measures.summary import MEASURES
from analysis.plots.canvas import drawing_chart, say_empty
from analysis.plots.colours import MUTED
from analysis.plots.labels import axis_label
from analysis.plots.study.series import Series, add_legend, split, values_of
from analysis.plots.tables import checks_tables

_DELAY, _FAIRNESS = "mean_tdc", "mean_fairness"
_GAMMA = r", γ = ([^,]+)"


@checks_tables
def fairness_against_delay(
    days: pl.DataFrame,
    *,
    by: str = "planner",
    baseline: object = None,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Mean F against mean TDC, with intervals, for each value of `by` that has an F.

        fairness_against_delay(distinct_days(study), baseline="CoPlan")

    With `baseline`, a value of `by`, each day counts as its difference from the same day there.
    Filter the table to one value of every other swept key, or it raises `ValueError`. Intervals are
    Student's t across days, at `confidence`. Draws on `ax`, or else on a new pyplot figure, and
    returns the axes.
    """
    points, delay = split(days, by), MEASURES.comparable(_DELAY, days)
    labels = axis_label(delay.name), axis_label(_FAIRNESS)
    if baseline is not None:
        points = split(_less_baseline(days, by, baseline, delay.name), by)
        labels = f"Change in mean TDC ({delay.unit})", "Change in mean F (lower is fairer)"
    drawn = [point for point in points if point.rows[_FAIRNESS].count()]
    with drawing_chart(ax, *labels, grid="both") as ax:
        # A small γ often changes nothing, so the first point is larger, to show from behind.
        markers = {
            point: _draw_point(ax, point, delay.name, confidence, size=5.5 if place else 10)
            for place, point in enumerate(drawn)
        }
        if drawn:
            places = np.vstack([marker.get_xydata() for marker in markers.values()])
            ax.locator_params(axis="x", nbins=4)
            kinds = [but_for_gamma(point.label) if by == "planner" else "" for point in drawn]
            for kind in dict.fromkeys(kinds):
                alike = [place for place, each in enumerate(kinds) if each == kind]
                ax.plot(*places[alike].T, color=MUTED, linewidth=0.6, zorder=1)
                _name_gammas(ax, [drawn[place] for place in alike], places[alike])
        else:
            say_empty(ax, "No conflict was resolved")
        add_legend(ax, by, markers)
    return ax


def but_for_gamma(planner: str) -> str:
    """A name that is the same for planners that differ in γ alone."""
    return re.sub(_GAMMA, "", planner).removeprefix("Fair-")


def _less_baseline(days: pl.DataFrame, by: str, baseline: Any, delay: str) -> pl.DataFrame:
    if baseline not in values_of(days[by]):
        raise ValueError(f"No day has {by} = {baseline!r}. Give one of its values as the baseline.")
    there = days.filter(pl.col(by) == baseline).select("replication", delay, _FAIRNESS)
    return days.join(there, on="replication", maintain_order="left").with_columns(
        pl.col(measure) - pl.col(f"{measure}_right") for measure in (delay, _FAIRNESS)
    )


def _draw_point(ax: Axes, point: Series, delay: str, confidence: float, size: float) -> Line2D:
    x, y = (point.means(each, confidence).row(0, named=True) for each in (delay, _FAIRNESS))
    point.draw_cross(ax, x, y)
    (marker,) = ax.plot(x["mean"], y["mean"], point.marker, color=point.colour, markersize=size)
    return marker


def _name_gammas(ax: Axes, points: list[Series], places: np.ndarray) -> None:
    """Write γ by its point. Neighbours too close to tell apart share one label."""
    extent = np.maximum(ax.dataLim.size, 1e-12)
    groups: list[tuple[np.ndarray, list[str]]] = []
    for point, place in zip(points, places, strict=True):
        if gamma := re.search(_GAMMA, point.label):
            if not groups or (abs(place - groups[-1][0]) / extent > (0.2, 0.07)).any():
                groups.append((place, []))
            groups[-1][1].append(gamma[1])
    for place, gammas in groups:
        text = "γ = " + " to ".join(dict.fromkeys([gammas[0], gammas[-1]]))
        ax.annotate(text, tuple(place), (7, 3), textcoords="offset points", fontsize="x-small")
