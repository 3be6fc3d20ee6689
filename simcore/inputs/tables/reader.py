"""Opening a user's file as a table."""

from collections.abc import Iterable, Mapping
from functools import cache

from planning.errors import InputError, suggestion
from simcore.inputs.tables.headers import usual_headers
from simcore.inputs.tables.sheets import Recogniser, read_sheet
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.values import fold


def read_table(source: Source, roles: Iterable[str]) -> Table:
    recognise = recogniser(source, roles)
    return Table.find(source, read_sheet(source, recognise), recognise)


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
