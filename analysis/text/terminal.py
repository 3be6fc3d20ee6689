"""An overview as plain text. Tables stay whole, however narrow the terminal."""

from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from analysis.text.layout import Overview


def to_text(overview: Overview) -> str:
    blocks = [aligned(overview.headline)]
    for table in overview.tables:
        frame = table.frame
        rule = ["-" * max(map(cell_len, [each.name, *each])) for each in frame.iter_columns()]
        blocks += [f"{table.title}\n{table.note}", aligned([frame.columns, rule, *frame.rows()])]
    return "\n\n".join(filter(None, [*blocks, *overview.cautions]))


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(set_cell_size, row, widths)).rstrip() for row in rows)
