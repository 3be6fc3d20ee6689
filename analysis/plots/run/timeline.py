"""Requests, filings and the queue over a day."""

import math

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from analysis.plots.canvas import WIDE_INCHES, add_key, drawing_chart, say_empty, whole_numbers
from analysis.plots.colours import FAINT, GREEN, INK, MUTED, VERMILION
from analysis.plots.run.surprises import mark_events, shade_restrictions
from analysis.plots.tables import checks_tables
from analysis.text.clock import clock_time

_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
_MOST_TICKS = 9
_INCHES_FOR_A_TICK = 0.8
_DAY_MINUTES = 1440
_QUIET_MINUTES = 360
_MOST_CUTS = 6


@checks_tables
def queue_timeline(
    queue: pl.DataFrame,
    *,
    step_minutes: float,
    start: str | None = None,
    events: pl.DataFrame | None = None,
    restrictions: pl.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Requests due, plans filed and the queue at each step of a day.

        queue_timeline(faircoplan.queue_over_time(run), step_minutes=run.scenario["step_minutes"])

    With `start=run.info["start"]`, times have their dates. `events=run.events` marks what befell
    flights, and `restrictions=run.restrictions` shades those that began or ended in the day. A long
    stretch in which nothing happens is cut out, and marked. Draws on `ax`, or else on a new pyplot
    figure, and returns the axes.
    """
    counted = "Passengers" if "parties" in queue else "Flights"
    x, y = time_label(start), f"{counted}, at each {step_minutes:g}-minute step"
    with drawing_chart(ax, x, y, inches=WIDE_INCHES) as ax:
        if queue.is_empty():
            say_empty(ax, "No request reached the planner")
            return ax
        steps = with_cuts(_with_quiet_steps(queue, events), step_minutes, pl.col("queue") == 0)
        entries = _draw_series(ax, steps)
        if restrictions is not None:
            entries |= shade_restrictions(ax, restrictions, steps)
        if events is not None:
            mark_events(ax, events, steps)
        add_key(ax, entries)
        draw_cuts(ax, steps, step_minutes)
        mark_times(ax, steps, step_minutes, start)
    return ax


def time_label(start: str | None) -> str:
    return "Date and time" if start else "Time (hours:minutes)"


def _with_quiet_steps(queue: pl.DataFrame, events: pl.DataFrame | None) -> pl.DataFrame:
    """The table lists only eventful steps. After each, the counts fall to 0 but the queue stays."""
    if events is not None:
        every = queue.join(events.select("step").unique(), on="step", how="full", coalesce=True)
        queue = every.sort("step").with_columns(pl.col("queue").forward_fill()).fill_null(0)
    after = queue.with_columns(pl.col("step") + 1, requests=0, filed=0).cast(queue.schema)
    return pl.concat([queue, after]).unique("step", keep="first").sort("step")


def with_cuts(steps: pl.DataFrame, step_minutes: float, is_quiet: pl.Expr) -> pl.DataFrame:
    """Add `cut`, the steps left out after each row, and `x`, its place on what remains."""
    gap = (pl.col("step").shift(-1) - pl.col("step")).fill_null(0)
    span = pl.col("step").max() - pl.col("step").min()
    quiet = pl.when(is_quiet, gap > 1, gap * step_minutes > _QUIET_MINUTES).then(gap)
    longest = quiet.top_k(_MOST_CUTS)
    is_among_longest = quiet.rank("ordinal", descending=True) <= _MOST_CUTS
    is_long = (is_among_longest & (gap > (span - longest.sum()) / 4)).fill_null(False)
    shown = span - gap.filter(is_long).sum()
    return steps.with_columns(
        cut=pl.when(is_long).then(gap).otherwise(0),
        width=pl.when(is_long).then(shown / 25).otherwise(gap),
    ).with_columns(x=pl.col("step").first() + pl.col("width").cum_sum() - pl.col("width"))


def _draw_series(ax: Axes, steps: pl.DataFrame) -> dict[str, Artist]:
    x = steps["x"].to_numpy()
    width = 1.5 if steps.height < 150 else 0.8
    (requests,) = ax.step(x, steps["requests"], where="post", color=INK, lw=0.7 * width, zorder=3)
    filed = ax.fill_between(x, steps["filed"], step="post", color=GREEN, alpha=0.4, linewidth=0)
    (waiting,) = ax.step(x, steps["queue"], where="post", color=VERMILION, lw=1.2 * width)
    ax.set(xlim=(x[0], x[-1]), ylim=(0, None))
    ax.yaxis.set_major_locator(whole_numbers(fewest=2))
    return {"Requests due": requests, "Plans filed": filed, "Queue left": waiting}


def draw_cuts(ax: Axes, steps: pl.DataFrame, step_minutes: float) -> None:
    for x, width, cut in steps.filter(pl.col("cut") > 0).select("x", "width", "cut").rows():
        ax.axvspan(x, x + width, color=FAINT, linewidth=0, zorder=4)
        ax.text(
            x + width / 2,
            0.5,
            f"{cut * step_minutes / 60:,.1f} quiet hours left out",
            transform=ax.get_xaxis_transform(),
            rotation=90,
            ha="center",
            va="center",
            fontsize="small",
            color=MUTED,
            zorder=5,
        )


def mark_times(ax: Axes, steps: pl.DataFrame, step_minutes: float, start: str | None) -> None:
    """Tick round times, and the start of each stretch if there are cuts."""
    shown = float(np.ptp(steps["x"].to_numpy()))
    most = min(_MOST_TICKS, max(3, ax.figure.bbox.width / ax.figure.dpi / _INCHES_FOR_A_TICK))
    every = _tick_minutes(shown * step_minutes / most) / step_minutes
    stretches = steps.group_by((pl.col("cut") > 0).shift(fill_value=False).cum_sum()).agg(
        first=pl.col("step").min(), last=pl.col("step").max(), x=pl.col("x").min()
    )
    spans = stretches.sort("first").select("first", "last", "x").rows()
    starts = [(x, first) for first, _, x in spans]
    round_times = [
        (x + every * multiple - first, every * multiple)
        for first, last, x in spans
        for multiple in range(math.ceil(first / every - 1e-9), math.floor(last / every + 1e-9) + 1)
    ]
    ticks: dict[float, str] = {}
    for place, step in starts + round_times if len(spans) > 1 else round_times or starts:
        if all(abs(place - other) > shown / (most * 4 / 3) for other in ticks):
            ticks[place] = clock_time(step, step_minutes, start)
    ax.set_xticks(sorted(ticks), _dates_once([ticks[place] for place in sorted(ticks)]))


def _tick_minutes(least: float) -> float:
    whole_days = _DAY_MINUTES * math.ceil(least / _DAY_MINUTES)
    return next((minutes for minutes in _TICK_MINUTES if minutes >= least), whole_days)


def _dates_once(times: list[str]) -> list[str]:
    """Put each date under the first of its times."""
    labels, last_date = [], ""
    for date, _, time in (text.rpartition(" ") for text in times):
        labels.append(time if date == last_date else f"{time}\n{date}")
        last_date = date
    return labels
