"""An overview as plain text. Tables stay whole, however narrow the terminal."""

from collections.abc import Sequence
from textwrap import fill

from rich.cells import cell_len, set_cell_size

from analysis.text.layout import Overview
from analysis.text.terms import Glossary

_WIDTH = 100


def to_text(overview: Overview) -> str:
    terms = Glossary(only_symbols=True)

    def explained(block: str) -> str:
        return "\n\n".join([block, *(fill(line, _WIDTH) for line in terms.new_in(block))])

    blocks = ["\n".join(overview.lead), aligned(overview.headline), *overview.cautions]
    blocks.append(aligned(overview.details))
    for table in overview.tables:
        frame = table.frame
        rule = ["-" * max(map(cell_len, [each.name, *each])) for each in frame.iter_columns()]
        body = aligned([frame.columns, rule, *frame.rows()])
        blocks.append(f"{table.title}\n{table.note}\n\n{body}")
    return "\n\n".join(filter(None, [*map(explained, blocks), "\n".join(overview.notes)]))


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(set_cell_size, row, widths)).rstrip() for row in rows)
