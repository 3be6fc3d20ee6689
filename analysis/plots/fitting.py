"""Fitting a figure's lettering and legend to its size, be that a page or a column of 3.5 inches."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from analysis.plots.lettering import add_fallback_fonts

# The `gid` of a legend that we may lay out again, and of a note that we may wrap.
OURS = "faircoplan"

_MOST_COLUMNS = 6
_PAD_INCHES = 0.05
_ROW_NAMES_SHARE, _AXES_SHARE = 0.36, 0.6  # Of a cell's width, and of its height.
_LEAST_POINTS = 4.5


class Refitting(ConstrainedLayoutEngine):
    """Constrained layout, which fits the lettering again once the figure has been resized."""

    def __init__(self, inches: tuple[float, float]) -> None:
        super().__init__()
        self._inches = inches

    def execute(self, fig: Figure) -> Any:
        if (inches := tuple(fig.get_size_inches())) != self._inches:
            self._inches = inches
            for ax in fig.axes:
                fit(ax)
        return super().execute(fig)


def key_under(ax: Axes, title: str | None, columns: int = _MOST_COLUMNS, **look: Any) -> Legend:
    """A legend of all that has a label. `fit` gives it its place, and as many columns as fit."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    legend = ax.legend(
        entries.values(),
        entries.keys(),
        title=title,
        loc="upper center",
        ncols=columns,
        frameon=False,
        borderaxespad=0.3,
        borderpad=0,
        labelspacing=0.3,
        handlelength=2.2,
        handletextpad=0.5,
        columnspacing=1.2,
        **look,
    )
    legend.set_gid(OURS)
    add_fallback_fonts(legend)
    return legend


def fit(ax: Axes) -> None:
    """Wrap labels, slant ticks that would collide, and put our legend under all the rest."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    ruler = RendererAgg(1, 1, figure.dpi)  # type: ignore[no-untyped-call]
    cell, legend = _cell(ax), ax.get_legend()
    legend = legend if legend and legend.get_gid() == OURS else None
    _wrap_row_names(ax, cell, ruler)
    # Wrapping one label takes room from the others, so they are fitted until none changes.
    key_height, has_changed = 0.0, True
    while has_changed:
        whole = _without_legend(ax, ruler)
        left, right = ax.bbox.x0 - whole.x0, whole.x1 - ax.bbox.x1
        width = cell.width - left - right
        across = width + 2 * min(left, right)  # For what is centred on the axes.
        if legend and not key_height:
            legend = _narrowed(ax, legend, cell.width, ruler)
            key_height = legend.get_window_extent(ruler).height + _PAD_INCHES * figure.dpi
        height = cell.height - (whole.height - ax.bbox.height) - key_height
        if ax.get_aspect() == 1:
            height = min(height, width * ax.get_data_ratio())
        below = ax.bbox.y0 - whole.y0
        notes = [text for text in ax.findobj(Text) if text.get_gid() == OURS]
        rooms = {
            ax.xaxis.label: across,
            **dict.fromkeys(notes, width),
            ax.yaxis.label: height + 2 * min(below, whole.y1 - ax.bbox.y1),
            **{bar.yaxis.label: height for bar in ax.child_axes},
        }
        changes = [wrap(text, room, ruler) for text, room in rooms.items()]
        has_changed = _slant_ticks(ax, width / ax.bbox.width, ruler) or any(changes)
    if legend:
        # Centred on the axes, unless it would then pass an edge of their cell.
        slack = (cell.width - legend.get_window_extent(ruler).width) / 2
        off_centre = (left - right) / 2
        shift = math.copysign(max(abs(off_centre) - slack, 0), -off_centre)
        offset = ScaledTranslation(shift / figure.dpi, -below / figure.dpi, figure.dpi_scale_trans)
        legend.set_bbox_to_anchor((0.5, 0), ax.transAxes + offset)
    if figure.get_layout_engine() is None:
        _make_room(ax, cell, whole, key_height)
        height = ax.bbox.height
    _shrink_row_names(ax, height / ax.bbox.height, ruler)


def wrap(text: Text, room: float, ruler: RendererBase) -> bool:
    """Break it between words, into lines no longer than `room`. Says whether that added lines."""
    before = text.get_text()
    if not before or _length(text, before, ruler) <= room:
        return False
    lines: list[str] = []
    for word in before.replace("\n", " ").split(" "):
        if lines and _length(text, f"{lines[-1]} {word}", ruler) <= room:
            lines[-1] += f" {word}"
        elif word:
            lines.append(word)
    text.set_text("\n".join(line.rstrip(" ") for line in lines))
    return len(lines) > before.count("\n") + 1


def _length(text: Text, words: str, ruler: RendererBase) -> float:
    ruled = (line.replace(r"\$", "$") for line in words.split("\n"))
    font = text.get_fontproperties()
    return max(ruler.get_text_width_height_descent(line, font, False)[0] for line in ruled)


def _cell(ax: Axes) -> Bbox:
    """The part of the figure that these axes and their lettering may fill, in pixels."""
    page, spec = ax.figure.bbox, ax.get_subplotspec()
    size = np.array(page.size)
    while spec:
        grid = spec.get_gridspec()
        sides = (grid.get_width_ratios(), spec.colspan), (grid.get_height_ratios(), spec.rowspan)
        for side, (ratios, span) in enumerate(sides):
            size[side] *= np.take(ratios, span).sum() / np.sum(np.asarray(ratios))
        top = spec.get_topmost_subplotspec()
        spec = None if top is spec else top
    return Bbox([page.p0, page.p0 + size]).padded(-_PAD_INCHES * ax.figure.dpi)


def _without_legend(ax: Axes, ruler: RendererBase) -> Bbox:
    others = [each for each in ax.get_default_bbox_extra_artists() if not isinstance(each, Legend)]
    # A note is wrapped to the axes' width, so only its depth counts.
    notes = [each for each in others if each.get_gid() == OURS]
    rest = [each for each in others if each not in notes]
    box = ax.get_tightbbox(ruler, bbox_extra_artists=rest, for_layout_only=True) or ax.bbox
    bottom = min([box.y0, *(note.get_window_extent(ruler).y0 for note in notes)])
    return Bbox.from_extents(box.x0, bottom, box.x1, box.y1)


def _narrowed(ax: Axes, legend: Legend, room: float, ruler: RendererBase) -> Legend:
    """In as few rows as fit. One that fits already stays, with any changes of the caller's."""
    count, title = len(legend.texts), legend.get_title()
    look = {"prop": legend.prop, "title_fontproperties": title.get_fontproperties()}
    columns = {math.ceil(count / rows) for rows in range(1, count + 1)}
    for fewer in sorted((n for n in columns if n < min(count, _MOST_COLUMNS)), reverse=True):
        if legend.get_window_extent(ruler).width > room:
            legend = key_under(ax, title.get_text() or None, fewer, **look)
    if (excess := legend.get_window_extent(ruler).width - room) > 0:
        longest = max(_length(text, text.get_text(), ruler) for text in legend.texts)
        for text in legend.texts:
            wrap(text, longest - excess, ruler)
    return legend


