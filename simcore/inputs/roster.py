"""A table with a row for each aircraft of the fleets."""

import re
from collections.abc import Collection
from functools import partial

from planning.errors import suggestion
from planning.limits import MAX_AIRCRAFT
from simcore.inputs.listed import Listed
from simcore.inputs.messages import counted, some
from simcore.inputs.sites.layout import Layout
from simcore.inputs.tables.headers import spelt_out, usual_headers
from simcore.inputs.tables.reader import check_roles, read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.trips.aircraft_types import type_named
from simcore.inputs.values import BadValue, fold

_ROLES = ("aircraft_type", "vertiport", "operator", "quantity", "name")
_OF_A_TYPE = r"seat|capacity|batter|range|speed|cruise|charg|\bsoc\b|turn ?around|endurance"
_IN_SERVICE = r"status|active|availab|in service|maintenance"


def read_roster(source: Source, layout: Layout, operators: Collection[str] | None) -> list[Listed]:
    """`operators` are all that can have trips, or None if that is not known."""
    check_roles("fleet", source.keys.columns, _ROLES)
    table, types = read_table(source, (*_ROLES, "tail")), layout.aircraft_types
    _find_columns(table, layout)
    names = layout.names
    if "vertiport" in table.used:
        names = names.for_labels(table.distinct(table.used["vertiport"]), source)
    labels, seen = table.read("name", str, optional=True), dict[str, int]()
    for at, label in enumerate(labels):
        if label and seen.setdefault(fold(label), at) != at:
            first = table.cite(seen[fold(label)])
            table.reject_row(at, f"is also on {first}. List each aircraft once", "name")
    kinds = table.read("aircraft_type", partial(_type, types), optional=len(types) < 2)
    rows = table.rows(
        table.read("quantity", table.numbers("quantity").whole(MAX_AIRCRAFT)),
        [kind or next(iter(types), "") for kind in kinds],
        table.read("operator", partial(_operator, operators), optional=True),
        table.read("vertiport", lambda label: names.names[names.index(label)], optional=True),
        labels,
    )
    counts = [1 if count is None else count for count, *_ in rows]
    if not 0 < sum(counts) <= MAX_AIRCRAFT:
        raise source.error(f"lists {sum(counts):,} aircraft. List from 1 to {MAX_AIRCRAFT:,}.")
    table.note_columns(counted(sum(counts), "aircraft").removesuffix("s"))
    return [
        Listed(kind, operator, port, f"{name} {number}" if name and count > 1 else name)
        for count, (_, kind, operator, port, name) in zip(counts, rows, strict=True)
        for number in range(1, count + 1)
    ]


def _find_columns(table: Table, layout: Layout) -> None:
    table.use(optional=_ROLES[:-1])
    # Headers such as `aircraft` and `id` name an aircraft here, and other things elsewhere.
    if "name" not in table.chosen and (tails := usual_headers("tail", table.unused)):
        table.used["name"] = tails[0]
    else:
        table.use(optional=["name"])
    for role, plain in {"aircraft_type": "type|model", "vertiport": "start|location"}.items():
        found = [header for header in table.unused if re.fullmatch(plain, fold(header))]
        if found and role not in {*table.used, *table.chosen}:
            table.used[role] = found[0]
    if len(layout.aircraft_types) > 1:
        table.use("aircraft_type")
    if not table.used:
        raise table.missing("name")

    def names_vertiports(header: str) -> bool:
        return table.holds(header, lambda text: layout.names.knows(text) and not text.isdigit())

    table.mind_unused("vertiport", names_vertiports, "vertiports")
    table.mind_count("quantity", r"\b(aircraft|fleet|units|number|total)\b", "a count of aircraft")
    remedies = {
        _OF_A_TYPE: "Give such values under [aircraft_types], for each type",
        _IN_SERVICE: "Every row flies, unless fleet.where leaves it out",
    }
    for pattern, remedy in remedies.items():
        if found := [repr(each) for each in table.unused if re.search(pattern, spelt_out(each))]:
            table.source.warn(f"no use is made of {some(found)}. {remedy}.")


def _type(types: Collection[str], text: str) -> str:
    if not types:
        raise BadValue("is a type, but the scenario has none. Add it under [aircraft_types]")
    return type_named(types, text)


def _operator(operators: Collection[str] | None, text: str) -> str:
    """A misspelt one would own idle aircraft, and leave the real one's trips with no fleet."""
    if operators is None or text in operators:
        return text
    if alike := [name for name in operators if fold(name) == fold(text)]:
        return alike[0]
    advice = suggestion(text, operators) if operators else "Add it under [operators]"
    raise BadValue(f"is no operator of this scenario. {advice}")
