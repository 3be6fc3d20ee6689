"""Reading a position from a row of a table, or from a GeoJSON point."""

from collections.abc import Callable

from demand.places.sites import Frame
from demand.tables.geojson import Geometry
from demand.tables.rows import Row
from demand.tables.table import Table
from demand.values import BadValue
from planning.limits import MAX_GRID_SIDE

Position = tuple[float, float]
PositionReader = Callable[[Row], Position]

ROLES: dict[Frame, tuple[str, str]] = {
    "globe": ("lat", "lon"),
    "grid": ("row", "col"),
    "plane": ("x", "y"),
}
END_ROLES = ("origin_lat", "origin_lon", "destination_lat", "destination_lon")

_METRES_IN = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344, "nmi": 1852.0}


def choose_frame(table: Table) -> Frame:
    """The kind of position that the user named in `columns`, or else that the table has."""
    chosen = table.source.keys.columns
    named = [frame for frame, roles in ROLES.items() if any(map(chosen.get, roles))]
    found = named or [frame for frame, roles in ROLES.items() if table.has(*roles)]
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


def position_reader(table: Table, frame: Frame, xy_unit: str | float | None) -> PositionReader:
    table.use(*ROLES[frame])
    if frame == "globe":
        return degrees_reader(table, "lat", "lon")
    numbers = table.numbers(*ROLES[frame])
    if frame == "grid":

        def index(text: str) -> int:
            return numbers.whole(text, MAX_GRID_SIDE - 1)

        return lambda row: (row.read("row", index), row.read("col", index))
    if xy_unit is None:
        as_degrees = table.source.columns_line(lon=table.used["x"], lat=table.used["y"])
        raise table.source.error(
            'x and y have no unit. Set airspace.xy_unit to "m", "km", "ft", "mi", "nmi" or the '
            f"metres in one unit. If they are degrees, add {as_degrees}."
        )
    metres = _METRES_IN[xy_unit] if isinstance(xy_unit, str) else xy_unit
    return lambda row: (row.read("x", numbers.any) * metres, row.read("y", numbers.any) * metres)


def degrees_reader(table: Table, lat: str, lon: str) -> PositionReader:
    degrees = table.numbers(lat, lon).degrees
    return lambda row: _on_earth(row.read(lat, degrees), row.read(lon, degrees))


def point_position(geometry: Geometry) -> Position:
    match geometry:
        case {"type": "Point", "coordinates": [int() | float() as lon, int() | float() as lat, *_]}:
            return _on_earth(lat, lon)
        case {"type": "MultiPoint", "coordinates": [only]}:
            return point_position({"type": "Point", "coordinates": only})
    raise BadValue("is not a Point with a longitude and a latitude, as numbers")


def _on_earth(lat: float, lon: float) -> Position:
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        hint = "Are they swapped?" if abs(lat) <= 180 and abs(lon) <= 90 else "Give degrees"
        raise BadValue(f"latitude {lat:g}, longitude {lon:g} is no place on Earth. {hint}")
    return lat, lon
