"""Where a table's rows lie: each is a point, or a line by its geometry, its list or its ends."""

import math

import numpy as np

from planning.errors import InputError
from planning.sky.projection import Points
from simcore.inputs.corridors.nodes import Nodes
from simcore.inputs.corridors.unused_columns import check_unused_positions
from simcore.inputs.positions.columns import (
    ENDS,
    ROLES,
    as_degrees,
    choose_frame,
    frame_of_ends,
    has_positions,
    metres_in,
    point_positions,
    read_positions,
    unit_in,
)
from simcore.inputs.positions.geometries import (
    LINK,
    is_point,
    keep_kind,
    listed_lines,
    lists_each_pair_once,
    own_geometries,
    parts_of,
)
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold
from simcore.scenario.input_keys import AirspaceSettings


class Rows:
    """A corridor file's rows, and what they hold.

    `shapes` has each row's geometry, or is empty. That of a link between two ends is empty.
    `node_roles` are the columns in which a table with no positions of its own names nodes.
    """

    def __init__(self, table: Table, nodes: Nodes, settings: AirspaceSettings) -> None:
        self.table, self.nodes, self.settings, self._map = table, nodes, settings, nodes.site_map
        own = own_geometries(table, "line")
        self.has_own_geometry = bool(own)
        self.shapes = own or listed_lines(table, self._map)
        self._has_placed_ends = not own and self._can_place_ends()
        self.node_roles = self._node_roles()

    @property
    def are_drawn(self) -> bool:
        """Whether the table has lines that need no nodes."""
        return self._has_placed_ends or not all(map(is_point, self.shapes))

    def draw(self) -> list[list[Points]]:
        """Each row's parts on the map. A listed line runs on to the ends that its row gives."""
        table, nodes, settings = self.table, self.nodes, self.settings
        if self.has_own_geometry:
            self.shapes = keep_kind(table, "line", "corridors")
        shapes, unit = self.shapes or [{}] * len(table), self._unit() if self.shapes else None
        placed = self._placed_ends() if self._has_placed_ends else None
        if not self.are_drawn:
            table.use(*LINK)
            labels = set(map(fold, table.distinct(*(table.used[end] for end in LINK))))
            nodes.names.check_first_number(labels - nodes.listed.keys(), table.source)
        elif table.has(*LINK):
            table.used |= {end: table.candidates(end)[0] for end in LINK}
        has_ends = placed is not None or ("from" in table.used and not table.sheet.geometries)

        def draw(at: int, *ends: str | None) -> list[Points]:
            parts = parts_of(shapes[at], unit) if shapes[at] or not has_ends else []
            if placed is not None:
                parts = self._between(parts, placed[at], settings.snap_km)
            are_known = all(end and nodes.knows(end) for end in ends)
            if not parts or (are_known and not self.has_own_geometry):
                named = np.array(list(map(self._position, LINK, ends)))
                parts = self._between(
                    parts, named, settings.snap_km if placed is None else settings.join_km
                )
            return list(map(self._map.draw, parts))

        return table.each(
            draw, range(len(table)), *(table.read(end, str, optional=True) for end in LINK)
        )

    def positions(self) -> Points:
        """For a table with a node or a waypoint in each row."""
        table, site_map = self.table, self._map
        if self.node_roles:
            table.use("node")
            found = table.read("node", self.nodes.position)
        elif table.sheet.geometries and (site_map.projection or not table.has("x", "y")):
            found = point_positions(table, keep_kind(table, "point", "nodes"), self._unit())
        elif has_positions(table, site_map.frame):
            return self._read_positions("")
        else:
            if not any(table.has(*roles) for roles in ROLES.values()):
                check_unused_positions(table, self.nodes, refuse=True)
            choose_frame(table, site_map.frame)
            raise self._other_frame("")
        return np.array([(np.nan, np.nan) if each is None else each for each in found])

    def _node_roles(self) -> tuple[str, ...]:
        table = self.table
        if self.shapes or self.are_drawn:
            return ()
        # A link that is listed once has no waypoint in a cell of some unusual name.
        may_be_waypoints = states_positions(table) or not lists_each_pair_once(table)
        if may_be_waypoints and (has_positions(table, "globe") or has_positions(table, "plane")):
            return ()
        if table.has(*LINK):
            return LINK
        return ("node",) if table.has("node", "order") or table.has("node", "corridor") else ()

    def _can_place_ends(self) -> bool:
        """Whether rows give their ends as positions. An x and y of no use here yield to names."""
        table = self.table
        frame = frame_of_ends(table, self._map.frame)
        if frame is None or frame == "grid" or table.has(*ROLES[frame]):
            return False
        has_unit = self.settings.xy_unit or any(map(unit_in, table.candidates("origin_x")))
        return (
            frame == "globe" or not table.has(*LINK) or bool(has_unit and frame == self._map.frame)
        )

    def _placed_ends(self) -> Points:
        if frame_of_ends(self.table, self._map.frame) != self._map.frame:
            raise self._other_frame("origin_")
        return np.stack([self._read_positions(f"{end}_") for end in ENDS], 1)

    def _read_positions(self, prefix: str) -> Points:
        frame, near = self._map.frame, self._map.positions
        return read_positions(self.table, frame, self.settings.xy_unit, prefix, near)

    def _position(self, role: str, label: str | None) -> Points:
        try:
            return self.nodes.position(label or "")
        except BadValue as problem:
            raise BadValue(f"{self.table.used[role]} {label or ''!r} {problem}") from None

    def _between(self, parts: list[Points], ends: Points, km: float) -> list[Points]:
        """The line from one end to the other. One that stops over `km` short is drawn on."""
        if not parts:
            return [ends]
        start, end = self._map.to_map(ends)
        first, last = self._map.to_map(np.array([parts[0][0], parts[-1][-1]]))
        as_drawn = max(math.dist(first, start), math.dist(last, end))
        turned = max(math.dist(first, end), math.dist(last, start))
        if turned <= 1000 * self.settings.join_km and turned < as_drawn:
            parts, first, last = [part[::-1] for part in parts[::-1]], last, first
        if math.dist(first, start) > 1000 * km:
            parts[0] = np.vstack([ends[0], parts[0]])
        if math.dist(last, end) > 1000 * km:
            parts[-1] = np.vstack([parts[-1], ends[1]])
        return parts

    def _unit(self) -> float | None:
        if self._map.projection:
            return None
        header = self.table.used.get("geometry") or self.table.used.get("x", "")
        if unit := self.table.sheet.unit or unit_in(header) or metres_in(self.settings.xy_unit):
            return unit
        raise self.table.source.error(
            "the vertiports have x and y, so its lines must too. Give their unit as "
            "airspace.xy_unit, or give the vertiports lat and lon."
        )

    def _other_frame(self, prefix: str) -> InputError:
        ours = " and ".join(ROLES[self._map.frame])
        told = f"the vertiports have {ours}. Give the corridors the same."
        if self._map.projection and self.table.has(f"{prefix}x", f"{prefix}y"):
            told += f" If x and y are degrees, add {as_degrees(self.table, prefix)}."
        return self.table.source.error(told)


def states_positions(table: Table) -> bool:
    return any(map(table.has, ("position", "lat", "x")))
