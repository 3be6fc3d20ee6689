"""Splitting a study's table into series, each with its own look and never a mix of points."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.measures.statistics import mean_interval
from analysis.plots.canvas import add_key
from analysis.plots.colours import INK, OTHER_COLOURS
from analysis.plots.labels import axis_label, is_share, short_text
from analysis.plots.planners import LOOK_AHEAD, colours_of, planner_name

_MARKERS = "osD^vPX<>*"
_DASHES = ("-", *((0, dashes) for dashes in [(4, 1.5), (1, 1), (5, 1, 1, 1), (2, 2), (8, 2)]))


@dataclass(frozen=True, eq=False)
class Series:
    value: object
    label: str
    rows: pl.DataFrame
    colour: str
    marker: str
    dashes: Any

    def means(self, measure: str, confidence: float, *by: str) -> pl.DataFrame:
        """The mean across days and its interval, as drawn. That of a share stops at 0 and 100."""
        means = mean_interval(self.rows.with_columns(as_drawn(measure)), measure, by, confidence)
        ends = pl.col("low", "high")
        return means.with_columns(ends.clip(0, 100) if is_share(measure) else ends)

    def draw(self, ax: Axes, x: pl.Series, y: pl.Series, *, is_joined: bool = True) -> Line2D:
        dashes = self.dashes if is_joined else "none"
        look: dict[str, Any] = {"color": self.colour, "marker": self.marker, "linestyle": dashes}
        return ax.plot(x.to_numpy(), y.to_numpy(), markersize=4.5, lw=1.1, **look)[0]

    def draw_estimates(
        self, ax: Axes, table: pl.DataFrame, x: str, y: str, nudge: float, is_joined: bool = True
    ) -> Line2D:
        """Each `y` with its interval from `low` to `high`, moved along `x` by the nudge."""
        table = table.with_columns(pl.col(x) + nudge).sort(x)
        ax.vlines(*table.drop_nulls("low")[x, "low", "high"], color=self.colour, lw=0.9)
        return self.draw(ax, table[x], table[y], is_joined=is_joined)

    def draw_cross(self, ax: Axes, x: Mapping[str, Any], y: Mapping[str, Any]) -> None:
        """The intervals of a point whose two coordinates are rows of `means`."""
        faint: dict[str, Any] = {"color": self.colour, "linewidth": 0.9, "alpha": 0.45, "zorder": 1}
        if x["low"] is not None:
            ax.hlines(y["mean"], x["low"], x["high"], **faint)
        if y["low"] is not None:
            ax.vlines(x["mean"], y["low"], y["high"], **faint)


def as_drawn(measure: str) -> pl.Expr:
    """Shares become percentages."""
    return pl.col(measure).cast(pl.Float64) * (100 if is_share(measure) else 1)


def split(table: pl.DataFrame, by: str | None, *, along: Sequence[str] = ()) -> list[Series]:
    """One series for each value of `by`. Within one, only the columns in `along` may vary."""
    _refuse_to_pool(table, [*filter(None, [by]), *along])
    if by is None:
        planners = table.get_column("planner", default=pl.Series([])).unique()
        colour = _planner_colours(planners)[planners[0]] if planners.len() == 1 else INK
        return [Series(None, "", table, colour, _MARKERS[0], _DASHES[0])]
    series, uses, of_planners = [], Counter[str](), _planner_colours(table[by])
    for place, value in enumerate(values_of(table[by])):
        of_planner = of_planners.get(value)
        colour = of_planner or OTHER_COLOURS[place % len(OTHER_COLOURS)]
        # Series of one colour, such as Fair-CoPlan at each γ, differ in marker and dashes.
        variant = uses[colour] + (LOOK_AHEAD in str(value)) if of_planner else place
        uses[colour] += 1
        marker, dashes = _MARKERS[variant % len(_MARKERS)], _DASHES[variant % len(_DASHES)]
        rows = table.filter(pl.col(by) == value)
        series.append(Series(value, short_text(value), rows, colour, marker, dashes))
    return series


def values_of(column: pl.Series) -> list[Any]:
    """An Enum gives all its values, so that each keeps its look in a panel that lacks others."""
    if isinstance(column.dtype, pl.Enum):
        return column.dtype.categories.to_list()
    return column.unique(maintain_order=True).to_list()


def add_legend(
    ax: Axes, by: str | None, lines: Mapping[Series, Line2D], *others: tuple[Artist, str]
) -> None:
    entries: dict[str, Artist] = {}
    for series, line in lines.items() if by else ():
        # Two long values may be cut short to one text.
        is_taken = series.label in entries
        entries[f"{series.label} ({len(entries) + 1})" if is_taken else series.label] = line
    entries |= {label: artist for artist, label in others}
    add_key(ax, entries, None if by is None or by == "planner" else axis_label(by))


def _planner_colours(column: pl.Series) -> dict[object, str]:
    """A colour for each value, if the column holds planners."""
    if column.name not in ("planner", "planner.method"):
        return {}
    values = values_of(column)
    names = [str(v) if column.name == "planner" else planner_name(v) for v in values]
    return dict(zip(values, colours_of(names), strict=True))


def _refuse_to_pool(table: pl.DataFrame, keys: list[str]) -> None:
    if "point" in table.columns and table.height:
        groups = table.n_unique(keys) if keys else 1
        if table.n_unique([*keys, "point"]) > groups:
            raise ValueError(
                f"Different sweep points would be pooled, as {' and '.join(keys) or 'nothing'} "
                "does not tell them apart. Start from distinct_days(study), and filter it to one "
                "value of every other swept key."
            )
