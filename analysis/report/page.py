"""The HTML page, with its style, script, pictures and data inside it."""

from base64 import b64encode
from collections.abc import Mapping
from typing import Any

import tomlkit
from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.report.content import Report
from analysis.report.rendering import DOTS_PER_INCH


def render_page(report: Report, name: str, figure_files: Mapping[str, bytes]) -> str:
    environment = Environment(
        loader=PackageLoader("analysis.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pictures = {chart.name: _picture(figure_files[f"{chart.name}.png"]) for chart in report.charts}
    return environment.get_template("page.html").render(
        report=report,
        name=name,
        pictures=pictures,
        keys=tomlkit.dumps(_without_unset(report.keys)),
    )


def _picture(png: bytes) -> dict[str, Any]:
    """With its true width, the page can give every figure the same size of lettering."""
    pixels = int.from_bytes(png[16:20])  # Where a PNG file's header keeps the width.
    return {"base64": b64encode(png).decode(), "inches": pixels / DOTS_PER_INCH}


def _without_unset(value: Any) -> Any:
    """TOML has no null. A key that is left out is unset, and so is an empty table of keys."""
    if isinstance(value, dict):
        return {
            key: _spelled_out(inner) if key == "changes" else _without_unset(inner)
            for key, inner in value.items()
            if inner not in (None, {}) and (key, inner) != ("changes", [])
        }
    if isinstance(value, list):
        return [_without_unset(inner) for inner in value]
    return value


def _spelled_out(value: Any) -> Any:
    """In a change, a key that is left out stays as it was. So unsetting one must be said."""
    if isinstance(value, dict):
        return {key: _spelled_out(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_spelled_out(inner) for inner in value]
    return "none" if value is None else value
