"""Reading the position in each row of a table: on the globe, on a flat map or on the grid."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, Literal

import numpy as np

from planning.limits import MAX_GRID_SIDE
from planning.sky.projection import Points
from simcore.inputs.positions.cells import ANGLE, positions_in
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
_NO_POSITION = "is no position. Write one like 47.41, 8.51, or give lat and lon a column each"
_SIDES = {"lat": ("north", "south"), "lon": ("east", "west")}
_IN_ONE_CELL = (
    rf"(?i)^(?:srid=4326;)?(?P<wkt>point ?z? ?)?[(\[]? ?(?P<first>{ANGLE})(?: ?[,;/] ?| )"
    rf"(?P<second>{ANGLE})(?:[, ]+[-\d.]+)? ?[)\]]?$"
)


def position_roles(prefix: str = "") -> tuple[str, ...]:
    parts = (f"{angle}_{part}" for angle in _SIDES for part in ANGLE_PARTS)
    return tuple(prefix + role for role in ("position", *chain(*ROLES.values()), *parts))


END_ROLES = (*position_roles("origin_"), *position_roles("destination_"))


def holds_positions(text: str) -> bool:
    """A decimal comma alone does not make two numbers of one."""
    is_listed = re.match(_IN_ONE_CELL, text) or positions_in(text)
    return bool(is_listed) and not re.fullmatch(r"-?\d+,\d+", text)


def has_positions(table: Table, frame: Frame, prefix: str = "") -> bool:
    apart = table.has(*(prefix + role for role in ROLES[frame]))
    return apart or (frame != "grid" and bool(_point_columns(table, prefix)))


def frame_of_ends(table: Table, usual: Frame) -> Frame | None:
    """The kind of position that a row's two ends have, with `usual` for two numbers in a cell."""
    frames = [usual, *ROLES]
    for frame in frames:
        if all(table.has(*(f"{end}_{role}" for role in ROLES[frame])) for end in ENDS):
            return frame
    return next(
        (f for f in frames if all(has_positions(table, f, f"{end}_") for end in ENDS)), None
    )


def choose_frame(table: Table, usual: Frame) -> Frame:
    """The kind of position that the user named in `columns`, or else that the table has."""
    named = [frame for frame, roles in ROLES.items() if any(map(table.chosen.get, roles))]
    found = named or [frame for frame, roles in ROLES.items() if table.has(*roles)]
    if table.chosen.get("position") or (not found and _point_columns(table, "")):
        return usual
    if not found:
        for header in table.candidates("position"):
            if texts := table.distinct(header):
                raise table.source.error(f"{header} {texts[0][:80]!r} {_NO_POSITION}.")
        raise table.missing("lat", "lon", what="positions (lat and lon, row and col, or x and y)")
    if "grid" in found and len(found) > 1:
        other = next(ROLES[frame] for frame in found if frame != "grid")
        line = table.source.columns_line(row=table.candidates("row")[0])
        raise table.source.error(
            f"positions could be row and col, or {' and '.join(other)}. Choose by naming one of "
            f"the columns: add, for example, {line}."
        )
    return found[0]


def read_positions(
    table: Table,
    frame: Frame,
    xy_unit: str | float | None,
    prefix: str = "",
    near: Points | None = None,
) -> Points:
    """Where two angles share a cell, places `near` them may tell which is the latitude."""
    roles = [prefix + role for role in ROLES[frame]]
    apart = table.has(*roles) and table.candidates(roles[0]) != table.candidates(roles[1])
    chosen = table.chosen.get(f"{prefix}position")
    if frame != "grid" and (chosen or (not apart and _point_columns(table, prefix))):
        role = f"{prefix}position"
        points, stated = _from_one_cell(table, prefix)
        if frame == "plane":
            return points * metres_in_unit(table, role, xy_unit)
        lat_first = is_lat_first(table, table.used[role], points, stated, near)
        return _on_earth(table, points if lat_first else points[:, ::-1])
    table.use(*roles)
    numbers = table.numbers(*roles)
    if frame == "grid":
        cells = [table.read(at, numbers.whole(MAX_GRID_SIDE - 1)) for at in roles]
        return np.array(cells, dtype=float).T
    if frame == "plane":
        metres = [metres_in_unit(table, role, xy_unit) for role in roles]
        return np.column_stack([table.floats(role, numbers.any) for role in roles]) * metres
    table.refuse_scaled(
        *roles, also=lambda at: re.search(r"dd\W?mm", fold(at)) and table.holds(at, readings)
    )
    angles = [_signed(table, role, _angles(table, role, numbers.degrees)) for role in roles]
    return _on_earth(table, np.column_stack(angles))


