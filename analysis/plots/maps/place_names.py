"""Naming points on a map, so that no name covers another."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from analysis.plots.colours import INK
from analysis.plots.lettering import add_fallback_fonts
from analysis.plots.maps.base import add_map_note

_MOST_NAMES = 24
_LEADER_POINTS = 7
_VICINITY_POINTS = 24
_ABOVE, _BELOW = (0, 1, "center", "bottom"), (0, -1, "center", "top")
_OTHER_SIDES = (
    (1, 0, "left", "center"),
    (-1, 0, "right", "center"),
    (0, 1, "left", "bottom"),
    (0, 1, "right", "bottom"),
    (0, -1, "left", "top"),
    (0, -1, "right", "top"),
)


def name_places(ax: Axes, places: pl.DataFrame, order: str) -> None:
    """Write each `label` by its `x` and `y`, clear of a marker `radius` points wide.

    The places come most important first. If some find no room, a note says so, and in what `order`.
    """
    figure = ax.get_figure(root=True)
    assert figure is not None
    add_fallback_fonts(ax)
    figure.draw_without_rendering()  # Text can be measured only once the layout is settled.
    is_crowded = places.height > _MOST_NAMES
    named = places.head(_MOST_NAMES).select("label", "x", "y", "radius").rows()
    taken = [_marker_box(ax, x, y, radius * figure.dpi / 72) for _, x, y, radius in named]
    for label, x, y, radius in named:
        name = ax.annotate(
            label,
            (x, y),
            (0, 0),
            textcoords="offset points",
            fontsize="x-small" if is_crowded else "small",
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85},
            zorder=6,
            in_layout=False,
        )
        add_fallback_fonts(name)
        vicinity = _marker_box(ax, x, y, _VICINITY_POINTS * figure.dpi / 72)
        has_leader = is_crowded or vicinity.count_overlaps(taken[: len(named)]) > 1
        if box := _find_room(ax, name, radius + (_LEADER_POINTS if has_leader else 2.5), taken):
            taken.append(box.padded(2))
            if has_leader:
                _draw_leader(ax, name)
        else:
            name.remove()
    if (count := len(taken) - len(named)) < places.height:
        add_map_note(ax, f"{count} of {places.height} named, {order} first")


def _draw_leader(ax: Axes, name: Annotation) -> None:
    """Among other markers, a line says which one a name belongs to."""
    line = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 1}
    ax.annotate("", name.xy, name.xyann, textcoords="offset points", arrowprops=line, zorder=7)


def _marker_box(ax: Axes, x: float, y: float, pixels: float) -> Bbox:
    centre = ax.transData.transform((x, y))
    return Bbox([centre, centre]).padded(pixels)


def _find_room(ax: Axes, name: Annotation, gap: float, taken: list[Bbox]) -> Bbox | None:
    frame = ax.get_window_extent()
    # Routes mostly run inwards, so the side nearer the edge hides fewer of them.
    is_southern = ax.transData.transform(name.xy)[1] < (frame.y0 + frame.y1) / 2 - 1
    upright = (_BELOW, _ABOVE) if is_southern else (_ABOVE, _BELOW)
    for right, up, horizontal, vertical in (*upright, *_OTHER_SIDES):
        name.set(position=(right * gap, up * gap), ha=horizontal, va=vertical)
        box = name.get_window_extent()
        inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
        if inside and not box.count_overlaps(taken):
            return box
    return None
