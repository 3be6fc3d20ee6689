"""A figure with one panel for each combination of some swept keys."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.plots.labels import setting_label
from analysis.plots.study.series import values_of
from analysis.report.content import Chart

_MOST_PANELS = 18
_MOST_SERIES = 12


@dataclass(frozen=True, eq=False)
class Panels:
    """`plot` draws a part of `table` on given axes, with a row or a line for each value of `by`.

    One that has rows of its own says how many.
    """

    table: pl.DataFrame
    plot: Callable[..., Axes]
    by: str | None
    keys: Sequence[str]
    has_rows: bool = False
    shares_axes: bool = True
    rows: int = 0

    def chart(self, name: str, title: str, caption: str) -> Chart:
        table, omissions = self._with_fewer_series()
        panels = self._panels(table)
        if len(panels) > _MOST_PANELS:
            omissions.append(f"{_MOST_PANELS} of {len(panels)} panels")
            panels = _evenly(panels, _MOST_PANELS)
        if omissions:
            caption += f" Only {' and '.join(omissions)} fit here. The tables have every point."
        inches = self._inches(table, len(panels))
        return Chart(name, title, caption, inches, lambda figure: self._draw(figure, panels))

    def _with_fewer_series(self) -> tuple[pl.DataFrame, list[str]]:
        if self.by is None or len(values := values_of(self.table[self.by])) <= _MOST_SERIES:
            return self.table, []
        kept = _evenly(values, _MOST_SERIES)
        table = self.table.filter(pl.col(self.by).is_in(kept))
        if isinstance(table.schema[self.by], pl.Enum):
            table = table.with_columns(pl.col(self.by).cast(pl.String).cast(pl.Enum(kept)))
        return table, [f"{len(kept)} of {len(values)} values of {self.by}"]

    def _panels(self, table: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
        if not self.keys or table.is_empty():
            return [("", table)]
        parts = table.sort(self.keys, maintain_order=True).group_by(self.keys, maintain_order=True)
        return [("\n".join(map(setting_label, self.keys, values)), part) for values, part in parts]

    def _grid(self, count: int) -> tuple[int, int]:
        """Rows and columns. If it can, the last key gets a column for each of its values."""
        across = self.table[self.keys[-1]].n_unique() if self.keys else 1
        cols = min(count, 2 if across in (2, 4) else 3)
        return math.ceil(count / cols), cols

    def _inches(self, table: pl.DataFrame, count: int) -> tuple[float, float]:
        rows, cols = self._grid(count)
        series = len(values_of(table[self.by])) if self.by else self.rows
        height = 0.7 + 0.3 * max(series, 1) if self.has_rows else 2.7
        legend = 0 if self.has_rows else 0.22 * math.ceil(series / _legend_columns(cols))
        width = (5.2, 8.6, 10.0)[cols - 1]
        return width, rows * (height + 0.17 * len(self.keys)) + legend + 0.3

    def _draw(self, figure: Figure, panels: list[tuple[str, pl.DataFrame]]) -> None:
        rows, cols = self._grid(len(panels))
        shared = self.shares_axes
        grid = figure.subplots(rows, cols, sharex=shared, sharey=shared, squeeze=False)
        figure.set_layout_engine("constrained", wspace=0.05, hspace=0.06)
        for place, (title, part) in enumerate(panels):
            ax = self.plot(part, by=self.by, ax=grid.flat[place])
            ax.set_title(title)
            ax.tick_params(labelbottom=True)
            if place % cols:
                ax.set_ylabel("")
        for unused in grid.flat[len(panels) :]:
            unused.remove()
        _gather_legends(figure, _legend_columns(cols))


def _legend_columns(panel_columns: int) -> int:
    return 2 if panel_columns == 1 else 4


def _evenly(items: Sequence[Any], count: int) -> list[Any]:
    """So many of the items, the first and the last among them."""
    return [items[round(place * (len(items) - 1) / (count - 1))] for place in range(count)]


def _gather_legends(figure: Figure, columns: int) -> None:
    """One legend above all the panels, in place of one in each."""
    legends = [legend for ax in figure.axes if (legend := ax.get_legend())]
    entries: dict[str, Any] = {}
    for legend in sorted(legends, key=lambda legend: -len(legend.texts)):
        labels = (text.get_text() for text in legend.texts)
        entries |= zip(labels, legend.legend_handles, strict=True)
        legend.remove()
    if entries:
        figure.legend(
            entries.values(),
            entries.keys(),
            title=legends[0].get_title().get_text(),
            loc="outside upper center",
            ncols=columns,
            frameon=False,
            handlelength=2.6,
        )