def is_lat_first(
    table: Table, header: str, points: Points, stated: bool | None, near: Points | None
) -> bool:
    """By what the cells have `stated`, the key, the header, the numbers' size or places near."""
    lat_first = table.source.keys.lat_first if stated is None else stated
    if lat_first is None:
        named = re.findall("lat|lon|lng", fold(header))
        too_large = [(abs(each) > 90).any() for each in points.T]
        if len(named) == 2:
            lat_first = named[0] == "lat"
        elif header.endswith(".coordinates") and header[:-11] + "type" in table.headers:
            lat_first = False  # GeoJSON, inside a record.
        elif any(too_large):
            lat_first = not too_large[0]
        elif near is not None:
            as_is, swapped = is_near(points, near), is_near(points[:, ::-1], near)
            lat_first = as_is if as_is != swapped else None
    if lat_first is None:
        raise table.source.error(
            f"{header} {table.distinct(header)[0][:80]!r} could have the latitude or the longitude "
            f"first. Set {table.source.section}.lat_first to true or false."
        )
    table.source.note(f"{header!r} has the {'latitude' if lat_first else 'longitude'} first.")
    return lat_first


def is_near(positions: Points, places: Points) -> bool:
    """Whether the middle of these latitudes and longitudes is within a degree of some place."""
    return bool(abs(places - np.nanmedian(positions, axis=0)).max(axis=1).min() < 1)


def point_positions(table: Table, points: list[Geometry], unit: float | None) -> list[Any]:
    """Each row's latitude and longitude or, given the metres in a unit, its x and y."""
    return table.each(lambda at: _point_position(points[at], unit), range(len(table)))


def _point_position(geometry: Geometry, unit: float | None) -> tuple[float, float]:
    match geometry:
        case {"type": "Point", "coordinates": [int() | float() as lon, int() | float() as lat, *_]}:
            if unit and np.isfinite([lon, lat]).all():
                return lon * unit, lat * unit
            if not (abs(lat) <= 90 and abs(lon) <= 180):
                raise BadValue(not_on_earth(lat, lon))
            return lat, lon
        case {"type": "MultiPoint", "coordinates": [only]}:
            return _point_position({"type": "Point", "coordinates": only}, unit)
    raise BadValue("is not a Point with a longitude and a latitude, as numbers")


def metres_in(xy_unit: str | float | None) -> float | None:
    return _METRES_IN[xy_unit] if isinstance(xy_unit, str) else xy_unit


def unit_in(header: str) -> float | None:
    return _METRES_IN.get(words(header)[-1]) if words(header) else None


def metres_in_unit(table: Table, role: str, xy_unit: str | float | None) -> float:
    header = table.used[role]
    stated, given = unit_in(header), metres_in(xy_unit)
    # Beside the own unit of corridors or trips, xy_unit may be there for the vertiports.
    if given and stated and given != stated and table.source.section == "airspace":
        raise table.source.error(f"{header!r} states another unit. Remove airspace.xy_unit.")
    if metres := stated or given:
        return metres
    line = as_degrees(table, role[:-1]) if role[-1] in "xy" else ""
    raise table.source.error(
        'x and y have no unit. Set airspace.xy_unit to "m", "km", "ft", "mi", "nmi" or the '
        f"metres in one unit.{line and f' If they are degrees, add {line}.'}"
    )


def as_degrees(table: Table, prefix: str) -> str:
    """The scenario line that reads x and y as longitude and latitude, at both ends of a row."""
    choices: dict[str, str] = {}
    for each in [f"{end}_" for end in ENDS] if prefix else [""]:
        table.use(f"{each}x", f"{each}y")
        choices |= {f"{each}lon": table.used[f"{each}x"], f"{each}lat": table.used[f"{each}y"]}
    return table.source.columns_line(**choices)


