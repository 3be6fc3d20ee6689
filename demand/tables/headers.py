"""The headers that each of our columns usually goes by."""

import re

from demand.values import fold

_LAT = "(lat|latitude)"
_LON = "(lon|lng|long|longitude)"
_PORT = "(vertiport|vert|port|airport|heliport|site|station|node)"
_FROM = "(origin|orig|from|source|src|o)"
_TO = "(destination|dest|to|target|dst|d)"
_WHEN = "(time|datetime|timestamp|at)"
_ASKED = "(aircraft|flight|scheduled|sched|requested|planned|desired)"
_FLIGHTS = "(count|flights|trips|demand|passengers|pax|flow|volume|weight|share|value|n)"

# Patterns for a header in lower case, without spaces, punctuation or a unit at its end.
# Where there are two, the second is tried only if no header fits the first.
USUAL_HEADERS = {
    "name": (f"{_PORT}?name|{_PORT}", f"{_PORT}?(id|code)|ident|icao|iata|label|title|location"),
    "row": ("(grid)?row",),
    "col": ("(grid)?(col|column)",),
    "lat": (f"{_PORT}?{_LAT}",),
    "lon": (f"{_PORT}?{_LON}",),
    "x": ("(pos)?x(coord|pos)?|easting",),
    "y": ("(pos)?y(coord|pos)?|northing",),
    "capacity": ("cap|capacity",),
    "departure_capacity": ("(dep|departure|takeoff)(cap|capacity)",),
    "arrival_capacity": ("(arr|arrival|landing)(cap|capacity)",),
    "hub": ("(is)?hub",),
    "origin": (f"{_FROM}{_PORT}?(id|name|code)?|(dep|departure|start){_PORT}|adep",),
    "destination": (f"{_TO}{_PORT}?(id|name|code)?|(arr|arrival|end){_PORT}|ades",),
    "origin_lat": (f"({_FROM}|start|pickup){_PORT}?{_LAT}|{_LAT}{_FROM}",),
    "origin_lon": (f"({_FROM}|start|pickup){_PORT}?{_LON}|{_LON}{_FROM}",),
    "destination_lat": (f"({_TO}|end|dropoff){_PORT}?{_LAT}|{_LAT}{_TO}",),
    "destination_lon": (f"({_TO}|end|dropoff){_PORT}?{_LON}|{_LON}{_TO}",),
    "departure": (
        f"{_ASKED}?(departure|depart|departs|dep|pushback|takeoff|pickup){_WHEN}?|etd|std|eobt",
        f"(start|request)?{_WHEN}|start",
    ),
    # Not aircraft_ or passenger_arrival_time, which tell when either gets to the origin.
    "arrival": (
        f"(scheduled|sched|requested|planned)?(arrival|arrives|arr|landing){_WHEN}?|eta|sta",
    ),
    "date": ("(flight|dep|departure|service)?(date|day)",),
    "operator": ("(operator|airline|carrier|company)(id|name|code)?",),
    "count": (f"(num|numberof|daily|total)?{_FLIGHTS}(count)?",),
    "start": (f"(start|begin){_WHEN}?|(period|interval)start|{_WHEN}|hour|departure{_WHEN}?",),
    "end": (f"(end|until){_WHEN}?|(period|interval)end",),
    "hour": (f"hour(ofday)?|{_WHEN}|(start|begin|from){_WHEN}?",),
    "until": (f"(end|until|to){_WHEN}?",),
    "weight": (f"{_FLIGHTS}|rate|factor|multiplier|percent|fraction",),
}

_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "hours"),
    **dict.fromkeys(("step", "steps"), "steps"),
}
_UNITS = {*_TIME_UNITS, "deg", "degrees", "dd", "wgs84", "m", "km", "ft", "utc", "local"}


def usual_headers(role: str, headers: list[str]) -> list[str]:
    """Those of the headers that usually mean this role."""
    for pattern in USUAL_HEADERS[role]:
        if found := [header for header in headers if re.fullmatch(pattern, _stem(header))]:
            return found
    return []


def stated_time_unit(header: str) -> str | None:
    """The unit in a header such as `time_sec`, `Departure (min)` or `hour of day`."""
    words = [word for word in _words(header) if word not in ("of", "day")]
    return _TIME_UNITS.get(words[-1]) if words else None


def _stem(header: str) -> str:
    words = _words(re.sub(r"[(\[].*[)\]]", "", header))
    return "".join(words[:-1] if len(words) > 1 and words[-1] in _UNITS else words)


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))
