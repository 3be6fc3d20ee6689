"""A GeoJSON file (RFC 7946) with one line for each flight that flew."""

import json
import math
from itertools import pairwise
from typing import Any

from analysis.export.flown import geographic_routes, type_columns
from analysis.measures.fleet import fleet_columns
from analysis.saved.run import Run

# About 10 cm, as the RFC advises.
_DECIMALS = 6


def to_geojson(run: Run) -> str:
    extras = [*fleet_columns(run), *type_columns(run)]
    features = (_feature(flight, extras) for flight in geographic_routes(run))
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _feature(flight: dict[str, Any], extras: list[str]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "id": flight["flight"],
        "geometry": _geometry(flight["lon"], flight["lat"]),
        "properties": {
            **{key: flight[key] for key in ("flight", "operator", "origin", "destination")},
            "departure": flight["time"][0],
            "arrival": flight["time"][-1],
            **{key: flight[key] for key in ("tdc_minutes", "tdc_total_minutes")},
            **{key: flight[key] for key in ("status", "landed_at", "priority", *extras)},
            "events": flight["events"] or [],
            "times": flight["time"],
            "resources": flight["name"],
        },
    }


def _geometry(lons: list[float], lats: list[float]) -> dict[str, Any]:
    """A line, cut where it crosses the date line so that no map draws it round the world."""
    points = [(round(x, _DECIMALS), round(y, _DECIMALS)) for x, y in zip(lons, lats, strict=True)]
    parts = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge, width = math.copysign(180, lon), 360 - abs(next_lon - lon)
            share = abs(edge - lon) / width if width else 0
            crossing = round(lat + share * (next_lat - lat), _DECIMALS)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((next_lon, next_lat))
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
