"""Finding the scenario's aircraft type that a cell names."""

from collections.abc import Collection

from planning.errors import suggestion
from simcore.inputs.values import BadValue


def type_named(types: Collection[str], text: str) -> str:
    """Capitals, and spaces at either end, do not matter."""
    for name in types:
        if name.strip().casefold() == text.strip().casefold():
            return name
    raise BadValue(f"is not among the scenario's aircraft_types. {suggestion(text, types)}")