def _angles(table: Table, role: str, degrees: Callable[[str], float]) -> Points:
    """With their minutes and seconds, wherever the table keeps those."""
    angles = table.floats(role, degrees)
    for part, share in ((f"{role}_minute", 60), (f"{role}_second", 3600)):
        if not table.has(part) or (np.nan_to_num(angles) % 1).any():
            break
        table.use(part)
        sixtieths = np.array(table.read(part, table.numbers(part).sixtieths), dtype=float)
        angles = angles + np.copysign(sixtieths / share, angles)
    return angles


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
        """Far from the line between two hemispheres, N and S can only be parts of a city."""
        held = {*map(fold, table.column(other).unique().head(9))} - {""}
        straddles = bool((abs(angles) < 5).any() or (abs(angles) > 175).any())
        return held in ({negative[0]}, {positive[0]}) or (held == letters and straddles)

    # A letter straight after an angle is its hemisphere, whatever its header.
    own = [name for part, name in table.used.items() if part.startswith(role)]
    follows = [later for earlier, later in pairwise(table.headers) if earlier in own]
    found = [at for at in table.candidates(side) if table.holds(at, letter)]
    if side not in table.chosen:
        shared = [at for at in table.headers if words(at) == ["hemisphere"]]
        found += [at for at in shared if table.holds(at, letter)]
        found += [at for at in table.unused if at in follows and holds_letters(at)]
    if found or table.chosen.get(side):
        table.used[side] = (found or table.candidates(side))[0]
        flipped = np.array(table.read(side, letter, optional=True)) == negative[0]
        return np.where(flipped, -abs(angles), angles)
    if not (angles > 0).any():
        return angles
    table.mind_unused(
        side,
        lambda at: holds_letters(at) and negative[0] in map(fold, table.distinct(at)),
        f"the hemisphere of {header!r}",
    )
    said = {word[0] for word in words(header) if word in (positive, negative, *letters)}
    if said != {negative[0]}:
        return angles
    table.source.note(f"{header!r} counts degrees {negative}.")
    lettered = table.column(header).str.contains("(?i)[nsew]").to_numpy()
    return np.where(lettered, angles, -angles)


def _point_columns(table: Table, prefix: str) -> list[str]:
    roles = (f"{prefix}position", f"{prefix}lat", *([prefix[:-1]] if prefix else []))
    headers = [header for role in roles for header in table.candidates(role)]
    if not prefix and "position" not in table.chosen:
        headers += table.unused
    return [header for header in headers if table.holds(header, holds_positions)]


def _from_one_cell(table: Table, prefix: str) -> tuple[Points, bool | None]:
    """Each row's two numbers, and whether the cells say that the latitude is first."""
    role = f"{prefix}position"
    header = table.used[role] = [*_point_columns(table, prefix), *table.candidates(role)][0]
    cells, degrees = table.column(header), replace(table.numbers(), mark=".").degrees
    # The usual spellings are split all at once, and only the others one by one.
    parts = cells.str.extract_groups(_IN_ONE_CELL).struct.unnest()
    texts = [parts[part].fill_null("0") for part in ("first", "second")]
    points = np.column_stack([table.floats(role, degrees, each) for each in texts])
    sides = [each.str.contains("(?i)[ns]").any() for each in texts]
    stated = False if parts["wkt"].is_not_null().any() else sides[0] if any(sides) else None
    if table.source.keys.lat_first is not None:
        stated = None
    for at in parts["first"].is_null().arg_true():
        listed = positions_in(cells[at])
        if not listed:
            table.reject_row(at, _NO_POSITION, role)
        elif (count := len(listed.positions)) > 1:
            table.reject_row(at, f"is a list of {count} positions. Give one in each row", role)
        else:
            stated = listed.lat_first if stated is None else stated
            points[at] = listed.positions[0][:2][:: 1 if listed.lat_first in (None, stated) else -1]
    points[np.setdiff1d(np.arange(len(table)), table.readable_rows())] = np.nan
    if not table.readable_rows():
        table.good_rows()
    return points, stated


def _on_earth(table: Table, positions: Points) -> Points:
    for at in np.flatnonzero((abs(positions) > (90, 180)).any(axis=1)).tolist():
        table.reject_row(at, not_on_earth(*positions[at]))
    return positions


def not_on_earth(lat: float, lon: float) -> str:
    hint = "Are they swapped?" if abs(lat) <= 180 and abs(lon) <= 90 else "Give degrees"
    if 1e6 <= max(abs(lat), abs(lon)) <= 180e7:
        unit = "millionths" if abs(lat) <= 90e6 and abs(lon) <= 180e6 else "ten-millionths"
        hint = f"These look like {unit} of a degree, or like metres. Convert them to degrees"
    return (
        f"latitude {lat:.10g}, longitude {lon:.10g} is no place on Earth, where latitude runs "
        f"from -90 to 90 and longitude from -180 to 180. {hint}"
    )
