"""An overview as the HTML that a notebook shows."""

from collections.abc import Iterable, Sequence
from html import escape

from analysis.text.layout import Overview
from analysis.text.terms import Glossary

_ROWS_SHOWN = 20


def to_html(overview: Overview) -> str:
    terms = Glossary(only_symbols=True)

    def explained(html: str) -> str:
        return html + "".join(f"<p>{_element('small', line)}</p>" for line in terms.new_in(html))

    lead = _element("p", " ".join(overview.lead)) if overview.lead else ""
    parts = [explained(lead + html_table(overview.title, overview.headline, overview.cautions))]
    for table in overview.tables:
        frame, notes = table.frame, [table.note]
        if frame.height > _ROWS_SHOWN:
            notes.append(f"{frame.height - _ROWS_SHOWN:,} more rows are in the report.")
        rows = frame.head(_ROWS_SHOWN).rows()
        parts.append(explained(html_table(table.title, rows, notes, frame.columns)))
    if overview.details or overview.notes:
        more = explained(html_table("", overview.details, overview.notes))
        parts.append(f"<details><summary>More</summary>{more}</details>")
    return "".join(parts)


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
