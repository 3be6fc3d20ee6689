"""A scenario file for the BlueSky air traffic simulator. Its time 0 is step 0."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

from analysis.export.flown import geographic_routes, hours_minutes_seconds
from analysis.export.waypoints import Waypoint, waypoints
from analysis.measures.fleet import legs
from analysis.saved.run import Run
from analysis.tables.copies import COPY, with_copies_marked

# The only passenger rotorcraft that BlueSky models. It can fly as slowly as a hold needs.
AIRCRAFT = "EC35"
TOP_SPEED_KMH = 259
ALTITUDE_FEET = 1000

_KMH_IN_A_KNOT = 1.852
_SECONDS_KEPT_AFTER_ARRIVAL = 15

_Command = tuple[float, str]


def to_bluesky(run: Run) -> str:
    commands = [command for route in _routes(run).items() for command in _fly(*route)]
    commands.sort(key=lambda command: command[0])
    opening = list(_opening(run, first_departure=commands[0][0] if commands else 0))
    lines = (f"{_timestamp(seconds)}>{text}\n" for seconds, text in opening + commands)
    return "".join([*(f"# {note}\n" for note in _notes(run)), *lines])


def _notes(run: Run) -> Iterator[str]:
    yield "Flights from faircoplan, as flown. Aircraft F12 is flight 12."
    if run.has_fleet:
        yield "A flight with no passengers has an E for the F."
    flights = with_copies_marked(run)
    if run.scenario.get("aircraft_types"):
        yield "Every aircraft type is shown as one helicopter, which flies that type's times."
    for flight in flights.filter(status="diverted").to_dicts():
        yield f"{_callsign(flight)} was diverted, and ends where it landed."
    if copies := flights.filter(status=COPY).height:
        yield f"Operators' copies did not fly, and are left out: {copies}."
    for aircraft, flown in groupby(legs(run).to_dicts(), itemgetter("aircraft")):
        yield f"The fleet's aircraft {aircraft} flies {', '.join(map(_callsign, flown))}."


def _callsign(flight: dict[str, Any]) -> str:
    """The flight's, not its aircraft's. With no turnaround, two flights overlap in BlueSky."""
    return f"{'E' if flight['passengers'] == 0 else 'F'}{flight['flight']}"


def too_fast(run: Run) -> int:
    """How many flights have a leg that BlueSky's aircraft cannot fly in its time."""
    routes = _routes(run).values()
    return sum(any(_kmh(*leg) > TOP_SPEED_KMH for leg in pairwise(route)) for route in routes)


def _routes(run: Run) -> dict[str, list[Waypoint]]:
    """Each flight's waypoints, by its callsign."""
    minutes, types = run.scenario["step_minutes"], run.scenario.get("aircraft_types", {})
    return {
        _callsign(row): waypoints(row, minutes, types.get(row["aircraft_type"]))
        for row in geographic_routes(run)
    }


def _opening(run: Run, first_departure: float) -> Iterator[_Command]:
    middle = run.resources.row(run.resources.height // 2, named=True)
    yield 0, f"PAN {middle['lat']:.4f},{middle['lon']:.4f}"
    # Or else a speed below 2 m/s, as on a very short leg, is taken for a Mach number.
    yield 0, "CASMACHTHR 0"
    if first_departure:
        yield 0, f"FF {_timestamp(first_departure)}"


def _fly(callsign: str, route: list[Waypoint]) -> Iterator[_Command]:
    origin, *ahead = route
    heading, knots = origin.leg_to(ahead[0])[0], _kmh(origin, ahead[0]) / _KMH_IN_A_KNOT
    state = f"{_position(origin)},{heading:.1f},{ALTITUDE_FEET},{knots:.1f}"
    # Without FLYOVER, a sharp turn is cut by as much as a kilometre.
    setup = [f"CRE {callsign},{AIRCRAFT},{state}", f"ADDWPT {callsign},FLYOVER"]
    # A waypoint gets no speed, which would override its required time of arrival.
    setup += [f"ADDWPT {callsign},{_position(point)}" for point in ahead]
    setup += [
        f"RTA {callsign},{callsign}{number:03},{_timestamp(point.seconds)}"
        for number, point in enumerate(ahead, 1)
    ]
    setup += [f"LNAV {callsign},ON", f"VNAV {callsign},ON"]
    yield from ((origin.seconds, text) for text in setup)
    yield ahead[-1].seconds + _SECONDS_KEPT_AFTER_ARRIVAL, f"DEL {callsign}"


def _kmh(start: Waypoint, end: Waypoint) -> float:
    return 3.6 * start.leg_to(end)[1] / (end.seconds - start.seconds)


def _position(point: Waypoint) -> str:
    return f"{point.lat:.6f},{point.lon:.6f}"


def _timestamp(seconds: float) -> str:
    whole, hundredths = divmod(round(seconds * 100), 100)
    return f"{hours_minutes_seconds(whole)}.{hundredths:02}"
