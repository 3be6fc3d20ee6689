"""Writing the report of a run or a study into its folder."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from analysis.plots.maps.backdrop import Backdrop
from analysis.report.content import Report
from analysis.report.own_files import FIGURES, PAGE, replace_report
from analysis.report.page import render_page
from analysis.report.rendering import FORMATS, render
from analysis.report.run.contents import run_report
from analysis.report.study.contents import study_report
from analysis.saved.run import Run, load_run
from analysis.saved.study import load_study
from analysis.saved.writing import check_writable


@dataclass(frozen=True)
class WrittenReport:
    page: Path
    figures: list[Path]
    warnings: list[str]


def write_report(
    folder: str | PathLike[str],
    *,
    formats: Iterable[str] = (),
    backdrop_for: Callable[[Run], Backdrop] | None = None,
) -> WrittenReport:
    """As `faircoplan.write_report`, which gives `backdrop_for`, as analysis can read no map."""
    folder, suffixes = Path(folder), dict.fromkeys(["png", *formats])
    if unknown := [suffix for suffix in suffixes if suffix not in FORMATS]:
        raise ValueError(f"{unknown[0]!r} is not a figure format. Choose from {FORMATS}.")
    report, warnings = _read(folder, backdrop_for)
    for place in (folder, folder / FIGURES):
        check_writable(place)
    rendered = [render(chart, suffixes) for chart in report.charts]
    files = {name: content for chart in rendered for name, content in chart.files.items()}
    drawn = zip(report.charts, rendered, strict=True)
    report = report.without({chart.name: each.why_empty for chart, each in drawn if each.why_empty})
    html = render_page(report, folder.resolve().name, files)

    warnings += replace_report(folder, html.encode(errors="replace"), files)
    if letters := sorted({letter for chart in rendered for letter in chart.letters_without_font}):
        warnings.append(_font_warning(letters))
    return WrittenReport(folder / PAGE, [folder / FIGURES / name for name in files], warnings)


def _read(folder: Path, backdrop_for: Callable[[Run], Backdrop] | None) -> tuple[Report, list[str]]:
    """With warnings about the backdrop."""
    if (folder / "study.json").is_file() and not (folder / "run.json").is_file():
        unused = ["A study's report has no maps, so the backdrop is not used."]
        return study_report(load_study(folder)), unused if backdrop_for else []
    run = load_run(folder)
    backdrop = backdrop_for(run) if backdrop_for else None
    return run_report(run, backdrop), [*backdrop.warnings] if backdrop else []


def _font_warning(letters: list[str]) -> str:
    return (
        f"Matplotlib knows no font with {' '.join(letters[:8])}{' …' * (len(letters) > 8)}, so "
        "the figures show boxes for them. Install one, such as Noto Sans for that script, and "
        "delete Matplotlib's font cache. The page's own text is not affected."
    )
