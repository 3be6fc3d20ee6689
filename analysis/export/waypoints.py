"""From a plan, which is in one place at each step, to a line that an aircraft can fly."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from pyproj import Geod

_EARTH = Geod(ellps="WGS84")
# A hold starts and ends this share of the way to the places before and after: inside its sector.
_HOLD_REACH = 0.25
# An autopilot has no heading to fly between points that are closer.
_SHORTEST_LEG_METRES = 50


@dataclass(frozen=True)
class Waypoint:
    seconds: float
    lat: float
    lon: float

    def leg_to(self, other: "Waypoint") -> tuple[float, float]:
        """The heading in degrees and the length in metres."""
        heading, _, metres = _EARTH.inv(self.lon, self.lat, other.lon, other.lat)
        return heading % 360, metres


def waypoints(flight: dict[str, Any], step_minutes: float) -> list[Waypoint]:
    """From the origin to the destination. A hold is a slow crossing of its sector, not a hover."""
    seconds = (step * step_minutes * 60 for step in flight["step"])
    visits = list(map(Waypoint, seconds, flight["lat"], flight["lon"]))
    origin, *between, destination = _entries_and_exits(visits, flight["resource"])
    kept = [origin]
    for point in between:
        if min(point.leg_to(end)[1] for end in (kept[-1], destination)) >= _SHORTEST_LEG_METRES:
            kept.append(point)
    return [*kept, destination]


def _entries_and_exits(points: list[Waypoint], resources: list[int]) -> Iterator[Waypoint]:
    yield points[0]
    for _, stay in groupby(range(1, len(points) - 1), key=resources.__getitem__):
        first, *later = stay
        if later:
            yield _towards(points[first], points[first - 1])
            yield _towards(points[later[-1]], points[later[-1] + 1])
        else:
            yield points[first]
    yield points[-1]


def _towards(point: Waypoint, other: Waypoint) -> Waypoint:
    heading, metres = point.leg_to(other)
    lon, lat, _ = _EARTH.fwd(point.lon, point.lat, heading, metres * _HOLD_REACH)
    return Waypoint(point.seconds, lat, lon)
