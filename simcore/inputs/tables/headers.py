"""The headers that each of our columns usually goes by, and the units that a header states."""

import re
from collections.abc import Iterable
from functools import lru_cache

from simcore.inputs.values import fold

CUT_LENGTH = 10
"""A shapefile keeps this much of a column's name."""

_LAT = "(lat|latitude)"
_LON = "(lon|lng|long|longitude)"
_PORT = "(vertiport|vert|port|airport|heliport|site|station|node)"
_BOTH = f"{_LAT}{_LON}|{_LON}{_LAT}"
_POINT = f"(coordinates?|coords?|position|pos|location|geometry|geom|wkt|point|gps|{_BOTH})"
_X, _Y = "(pos)?x(coord|pos)?|easting", "(pos)?y(coord|pos)?|northing"
_COORDINATES = {
    **{"lat": f"{_POINT}?{_LAT}", "lon": f"{_POINT}?{_LON}", "position": _POINT},
    **{"x": f"{_POINT}?({_X})", "y": f"{_POINT}?({_Y})", "row": "row", "col": "col|column"},
}
_FROM = "(origin|orig|from|source|src|o)"
_TO = "(destination|dest|to|target|dst|d)"
_WHEN = "(time|datetime|timestamp|at)"
_ASKED = "(aircraft|flight|scheduled|sched|requested|planned|desired)"
_DEPARTS = "departure|depart|departs|dep|pushback|takeoff|pickup"
_ARRIVES = "arrival|arrives|arr|landing"
_FLIGHTS = "(count|flights|trips|demand|passengers|pax|flow|volume|weight|share|value|n)"
_ENDS = {"origin": f"{_FROM}|start|pickup", "destination": f"{_TO}|end|dropoff"}
_WAY = "(corridor|route|line|airway|path|track)"
_WAYPOINT = "(waypoint|wpt?|point|pt|vertex|node)"
_NODE = f"({_PORT}|{_WAYPOINT})?(id|name|code)?"
_CRAFT = "(aircraft|vehicle|evtol)(id|no|number)?|id"
_SLOT = "(time)?(period|interval|slot|window|range|band|bin)"

# Patterns for a header in lower case, without spaces and punctuation, with or without its unit.
# Where there are several, each is tried only if no header fits those before it.
USUAL_HEADERS = {
    "name": (f"{_PORT}?name|{_PORT}", f"{_PORT}?(id|code)|ident|icao|iata|label|title|location"),
    "row": ("(grid)?row",),
    "col": ("(grid)?(col|column)",),
    "lat": (f"({_PORT}|{_POINT}|north|south)?{_LAT}",),
    "lon": (f"({_PORT}|{_POINT}|east|west)?{_LON}",),
    "position": (f"{_PORT}?{_POINT}",),
    "x": (_X, f"{_POINT}x"),
    "y": (_Y, f"{_POINT}y"),
    "capacity": ("cap|capacity",),
    "capacity_per_hour": ("(cap|capacity)perhour",),
    "departure_capacity": ("(dep|departure|takeoff)(cap|capacity)",),
    "arrival_capacity": ("(arr|arrival|landing)(cap|capacity)",),
    "hub": ("(is)?hub",),
    "origin": (f"{_FROM}{_PORT}?(id|name|code)?|(dep|departure|start){_PORT}|adep",),
    "destination": (f"{_TO}{_PORT}?(id|name|code)?|(arr|arrival|end){_PORT}|ades",),
    "corridor": (
        f"{_WAY}(name)?",
        f"({_WAY}|flight|trajectory)(id|code|no|number)|(link|edge|segment|shape)(id|name)",
    ),
    "part": ("(vertex|geom)?part(id|no)?",),
    "order": (
        f"({_WAYPOINT}|shapept)?(order|seq|sequence)(no|num|number)?",
        f"{_WAYPOINT}(no|num|number|index|idx)",
    ),
    "node": (f"{_WAYPOINT}(id|name)?|id",),
    "from": (f"({_FROM}|start|init|tail){_NODE}|u|a(node)?|{_PORT}(1|a|from|start)",),
    "to": (f"({_TO}|end|term|head){_NODE}|v|b(node)?|{_PORT}(2|b|to|end)",),
    "oneway": ("(is)?(oneway|directed|unidirectional)", "dir(ection(ality)?)?"),
    "twoway": ("(is)?(twoway|bidirectional|bothways)",),
    "level": ("(flight|altitude|alt)?(level|lvl)|fl", "layer"),
    "route": (f"route|leg|(od|city|{_PORT})?pair|{_FROM}{_TO}",),
    **{
        f"{end}_{role}": (
            f"({words}){_PORT}?({pattern})|({pattern})({words})",
            f"(?!row|col)({pattern}){number}",
        )
        for number, (end, words) in enumerate(_ENDS.items(), 1)
        for role, pattern in _COORDINATES.items()
    },
    "departure": (
        f"{_ASKED}?({_DEPARTS}){_WHEN}?|etd|std|eobt",
        f"(start|request)?{_WHEN}|start|timeofday",
        f"hour(ofday)?|hr|hh|({_DEPARTS})?{_SLOT}",
    ),
    # Not aircraft_ or passenger_arrival_time, which tell when either gets to the origin.
    "arrival": (f"(scheduled|sched|requested|planned)?({_ARRIVES}){_WHEN}?|eta|sta",),
    "operator": ("(operator|airline|carrier|company)(id|name|code)?",),
    "priority": ("(flight)?(priority|prio)(level|class)?",),
    "aircraft": ("(num|numberof|initial|based)?aircrafts?(count)?",),
    "aircraft_type": ("(aircraft|ac|vehicle)(type|model|class)",),
    "pads": ("(n|num|numberof)?(landing)?pads(count)?|padcount",),
    "stands": ("(n|num|numberof)?(parking)?stands(count)?|standcount",),
    "chargers": ("(n|num|numberof)?chargers(count)?|chargercount",),
    "tail": ("(aircraft|vehicle)?name", "(tail|reg|registration|callsign)(no|number|id)?", _CRAFT),
    "vertiport": (f"(home|base|start|starting|initial)?{_PORT}(id|name|code)?|(home)?base|home",),
    "quantity": ("quantity|qty|count|(num|numberof)aircrafts?|aircrafts?count",),
    "passengers": ("(party|group)size", "(num|numberof)?(passengers|pax)(count)?", "party"),
    "count": (f"(num|numberof|total)?{_FLIGHTS}(count)?",),
    "start": (
        f"(start|begin){_WHEN}?|(period|interval)start|{_WHEN}|hour(ofday)?|departure{_WHEN}?",
        f"(hour|time|{_SLOT})ending",
    ),
    "period": (f"{_SLOT}|hours|hr|timeofday",),
    "end": (f"(end|until){_WHEN}?|(period|interval)end",),
    "hour": (f"hour(ofday)?|{_WHEN}|(start|begin|from){_WHEN}?",),
    "until": (f"(end|until|to){_WHEN}?",),
    "weight": (f"{_FLIGHTS}|rate|factor|multiplier|percent|fraction",),
}

