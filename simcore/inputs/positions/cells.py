"""The positions that one cell holds, in whatever shape a person or a program wrote them."""

import ast
import json
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import shapely

from simcore.inputs.tables.headers import usual_headers
from simcore.inputs.tables.json_tables import Geometry
from simcore.inputs.tables.numbers import Numbers, readings
from simcore.inputs.values import BadValue, fold, is_missing
from simcore.scenario.inline_table import flattened

ANGLE = r"""[nsew]? ?[-+−]?\d[\d.°'′"″]*(?: ?[nsew]\b)?"""

_NUMBER = re.compile(rf"(?i)([-+]?\d\.?\d*e[-+]\d+|(?<![a-z]){ANGLE})")
_WRAPPING = re.compile(
    r"""(?:np\.float\d+\(|(?<!\d)["'])([-\d.e]+)[)"']|(?<=[\d)NSEW]) (?:-|to) |-+>"""
)
_JOINT = re.compile(r"[\s,;|/()\[\]{}>→]*")
_WKT = re.compile(r"(?i)(srid=\d+; ?)?((multi)?(point|linestring|polygon)|geometrycollection)\b")
_WKB = re.compile(r"0[01](?:[0-9a-fA-F]{2}){20,}")
_HEIGHT = re.compile(r"z|alt\w*")
_DEGREES = Numbers(".", point_likely=True, section="")

Line = list[list[float]]


class Listed(NamedTuple):
    """Lines of positions, each of two numbers and perhaps a height. A point is a line of one.

    `lat_first` is None unless the cell itself says which number is the latitude.
    """

    lines: list[Line]
    lat_first: bool | None = None

    @property
    def positions(self) -> Line:
        return [position for line in self.lines for position in line]


def is_blank(text: str) -> bool:
    return is_missing(text.strip("[](){} "))


@lru_cache(maxsize=1024)
def geometry_in(text: str) -> Geometry | None:
    """The cell's GeoJSON geometry, if it has one as WKT, hexadecimal WKB or GeoJSON."""
    if match := _WKT.match(text):
        shape = shapely.from_wkt(text[len(match[1] or "") :], on_invalid="ignore")
    elif _WKB.fullmatch(text):
        shape = shapely.from_wkb(text, on_invalid="ignore")
    else:
        value: Any = _literal(text) if text.startswith("{") else None
        match value:
            case {"geometry": {"type": str()} as geometry} | (
                {"type": str(), "coordinates": _} as geometry
            ):
                return dict(geometry)
        return None
    return json.loads(shapely.to_geojson(shape)) if shape else None


@lru_cache(maxsize=1024)
def positions_in(text: str) -> Listed | None:
    """From a geometry, from objects that name their numbers, or from numbers in a row."""
    with suppress(BadValue, TypeError, LookupError):
        if geometry := geometry_in(text):
            listed = _from_numbers(str(geometry["coordinates"]))
            return listed and listed._replace(lat_first=False)
        return _from_objects(_literal(text)) if re.search(r"\{.*:", text) else _from_numbers(text)
    return None


def numbers_in(text: str) -> list[float]:
    """Those of a list such as `[8.5, 8.6]` or `8.5; 8.6`, which no single number looks like."""
    pieces = _NUMBER.split(_WRAPPING.sub(_plain, text))
    is_list = re.search(r"[\[(;|]|\..*\.", text) and all(map(_JOINT.fullmatch, pieces[::2]))
    with suppress(BadValue):
        return [_DEGREES.degrees(each.strip()) for each in pieces[1::2] if is_list and pieces[3:]]
    return []


def decode_polyline(text: str, decimals: int) -> Listed | None:
    """Google's encoded polyline: steps in latitude and longitude, five bits to a character."""
    if not re.fullmatch(r"(?:(?:[_-~]{0,6}[?-^]){2}){2,}", text):
        return None
    line, position = [], [0, 0]
    for at, group in enumerate(re.findall(r"[_-~]*[?-^]", text)):
        number = sum((ord(char) - 63) % 32 << 5 * place for place, char in enumerate(group))
        position[at % 2] += ~(number >> 1) if number & 1 else number >> 1
        if at % 2:
            line.append([each / 10**decimals for each in position])
    return Listed([line], lat_first=True)


def _from_numbers(text: str) -> Listed | None:
    """What parts the first two numbers parts a position's. Anything else starts the next one."""
    pieces = _NUMBER.split(_WRAPPING.sub(_plain, text))
    numbers, joints = pieces[1::2], [joint.replace(" ", "") for joint in pieces[::2]]
    if len(numbers) < 2 or not all(map(_JOINT.fullmatch, joints)) or ")(" in joints[1]:
        return None
    depth = min((_brackets(joint) for joint in joints[2:-1] if joint != joints[1]), default=0)
    lines: list[Line] = [[[]]]
    for at, (joint, number) in enumerate(zip(joints, numbers, strict=False)):
        if at and joint != joints[1]:
            lines += [[]] * (_brackets(joint) > depth)
            lines[-1].append([])
        lines[-1][-1].append(_DEGREES.degrees(number.strip()))
    sides = [re.search(r"(?i)[ns]", number) for number in numbers[:2]]
    listed = Listed(lines, bool(sides[0]) if any(sides) else None)
    sizes = set(map(len, listed.positions))
    is_alone = len(listed.positions) == 1
    # Without brackets, a third kind of joint means that some commas are decimal marks.
    is_clear = depth or len(set(joints[1:-1])) <= 2
    return listed if is_clear and sizes <= ({2, 3} if is_alone else {2, 3, 4}) else None


def _plain(match: re.Match[str]) -> str:
    """Drops the quotes or NumPy's words around a number. A dash between spaces is a joint."""
    return match[1] or ">"


def _brackets(joint: str) -> int:
    return sum(map(joint.count, ")]}"))


def _from_objects(value: Any) -> Listed | None:
    listed = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(each, dict) for each in listed):
        return None
    objects = [dict(flattened(each)) for each in listed]
    for order in usual_headers("order", objects[0])[:1]:
        objects.sort(key=lambda each: _DEGREES.any(str(each[order])))
    line, orders = zip(*map(_position_in, objects), strict=True)
    return Listed([list(line)], orders[0]) if len(set(orders)) == 1 else None


def _position_in(members: dict[str, Any]) -> tuple[list[float], bool | None]:
    """An object's one position, and whether its latitude is first."""
    texts = {fold(name.rpartition(".")[2]): str(value) for name, value in members.items()}
    named = [*usual_headers("lon", texts), *usual_headers("lat", texts)] or ["x", "y"]
    if len(named) == 2 and set(named) <= texts.keys():
        named += [name for name in texts if _HEIGHT.fullmatch(name) and readings(texts[name])][:1]
        return [_DEGREES.degrees(texts[name]) for name in named], False
    listed = positions_in(texts[usual_headers("position", texts)[0]])
    if not listed or listed.positions[1:]:
        raise BadValue
    return listed.positions[0], False if texts.get("type") == "Point" else listed.lat_first


def _literal(text: str) -> Any:
    """JSON, or the Python that pandas writes for a list or a dict."""
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            return parse(text)
    return None
