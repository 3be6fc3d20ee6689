"""Opening a user's file as a table, whose header may be on any row near the top."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from planning.errors import InputError, suggestion
from simcore.inputs.messages import some
from simcore.inputs.tables.headers import is_usual, usual_headers
from simcore.inputs.tables.sheets import LINE, Recogniser, Sheet, header_scores, read_sheet
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.values import fold

_KINDS_OF_VALUE = (r".*\d:\d\d.*", r"\d+[-/.]\d+[-/.]\d+", r"[-+]?\d+([.,]\d+)?")


def read_table(source: Source, roles: Sequence[str]) -> Table:
    recognise = recogniser(source, roles)
    table = find_table(source, read_sheet(source, recognise), recognise)
    table.restore_cut_names(roles)
    return table


def recogniser(source: Source, roles: Iterable[str]) -> Recogniser:
    """Knows the usual headers of these roles, and those that the user chose for them."""
    roles = list(roles)
    chosen = {fold(header) for role, header in source.keys.columns.items() if role in roles}

    def recognise(cell: str) -> bool:
        return fold(cell) in chosen or (
            not cell[0].isdigit() and any(usual_headers(role, [cell]) for role in roles)
        )

    return cache(recognise)


def check_roles(section: str, columns: Mapping[str, str], roles: Iterable[str]) -> None:
    """Refuse an entry of `columns` that no table in use would look at."""
    roles = list(roles)
    for role, header in columns.items():
        if role not in roles:
            backwards = f'Ours comes first: write {header} = "{role}".'
            advice = backwards if header in roles else suggestion(role, roles)
            raise InputError(f"{section}.columns: {role!r} is not a column that is read. {advice}")


def find_table(source: Source, sheet: Sheet, recognise: Recogniser) -> Table:
    """Its header is the row with the most known names, or else the first that is full."""
    if sheet.headed:
        return Table(source, sheet)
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
    return Table(source, sheet, at)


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
