"""Telling the kinds of corridor file apart, and reading each into corridors."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from planning.corridors.graph import Line
from planning.sky.projection import Points
from simcore.inputs.corridors.attributes import (
    ATTRIBUTE_ROLES,
    read_attributes,
)
from simcore.inputs.corridors.directions import Corridor, directed_lines
from simcore.inputs.corridors.nodes import Nodes, node_column
from simcore.inputs.corridors.rows import Rows, other_frame
from simcore.inputs.corridors.unused_columns import check_unused_positions, warn_of_heights
from simcore.inputs.corridors.waypoints import read_routes
from simcore.inputs.messages import Messages, counted
from simcore.inputs.positions.columns import (
    END_ROLES,
    ROLES,
    choose_frame,
    has_positions,
    point_position,
    position_roles,
    read_positions,
)
from simcore.inputs.positions.geometries import (
    LINK,
    lists_each_pair_once,
)
from simcore.inputs.positions.site_map import SiteMap
from simcore.inputs.sites.names import Names
from simcore.inputs.tables.headers import words
from simcore.inputs.tables.reader import check_roles, read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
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
    sources = [Source(file, _SECTION, keys, messages, one_of_many=len(files) > 1) for file in files]
    tables = [read_table(source, _ROLES) for source in sources]
    for key, headers in (("columns", keys.columns.values()), ("where", keys.where)):
        for header in filter(None, headers):
            if not any(fold(header) in map(fold, table.headers) for table in tables):
                tables[0].header(header, key)

    nodes = Nodes(site_map, names)
    rows = {table: Rows(table, nodes, settings) for table in tables}
    corridors = _Reader(settings, nodes, rows).read()
    warn_of_heights({table: each.shapes for table, each in rows.items()})
    return directed_lines(corridors, nodes, settings, messages)


class _Reader:
    def __init__(
        self, settings: AirspaceSettings, nodes: Nodes, rows: Mapping[Table, Rows]
    ) -> None:
        self._settings, self._nodes, self._map, self._rows = settings, nodes, nodes.site_map, rows
        self._corridors: list[Corridor] = []
        self._spellings: dict[str, str] = {}
        self._line_count = 0

    def read(self) -> list[Corridor]:
        """Nodes come first, and the tables that have nothing but their labels come last."""
        users = {table: roles for table in self._rows if (roles := self._roles_for_nodes(table))}
        labels = {
            fold(label)
            for table, rows in self._rows.items()
            for role in (LINK if rows.are_drawn else users.get(table, ()))
            for label in table.distinct(*table.candidates(role)[:1])
            if table in users or not self._nodes.knows(label)
        }
        others = []
        for table in (table for table in self._rows if table not in users):
            if not self._rows[table].are_drawn and (column := node_column(table, labels)):
                self._add_nodes(table, column)
            else:
                others.append(table)
        for table in (*others, *users):
            if self._rows[table].shapes or self._rows[table].are_drawn or users.get(table) == LINK:
                self._add_rows(table, self._rows[table])
            else:
                self._add_routes(table)
        return self._corridors

    def _roles_for_nodes(self, table: Table) -> tuple[str, ...]:
        """The columns in which a table with no positions of its own names nodes."""
        if self._rows[table].shapes or self._rows[table].are_drawn or _has_waypoints(table):
            return ()
        if table.has(*LINK):
            return LINK
        return ("node",) if table.has("node", "order") or table.has("node", "corridor") else ()

    def _add_nodes(self, table: Table, header: str) -> None:
        positions = self._positions(table)
        table.used["node"] = header
        self._nodes.add(table, positions)
        if table.has("capacity") and table.source.path != self._settings.vertiports:
            table.source.warn(
                "a node's capacity is not read. Give it to the links, or to the junction in "
                "[[airspace.capacities]]."
            )

    def _add_routes(self, table: Table) -> None:
        """Each row is a waypoint."""
        path = table.source.path
        if path == self._settings.vertiports and not any(map(table.has, ("corridor", "from"))):
            raise table.source.error(
                "holds the vertiports. Leave it out of airspace.corridors or, if a column names "
                f"its routes, add {table.source.columns_line(corridor='…')}."
            )
        unnamed = path.stem if isinstance(path, Path) else self._next_name()
        is_stated = any(map(table.has, ("position", "lat", "x"))) or self._roles_for_nodes(table)
        positions = self._positions(table)
        check_unused_positions(table, self._nodes, refuse=not is_stated)
        for route in read_routes(table, positions, self._nodes, unnamed):
            self._add(route, table)

    def _add_rows(self, table: Table, rows: Rows) -> None:
        """Each row is a corridor."""
        drawn, attributes = rows.draw(), read_attributes(table)
        named = [*table.candidates("name"), *table.candidates("corridor")]
        named.sort(key=lambda header: "name" not in words(header))
        named += [header for header in table.unused if fold(header) in ("ref", "id")]
        if named:
            table.used["name"] = named[0]
        labels = [table.read(role, str, optional=True) for role in ("name", *LINK)]
        check_unused_positions(table, self._nodes, refuse=not rows.has_own_geometry)
        read = table.rows(drawn, attributes, *labels)
        for lines, said, name, start, end in read:
            ends = (start, end) if start and end else None
            name = name or ("-".join(ends) if ends else self._next_name())
            said = replace(said, level=said.level or (ends and self._nodes.level_between(*ends)))
            told = None if ends else self._nodes.names.ends_in(name)
            parts = [(points, said) for points in lines]
            self._add(Corridor(name, parts, ends or told, is_named_for_ends=bool(told)), table)
        table.note_columns(counted(len(read), "corridor"))

    def _positions(self, table: Table) -> Points:
        frame = self._map.frame
        if self._roles_for_nodes(table):
            table.use("node")
            return _or_nowhere(table.read("node", self._nodes.position))
        if table.sheet.geometries and self._map.projection:
            return _or_nowhere(table.shapes(point_position))
        if has_positions(table, frame):
            return read_positions(table, frame, self._settings.xy_unit, near=self._map.positions)
        if not any(table.has(*roles) for roles in ROLES.values()):
            check_unused_positions(table, self._nodes, refuse=True)
        choose_frame(table, frame)
        raise other_frame(table, self._map)

    def _add(self, corridor: Corridor, table: Table) -> None:
        name = self._spellings.setdefault(fold(corridor.name), corridor.name)
        has_marks = bool(table.used.keys() & {"oneway", "twoway"})
        self._corridors.append(replace(corridor, name=name, has_marks=has_marks))
        self._line_count += len(corridor.parts)

    def _next_name(self) -> str:
        return f"C{self._line_count + 1}"


def _has_waypoints(table: Table) -> bool:
    """A link that is listed once has no waypoint in a cell of some unusual name."""
    if not any(map(table.has, ("position", "lat", "x"))) and lists_each_pair_once(table):
        return False
    return has_positions(table, "globe") or has_positions(table, "plane")


def _or_nowhere(positions: list[Points | None]) -> Points:
    return np.array([(np.nan, np.nan) if each is None else each for each in positions])
