"""Drone zones' floors, and those of ED-269 written as ED-318 would: as GeoJSON with circles."""

from typing import Any

from simcore.inputs.maps.layers import Feature

FLOOR = "floor_m"

_FOOT = 0.3048


def floor_of(geometry: Any) -> float | None:
    """The metres from the ground to a zone's lowest part. It is None for what is no zone.

    It is 0 if in doubt, as for a height above the sea, so that `where` opens no zone wrongly.
    """
    match geometry:
        case {"geometries": list(parts)} if (floors := set(map(floor_of, parts))) - {None}:
            return min(floor or 0 for floor in floors)
        case {"layer": {"lower": int() | float() as lower, "lowerReference": "AGL"} as layer}:
            unit = {"m": 1, "ft": _FOOT}.get(str(layer.get("uom", "m")).lower(), 0)
            return round(max(0, lower * unit), 2)
        case {"layer": dict()}:
            return 0
    return None


def ed269_features(document: Any) -> list[Feature]:
    """Empty unless it is a zone, a list of them or an object that holds such a list."""
    lists = [document] if isinstance(document, list) else [[document]]
    if isinstance(document, dict):
        lists += [value for value in document.values() if isinstance(value, list)]
    return [_feature(zone) for zones in lists if any(map(_volumes, zones)) for zone in zones]


def _volumes(zone: Any) -> list[Any]:
    volumes = zone.get("geometry") if isinstance(zone, dict) else None
    volumes = volumes if isinstance(volumes, list) else [volumes]
    is_zone = any(isinstance(each, dict) and "horizontalProjection" in each for each in volumes)
    return volumes if is_zone else []


def _feature(zone: Any) -> Feature:
    if not isinstance(zone, dict):
        return {}
    if "properties" not in zone:
        zone = {"properties": {key: zone[key] for key in zone if key != "geometry"}} | zone
    parts = list(map(_part, _volumes(zone)))
    stack = {"type": "GeometryCollection", "geometries": parts} if parts else zone.get("geometry")
    return {"properties": zone["properties"], "geometry": stack}


def _part(volume: Any) -> dict[str, Any]:
    match volume:
        case {"horizontalProjection": dict(shape)}:
            layer = {"lower": volume.get("lowerLimit"), "upper": volume.get("upperLimit")}
            if layer["lower"]:
                layer["uom"] = volume.get("uomDimensions")
                layer["lowerReference"] = volume.get("lowerVerticalReference")
        case _:
            return {}
    if str(shape.get("type")).lower() != "circle":
        return shape | {"layer": layer}
    radius = shape.get("radius")
    if isinstance(radius, int | float) and str(volume.get("uomDimensions")).upper() == "FT":
        radius *= _FOOT
    extent = {"subType": "Circle", "radius": radius}
    return {"type": "Point", "coordinates": shape.get("center"), "extent": extent, "layer": layer}
