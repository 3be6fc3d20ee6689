"""Reading the position in each row of a table: on the globe, on a flat map or on the grid."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from planning.limits import MAX_GRID_SIDE
from planning.sky.projection import Points
from simcore.inputs.tables.headers import ANGLE_PARTS, words
from simcore.inputs.tables.json_tables import Geometry
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold

Frame = Literal["grid", "globe", "plane"]
"""What a position is: (row, col), (lat, lon) in degrees, or (x, y) in metres."""

ROLES: dict[Frame, tuple[str, str]] = {
    "globe": ("lat", "lon"),
    "grid": ("row", "col"),
    "plane": ("x", "y"),
}
ENDS = ("origin", "destination")

_METRES_IN = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344, "nmi": 1852.0}
_SIDES = {"lat": ("north", "south"), "lon": ("east", "west")}
_ANGLE = r"""[nsew]? ?[-+−]?\d[\d.°'′"″]*(?: ?[nsew]\b)?"""
_IN_ONE_CELL = (
    rf"(?i)^(?:srid=4326;)?(?P<wkt>point ?z? ?)?[(\[]? ?(?P<first>{_ANGLE})(?: ?[,;/] ?| )"
    rf"(?P<second>{_ANGLE})(?:[, ]+[-\d.]+)? ?[)\]]?$"
)


def globe_roles(prefix: str = "") -> tuple[str, ...]:
    parts = ("", *(f"_{part}" for part in ANGLE_PARTS))
    return f"{prefix}position", *(f"{prefix}{angle}{part}" for angle in _SIDES for part in parts)


END_ROLES = (*globe_roles("origin_"), *globe_roles("destination_"))


def is_point(text: str) -> bool:
    """Whether one cell holds both angles. A decimal comma alone does not make it so."""
    return bool(re.match(_IN_ONE_CELL, text)) and not re.fullmatch(r"-?\d+,\d+", text)


def has_degrees(table: Table, prefix: str = "") -> bool:
    return table.has(f"{prefix}lat", f"{prefix}lon") or bool(_point_columns(table, prefix))


def choose_frame(table: Table) -> Frame:
    """The kind of position that the user named in `columns`, or else that the table has."""
    chosen = table.source.keys.columns
    named = [frame for frame, roles in ROLES.items() if any(map(chosen.get, roles))]
    found = named or [frame for frame, roles in ROLES.items() if table.has(*roles)]
    if chosen.get("position") or (not found and has_degrees(table)):
        return "globe"
    if not found:
        raise table.missing("lat", "lon", what="positions (lat and lon, row and col, or x and y)")
    if "grid" in found and len(found) > 1:
        other = next(ROLES[frame] for frame in found if frame != "grid")
        line = table.source.columns_line(row=table.candidates("row")[0])
        raise table.source.error(
            f"positions could be row and col, or {' and '.join(other)}. Choose by naming one of "
            f"the columns: add, for example, {line}."
        )
    return found[0]


def read_positions(table: Table, frame: Frame, xy_unit: str | float | None) -> Points:
    if frame == "globe":
        return read_degrees(table)
    table.use(*ROLES[frame])
    numbers = table.numbers(*ROLES[frame])
    if frame == "grid":
        cells = [
            table.read(at, lambda t: numbers.whole(t, MAX_GRID_SIDE - 1)) for at in ROLES[frame]
        ]
        return np.array(cells, dtype=float).T
    metres: Points = np.array([_metres_in_unit(table, table.used[at], xy_unit) for at in "xy"])
    points: Points = np.array([table.read(role, numbers.any) for role in "xy"], dtype=float).T
    return points * metres


def read_degrees(table: Table, prefix: str = "", *, near: Points | None = None) -> Points:
    """Latitudes and longitudes. Where they share a cell, places `near` them may tell the order."""
    roles = f"{prefix}lat", f"{prefix}lon"
    apart = table.has(*roles) and table.candidates(roles[0]) != table.candidates(roles[1])
    if not _point_columns(table, prefix) or (
        apart and not table.source.keys.columns.get(f"{prefix}position")
    ):
        table.use(*roles)
        table.refuse_scaled(
            *roles, also=lambda at: re.search(r"dd\W?mm", fold(at)) and table.holds(at, readings)
        )
        points = np.column_stack(
            [_angles(table, role, table.numbers(*roles).degrees) for role in roles]
        )
    else:
        points = _from_one_cell(table, prefix, near)
    for at in np.flatnonzero((abs(points) > (90, 180)).any(axis=1)).tolist():
        table.reject_row(at, _not_on_earth(*points[at]))
    return points


def point_position(geometry: Geometry) -> tuple[float, float]:
    match geometry:
        case {"type": "Point", "coordinates": [int() | float() as lon, int() | float() as lat, *_]}:
            if not (abs(lat) <= 90 and abs(lon) <= 180):
                raise BadValue(_not_on_earth(lat, lon))
            return lat, lon
        case {"type": "MultiPoint", "coordinates": [only]}:
            return point_position({"type": "Point", "coordinates": only})
    raise BadValue("is not a Point with a longitude and a latitude, as numbers")


def metres_in(xy_unit: str | float | None) -> float | None:
    return _METRES_IN[xy_unit] if isinstance(xy_unit, str) else xy_unit


def _metres_in_unit(table: Table, header: str, xy_unit: str | float | None) -> float:
    stated = _METRES_IN.get(words(header)[-1]) if words(header) else None
    given = metres_in(xy_unit)
    # Beside corridors' own unit, xy_unit may be there for the vertiports.
    if given and stated and given != stated and table.source.section == "airspace":
        raise table.source.error(f"{header!r} states another unit. Remove airspace.xy_unit.")
    if metres := stated or given:
        return metres
    as_degrees = table.source.columns_line(lon=table.used["x"], lat=table.used["y"])
    raise table.source.error(
        'x and y have no unit. Set airspace.xy_unit to "m", "km", "ft", "mi", "nmi" or the '
        f"metres in one unit. If they are degrees, add {as_degrees}."
    )


def _angles(table: Table, role: str, degrees: Callable[[str], float]) -> Points:
    """With their minutes and seconds, wherever the table keeps those."""
    angles = table.floats(role, degrees)
    for part, share in ((f"{role}_minute", 60), (f"{role}_second", 3600)):
        if not table.has(part) or (np.nan_to_num(angles) % 1).any():
            break
        table.use(part)
        sixtieths = np.array(table.read(part, table.numbers(part).sixtieths), dtype=float)
        angles = angles + np.copysign(sixtieths / share, angles)

    return _signed(table, role, angles)


def _signed(table: Table, role: str, angles: Points) -> Points:
    """With the hemisphere that another column or the header gives."""
    header, (positive, negative), side = table.used[role], _SIDES[role[-3:]], f"{role}_side"
    letters = {positive[0], negative[0]}

    def letter(text: str) -> str:
        """Of `W`, `West` or `SW`, the letter that concerns this angle."""
        found = letters & set(re.sub("orth|outh|ast|est|ern", "", fold(text)))
        if len(found) != 1 or not re.fullmatch(
            r"((n|s|e|w|north|south|east|west)(ern)?\W*)+", fold(text)
        ):
            raise BadValue(f"is neither {positive} nor {negative}")
        return found.pop()

    def holds_letters(other: str) -> bool:
        return {*map(fold, table.column(other).unique().head(9))} - {""} in (
            letters,
            {negative[0]},
            {positive[0]},
        )

    # A letter straight after an angle is its hemisphere, whatever its header.
    own = [name for part, name in table.used.items() if part.startswith(role)]
    follows = [later for earlier, later in pairwise(table.headers) if earlier in own]
    found = [at for at in table.candidates(side) if table.holds(at, letter)]
    if side not in table.source.keys.columns:
        shared = [at for at in table.headers if words(at) == ["hemisphere"]]
        found += [at for at in shared if table.holds(at, letter)]
        found += [at for at in table.unused if at in follows and holds_letters(at)]
    if found or table.source.keys.columns.get(side):
        table.used[side] = (found or table.candidates(side))[0]
        flipped = np.array(table.read(side, letter, optional=True)) == negative[0]
        return np.where(flipped, -abs(angles), angles)
    if (angles > 0).any():
        table.refuse_to_pass_over(
            side,
            lambda at: holds_letters(at) and negative[0] in map(fold, table.distinct(at)),
            f"the hemisphere of {header!r}",
        )
    said = {
        word[0] for word in words(header) if word in (positive, negative, positive[0], negative[0])
    }
    if said != {negative[0]} or not (angles > 0).any():
        return angles
    table.source.note(f"{header!r} counts degrees {negative}.")
    lettered = table.column(header).str.contains("(?i)[nsew]").to_numpy()
    return np.where(lettered, angles, -angles)


def _point_columns(table: Table, prefix: str) -> list[str]:
    roles = (f"{prefix}position", f"{prefix}lat", *([prefix[:-1]] if prefix else []))
    headers = [header for role in roles for header in table.candidates(role)]
    if not prefix and "position" not in table.source.keys.columns:
        headers += table.unused
    return [header for header in headers if table.holds(header, is_point)]


def _from_one_cell(table: Table, prefix: str, near: Points | None) -> Points:
    role = f"{prefix}position"
    header = table.used[role] = _point_columns(table, prefix)[0]
    parts = table.column(header).str.extract_groups(_IN_ONE_CELL).struct.unnest()
    table.reject(parts["first"].is_null().to_numpy(), "is no position, as 47.41, 8.51 is", role)
    degrees = replace(table.numbers(), mark=".")
    texts = [parts[part].fill_null("0") for part in ("first", "second")]
    points = np.column_stack([table.floats(role, degrees.degrees, each) for each in texts])
    lat_first = table.source.keys.lat_first
    if lat_first is None:
        stated = re.findall("lat|lon|lng", fold(header))
        sides = [each.str.contains("(?i)[ns]").any() for each in texts]
        too_large = [(abs(each) > 90).any() for each in points.T]
        if parts["wkt"].is_not_null().any():
            lat_first = False
        elif any(sides):
            lat_first = sides[0]
        elif len(stated) == 2:
            lat_first = stated[0] == "lat"
        elif any(too_large):
            lat_first = not too_large[0]
        elif near is not None:
            middle = np.nanmedian(points, axis=0)
            as_is, swapped = (abs(near - each).max(axis=1).min() for each in (middle, middle[::-1]))
            lat_first = bool(as_is < 1) if (as_is < 1) != (swapped < 1) else None
    if lat_first is None:
        raise table.source.error(
            f"{header} {table.column(header)[0]!r} could have the latitude or the longitude "
            f"first. Set {table.source.section}.lat_first to true or false."
        )
    table.source.note(f"{header!r} has the {'latitude' if lat_first else 'longitude'} first.")
    return points if lat_first else points[:, ::-1]


def _not_on_earth(lat: float, lon: float) -> str:
    hint = "Are they swapped?" if abs(lat) <= 180 and abs(lon) <= 90 else "Give degrees"
    if 1e6 <= max(abs(lat), abs(lon)) <= 180e7:
        unit = "millionths" if abs(lat) <= 90e6 and abs(lon) <= 180e6 else "ten-millionths"
        hint = f"These look like {unit} of a degree, or like metres. Convert them to degrees"
    return (
        f"latitude {lat:.10g}, longitude {lon:.10g} is no place on Earth, where latitude runs "
        f"from -90 to 90 and longitude from -180 to 180. {hint}"
    )
