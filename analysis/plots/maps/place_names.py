"""Naming points on a map, so that no name covers another at whatever size it is drawn."""

from typing import Any

import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from analysis.plots.colours import INK, MUTED

_MOST_NAMES = 24
_LEADER_POINTS = 7
_VICINITY_POINTS = 6
_NARROW_INCHES = 3.2
_ABOVE, _BELOW = (0, 1, "center", "bottom"), (0, -1, "center", "top")
_OTHER_SIDES = (
    (1, 0, "left", "center"),
    (-1, 0, "right", "center"),
    (0, 1, "left", "bottom"),
    (0, 1, "right", "bottom"),
    (0, -1, "left", "top"),
    (0, -1, "right", "top"),
)


class PlaceNames(Artist):
    """Each `label` by its `x` and `y`, clear of a marker `radius` points wide and of `others`.

    The places come most important first. If some find no room, a note says how many did. Only a
    drawing knows how much room there is, so this artist moves the names just before each.
    """

    zorder = 5.5

    def __init__(self, ax: Axes, places: pl.DataFrame, others: list[Artist]) -> None:
        super().__init__()
        self._ax, self._count, self._others = ax, places.height, others
        named = places.head(_MOST_NAMES)
        self._radii = named["radius"].to_list()
        line = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 1}
        box = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.75}
        at: dict[str, Any] = {"xytext": (0, 0), "textcoords": "offset points", "in_layout": False}
        self._names, self._leaders = [], []
        for label, x, y in named.select("label", "x", "y").rows():
            self._names.append(ax.annotate(label, (x, y), bbox=box, zorder=6, **at))
            self._leaders.append(ax.annotate("", (x, y), arrowprops=line, zorder=7, **at))
        self._note = ax.text(0.99, 0.01, "", transform=ax.transAxes, ha="right", va="bottom")
        halo = [withStroke(linewidth=2, foreground="white")]
        self._note.set(size="x-small", color=MUTED, path_effects=halo, zorder=6, in_layout=False)
        self._points = float(self._note.get_fontsize())
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        ax, pixels = self._ax, self._ax.figure.dpi / 72
        is_crowded = self._count > _MOST_NAMES
        is_small = is_crowded or ax.bbox.width < _NARROW_INCHES * ax.figure.dpi
        spots = [Bbox([ax.transData.transform(name.xy)] * 2) for name in self._names]
        markers = [at.padded(pixels * r) for at, r in zip(spots, self._radii, strict=True)]
        self._note.set_text(f"{self._count} of {self._count} named" * is_crowded)
        kept_clear = [*self._others, *[self._note] * is_crowded]
        taken = [*markers, *(each.get_window_extent(renderer) for each in kept_clear)]
        for name, leader, marker, radius in zip(
            self._names, self._leaders, markers, self._radii, strict=True
        ):
            name.set(visible=True, size=(0.92 if is_small else 1.2) * self._points)
            # Unless a line says which marker a name belongs to, it must be well clear of the rest.
            rivals = [at.padded(pixels * _VICINITY_POINTS) for at in markers if at is not marker]
            tries = {2: rivals, _LEADER_POINTS: [], 2 * _LEADER_POINTS: []}
            for gap in list(tries)[is_crowded:]:
                if box := self._find_room(name, radius + gap, taken + tries[gap], renderer):
                    taken.append(box.padded(pixels))
                    break
            name.set_visible(bool(box))
            leader.set(visible=bool(box) and gap > 2, position=name.xyann)
        shown = sum(name.get_visible() for name in self._names)
        self._note.set_text(f"{shown} of {self._count} named" * (shown < self._count))

    def _find_room(
        self, name: Annotation, gap: float, taken: list[Bbox], renderer: RendererBase
    ) -> Bbox | None:
        frame = self._ax.bbox
        # Routes mostly run inwards, so the side nearer the edge hides fewer of them.
        is_southern = self._ax.transData.transform(name.xy)[1] < (frame.y0 + frame.y1) / 2 - 1
        upright = (_BELOW, _ABOVE) if is_southern else (_ABOVE, _BELOW)
        for right, up, horizontal, vertical in (*upright, *_OTHER_SIDES):
            name.set(position=(right * gap, up * gap), ha=horizontal, va=vertical)
            box = name.get_window_extent(renderer)
            inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
            if inside and not box.count_overlaps(taken):
                return box
        return None
