"""An overview as the HTML that a notebook shows."""

from collections.abc import Iterable, Sequence
from html import escape

from analysis.text.layout import Overview

_ROWS_SHOWN = 20


def to_html(overview: Overview) -> str:
    parts = [html_table(overview.title, overview.headline)]
    for table in overview.tables:
        frame, notes = table.frame, [table.note]
        if frame.height > _ROWS_SHOWN:
            notes.append(f"{frame.height - _ROWS_SHOWN:,} more rows are in the report.")
        parts.append(html_table(table.title, frame.head(_ROWS_SHOWN).rows(), notes, frame.columns))
    return "".join([*parts, *(_element("p", caution) for caution in overview.cautions)])


def html_table(
    title: str, rows: Iterable[Sequence[str]], notes: Iterable[str] = (), header: Sequence[str] = ()
) -> str:
    body = _row("th", header) + "".join(_row("td", row) for row in rows)
    below = "".join(_element("p", note) for note in notes)
    return f"{_element('b', title)}<table>{body}</table>{below}"


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(_element(tag, cell) for cell in cells)}</tr>" if cells else ""


def _element(tag: str, text: str) -> str:
    # Notebooks read $…$ as mathematics, unless each sign stands in an element of its own.
    return f"<{tag}>{escape(text).replace('$', '<span>$</span>')}</{tag}>"
