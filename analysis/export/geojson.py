"""A GeoJSON file (RFC 7946) with one line for each flight that flew."""

import json
import math
from itertools import pairwise
from typing import Any

from analysis.export.clock import Clock
from analysis.export.flown import Route, geographic_routes
from analysis.saved.run import Run

# About 10 cm, as the RFC advises.
_DECIMALS = 6


def to_geojson(run: Run) -> str:
    clock = Clock(run)
    features = (_feature(route, clock) for route in geographic_routes(run))
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _feature(route: Route, clock: Clock) -> dict[str, Any]:
    flight = route.flight
    return {
        "type": "Feature",
        "id": flight["flight"],
        "geometry": _geometry(route.positions),
        "properties": {
            **{key: flight[key] for key in ("flight", "operator", "origin", "destination")},
            "departure": clock.time(flight["departure"]),
            "arrival": clock.time(flight["arrival"]),
            **{
                f"{delay}_minutes": None if flight[delay] is None else clock.minutes(flight[delay])
                for delay in ("tdc", "tdc_total")
            },
            **{key: flight[key] for key in ("status", "landed_at", "priority")},
            "events": flight["events"] or [],
            "times": [clock.time(step) for step in route.steps],
            "resources": route.names,
        },
    }


def _geometry(positions: list[tuple[float, float]]) -> dict[str, Any]:
    """A line, cut where it crosses the date line so that no map draws it round the world."""
    points = [(round(lon, _DECIMALS), round(lat, _DECIMALS)) for lat, lon in positions]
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