# A time or an angle may be spread over several columns. Each further part has a role of its own.
_PARTS = {
    "date": ("date", "day(ofmonth|number|no|index|offset)?|dd|dy"),
    "month": ("month|mon?",),
    "year": ("year|yr|yyyy",),
    "minute": ("m|mm|mins?|minutes?",),
    "second": ("s|ss|secs?|seconds?",),
    "am_pm": ("ampm|meridiem|(is)?[ap]m",),
    "zone": ("tz|timezone|(utc|gmt|tz)offset",),
    "side": ("ns|ew|hem|hemi|hemisphere|dir|direction|ref|side",),
}
TIME_PARTS = tuple(part for part in _PARTS if part != "side")
ANGLE_PARTS = ("minute", "second", "side")
_ENDING = f"{_ASKED}?({_ARRIVES}|dropoff|end|until|to){_WHEN}?"
_WHOLES = {
    "": f"{_ASKED}?({_DEPARTS}|service|travel|trip|start|begin|from|request)?{_WHEN}?",
    **dict.fromkeys(("arrival_", "end_", "until_"), _ENDING),
    **{f"{role}_": each[0] for role, each in USUAL_HEADERS.items() if role[-3:] in ("lat", "lon")},
}
USUAL_HEADERS |= {
    f"{prefix}{part}": tuple(f"({whole})({each})|({each})of({whole})" for each in patterns)
    for prefix, whole in _WHOLES.items()
    for part, patterns in _PARTS.items()
}

