"""Lines as GeoJSON geometries, or as well-known text in a column."""

import re
from typing import Any

import numpy as np
import shapely

from planning.sky.projection import Points
from simcore.inputs.positions.columns import point_position
from simcore.inputs.tables.json_tables import Geometry
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue

_WKT_LINE = re.compile(r"(multi)?linestring\b", re.IGNORECASE)


def geometries(table: Table) -> list[Geometry]:
    """One for each row, or none if the table has no such thing."""
    if table.sheet.geometries:
        return [table.sheet.geometries[line - 1] for line in table.lines]
    for header in table.headers:
        if table.holds(header, _WKT_LINE.match):
            table.used["geometry"] = header
            shapes = shapely.from_wkt(table.column(header).to_list(), on_invalid="ignore")
            return [getattr(shape, "__geo_interface__", {}) for shape in shapes]
    return []


def is_point(geometry: Geometry) -> bool:
    return geometry.get("type") in ("Point", "MultiPoint")


def heights_in(coordinates: Any) -> set[str]:
    """The third numbers of a geometry's positions."""
    match coordinates:
        case [int() | float(), _, *rest]:
            return set(map(str, rest[:1]))
        case [*parts]:
            return set().union(*map(heights_in, parts))
    return set()


def parts_of(geometry: Geometry, unit: float | None) -> list[Points]:
    """Each line's latitudes and longitudes or, given the metres in a unit, its x and y."""
    match geometry:
        case {"type": "LineString", "coordinates": [_, *_] as line}:
            return [_positions(line, unit)]
        case {"type": "MultiLineString", "coordinates": [_, *_] as lines}:
            return [_positions(line, unit) for line in lines]
        case {"type": "GeometryCollection", "geometries": [dict(), *_] as members}:
            return [part for member in members for part in parts_of(member, unit)]
        case {"type": "LineString" | "MultiLineString"}:
            raise BadValue("is an empty line. Give it two positions or more, or remove it")
        case {"type": str(kind)}:
            raise BadValue(f"is a {kind}, not a line. Draw it as a LineString, or remove it")
    raise BadValue("has no geometry that can be read. Draw it as a LineString, or remove it")


def _positions(line: Any, unit: float | None) -> Points:
    try:
        points: Points = np.array([(x, y) for x, y, *_ in line], dtype=float)
    except (TypeError, ValueError, OverflowError):
        points = np.array([])
    if points.ndim != 2 or not np.isfinite(points).all():
        raise BadValue(
            "has a position that is not two numbers. Write each as [longitude, latitude]"
        )
    if unit:
        return points * unit
    for beyond in points[(abs(points) > (180, 90)).any(axis=1)].tolist():
        point_position({"type": "Point", "coordinates": beyond})
    return points[:, ::-1]
