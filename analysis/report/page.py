"""The HTML page, with its style, script, pictures and data inside it."""

import re
from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from rich.cells import cell_len

from analysis.report.content import Chart, Report
from analysis.report.rendering import DOTS_PER_INCH
from analysis.report.repeating import keys_as_toml, relative_names
from analysis.text.layout import Table
from analysis.text.terms import Glossary

_WIDE_INCHES = 7
# What a line of a table holds on A4 or Letter, and how much of it a column of words needs.
_LINE_LETTERS, _WORDS_LETTERS, _GAP_LETTERS = 108, 16, 2


def render_page(report: Report, name: str, figure_files: Mapping[str, bytes]) -> str:
    files = relative_names(report.info["files"])
    sent = re.compile("|".join(map(re.escape, sorted(files, key=len, reverse=True))) or "(?!)")

    def without_paths(value: object) -> object:
        return sent.sub(lambda path: files[path[0]], value) if type(value) is str else value

    environment = Environment(
        loader=PackageLoader("analysis.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=without_paths,
    )
    pictures = {chart.name: _picture(figure_files[f"{chart.name}.png"]) for chart in report.charts}
    return environment.get_template("page.html").render(
        report=report,
        name=name,
        pictures=pictures,
        keys=keys_as_toml(report.keys, files),
        files={files[file]: checksum for file, checksum in report.info["files"].items()},
        terms=Glossary(),
        in_rows=_in_rows,
        in_parts=_in_parts,
        longest_unfolded=_WORDS_LETTERS - _GAP_LETTERS,
    )


def _picture(png: bytes) -> dict[str, Any]:
    """With its true width, the page can give every figure the same size of lettering."""
    pixels = int.from_bytes(png[16:20])  # Where a PNG file's header keeps the width.
    return {"base64": b64encode(png).decode(), "inches": pixels / DOTS_PER_INCH}


def _in_rows(charts: Sequence[Chart]) -> list[list[Chart]]:
    """Narrow charts go two abreast."""
    rows: list[list[Chart]] = []
    for chart in charts:
        last = rows[-1] if rows else []
        if len(last) == 1 and max(last[0].inches[0], chart.inches[0]) <= _WIDE_INCHES:
            last.append(chart)
        else:
            rows.append([chart])
    return rows


def _in_parts(table: Table) -> list[pl.DataFrame]:
    """A table too wide for paper goes on below, with its first columns repeated."""
    frame = table.frame

    def letters(column: str) -> int:
        return max(map(cell_len, [*column.split(), *frame[column]])) + _GAP_LETTERS

    def folded(column: str) -> int:
        heading = max(map(cell_len, column.split()), default=0) + _GAP_LETTERS
        return max(heading, min(letters(column), _WORDS_LETTERS))

    first, numbers = frame.columns[: table.text_columns], frame.columns[table.text_columns :]
    room = _LINE_LETTERS - sum(map(folded, first))
    parts: list[list[str]] = [[]]
    for column in numbers:
        if parts[-1] and sum(map(letters, [*parts[-1], column])) > room:
            parts.append([])
        parts[-1].append(column)
    return [frame[[*first, *part]] for part in parts]
