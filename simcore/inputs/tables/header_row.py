"""Which row of a sheet is its header, and whether it has one at all."""

import re

from simcore.inputs.messages import some
from simcore.inputs.tables.headers import is_usual
from simcore.inputs.tables.sheets import LINE, Recogniser, Sheet, header_scores
from simcore.inputs.tables.source import Source

_KINDS_OF_VALUE = (r".*\d:\d\d.*", r"\d+[-/.]\d+[-/.]\d+", r"[-+]?\d+([.,]\d+)?")


def find_header(source: Source, sheet: Sheet, recognise: Recogniser) -> int:
    """The row with the most known names, or else the first that is full."""
    if sheet.headed:
        return 0
    rows = sheet.top_rows()
    scores = header_scores(rows, recognise)
    if not any(scores):
        # A column of row numbers has no header.
        scores = header_scores((row[1:] for row in rows), bool)
    at = scores.index(max(scores))
    if _is_data(rows, at) and sum(map(is_usual, rows[at])) < 2:
        if at and not any(_is_data(rows, above) for above in range(at)):
            advice = f"The header seems to be {some([repr(c) for c in rows[at - 1] if c], 25)}."
        else:
            advice = "The header row is missing. Add a first line that names the columns."
        raise source.error(
            f"{sheet.line_word} {sheet.cells[LINE][at]} holds values, not headers: "
            f"{some([repr(cell) for cell in rows[at] if cell], 8)}. {advice}"
        )
    return at


def _is_data(rows: list[list[str]], at: int) -> bool:
    """Whether the row has times or numbers where the next has, and no word above one."""
    row, below = rows[at], rows[min(at + 1, len(rows) - 1)]
    labels = [cell for cell in row if cell]
    if any(labels == [str(n) for n in range(base, base + len(labels))] for base in (0, 1)):
        return False
    kinds = [(_kind(cell), _kind(under)) for cell, under in zip(row, below, strict=True) if cell]
    alike = [own == under for own, under in kinds if under]
    return bool(alike) and all(alike)


def _kind(text: str) -> str | None:
    return next((kind for kind in _KINDS_OF_VALUE if re.fullmatch(kind, text)), None)
