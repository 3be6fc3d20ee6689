"""The axes that every figure is drawn on, and their look."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Literal

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from analysis.plots.colours import FAINT, INK, MUTED
from analysis.plots.fitting import OURS, Refitting, fit, key_under
from analysis.plots.lettering import add_fallback_fonts

CHART_INCHES = (4.8, 3.2)
WIDE_INCHES = (9.6, 3.2)

_EMPTY = "empty: "
_Grid = Literal["x", "y", "both"] | None

_STYLE: dict[Any, Any] = {
    **sns.axes_style("ticks"),
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.labelsize": 9,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "legend.fontsize": 8.5,
    "legend.title_fontsize": 8.5,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.7,
    "xtick.major.width": 0.7,
    "ytick.major.width": 0.7,
    "text.color": INK,
    # Publishers refuse the Type 3 fonts that Matplotlib embeds by default.
    "pdf.fonttype": 42,
    "svg.hashsalt": "faircoplan",
}


def paper_style() -> AbstractContextManager[None]:
    """Our style, for the length of a `with` block."""
    return mpl.rc_context(_STYLE)


@contextmanager
def drawing(ax: Axes | None, inches: tuple[float, float]) -> Iterator[Axes]:
    """The caller's axes in the caller's style, or else a new pyplot figure in ours."""
    with paper_style() if ax is None else mpl.rc_context():
        figure = None
        if ax is None:
            figure = plt.figure(figsize=inches, layout=Refitting(inches))
            ax = figure.add_subplot()
        try:
            yield ax
        except Exception:
            if figure:  # Or a notebook would show it, half drawn.
                plt.close(figure)
            raise
        add_fallback_fonts(ax)
        fit(ax)


@contextmanager
def drawing_chart(
    ax: Axes | None, x: str, y: str, grid: _Grid = "y", inches: tuple[float, float] = CHART_INCHES
) -> Iterator[Axes]:
    """As `drawing`, with the axes named, and ruled faintly at the ticks of the `grid` axis."""
    with drawing(ax, inches) as ax:
        ax.set(xlabel=x, ylabel=y, axisbelow=True)
        sns.despine(ax=ax)
        if grid:
            ax.grid(axis=grid, color=FAINT, linewidth=0.6)
        yield ax


def tick_log_scale(axis: Axis, multiples: tuple[int, ...]) -> None:
    """Plain numbers, at these multiples of each power of ten."""
    axis.set_major_locator(LogLocator(subs=multiples))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def whole_numbers(fewest: int = 1) -> MaxNLocator:
    """Ticks at round whole numbers, unless that would leave fewer than `fewest`."""
    return MaxNLocator("auto", integer=True, min_n_ticks=fewest, steps=[1, 2, 5])


def add_colour_bar(ax: Axes, shading: ScalarMappable, label: str) -> Colorbar:
    """A scale as tall as the axes."""
    beside = ax.inset_axes((1.03, 0, 0.035, 1))
    bar = ax.figure.colorbar(shading, cax=beside, label=label, ticks=whole_numbers(fewest=2))
    beside.spines[:].set_visible(False)
    return bar


def say_empty(ax: Axes, message: str) -> None:
    """Explain a chart with nothing to show, and hide ticks that would mean nothing."""
    ax.text(
        0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=MUTED, wrap=True
    )
    mark_empty(ax, message)
    if len(ax.get_shared_x_axes().get_siblings(ax)) == 1:
        ax.tick_params(which="both", left=False, labelleft=False, bottom=False, labelbottom=False)
        ax.grid(visible=False)


def mark_empty(ax: Axes, message: str) -> None:
    ax.set_label(_EMPTY + message)


def why_empty(figure: Figure) -> str | None:
    """What its first panel says, if none has anything to show."""
    labels = [str(ax.get_label()) for ax in figure.axes]
    is_empty = labels and all(label.startswith(_EMPTY) for label in labels)
    return labels[0].removeprefix(_EMPTY) if is_empty else None


def add_key(ax: Axes, entries: Mapping[str, Artist], title: str | None = None) -> None:
    """A legend under the chart, of labelled artists, which `ax.legend()` finds too."""
    for label, artist in entries.items():
        if artist.axes is None:  # A sample, which must be in the axes and yet show nothing there.
            if isinstance(sample := artist, Patch):
                artist = Rectangle((np.nan, np.nan), 0, 0)
                artist.update_from(sample)
            ax.add_artist(artist).set_in_layout(False)
        # Matplotlib hides a label that starts with _, unless a space of no width comes first.
        artist.set_label("\u200b" * label.startswith("_") + label)
    if entries:
        key_under(ax, title)


def add_note(ax: Axes, note: str) -> None:
    """Small print above the right-hand corner, where it can hide no data."""
    ax.set_title(note, loc="right", fontsize="small", color=MUTED, gid=OURS)
