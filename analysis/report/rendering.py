"""From a chart to the bytes of its files."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from analysis.plots.canvas import paper_style, why_empty
from analysis.plots.lettering import add_fallback_fonts, letters_without_font
from analysis.report.content import Chart

DOTS_PER_INCH = 200

# With no date in them, the same results give the same files.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
FORMATS = tuple(_METADATA)


@dataclass(frozen=True)
class Rendered:
    """A chart with nothing to show has no files, and says `why_empty`."""

    files: dict[str, bytes]
    letters_without_font: set[str]
    why_empty: str | None = None


def render(chart: Chart, formats: Iterable[str]) -> Rendered:
    """Draw a chart in our style, whatever the caller's, and without pyplot or its back end."""
    with matplotlib.style.context("default"), paper_style(), warnings.catch_warnings():
        # The report gives one warning for all such letters.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = Figure(figsize=chart.inches, layout="constrained")
        chart.draw(figure)
        if why := why_empty(figure):
            return Rendered({}, set(), why)
        add_fallback_fonts(figure)
        files = {f"{chart.name}.{suffix}": _encode(figure, suffix) for suffix in formats}
        return Rendered(files, letters_without_font(figure))


def _encode(figure: Figure, suffix: str) -> bytes:
    stream = BytesIO()
    figure.savefig(
        stream,
        format=suffix,
        dpi=DOTS_PER_INCH,
        metadata=_METADATA[suffix],
        bbox_inches="tight",
        pad_inches=0.06,
    )
    return stream.getvalue()
