"""From a plan, which is in one place at each step, to a line that an aircraft can fly."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, pairwise
from typing import Any

from pyproj import Geod

_EARTH = Geod(ellps="WGS84")
# A hold starts and ends this share of the way to the places before and after: inside its sector.
_HOLD_REACH = 0.25
# An autopilot has no heading to fly between points that are closer.
_SHORTEST_LEG_METRES = 50
_MOST_OFF_CRUISE = 0.9


@dataclass(frozen=True)
class Waypoint:
    seconds: float
    lat: float
    lon: float

    def leg_to(self, other: "Waypoint") -> tuple[float, float]:
        """The heading in degrees and the length in metres."""
        heading, _, metres = _EARTH.inv(self.lon, self.lat, other.lon, other.lat)
        return heading % 360, metres


def waypoints(
    flight: dict[str, Any], step_minutes: float, aircraft_type: Mapping[str, float] | None = None
) -> list[Waypoint]:
    """From the origin to the destination. A hold is a slow crossing of its sector, not a hover."""
    seconds = (step * step_minutes * 60 for step in flight["step"])
    visits = list(map(Waypoint, seconds, flight["lat"], flight["lon"]))
    origin, *between, destination = (
        _at_cruise(visits, flight, step_minutes, aircraft_type)
        if aircraft_type
        else _entries_and_exits(visits, flight["resource"])
    )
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


def _at_cruise(
    visits: list[Waypoint],
    flight: dict[str, Any],
    step_minutes: float,
    aircraft_type: Mapping[str, float],
) -> list[Waypoint]:
    """At one speed, but for holds, the climb on its first leg and the landing on its last."""
    stays = groupby(range(len(visits)), key=flight["resource"].__getitem__)
    places = [visits[next(stay)] for _, stay in stays]
    points, waits = [places[0]], [0.0]
    for before, place, after, held in zip(
        places, places[1:], places[2:], flight["holds"], strict=False
    ):
        points += [_towards(place, before), _towards(place, after)] if held else [place]
        waits += [0, held * step_minutes * 60] if held else [0]
    points, waits = [*points, visits[-1]], [*waits, 0]
    moving = visits[-1].seconds - visits[0].seconds - sum(waits)
    climb, landing = (60 * aircraft_type[key] for key in ("climb_minutes", "landing_minutes"))
    # Whole steps may leave a short hop less time than its climb and landing ask for.
    share = min(1, _MOST_OFF_CRUISE * moving / (climb + landing or 1))
    waits[1], waits[-1] = waits[1] + share * climb, share * landing
    metres = [0, *(max(start.leg_to(end)[1], 1) for start, end in pairwise(points))]
    pace = (moving - share * (climb + landing)) / sum(metres)
    after_takeoff = accumulate(wait + leg * pace for wait, leg in zip(waits, metres, strict=True))
    times = (visits[0].seconds + seconds for seconds in after_takeoff)
    return [replace(point, seconds=next(times)) for point in points]


def _towards(point: Waypoint, other: Waypoint) -> Waypoint:
    heading, metres = point.leg_to(other)
    lon, lat, _ = _EARTH.fwd(point.lon, point.lat, heading, metres * _HOLD_REACH)
    return Waypoint(point.seconds, lat, lon)
