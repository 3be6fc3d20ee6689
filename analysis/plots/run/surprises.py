"""Restrictions and events on a timeline. Its `steps` say at what `x` each `step` is drawn."""

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from analysis.plots.colours import BLUE, GREEN, INK, MUTED, ORANGE, PURPLE, SKY, VERMILION

# The replay uses these too.
EVENT_COLOURS = {
    "cancelled": MUTED,
    "missed": SKY,
    "displaced": GREEN,
    "revoked": ORANGE,
    "rerouted": BLUE,
    "diverted": PURPLE,
    "breach": VERMILION,
}
_ROW_HEIGHT = 0.06


def shade_restrictions(
    ax: Axes, restrictions: pl.DataFrame, steps: pl.DataFrame
) -> dict[str, Artist]:
    """One that lasts all day is left out, since it explains no change."""
    first, last = steps["step"].gather([0, -1])
    spans = restrictions.select("first_step", end=pl.col("last_step") + 1).unique().sort(pl.all())
    entries: dict[str, Artist] = {}
    for start, end in spans.rows():
        if start < last and end > first and (start > max(first, 0) or end < last):
            left, right = np.interp([start, end], steps["step"], steps["x"])
            span = ax.axvspan(left, right, color=ORANGE, alpha=0.13, linewidth=0, zorder=0)
            entries = {"Restriction in force": span}
    return entries


def mark_events(ax: Axes, events: pl.DataFrame, steps: pl.DataFrame) -> None:
    """A row for each kind above the chart's lines, with discs whose areas count the events."""
    counts = events.group_by("event", "step").len().sort("step")
    kinds = [kind for kind in EVENT_COLOURS if kind in counts["event"]]
    if not kinds:
        return
    top = ax.get_ylim()[1]
    ticks = [tick for tick in ax.get_yticks() if 0 <= tick <= top]
    ax.set(yticks=ticks, ylim=(0, top / (1 - _ROW_HEIGHT * (len(kinds) + 0.3))))
    area = min(14, 110 / counts["len"].to_numpy().max())
    for row, kind in enumerate(kinds):
        rows, height = counts.filter(event=kind), 1 - _ROW_HEIGHT * (row + 0.6)
        x = np.interp(rows["step"], steps["step"], steps["x"])
        ax.scatter(
            x,
            np.full(rows.height, height),
            area * rows["len"].to_numpy(),
            EVENT_COLOURS[kind],
            linewidths=0,
            transform=ax.get_xaxis_transform(),
            clip_on=False,
        )
        label = f"{kind.capitalize()} ({rows['len'].sum():,}×)"
        ax.text(1.008, height, label, transform=ax.transAxes, va="center", size="small", color=INK)
