"""Finding the scenario's aircraft type that a cell names."""

from collections.abc import Collection

from planning.errors import suggestion
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold


def type_named(types: Collection[str], text: str) -> str:
    """Capitals and the like matter only where they tell two types apart."""
    for name in [text] if text in types else types:
        if fold(name) == fold(text):
            return name
    raise BadValue(f"is not among the scenario's aircraft_types. {suggestion(text, types)}")


def warn_of_unread_types(table: Table, types: Collection[str], *, is_schedule: bool) -> None:
    """Of a column that names the scenario's types, although trips get theirs by share."""
    names = set(map(fold, types))
    for header in table.unused if names and "aircraft_type" not in table.used else ():
        if table.holds(header, lambda text: fold(text) in names):
            line = table.source.columns_line(aircraft_type=header)
            table.source.warn(
                f"column {header!r} is not read, so trips get their aircraft types by share. "
                f"To use it, {f'add {line}' if is_schedule else 'give demand.requests'}."
            )
