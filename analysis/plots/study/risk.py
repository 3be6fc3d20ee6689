"""How a study's days spread against a swept key: their percentiles, and a target's chance."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.measures.statistics import percentile_interval
from analysis.measures.summary import MEASURES
from analysis.plots.canvas import drawing_chart, say_empty
from analysis.plots.labels import axis_label
from analysis.plots.lettering import literal
from analysis.plots.study.series import Series, add_legend, as_drawn, split
from analysis.plots.study.x_axis import PLACE, nudges, placed_along
from analysis.plots.tables import checks_tables

# From the outermost in. Each is drawn over the last, and so is darker.
_BANDS = ((5, 95), (25, 75))
_OPACITY = 0.2


@checks_tables
def percentile_fan(
    days: pl.DataFrame, measure: str, x: str, *, by: str | None = None, ax: Axes | None = None
) -> Axes:
    """The median day against a swept key, in bands that hold the middle 50% and 90% of days.

        percentile_fan(distinct_days(study), "mean_tdc_total", "demand.rate", by="planner")

    `measure` is a column of `study.days`, `x` is a swept key, and `by` is "planner" or another.
    Filter the table to one value of every other swept key, or it raises `ValueError`. The bands
    show how days differ, and are no confidence intervals: `study.percentiles` has those. Draws on
    `ax`, or else on a new pyplot figure, and returns the axes.
    """
    measure = MEASURES.comparable(measure, days).name
    with drawing_chart(ax, axis_label(x), axis_label(measure)) as ax:
        days = placed_along(ax, days, x)
        drawn = [line for line in split(days, by, along=[x]) if line.rows[measure].count()]
        is_number = days[x].dtype.is_numeric()
        has_bands = len(drawn) == 1 and is_number and days[x].n_unique() > 1
        handles = {
            line: _draw_fan(ax, line, measure, 2 * nudge, has_bands=has_bands, is_joined=is_number)
            for line, nudge in zip(drawn, nudges(days[PLACE], len(drawn)), strict=True)
        }
        if not drawn:
            say_empty(ax, "No day has this measure")
        colour = drawn[0].colour if len(drawn) == 1 else "black"
        bands = []
        for depth, (low, high) in enumerate(_BANDS if drawn else (), 1):
            patch = Patch(color=colour, alpha=1 - (1 - _OPACITY) ** depth, lw=0)
            bands.append((patch, f"{low}th to {high}th percentile"))
        add_legend(ax, by, handles, *bands)
    return ax


@checks_tables
def chance_against(
    risks: pl.DataFrame, x: str, *, by: str | None = None, ax: Axes | None = None
) -> Axes:
    """The share of days that meet a target, with its exact interval, against a swept key.

        chance_against(study.risks, "demand.rate", by="planner.method")

    `risks` is `study.risks`, `x` is a swept key, and `by` is "target" or another swept key. Filter
    the table to one value of each of the rest, or it raises `ValueError`. Draws on `ax`, or else on
    a new pyplot figure, and returns the axes.
    """
    targets = risks["target"].unique()
    if len(targets) > 1 and by != "target":
        raise ValueError('These are several targets. Filter to one, or give by="target".')
    met = literal(targets[0]) if len(targets) == 1 else "the target"
    with drawing_chart(ax, axis_label(x), f"Days that meet\n{met} (%)") as ax:
        risks = placed_along(ax, risks, x).with_columns(pl.col("share", "low", "high") * 100)
        lines = [line for line in split(risks, by, along=[x]) if line.rows.height]
        is_number = risks[x].dtype.is_numeric()
        handles = {
            line: line.draw_estimates(ax, line.rows, PLACE, "share", nudge, is_number)
            for line, nudge in zip(lines, nudges(risks[PLACE], len(lines)), strict=True)
        }
        ax.set_ylim(-3, 103)
        if not lines:
            say_empty(ax, "The study has no targets")
        add_legend(ax, by, handles)
    return ax


def _draw_fan(
    ax: Axes, line: Series, measure: str, shift: float, *, has_bands: bool, is_joined: bool
) -> Line2D:
    """Bands that would hide each other, or join unordered values, become bars."""
    percents = [50, *(percent for band in _BANDS for percent in band)]
    rows = line.rows.select(pl.col(PLACE) + shift, as_drawn(measure)).drop_nulls().sort(PLACE)
    found = percentile_interval(rows, measure, [PLACE], percents=percents)
    places = found.filter(percent=50)[PLACE]
    at = {percent: found.filter(percent=percent)["value"] for percent in percents}
    for low, high in _BANDS:
        if has_bands:
            ax.fill_between(places, at[low], at[high], color=line.colour, alpha=_OPACITY, lw=0)
        else:
            ends = [places.to_list()] * 2, [at[low].to_list(), at[high].to_list()]
            ax.plot(*ends, color=line.colour, alpha=_OPACITY, lw=6, solid_capstyle="butt")
    return line.draw(ax, places, at[50], is_joined=is_joined)
