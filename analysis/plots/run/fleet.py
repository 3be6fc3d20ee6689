"""What a fleet's aircraft did with their day, and how long passengers waited for them."""

import math

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from analysis.plots.canvas import (
    WIDE_INCHES,
    add_key,
    add_note,
    drawing_chart,
    say_empty,
    whole_numbers,
)
from analysis.plots.colours import BLUE, FAINT, MUTED, ORANGE, PURPLE, SKY, VERMILION
from analysis.plots.labels import time_unit
from analysis.plots.run.timeline import draw_cuts, mark_times, time_label, with_cuts
from analysis.plots.tables import checks_tables
from analysis.text.estimates import percent

_ACTIVITIES = {
    "loaded": BLUE,
    "empty": ORANGE,
    "turning round": MUTED,
    "charging": "#9bd4c0",
    "queueing": VERMILION,
    "standing": FAINT,
}
_PARTS = {
    "wait_pooling": ("For pooling", PURPLE),
    "wait_aircraft": ("For an aircraft", VERMILION),
    "wait_ground": ("For a stand or charger", ORANGE),
    "wait_airspace": ("For airspace", SKY),
}
_MOST_ROWS = 60
_NO_FLEET = "This day had no fleet"


def timeline_inches(aircraft: int) -> tuple[float, float]:
    return WIDE_INCHES[0], 1.6 + 0.075 * min(aircraft, _MOST_ROWS)


