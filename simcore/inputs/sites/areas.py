"""The sectors and vertiports that lie under a map's polygons and circles."""

import json
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pyproj
import shapely

from simcore.inputs.maps.layers import may_be_degrees
from simcore.inputs.messages import counted
from simcore.inputs.positions.columns import metres_in
from simcore.inputs.positions.geometries import (
    is_circle,
    is_point,
    keep_kind,
    members_of,
    own_geometries,
)
from simcore.inputs.sites.layout import Layout
from simcore.inputs.sites.zones import Zones
from simcore.inputs.tables.headers import words
from simcore.inputs.tables.json_tables import Geometry
from simcore.inputs.tables.reader import read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue

_CIRCLE_SIDES = 360
_LONGEST_RADIUS = 1_000_000
_NEEDS_DEGREES = (
    "an area needs vertiports with latitude and longitude, or else x and y that are its own too. "
    "Give those, or name the places."
)


def read_zones(source: Source, layout: Layout) -> Zones:
    """Each covers every sector that it touches, however slightly, and every vertiport inside it."""
    ground, site_map = layout.ground, layout.site_map
    if not (ground and site_map):
        raise source.error(_NEEDS_DEGREES)
    projection = site_map.projection
    table = read_table(replace(source, map_frame="globe" if projection else "plane"), roles=())
    _mind_radius(table)
    if not (shapes := keep_kind(table, "polygon", "areas")):
        raise source.error("is not GeoJSON. Give a FeatureCollection of polygons.")
    unit = None if projection else _unit(table, shapes, layout)
    rows = table.rows(table.each(lambda at: area_of(shapes[at], unit), range(len(table))))
    areas = [area for (area,) in rows]

    sectors, ports = ground.shapes(), site_map.positions
    if projection:
        # GeoJSON's edges are straight in degrees, so the sectors go to the globe, not the reverse.
        sectors = shapely.transform(sectors, lambda at: projection.to_globe(at)[:, ::-1])
        ports = ports[:, ::-1]
        if np.ptp(shapely.get_coordinates(sectors)[:, 0]) > 180:
            raise source.error("areas cannot be used across the date line. Use cells or sectors.")
    tree, under = shapely.STRtree([*sectors, *shapely.points(ports)]), defaultdict(set)
    for row, resource in tree.query(areas, predicate="intersects").T.tolist():
        under[row].add(resource)
    source.note(f"{counted(len(areas), 'polygon')}, with {len(under)} over the airspace.")
    zones = Zones(table, shapes, dict(under))
    zones.warn_of_the_rest()
    return zones


def _mind_radius(table: Table) -> None:
    """Drawing tools give a circle as a point with a radius, whose unit they leave unsaid."""
    points = [at for at, shape in enumerate(own_geometries(table, "polygon")) if is_point(shape)]
    for header in (at for at in table.headers if "radius" in words(at)):
        if rows := [at for at in points if table.column(header)[at]]:
            table.source.warn_of_guess(
                f"column {header!r} is not used, so its circles cover nothing ({table.cite(*rows)})"
                '. Draw each as a polygon, or give its geometry "extent": {"radius": METRES}.'
            )


def _unit(table: Table, shapes: list[Geometry], layout: Layout) -> float:
    """Degrees taken for x and y would close the wrong places, or none."""
    unit = table.sheet.unit or metres_in(layout.settings.xy_unit)
    if not unit or (not table.sheet.unit and may_be_degrees(shapes)):
        raise table.source.error(_NEEDS_DEGREES)
    return unit


def area_of(geometry: Geometry, unit: float | None) -> Any:
    """Parts that are stacked cover whatever any of them does. `unit` is None for degrees."""
    parts = members_of(geometry)
    return shapely.union_all([(_circle if is_circle(at) else _polygon)(at, unit) for at in parts])


def _circle(geometry: Geometry, unit: float | None) -> Any:
    """A polygon around the circle, and so never smaller."""
    match geometry:
        case {
            "coordinates": [int() | float() as x, int() | float() as y, *_],
            "extent": {"radius": int() | float() as radius},
        } if 0 < radius <= _LONGEST_RADIUS:
            reach = radius / np.cos(np.pi / _CIRCLE_SIDES)
        case _:
            raise BadValue(
                "is a circle that needs a centre, and a radius of up to "
                f"{_LONGEST_RADIUS:,} metres. Give them as numbers"
            )
    if unit:
        return shapely.Point(x * unit, y * unit).buffer(reach, _CIRCLE_SIDES // 4)
    _check_degrees(x, y, x, y)
    bearings = np.linspace(0, 360, _CIRCLE_SIDES, endpoint=False)
    lon, lat, metres = (np.full(_CIRCLE_SIDES, float(each)) for each in (x, y, reach))
    lons, lats, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, bearings, metres)
    # Unwrapped, or a circle on the date line would span the globe.
    return _mended(shapely.Polygon(np.column_stack([x + (lons - x + 180) % 360 - 180, lats])))


def _check_degrees(west: float, south: float, east: float, north: float) -> None:
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise BadValue("is not in degrees, with longitude first")


def _polygon(geometry: Geometry, unit: float | None) -> Any:
    if geometry.get("type") not in ("Polygon", "MultiPolygon"):
        raise BadValue("is not a polygon or a circle. Draw its outline as a Polygon")
    try:
        area = shapely.from_geojson(json.dumps(geometry))
    except shapely.errors.ShapelyError as error:
        why = "a position is not two numbers" if "JSON" in str(error) else str(error).strip()
        raise BadValue(f"is not a valid polygon ({why}). Mend its outline") from None
    if unit:
        area = shapely.transform(area, lambda at: at * unit)
    else:
        _check_degrees(*area.bounds)
    # GEOS would mend an overlap into a hole, and so open the airspace that is closed twice.
    return shapely.union_all([_mended(part) for part in shapely.get_parts(area)])


def _mended(polygon: Any) -> Any:
    """Outlines drawn by hand often cross themselves. A ring that leaves the first is no hole."""
    if polygon.is_valid:
        return polygon
    outline, *rings = map(_enclosed, shapely.get_rings(polygon))
    holes = shapely.union_all([ring for ring in rings if outline.covers(ring)])
    return shapely.union_all([outline, *rings]).difference(holes)


def _enclosed(ring: Any) -> Any:
    """All that a ring winds around, however many times."""
    corners = shapely.get_coordinates(ring) @ (1, 1j)

    def is_inside(face: Any) -> bool:
        rays = corners - complex(*face.representative_point().coords[0][:2])
        return bool(abs(np.angle(rays[1:] / rays[:-1]).sum()) > np.pi)

    faces = shapely.get_parts(shapely.polygonize([shapely.node(ring)]))
    return shapely.union_all(list(filter(is_inside, faces))) if len(faces) else ring