_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("h", "hh", "hr", "hrs", "hour", "hours"), "hours"),
    **dict.fromkeys(("step", "steps"), "steps"),
    "hhmm": "hhmm",
}
_SIDES = ("n", "s", "e", "w", "north", "south", "east", "west")
_UNITS = {*_TIME_UNITS, *_SIDES, "deg", "degrees", "dd", "wgs84", "m", "km", "ft", "utc", "local"}
_HOURS_IN = {
    "min|mins|minutes?": 1 / 60,
    "h|hrs?|hours?|hourly|[vf]?ph": 1,
    "days?|weekday|daily": 24,
    "weeks?|weekly": 168,
    "months?|monthly": 730,
    "years?|yr|annum|annual|yearly": 8760,
}
_PERIOD = re.compile(
    r"\b(?:(?:per|an?|each|every) ?|(?=\d|\w+ly\b|annual|[vf]?ph\b))"
    rf"(?P<number>[1-9]\d*)? ?(?P<unit>step|{'|'.join(_HOURS_IN)})\b"
)
_SCALED = re.compile(
    r"thousand|million|hundred|(?<![\d:,.])0?00s?\b(?![:.h–-]\d)|\b1,?000s\b"
    r"|[x×*] ?10|\brad(ians?)?\b|\(k\)|%"
)
_QUALIFIED = re.compile(
    rf"\b({_POINT}|north|south|east|west|tags|properties|attributes|midnight|of day|hhmm)\b"
    rf"|\b(travel|trip|start|begin|from|request|pickup|{_ASKED}(?<!flight)) .*(date|day)"
)
_PER_ROW = re.compile(
    r"\bper (time ?|od |sim\w* )?(step|slot|interval|period|tick|round|pair|route)\b"
)
_FROM_MIDNIGHT = re.compile(r" (of (the )?day|(after|since|from|past) midnight)$")


def usual_headers(role: str, headers: Iterable[str]) -> list[str]:
    """Those of the headers that usually mean this role."""
    for pattern in USUAL_HEADERS.get(role, ()):
        if found := [each for each in headers if _fits(pattern, each)]:
            return _without_parts(role, found)
    return []


def uncut(header: str, role: str) -> str | None:
    """A usual header of this role that a shapefile would cut to this one, if there is any."""
    start, patterns = "".join(words(header)), USUAL_HEADERS.get(role, ())
    if len(header) != CUT_LENGTH or not start:
        return None
    if role.startswith(fold(header)):
        return role
    # What was cut off is the rest of some word in the role's patterns.
    endings = (
        word[at:]
        for word in re.findall("[a-z]{4,}", " ".join(patterns))
        for at in range(1, len(word))
        if start.endswith(word[:at])
    )
    return next(iter(usual_headers(role, [header + ending for ending in endings])), None)


def is_usual(header: str) -> bool:
    return any(usual_headers(role, [header]) for role in USUAL_HEADERS)


def is_qualified(header: str) -> bool:
    """Whether a header has words that may make it another column's, as `trips per day` has."""
    return bool(_QUALIFIED.search(spelt_out(header)) or _PERIOD.search(spelt_out(header)))


def states_a_scale(header: str) -> bool:
    """Whether numbers would need converting in a way that we do not, as for `Trips (000s)`."""
    text = spelt_out(header)
    odd_rate = "per" in words(header) and not (_PERIOD.search(text) or _PER_ROW.search(text))
    return odd_rate or bool(_SCALED.search(fold(header)))


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))


def stated_time_unit(header: str) -> str | None:
    """The unit in a header such as `time_sec`, `Departure (min)` or `hour of day`."""
    text = _FROM_MIDNIGHT.sub("", " ".join(words(header))).removesuffix(" ending")
    return _TIME_UNITS.get(text.rpartition(" ")[2])


def stated_period(header: str) -> float | None:
    """The hours in the period of a rate, such as `flights/day` or `Capacity (per 15 min)`."""
    text = spelt_out(header)
    match = _PERIOD.search(text) or _PERIOD.search(re.sub(r" (\w+)$", r" per \1", text))
    for unit, hours in _HOURS_IN.items():
        if match and re.fullmatch(unit, match["unit"]):
            return hours * int(match["number"] or 1)
    return None


def spelt_out(header: str) -> str:
    return " ".join(words(header.replace("/", " per ")))


def _without_parts(role: str, found: list[str]) -> list[str]:
    """Beside hours or degrees, minutes and seconds are parts of the value and no rivals."""
    units = list(map(stated_time_unit, found))
    if "minutes" not in units or not ("hours" in units or role.endswith(("lat", "lon"))):
        return found
    return [each for each in found if stated_time_unit(each) not in ("minutes", "seconds")]


@lru_cache(maxsize=65536)
def _fits(pattern: str, header: str) -> bool:
    return any(re.fullmatch(pattern, form) for form in _forms(header))


@lru_cache(maxsize=4096)
def _forms(header: str) -> set[str]:
    """The header whole, and without its unit."""
    header = re.sub(r"^(tags|properties|attributes)\.", "", header)
    bare = re.sub(r"[(\[].*[)\]]", "", header)
    rate = spelt_out(bare)
    text = _PERIOD.sub("", rate) if _PERIOD.search(rate) else " ".join(words(bare))
    stem = _FROM_MIDNIGHT.sub("", text).split()
    while len(stem) > 1 and stem[-1] in _UNITS:
        stem.pop()
    return {"".join(words(header)), "".join(stem)}
