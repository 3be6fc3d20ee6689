"""The columns that count a vertiport's pads, stands and chargers."""

import re
from collections.abc import Iterable

from planning.limits import MAX_CAPACITY
from simcore.inputs.tables.headers import spelt_out
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table
from simcore.inputs.values import AmbiguousValue, BadValue, is_missing

_LOOSE_NAMES = {
    "pads": r"\b((heli)?pads|fatos?|tlofs?)\b",
    "stands": r"\b(stands|gates|parking (spots|spaces|places))\b",
    "chargers": r"\b(chargers|charging (points|stations))\b",
}
FACILITIES = tuple(_LOOSE_NAMES)


def read_facility(table: Table, role: str) -> list[int | None]:
    """A column that only has the name is no fault of the file's, so it gets a warning."""
    found = table.candidates(role)
    if found and role not in table.chosen and (problem := _why_unusable(table, found)):
        table.source.warn(
            f"{problem}, so no {role} are read from the file. Mend that, or add "
            f"{table.source.skip_line(*found[-1:])}."
        )
        return [None] * len(table)
    table.use(optional=[role])

    def counts_them(header: str) -> bool:
        is_named = re.search(_LOOSE_NAMES[role], spelt_out(header))
        return bool(is_named) and table.holds(header, readings)

    table.mind_unused(role, counts_them, f"the number of {role}", refuse=lambda _: False)
    return table.read(role, table.numbers(role).whole(MAX_CAPACITY), optional=True)


def agreed(table: Table, role: str, name: str, counts: Iterable[int | None]) -> int | None:
    """What the rows of one vertiport say."""
    given = {count for count in counts if count is not None}
    if len(given) > 1:
        table.source.warn(
            f"the rows of {name!r} differ in {role}, and {max(given)} is used. Make them agree."
        )
    return max(given, default=None)


def _why_unusable(table: Table, headers: list[str]) -> str | None:
    if not table.agree(headers):
        return f"columns {' and '.join(map(repr, headers))} differ"
    whole = table.numbers().whole(MAX_CAPACITY)
    for text in table.distinct(headers[0]):
        try:
            whole(text)
        except (BadValue, AmbiguousValue):
            if not is_missing(text):
                return f"column {headers[0]!r} holds {text[:80]!r}, which is no count"
    return None
