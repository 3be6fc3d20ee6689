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
    rows: list[Sequence[str]] = []
    notes = study_cautions(study)
    for table in summary_tables(study)[:1]:
        rows = [table.frame.columns, *table.frame.head(_ROWS_SHOWN).rows()]
        more = table.frame.height - _ROWS_SHOWN
        notes = [table.note, *[f"{more:,} more rows are in study.summary."] * (more > 0), *notes]
    return html_table(repr(study).strip("<>"), rows, notes=notes)


def html_table(title: str, rows: Iterable[Sequence[str]], notes: Iterable[str] = ()) -> str:
    def text(tag: str, content: str) -> str:
        # Notebooks read $…$ as mathematics, unless each sign stands in an element of its own.
        return f"<{tag}>{escape(content).replace('$', '<span>$</span>')}</{tag}>"

    body = "".join(f"<tr>{''.join(text('td', cell) for cell in row)}</tr>" for row in rows)
    return f"{text('b', title)}<table>{body}</table>{''.join(text('p', note) for note in notes)}"
