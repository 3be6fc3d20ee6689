"""Telling the kinds of corridor file apart, and reading each into corridors."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from planning.corridors.graph import Line
from simcore.inputs.corridors.attributes import ATTRIBUTE_ROLES, read_attributes
from simcore.inputs.corridors.directions import Corridor, directed_lines
from simcore.inputs.corridors.nodes import Nodes, node_column
from simcore.inputs.corridors.rows import Rows, states_positions
from simcore.inputs.corridors.unused_columns import check_unused_positions, warn_of_heights
from simcore.inputs.corridors.waypoints import read_routes
from simcore.inputs.messages import Messages, counted
from simcore.inputs.positions.columns import (
    END_ROLES,
    position_roles,
)
from simcore.inputs.positions.geometries import LINK
from simcore.inputs.positions.site_map import SiteMap
from simcore.inputs.sites.names import Names
from simcore.inputs.tables.headers import words
from simcore.inputs.tables.reader import check_roles, read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.values import fold
from simcore.scenario.input_keys import AirspaceSettings

_SECTION = "airspace.corridor_table"
_ROLES = (
    *("name", "corridor", "part", "order", "node", "geometry"),
    *(*LINK, *ATTRIBUTE_ROLES, *position_roles(), *END_ROLES),
)


def read_lines(
    settings: AirspaceSettings, site_map: SiteMap, names: Names, messages: Messages
) -> list[Line]:
    """Links and routes may name vertiports as they name nodes."""
    keys, files = settings.corridor_table, settings.corridor_files
    check_roles(_SECTION, keys.columns, _ROLES)
    source = Source(files[0], _SECTION, keys, messages, one_of_many=len(files) > 1)
    source = replace(source, map_frame="globe" if site_map.projection else "plane")
    tables = [read_table(replace(source, path=file), _ROLES) for file in files]
    for key, headers in (("columns", keys.columns.values()), ("where", keys.where)):
        for header in filter(None, headers):
            if not any(table.knows(header) for table in tables):
                tables[0].header(header, key)

    nodes = Nodes(site_map, names)
    every = [Rows(table, nodes, settings) for table in tables]
    corridors, spellings = list[Corridor](), dict[str, str]()
    for rows in _besides_nodes(every):
        are_lines = rows.shapes or rows.are_drawn or rows.node_roles == LINK
        number = 1 + sum(len(corridor.parts) for corridor in corridors)
        for corridor in (_from_lines if are_lines else _from_waypoints)(rows, number):
            name = spellings.setdefault(fold(corridor.name), corridor.name)
            has_marks = bool(rows.table.used.keys() & {"oneway", "twoway"})
            corridors.append(replace(corridor, name=name, has_marks=has_marks))
    warn_of_heights({rows.table: rows.shapes for rows in every})
    return directed_lines(corridors, nodes, settings, messages)


def _besides_nodes(every: list[Rows]) -> list[Rows]:
    """Read the tables of nodes, and give the others. Those with nothing but labels come last."""
    labels = {
        fold(label)
        for rows in every
        for role in (LINK if rows.are_drawn else rows.node_roles)
        for label in rows.table.distinct(*rows.table.candidates(role)[:1])
        if rows.node_roles or not rows.nodes.knows(label)
    }
    others = []
    for rows in every:
        table = rows.table
        if rows.node_roles or rows.are_drawn or not (header := node_column(table, labels)):
            others.append(rows)
            continue
        positions = rows.positions()
        table.used["node"] = header
        rows.nodes.add(table, positions)
        if table.has("capacity") and table.source.path != rows.settings.vertiports:
            table.source.warn(
                "a node's capacity is not read. Give it to the links, or to the junction in "
                "[[airspace.capacities]]."
            )
    return sorted(others, key=lambda rows: bool(rows.node_roles))


def _from_waypoints(rows: Rows, number: int) -> list[Corridor]:
    """A route with no name goes by its file's, or else by the `number` of its first line."""
    table, path = rows.table, rows.table.source.path
    if path == rows.settings.vertiports and not any(map(table.has, ("corridor", "from"))):
        raise table.source.error(
            "holds the vertiports. Leave it out of airspace.corridors or, if a column names "
            f"its routes, add {table.source.columns_line(corridor='…')}."
        )
    unnamed = path.stem if isinstance(path, Path) else f"C{number}"
    is_stated = states_positions(table) or rows.node_roles
    positions = rows.positions()
    check_unused_positions(table, rows.nodes, refuse=not is_stated)
    return read_routes(table, positions, rows.nodes, unnamed)


def _from_lines(rows: Rows, number: int) -> Iterator[Corridor]:
    """Each row is a corridor. One with no name or ends goes by the `number` of its first line."""
    table, nodes = rows.table, rows.nodes
    drawn, attributes = rows.draw(), read_attributes(table)
    named = [*table.candidates("name"), *table.candidates("corridor")]
    named.sort(key=lambda header: "name" not in words(header))
    named += [header for header in table.unused if fold(header) in ("ref", "id")]
    if named:
        table.used["name"] = named[0]
    labels = [table.read(role, str, optional=True) for role in ("name", *LINK)]
    check_unused_positions(table, nodes, refuse=not rows.has_own_geometry)
    read = table.rows(drawn, attributes, *labels)
    table.note_columns(counted(len(read), "corridor"))
    for lines, said, name, start, end in read:
        ends = (start, end) if start and end else None
        name = name or ("-".join(ends) if ends else f"C{number}")
        said = replace(said, level=said.level or (ends and nodes.level_between(*ends)))
        told = None if ends else nodes.names.ends_in(name)
        yield Corridor(name, [(points, said) for points in lines], ends or told, bool(told))
        number += len(lines)
