"""The short summaries that a notebook shows."""

from collections.abc import Iterable, Sequence
from html import escape

from analysis.saved.run import Run
from analysis.saved.study import Study
from analysis.text.cautions import study_cautions
from analysis.text.run import cautions, headline
from analysis.text.study import summary_tables

_ROWS_SHOWN = 20


def run_html(run: Run) -> str:
    return html_table("One simulated day", headline(run), notes=cautions(run))


def study_html(study: Study) -> str:
    title, notes = repr(study).strip("<>"), study_cautions(study)
    if not (tables := summary_tables(study)):
        return html_table(title, [], notes)
    frame = tables[0].frame
    if frame.height > _ROWS_SHOWN:
        notes.insert(0, f"{frame.height - _ROWS_SHOWN:,} more rows are in study.summary.")
    rows = frame.head(_ROWS_SHOWN).rows()
    return html_table(title, rows, [tables[0].note, *notes], header=frame.columns)


def html_table(
    title: str, rows: Iterable[Sequence[str]], notes: Iterable[str] = (), header: Sequence[str] = ()
) -> str:
    def text(tag: str, content: str) -> str:
        # Notebooks read $…$ as mathematics, unless each sign stands in an element of its own.
        return f"<{tag}>{escape(content).replace('$', '<span>$</span>')}</{tag}>"

    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(text(tag, cell) for cell in cells)}</tr>" if cells else ""

    body = line("th", header) + "".join(line("td", row) for row in rows)
    return f"{text('b', title)}<table>{body}</table>{''.join(text('p', note) for note in notes)}"
