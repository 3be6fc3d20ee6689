"""Lines from a table with a row for each: by its geometry, its list of positions or its ends."""

import math

import numpy as np

from planning.errors import InputError
from planning.sky.projection import Points
from simcore.inputs.corridors.nodes import Nodes
from simcore.inputs.positions.columns import (
    ENDS,
    ROLES,
    as_degrees,
    frame_of_ends,
    metres_in,
    read_positions,
    unit_in,
)
from simcore.inputs.positions.geometries import (
    LINK,
    is_point,
    keep_kind,
    listed_lines,
    own_geometries,
    parts_of,
)
from simcore.inputs.positions.site_map import SiteMap
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold
from simcore.scenario.input_keys import AirspaceSettings


class Rows:
    """`shapes` has each row's geometry, or is empty. That of a link between two ends is empty."""

    def __init__(self, table: Table, nodes: Nodes, settings: AirspaceSettings) -> None:
        self._table, self._nodes, self._map, self._settings = table, nodes, nodes.site_map, settings
        own = own_geometries(table, "line")
        self.has_own_geometry = bool(own)
        self.shapes = own or listed_lines(table, self._map)
        self._has_placed_ends = not own and self._can_place_ends()

    @property
    def are_drawn(self) -> bool:
        """Whether the table has lines that need no nodes."""
        return self._has_placed_ends or not all(map(is_point, self.shapes))

    def draw(self) -> list[list[Points]]:
        """Each row's parts on the map. A listed line runs on to the ends that its row gives."""
        table, nodes, settings = self._table, self._nodes, self._settings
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

    def _can_place_ends(self) -> bool:
        """Whether rows give their ends as positions. An x and y of no use here yield to names."""
        table = self._table
        frame = frame_of_ends(table, self._map.frame)
        if frame is None or frame == "grid" or table.has(*ROLES[frame]):
            return False
        has_unit = self._settings.xy_unit or any(map(unit_in, table.candidates("origin_x")))
        return (
            frame == "globe" or not table.has(*LINK) or bool(has_unit and frame == self._map.frame)
        )

    def _placed_ends(self) -> Points:
        table, site_map = self._table, self._map
        if frame_of_ends(table, site_map.frame) != site_map.frame:
            raise other_frame(table, site_map, "origin_")
        how = table, site_map.frame, self._settings.xy_unit
        return np.stack([read_positions(*how, f"{end}_", site_map.positions) for end in ENDS], 1)

    def _position(self, role: str, label: str | None) -> Points:
        try:
            return self._nodes.position(label or "")
        except BadValue as problem:
            raise BadValue(f"{self._table.used[role]} {label or ''!r} {problem}") from None

    def _between(self, parts: list[Points], ends: Points, km: float) -> list[Points]:
        """The line from one end to the other. One that stops over `km` short is drawn on."""
        if not parts:
            return [ends]
        start, end = self._map.to_map(ends)
        first, last = self._map.to_map(np.array([parts[0][0], parts[-1][-1]]))
        if max(math.dist(first, end), math.dist(last, start)) <= 1000 * self._settings.join_km:
            parts, first, last = [part[::-1] for part in parts[::-1]], last, first
        if math.dist(first, start) > 1000 * km:
            parts[0] = np.vstack([ends[0], parts[0]])
        if math.dist(last, end) > 1000 * km:
            parts[-1] = np.vstack([parts[-1], ends[1]])
        return parts

    def _unit(self) -> float | None:
        if self._map.projection:
            return None
        header = self._table.used.get("geometry") or self._table.used.get("x", "")
        if unit := unit_in(header) or metres_in(self._settings.xy_unit):
            return unit
        raise self._table.source.error(
            "the vertiports have x and y, so its lines must too. Give their unit as "
            "airspace.xy_unit, or give the vertiports lat and lon."
        )


def other_frame(table: Table, site_map: SiteMap, prefix: str = "") -> InputError:
    told = (
        f"the vertiports have {' and '.join(ROLES[site_map.frame])}. Give the corridors the same."
    )
    if site_map.projection and table.has(f"{prefix}x", f"{prefix}y"):
        told += f" If x and y are degrees, add {as_degrees(table, prefix)}."
    return table.source.error(told)
