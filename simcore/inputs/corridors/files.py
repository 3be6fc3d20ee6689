"""Telling the kinds of corridor file apart, and reading each into lines."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from planning.corridors.graph import Line
from planning.errors import InputError
from planning.sky.projection import Points
from simcore.inputs.corridors.attributes import (
    ATTRIBUTE_ROLES,
    Attributes,
    read_attributes,
    read_levels,
    unused_heights,
)
from simcore.inputs.corridors.waypoints import LINK, read_routes
from simcore.inputs.messages import Messages, counted
from simcore.inputs.positions.columns import (
    END_ROLES,
    ENDS,
    choose_frame,
    globe_roles,
    has_degrees,
    metres_in,
    point_position,
    read_degrees,
    read_positions,
)
from simcore.inputs.positions.geometries import geometries, heights_in, is_point, parts_of
from simcore.inputs.positions.site_map import SiteMap
from simcore.inputs.sites.names import Names
from simcore.inputs.tables.headers import words
from simcore.inputs.tables.reader import check_roles, read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold
from simcore.scenario.input_keys import AirspaceSettings

_SECTION = "airspace.corridor_table"
_ROLES = (
    *("name", "corridor", "part", "order", "node", "x", "y"),
    *(*LINK, *ATTRIBUTE_ROLES, *globe_roles(), *END_ROLES),
)
_LABEL = re.compile(r"(?i)node|point|name|code|ident|(id|no|number)$")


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

    reader = _Reader(settings, site_map, names)
    users = {table: roles for table in tables if (roles := _roles_for_nodes(table))}
    labels = {
        fold(label)
        for table, roles in users.items()
        for role in roles
        for label in table.distinct(table.candidates(role)[0])
    }
    for table in (table for table in tables if table not in users):
        if column := _node_column(table, labels):
            reader.add_nodes(table, column)
        elif geometries(table):
            reader.add_shapes(table)
        elif _has_both_ends(table):
            reader.add_straight_lines(table)
        elif table.source.path == settings.vertiports:
            raise table.source.error("holds the vertiports. Leave it out of airspace.corridors.")
        else:
            reader.add_routes(table)
    pairs = {ends for table, roles in users.items() if roles == LINK for ends in _ends(table)}
    for table, roles in users.items():
        if roles == LINK:
            reader.add_links(table, pairs)
        else:
            reader.add_routes(table)
    _warn_of_heights(tables)
    return reader.lines


def _warn_of_heights(tables: list[Table]) -> None:
    """Once, since routes in files of their own cross each other too."""
    heights, warnings = set[str](), []
    for table in tables:
        for header in unused_heights(table)[:1]:
            heights.update(map(fold, table.distinct(header)))
            line = table.source.columns_line(level=header)
            warnings.append((table, repr(header), f"If each value is a level, add {line}"))
        if "level" in table.used:
            continue
        if found := heights_in([shape.get("coordinates") for shape in geometries(table)]):
            heights.update(map(fold, found))
            warnings.append((table, "the third coordinate", "To keep them apart, give a level"))
    if len(heights) > 1:
        table, what, remedy = warnings[0]
        table.source.warn(f"{what} is not used, so lines that cross share a sector. {remedy}.")


def _ends(table: Table) -> list[tuple[str, ...]]:
    headers = (table.used.get(end) or table.candidates(end)[0] for end in LINK)
    return list(zip(*(map(fold, table.column(header)) for header in headers), strict=True))


def _has_both_ends(table: Table) -> bool:
    return all(has_degrees(table, f"{end}_") for end in ENDS) and not table.has("lat", "lon")


def _roles_for_nodes(table: Table) -> tuple[str, ...]:
    """The columns in which a table with no positions of its own names nodes."""
    if geometries(table) or has_degrees(table) or table.has("x", "y") or _has_both_ends(table):
        return ()
    if table.has("node") and (table.has("order") or table.has("corridor")) and not table.has(*LINK):
        return ("node",)
    return LINK if table.has(*LINK) else ()


def _node_column(table: Table, labels: set[str]) -> str | None:
    """In a table of nodes, the column that has most of the labels by which others name them."""
    is_lines = table.has("corridor") or table.has(*LINK) or _has_both_ends(table)
    if not labels or is_lines or not all(map(is_point, geometries(table))):
        return None
    headers = table.candidates("node")
    if "node" not in table.source.keys.columns:
        places = {at for role in ("lat", "lon", "x", "y", "order") for at in table.candidates(role)}
        headers += [at for at in table.unused if at not in places or "node" in words(at)]
    known = {at: len(labels.intersection(map(fold, table.distinct(at)))) for at in headers}
    if not any(known.values()):
        return None
    tied = [at for at in known if known[at] == max(known.values())]
    best, *rivals = list(filter(_LABEL.search, tied)) or tied
    for rival in (at for at in rivals if not table.column(at).equals(table.column(best))):
        one, other = (table.source.columns_line(node=at) for at in (best, rival))
        raise table.source.error(
            f"links could name its nodes by {best!r} or by {rival!r}. Add {one}, or {other}."
        )
    return best


def _or_nowhere(positions: list[Points | None]) -> Points:
    return np.array([(np.nan, np.nan) if each is None else each for each in positions])


class _Reader:
    def __init__(self, settings: AirspaceSettings, site_map: SiteMap, names: Names) -> None:
        self._settings, self._map, self._names = settings, site_map, names
        self._nodes: dict[str, Points] = {}
        self._levels: dict[str, str | None] = {}
        self._spellings: dict[str, str] = {}
        self.lines: list[Line] = []

    def add_shapes(self, table: Table) -> None:
        points = list(map(is_point, geometries(table)))
        if all(points):
            raise table.source.error("has points but no line. Give corridors as LineStrings.")
        if any(points):
            table.drop(points)
            table.source.note(f"{counted(sum(points), 'point')} among the lines: not corridors.")
        unit = None if self._map.projection else metres_in(self._settings.xy_unit)
        if not (self._map.projection or unit):
            raise table.source.error(
                "the vertiports have x and y, so its lines must too. Give their unit as "
                "airspace.xy_unit, or give the vertiports lat and lon."
            )
        shapes = geometries(table)

        def draw(at: int) -> list[Points]:
            return [self._map.draw(part) for part in parts_of(shapes[at], unit)]

        self._add_rows(table, table.each(draw, range(len(table))))

    def add_straight_lines(self, table: Table) -> None:
        if not self._map.projection:
            raise self._other_frame(table)
        ends = np.stack(
            [read_degrees(table, f"{end}_", near=self._map.positions) for end in ENDS], axis=1
        )
        self._add_rows(table, table.each(lambda at: [self._map.draw(ends[at])], range(len(table))))

    def add_nodes(self, table: Table, header: str) -> None:
        positions = self._positions(table)
        table.used["node"] = header

        def add(at: int, label: str, level: str | None) -> None:
            self._levels[fold(label)] = level
            if (self._nodes.setdefault(fold(label), positions[at]) != positions[at]).any():
                raise BadValue(f"{label!r} is also a node in another place. Rename one")

        columns = range(len(table)), table.read("node", str), read_levels(table)
        rows = table.rows(table.each(add, *columns))
        if table.has("capacity") and table.source.path != self._settings.vertiports:
            table.source.warn(
                "a node's capacity is not read. Give it to the links, or to the junction in "
                "[[airspace.capacities]]."
            )
        table.note_columns(counted(len(rows), "node"))

    def add_links(self, table: Table, pairs: set[tuple[str, ...]]) -> None:
        """`pairs` are the ends of the links in all tables."""
        table.use(*LINK)
        starts, ends = (table.read(end, self._node) for end in LINK)
        drawn = table.each(
            lambda at: [self._map.draw(np.array([starts[at], ends[at]]))], range(len(table))
        )
        links = _ends(table)
        # A link that is listed both ways may have its own capacity each way.
        unsaid = [
            Attributes(int(ends[::-1] in pairs), None, self._level_of(*ends)) for ends in links
        ]
        self._add_rows(table, drawn, unsaid)
        is_marked = table.used.keys() & {"oneway", "twoway"} or self._settings.oneway is not None
        if not is_marked and len({pair[::-1] in pairs for pair in links if all(pair)}) > 1:
            table.source.warn(
                "some links are listed in both directions and some in one, yet all are two-way. "
                "If each row is one direction, set airspace.oneway = true."
            )

    def add_routes(self, table: Table) -> None:
        path = table.source.path
        unnamed = path.stem if isinstance(path, Path) else self._next_name()
        positions = self._positions(table)
        levels = list(map(self._levels.get, table.read("node", fold)))
        for route in read_routes(table, positions, levels, self._map, unnamed):
            self._add(*route, directed=table.used.keys() >= {*LINK})

    def _level_of(self, *ends: str) -> str | None:
        """A link between two levels gets one of its own, so that it is a ramp."""
        levels = set(map(self._levels.get, ends)) - {None}
        return " to ".join(sorted(ends)) if len(levels) > 1 else next(iter(levels), None)

    def _node(self, label: str) -> Points:
        if fold(label) in self._nodes:
            return self._nodes[fold(label)]
        if not self._names.knows(label):
            raise BadValue(
                "is neither a node nor a vertiport. Add it to a table of nodes, and list that in "
                "airspace.corridors too"
            )
        return np.asarray(self._map.positions[self._names.index(label)])

    def _positions(self, table: Table) -> Points:
        if _roles_for_nodes(table):
            table.use("node")
            return _or_nowhere(table.read("node", self._node))
        if table.sheet.geometries and self._map.projection:
            return _or_nowhere(table.shapes(point_position))
        if self._map.projection and has_degrees(table):
            return read_degrees(table, near=self._map.positions)
        if not self._map.projection and table.has("x", "y"):
            return read_positions(table, "plane", self._settings.xy_unit)
        choose_frame(table)
        raise self._other_frame(table)

    def _other_frame(self, table: Table) -> InputError:
        needed = "lat and lon" if self._map.projection else "x and y"
        return table.source.error(f"the vertiports have {needed}. Give the corridors the same.")

    def _add_rows(
        self, table: Table, drawn: list[list[Points]], unsaid: Sequence[Attributes] = ()
    ) -> None:
        """Each row is a corridor. `unsaid` is what holds for it where it does not say."""
        attributes = read_attributes(table)
        named = [*table.candidates("name"), *table.candidates("corridor")]
        named.sort(key=lambda header: "name" not in words(header))
        named += [header for header in table.unused if fold(header) in ("ref", "id")]
        if named:
            table.used["name"] = named[0]
        elif table.has(*LINK):
            table.use(*LINK)
        labels = (table.read(role, str, optional=True) for role in ("name", *LINK))
        rows = table.rows(drawn, attributes, unsaid or [Attributes()] * len(table), *labels)
        for parts, said, usual, name, start, end in rows:
            said = replace(said, level=said.level or usual.level)
            name = name or (f"{start}-{end}" if start and end else self._next_name())
            for points in parts:
                self._add(name, points, said, directed=bool(usual.direction))
        table.note_columns(counted(len(rows), "corridor"))

    def _add(self, name: str, points: Points, said: Attributes, directed: bool = False) -> None:
        name, oneway = self._spellings.setdefault(fold(name), name), self._settings.oneway
        self.lines.append(said.line(name, points, directed if oneway is None else oneway))

    def _next_name(self) -> str:
        return f"C{len(self.lines) + 1}"
