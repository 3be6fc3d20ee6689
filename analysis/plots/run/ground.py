"""Each vertiport's use of its pads, stands or chargers through a day, against its limit."""

import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.measures.ground import FACILITIES
from analysis.plots.canvas import WIDE_INCHES, add_key, add_note, drawing_chart, say_empty
from analysis.plots.colours import INK, SKY, VERMILION
from analysis.plots.run.timeline import draw_cuts, mark_times, time_label, with_cuts
from analysis.plots.tables import checks_tables

_MOST_LANES, _LANE = 24, 0.8


def lanes_inches(vertiports: int) -> tuple[float, float]:
    return WIDE_INCHES[0], 1.5 + 0.3 * min(vertiports, _MOST_LANES)


@checks_tables
def ground_timeline(
    use: pl.DataFrame,
    facility: str = "stands",
    *,
    step_minutes: float,
    start: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The "pads", "stands" or "chargers" in use at each vertiport through a day, and its limit.

        ground_timeline(faircoplan.ground_use(run), step_minutes=run.scenario["step_minutes"])

    Each vertiport has a lane with its own scale, and is named with the most that it used. Past 24
    it shows the fullest, and says so. With `start=run.info["start"]`, times have their dates. Draws
    on `ax`, or else on a new pyplot figure, and returns the axes.
    """
    if facility not in FACILITIES:
        raise ValueError(f"facility = {facility!r}: give one of {', '.join(FACILITIES)}.")
    use = use.filter(facility=facility)
    ports = use.group_by("vertiport", maintain_order=True).agg(pl.max("used", "limit"))
    fullness = (pl.col("used") / pl.col("limit")).fill_nan(0).fill_null(0)
    fullest = ports.top_k(_MOST_LANES, by=[fullness, "used"])
    shown = ports.join(fullest, on="vertiport", how="semi", maintain_order="left")
    y = f"{facility.capitalize()} (most in use)"
    with drawing_chart(ax, time_label(start), y, None, lanes_inches(shown.height)) as ax:
        if use.is_empty():
            say_empty(ax, f"No use of {facility} was counted")
            return ax
        steps = use.select(pl.col("step").append(pl.max("step") + 1).unique().sort())
        steps = with_cuts(steps, step_minutes, pl.lit(True))
        labels = []
        for lane, (name, most, limit) in enumerate(reversed(shown.rows())):
            own = steps.join_asof(use.filter(vertiport=name).sort("step"), on="step").fill_null(0)
            scale = _LANE / (max(most, limit or 0) or 1)
            x, top = own["x"].to_numpy(), lane + scale * own["used"].to_numpy()
            ax.fill_between(x, lane, top, step="post", color=SKY, linewidth=0)
            waits = lane - 0.12 * (own["waiting"].to_numpy() > 0)
            ax.fill_between(x, lane, waits, step="post", color=VERMILION, linewidth=0)
            if limit is not None:
                ax.axhline(lane + scale * limit, color=INK, linewidth=0.7, linestyle="--")
            labels.append(f"{name} ({round(most, 1):g}{'' if limit is None else f' of {limit}'})")
        ax.set_yticks([lane + _LANE / 2 for lane in range(shown.height)], labels, parse_math=False)
        ax.tick_params(axis="y", length=0)
        ax.set(xlim=(steps["x"][0], steps["x"][-1]), ylim=(-0.2, shown.height))
        draw_cuts(ax, steps, step_minutes)
        mark_times(ax, steps, step_minutes, start)
        key: dict[str, Artist] = {"In use": Patch(facecolor=SKY)}
        if use["limit"].count():
            key["Limit"] = Line2D([], [], color=INK, linewidth=0.7, linestyle="--")
        if use["waiting"].sum():
            key["Aircraft wait for one"] = Patch(facecolor=VERMILION)
        add_key(ax, key)
        if shown.height < ports.height:
            add_note(ax, f"The fullest {shown.height} of the {ports.height:,} vertiports")
    return ax