@checks_tables
def aircraft_timeline(
    days: pl.DataFrame, *, step_minutes: float, start: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each aircraft's day as a row of bars: loaded, empty, turning round, charging or standing.

        aircraft_timeline(faircoplan.aircraft_days(run), step_minutes=run.scenario["step_minutes"])

    Past 60 aircraft it shows an even selection, and says so. Filter the table to choose others.
    With `start=run.info["start"]`, times have their dates. Draws on `ax`, or else on a new pyplot
    figure, and returns the axes.
    """
    numbers = days["aircraft"].unique().sort()
    rows = min(len(numbers), _MOST_ROWS)
    shown = numbers.gather([row * len(numbers) // rows for row in range(rows)])
    with drawing_chart(ax, time_label(start), "Aircraft", None, timeline_inches(rows)) as ax:
        if days.is_empty():
            say_empty(ax, _NO_FLEET)
            return ax
        steps = _draw_clock(ax, days, step_minutes, start)
        bars = days.join(shown.to_frame().with_row_index("row"), on="aircraft")
        x = np.interp(bars["start", "end"].to_numpy()[:, [0, 0, 1, 1]], steps["step"], steps["x"])
        y = bars["row"].to_numpy()[:, None] + np.array([-0.4, 0.4, 0.4, -0.4])
        colours = bars["activity"].replace_strict(_ACTIVITIES).to_list()
        ax.add_collection(PolyCollection(list(np.dstack([x, y])), facecolors=colours, lw=0))
        every = math.ceil(rows / 15)
        ax.set_yticks(range(0, rows, every), map(str, shown.gather_every(every)))
        ax.set_ylim(rows - 0.4, -0.6)
        add_key(ax, _activity_key(bars))
        if rows < len(numbers):
            add_note(ax, f"An even selection of {rows} of the {len(numbers):,} aircraft")
    return ax


@checks_tables
def fleet_timeline(
    days: pl.DataFrame, *, step_minutes: float, start: str | None = None, ax: Axes | None = None
) -> Axes:
    """How many aircraft were loaded, empty, turning round, charging or standing through a day.

        fleet_timeline(faircoplan.aircraft_days(run), step_minutes=run.scenario["step_minutes"])

    With `start=run.info["start"]`, times have their dates. Draws on `ax`, or else on a new pyplot
    figure, and returns the axes.
    """
    with drawing_chart(ax, time_label(start), "Aircraft", None, WIDE_INCHES) as ax:
        if days.is_empty():
            say_empty(ax, _NO_FLEET)
            return ax
        steps = _draw_clock(ax, days, step_minutes, start)
        counts = steps.select(*_ACTIVITIES).to_numpy().T
        ax.stackplot(steps["x"], counts, colors=_ACTIVITIES.values(), step="post", linewidth=0)
        ax.set_ylim(0, days["aircraft"].n_unique())
        ax.yaxis.set_major_locator(whole_numbers())
        add_key(ax, _activity_key(days))
    return ax


@checks_tables
def wait_distribution(
    passengers: pl.DataFrame, *, step_minutes: float | None = None, ax: Axes | None = None
) -> Axes:
    """The share of served passengers who waited longer than each time, by what they waited for.

        wait_distribution(run.passengers)

    A wait is drawn as pooling, then no aircraft, the ground and airspace. So the area of each
    colour is that part of the mean wait. Draws on `ax`, or else on a new pyplot figure, and returns
    the axes.
    """
    scale, unit = time_unit(step_minutes)
    served = passengers.filter(status="flown").with_columns(pl.col("^wait_.*$") * scale)
    has_ground = "wait_ground" in served and served["wait_ground"].sum()
    parts = {part: look for part, look in _PARTS.items() if has_ground or part != "wait_ground"}
    ends = served.select(*parts).to_numpy().cumsum(axis=1)
    x, y = f"{unit.capitalize()} since the requested departure", "Passengers still waiting (%)"
    with drawing_chart(ax, x, y, inches=WIDE_INCHES) as ax:
        if not ends.any():
            say_empty(ax, "Nobody who was served waited" if served.height else "Nobody was served")
            return ax
        steps = np.unique(np.append(ends, 0))
        # At each step, those whose first part, first two parts and whole wait have yet to end.
        still = [len(ends) - np.sort(end).searchsorted(steps, "right") for end in ends.T]
        shares = 100 * np.diff(still, axis=0, prepend=0) / len(ends)
        colours = [colour for _, colour in parts.values()]
        areas = ax.stackplot(steps, shares, colors=colours, step="post", linewidth=0)
        means = served.select(*parts).mean().row(0)
        names = (f"{name}: {m:.2f}" for (name, _), m in zip(parts.values(), means, strict=True))
        add_key(ax, dict(zip(names, areas, strict=True)), f"Mean wait ({unit})")
        ax.set(xlim=(0, 1.05 * steps[-1]), ylim=(0, None))
        ax.xaxis.set_major_locator(whole_numbers())
        at_once = percent(1 - still[-1][0] / len(ends))
        add_note(
            ax, f"{served.height:,} of {passengers.height:,} served, {at_once} of them on time"
        )
    return ax


def _counts(days: pl.DataFrame) -> pl.DataFrame:
    """The aircraft at each activity, from each `step` at which that changes."""
    starts = days.select("activity", step="start", change=1)
    changes = pl.concat([starts, days.select("activity", step="end", change=-1)])
    by_activity = {name: pl.col("change").filter(activity=name).sum() for name in _ACTIVITIES}
    by_step = changes.group_by("step").agg(**by_activity).sort("step")
    return by_step.with_columns(pl.col(*_ACTIVITIES).cum_sum())


def _draw_clock(
    ax: Axes, days: pl.DataFrame, step_minutes: float, start: str | None
) -> pl.DataFrame:
    """Long stretches in which every aircraft stands are cut out. Gives `_counts` with each `x`."""
    is_quiet = pl.sum_horizontal(*_ACTIVITIES) == pl.col("standing")
    steps = with_cuts(_counts(days), step_minutes, is_quiet)
    draw_cuts(ax, steps, step_minutes)
    mark_times(ax, steps, step_minutes, start)
    ax.set_xlim(steps["x"][0], steps["x"][-1])
    return steps


def _activity_key(days: pl.DataFrame) -> dict[str, Artist]:
    return {
        activity.capitalize(): Patch(facecolor=colour)
        for activity, colour in _ACTIVITIES.items()
        if activity in days["activity"]
    }
