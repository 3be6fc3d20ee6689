"""The sectors and vertiports that lie under GeoJSON polygons."""

import json
from typing import Any

import numpy as np
import shapely

from simcore.inputs.messages import counted
from simcore.inputs.positions.geometries import keep_kind
from simcore.inputs.sites.layout import Layout
from simcore.inputs.tables.json_tables import Geometry
from simcore.inputs.tables.reader import read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.values import BadValue


def resources_under(source: Source, layout: Layout) -> list[int]:
    """Every sector that a polygon touches, however slightly, and every vertiport inside one."""
    ground, site_map = layout.ground, layout.site_map
    if not (ground and site_map and (projection := site_map.projection)):
        raise source.error(
            "an area needs vertiports with latitude and longitude. Give those, or name the places."
        )
    table = read_table(source, roles=())
    if not (shapes := keep_kind(table, "polygon", "areas")):
        raise source.error("is not GeoJSON. Give a FeatureCollection of polygons.")
    rows = table.rows(table.each(lambda at: _polygon(shapes[at]), range(len(table))))
    areas = [area for (area,) in rows]

    # GeoJSON's edges are straight in degrees, so the sectors go to the globe, not the reverse.
    sectors = shapely.transform(ground.shapes(), lambda at: projection.to_globe(at)[:, ::-1])
    if np.ptp(shapely.get_coordinates(sectors)[:, 0]) > 180:
        raise source.error("areas cannot be used across the date line. Use cells or sectors.")
    places = [*sectors, *shapely.points(site_map.positions[:, ::-1])]
    hits, resources = shapely.STRtree(places).query(areas, predicate="intersects")
    source.note(f"{counted(len(areas), 'polygon')}, with {len(set(hits))} over the airspace.")
    return sorted(set(resources.tolist()))


def _polygon(geometry: Geometry) -> Any:
    if geometry.get("type") not in ("Polygon", "MultiPolygon"):
        raise BadValue('is not a polygon. Remove it, or pick others with where = { … = "…" }')
    try:
        area = shapely.from_geojson(json.dumps(geometry))
    except shapely.errors.ShapelyError as error:
        raise BadValue(f"is not a valid polygon ({str(error).strip()})") from None
    west, south, east, north = area.bounds
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise BadValue("is not in degrees, with longitude first")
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