def _wrap_row_names(ax: Axes, cell: Bbox, ruler: RendererBase) -> None:
    """Only where a row is high enough for two lines."""
    names = ax.get_yticklabels()
    before = [name.get_text() for name in names]
    for name in names:
        two_lines = 2.4 * name.get_fontproperties().get_size_in_points() * ax.figure.dpi / 72
        if two_lines * len(names) < _AXES_SHARE * cell.height:
            wrap(name, _ROW_NAMES_SHARE * cell.width, ruler)
    if (after := [name.get_text() for name in names]) != before:
        ax.set_yticks(ax.get_yticks(), after)


def _shrink_row_names(ax: Axes, stretch: float, ruler: RendererBase) -> None:
    """Until they would not touch on axes `stretch` times as high, with some to spare."""
    names = [name for name in ax.get_yticklabels() if name.get_text()]
    if isinstance(ax.yaxis.get_major_locator(), FixedLocator) and names[1:]:
        ratio = (
            0.85 * stretch * _spacing([name.get_window_extent(ruler).intervaly for name in names])
        )
        if ratio < 1:
            points = ratio * names[0].get_fontproperties().get_size_in_points()
            ax.tick_params(axis="y", labelsize=max(points, _LEAST_POINTS))


def _spacing(spans: list[np.ndarray]) -> float:
    """How far apart the closest two labels are, as a multiple of how far they must be."""
    ordered = sorted((span.mean(), abs(span[1] - span[0])) for span in spans)
    apart = (2 * (b - a) / (long + longer) for (a, long), (b, longer) in pairwise(ordered))
    return float(min(apart, default=math.inf))


def _slant_ticks(ax: Axes, stretch: float, ruler: RendererBase) -> bool:
    """Whether labels had to be slanted, as they would touch on axes `stretch` times as wide."""
    low, high = sorted(ax.get_xlim())
    ticks = [each for each in ax.get_xticklabels() if low <= each.get_position()[0] <= high]
    if any(tick.get_rotation() for tick in ticks):
        return False
    spans = [tick.get_window_extent(ruler).intervalx for tick in ticks if tick.get_text()]
    if stretch * _spacing(spans) > 1.1:
        return False
    ax.tick_params(axis="x", labelrotation=50, labelrotation_mode="xtick")
    return True


def _make_room(ax: Axes, cell: Bbox, whole: Bbox, key_height: float) -> None:
    """With no layout engine, the legend takes its room from its own axes, as a colour bar does."""
    if (spec := ax.get_subplotspec()) is None:
        return
    figure: Any = ax.figure
    (x0, y0), (x1, y1) = figure.transSubfigure.transform(spec.get_position(figure))
    if len(figure.axes) == 1:
        x0, x1 = max(x0, cell.x0 + ax.bbox.x0 - whole.x0), min(x1, cell.x1 + ax.bbox.x1 - whole.x1)
        y0, y1 = max(y0, cell.y0 + ax.bbox.y0 - whole.y0), min(y1, cell.y1 + ax.bbox.y1 - whole.y1)
    if x0 < x1 and y0 + key_height < y1:
        box = Bbox.from_extents(x0, y0 + key_height, x1, y1)
        ax.set_position(box.transformed(figure.transSubfigure.inverted()))
        ax.set_in_layout(True)  # Or `tight_layout` would pass it over.
