"""From a plan, which is in one place at each step, to a line that an aircraft can fly."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from pyproj import Geod

from analysis.export.flown import Route

_EARTH = Geod(ellps="WGS84")
# A hold starts and ends this share of the way to the places before and after: inside its sector.
_HOLD_REACH = 0.25
# An autopilot has no heading to fly between points that are closer.
_SHORTEST_LEG_METRES = 50


@dataclass(frozen=True)
class Waypoint:
    step: int
    lat: float
    lon: float

    def leg_to(self, other: "Waypoint") -> tuple[float, float]:
        """The heading in degrees and the length in metres."""
        heading, _, metres = _EARTH.inv(self.lon, self.lat, other.lon, other.lat)
        return heading % 360, metres


def waypoints(route: Route) -> list[Waypoint]:
    """From the origin to the destination. A hold is a slow crossing of its sector, not a hover."""
    origin, *between, destination = _entries_and_exits(route)
    kept = [origin]
    for point in between:
        if min(point.leg_to(end)[1] for end in (kept[-1], destination)) >= _SHORTEST_LEG_METRES:
            kept.append(point)
    return [*kept, destination]


def _entries_and_exits(route: Route) -> Iterator[Waypoint]:
    points = [Waypoint(step, *at) for step, at in zip(route.steps, route.positions, strict=True)]
    yield points[0]
    for _, stay in groupby(range(1, len(points) - 1), key=route.resources.__getitem__):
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
    return Waypoint(point.step, lat, lon)
