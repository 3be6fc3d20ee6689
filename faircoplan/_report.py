"""`write_report`, which joins the reader of maps to the analysis that may not import it."""

from collections.abc import Iterable
from functools import partial
from os import PathLike

import faircoplan
from analysis.report import writing


def write_report(
    folder: str | PathLike[str],
    *,
    formats: Iterable[str] = (),
    backdrop: str | PathLike[str] | None = None,
) -> writing.WrittenReport:
    """Write report.html and figures/ in a run's or a study's folder.

    The figures are PNG files. `formats` may add "pdf" and "svg". `backdrop` is a map file, such as
    a coast or districts, to draw beneath every map.
    """
    backdrop_for = None if backdrop is None else partial(faircoplan.read_backdrop, backdrop)
    return writing.write_report(folder, formats=formats, backdrop_for=backdrop_for)
