"""Routes from a table with a row for each waypoint."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from planning.sky.projection import Points
from simcore.inputs.corridors.attributes import Attributes, read_attributes
from simcore.inputs.corridors.directions import Corridor
from simcore.inputs.corridors.nodes import Nodes
from simcore.inputs.messages import counted, sentence
from simcore.inputs.positions.geometries import LINK
from simcore.inputs.sites.names import Names
from simcore.inputs.tables.headers import spelt_out, words
from simcore.inputs.tables.sheets import LINE
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold

_NUMBERS_WAYPOINTS = re.compile(r"\b(waypoint|wpt?|point|index|idx|step|stop|id|no?|number)\b")
_OF_A_WAYPOINT = re.compile(r"\b(alt|altitude|height|elevation|z|speed|mode|phase|type|heading)\b")


def read_routes(table: Table, positions: Points, nodes: Nodes, unnamed: str) -> list[Corridor]:
    """A route comes in several parts if its level, capacity or direction changes on the way."""
    levels = list(map(nodes.levels.get, table.read("node", fold)))
    table.use(optional=["order"])
    if any(table.holds(header, str.isdigit) for header in table.candidates("part")):
        table.use("part")
    _use_pairs(table, nodes.names)
    attributes, order = read_attributes(table), table.read("order", table.numbers("order").any)
    labels = _route_names(table) or [unnamed] * len(table)
    marks = [
        *(table.read(role, fold, optional=True) for role in (*LINK, "part", "ends")),
        _blocks(table),
    ]
    routes: dict[tuple[object, ...], list[int]] = {}
    for at in table.good_rows():
        routes.setdefault((fold(labels[at]), *(each[at] for each in marks)), []).append(at)
    found = []
    for rows in routes.values():
        name, where = labels[rows[0]], table.cite(rows[0])
        try:
            ordered = _in_order(rows, order, table)
            for n, at in enumerate(ordered):  # A vertiport has no level, so the next node's holds.
                level = next(filter(None, (levels[row] for row in ordered[n : n + 2])), None)
                attributes[at] = replace(attributes[at], level=attributes[at].level or level)
            stretches = _parts(ordered, attributes, positions)
            parts = [(nodes.site_map.draw(positions[part]), said) for said, part in stretches]
        except BadValue as problem:
            raise table.source.error(f"{where}: route {name!r} {sentence(problem)}") from None
        pair = table.cells("ends")[rows[0]] if "ends" in table.used else name
        ends, direction = nodes.names.ends_in(pair), 1 if "from" in table.used else None
        found.append(Corridor(name, parts, ends, is_named_for_ends=bool(ends), direction=direction))
    _warn_of_order(table, routes.values())
    table.note_columns(f"{counted(len(table), 'waypoint')} of {counted(len(routes), 'route')}")
    return found


def _use_pairs(table: Table, names: Names) -> None:
    """A column such as `A_B` tells routes apart, or the two directions of a named one."""
    for header in table.unused:
        is_route = table.holds(header, names.ends_in) and table.column(header).is_duplicated().all()
        if not is_route or header in table.candidates("corridor"):
            continue
        if not (table.has("corridor") or table.has(*LINK) or "corridor" in table.chosen):
            table.used["corridor"] = header
            return
        if {"dir", "direction"} & set(words(header)):
            table.used["ends"] = header


def _route_names(table: Table) -> list[str] | None:
    table.use(*LINK if table.has(*LINK) else (), optional=["corridor"])
    if not {"from", "corridor"} & {*table.used, *table.chosen}:
        for header in table.candidates("name"):
            if table.column(header).is_duplicated().all():
                table.used["corridor"] = header
        table.mind_unused(
            "corridor",
            lambda header: table.distinct(header)[1:] and _groups_rows(table, header),
            "the name of each waypoint's route",
        )
    if "corridor" in table.used:
        # A spreadsheet often names a route only in its first row.
        texts = table.cells("corridor").replace("", None).forward_fill()
        return table.read("corridor", str, texts=texts.fill_null(""))
    if "from" in table.used:
        return table.each("{}-{}".format, *(table.read(end, str) for end in LINK))
    return None


def _blocks(table: Table) -> list[int]:
    """Where nothing else tells routes apart, empty rows may. Gives each row's block."""
    if table.used.keys() & {"corridor", "from", "order"}:
        return [0] * len(table)
    lines = table.sheet.cells[LINE]
    starts = lines.filter(lines.diff() > 1).to_list()
    blocks = [bisect_right(starts, line) for line in table.lines]
    sizes = Counter(blocks[at] for at in table.readable_rows()).values()
    is_double_spaced = max(sizes, default=0) < 2
    if len(sizes) < 2 or is_double_spaced:
        return [0] * len(table)
    table.source.warn("each empty row is taken to end a route. If it does not, remove it.")
    return blocks


def _groups_rows(table: Table, header: str) -> bool:
    """Whether each of a column's values fills one run of two rows or more."""
    runs = [len(list(run)) for _, run in groupby(table.column(header))]
    is_grouped = len(runs) == len(table.distinct(header)) and min(runs, default=0) > 1
    return is_grouped and not _OF_A_WAYPOINT.search(spelt_out(header))


def _in_order(rows: list[int], order: list[float], table: Table) -> list[int]:
    if "order" not in table.used:
        return rows
    rows = sorted(rows, key=order.__getitem__)
    for one, other in pairwise(rows):
        if order[one] == order[other]:
            raise BadValue(
                f"has {table.used['order']} {order[one]:g} twice, on {table.sheet.line_word}s "
                f"{table.lines[one]} and {table.lines[other]}. Mend it or, if a column tells "
                f"routes apart, add {table.source.columns_line(corridor='…')}"
            )
    return rows


def _warn_of_order(table: Table, routes: Collection[list[int]]) -> None:
    """Rows are flown in the file's order, which numbers in a column that is not used may deny."""
    for header in table.unused if "order" not in table.used else ():
        numbers = table.column(header).cast(int, strict=False)
        counts = _NUMBERS_WAYPOINTS.search(spelt_out(header)) and not numbers.has_nulls()
        if counts and not all(numbers.gather(rows).is_sorted() for rows in routes):
            table.source.warn(
                f"waypoints are flown in the order of their rows. For that of {header!r}, "
                f"add {table.source.columns_line(order=header)}."
            )
        if spelt_out(header).startswith("node") and "corridor" not in table.used:
            table.source.warn("with no table of links, its nodes are flown in order, as one route.")


def _parts(
    rows: list[int], attributes: list[Attributes], positions: Points
) -> Iterator[tuple[Attributes, list[int]]]:
    """What a waypoint says holds from there on, until another says otherwise."""
    said, legs = Attributes(), []
    for one, other in pairwise(rows):
        said = replace(said, **{k: v for k, v in vars(attributes[one]).items() if v is not None})
        if (positions[one] != positions[other]).any():
            legs.append((said, one, other))
    if not legs:
        yield said, rows
    for said, alike in groupby(legs, key=lambda leg: leg[0]):
        _, starts, ends = zip(*alike, strict=True)
        yield said, [starts[0], *ends]
