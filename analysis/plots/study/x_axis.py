"""Where a key's values stand along the x axis."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.plots.labels import short_text
from analysis.plots.study.series import values_of

PLACE = "place along x"

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_LETTERS_THAT_FIT = 40
_MOST_LABELS = 20


def placed_along(ax: Axes, table: pl.DataFrame, key: str) -> pl.DataFrame:
    """The table with a column `PLACE`. A number stands at its value, and others side by side."""
    column = table[key]
    if column.dtype.is_numeric():
        tick_at_values(ax, column)
        return table.with_columns(column.cast(pl.Float64).alias(PLACE))
    values = values_of(column.sort())
    shown = range(0, len(values), -(-len(values) // _MOST_LABELS) or 1)
    labels = [short_text(values[place]) for place in shown]
    if sum(map(len, labels)) > _LETTERS_THAT_FIT:
        ax.set_xticks(shown, labels, rotation=30, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(shown, labels)
    ax.set_xlim(-0.5, max(len(values), 1) - 0.5)
    places = {value: place for place, value in enumerate(values)}
    return table.with_columns(pl.Series(PLACE, [places[each] for each in column], pl.Float64))


def tick_at_values(ax: Axes, values: pl.Series) -> None:
    """If they are few, and far enough apart to be legible. Whole numbers get whole ticks."""
    ordered = values.unique().sort().to_numpy()
    if 0 < len(ordered) <= 8 and (np.diff(ordered) > np.ptp(ordered) / 12).all():
        ax.set_xticks(ordered)
    elif values.dtype.is_integer():
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def nudges(x: pl.Series, lines: int) -> np.ndarray:
    """Small shifts along x, so that equal means do not hide each other."""
    gaps = np.diff(x.unique().sort().to_numpy())
    step = min(0.015 * gaps.sum(), 0.3 * gaps.min() / max(lines, 1)) if len(gaps) else 0
    return step * (np.arange(lines) - (lines - 1) / 2)


def scatter_across(count: int) -> np.ndarray:
    """From -0.5 to 0.5. Golden-ratio steps put neighbours far apart, and use no random numbers."""
    return np.asarray((0.5 + _GOLDEN_RATIO * np.arange(count)) % 1 - 0.5)
