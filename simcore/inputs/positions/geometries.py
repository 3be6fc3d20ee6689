"""Each row's geometry: a feature's own, or the line that one of its cells lists."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from planning.sky.projection import Points
from simcore.inputs.maps.layers import positions_of
from simcore.inputs.messages import counted
from simcore.inputs.positions.cells import (
    Listed,
    decode_polyline,
    geometry_in,
    is_blank,
    numbers_in,
    positions_in,
)
from simcore.inputs.positions.columns import ROLES, is_lat_first, is_near, not_on_earth
from simcore.inputs.positions.site_map import SiteMap
from simcore.inputs.tables.headers import spelt_out, usual_headers, words
from simcore.inputs.tables.json_tables import Geometry
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold

LINK = ("from", "to")

_KINDS = {"point": "Point", "line": "LineString", "polygon": "Polygon"}
_WIDEST_VERTIPORT = 0.005  # Degrees, or about 500 m.
_OF_A_LINE = re.compile(
    r"(way ?points?|wpts?|points|pts|vertices|coord\w*|positions|locations|via|polyline\w*"
    r"|geom\w*|wk[tb]|line ?string|trajectory|path|track|shape|route|line)( \w+)?$"
)
_IS_BETWEEN = re.compile(r"via|way ?point|points|through|intermediate|bend")
_NO_LINE = "is no list of positions. Write one like 47.40 8.50; 47.43 8.65, or as WKT"


def own_geometries(table: Table, kind: str) -> list[Geometry]:
    """A map's, or those of a column that has some of this kind as WKT or the like, or none.

    That of a blank cell is empty.
    """
    if table.sheet.geometries:
        return [table.sheet.geometries[line - 1] for line in table.lines]
    for header in table.candidates("geometry") if _is_chosen(table) else table.headers:
        if any(kind in _kinds(geometry_in(text) or {}) for text in table.distinct(header)):
            table.used["geometry"] = header
            texts = table.column(header)
            return [{} if is_blank(text) else geometry_in(text) or {"type": None} for text in texts]
    return []


def keep_kind(table: Table, kind: str, use: str) -> list[Geometry]:
    """Leave out a map's other kinds of shape, and give the geometries of the rows that stay.

    Of a feature that mixes kinds, such as a zone with a point for its label, this kind is kept.
    """
    shapes = own_geometries(table, kind)
    some_are_plain = {kind} in map(_kinds, shapes)
    kinds = [_kind(shape, kind, may_be_label=some_are_plain) for shape in shapes]
    others = [other for other in _KINDS if other != kind and other in kinds]
    if kinds and set(kinds) <= set(others):
        raise table.source.error(f"has {others[0]}s but no {kind}. Give {use} as {_KINDS[kind]}s.")
    for other in others:
        # Sites and routes often share a file. Anything else may have been meant to count.
        tell = table.source.warn if "polygon" in (kind, other) else table.source.note
        tell(f"{counted(kinds.count(other), other)} among the {kind}s: not {use}.")
    if others:
        table.drop([each in others for each in kinds])
    kept = [shape for shape, each in zip(shapes, kinds, strict=True) if each not in others]
    if mixed := [at for at, shape in enumerate(kept) if len(_kinds(shape)) > 1]:
        are_labels = all(_kinds(kept[at]) == {kind, "point"} for at in mixed)
        tell = table.source.note if are_labels else table.source.warn
        tell(f"of mixed shapes, only the {kind}s are {use} ({table.cite(*mixed)}).")
    return [_only(kind, shape) for shape in kept]


def members_of(geometry: Geometry) -> list[Geometry]:
    """The shapes in a collection, however deep they lie, or else the shape itself."""
    match geometry:
        case {"geometries": [_, *_] as members}:
            return [
                at for each in members for at in members_of(each if isinstance(each, dict) else {})
            ]
    return [geometry]


def is_circle(geometry: Geometry) -> bool:
    """ED-318 gives one as a point with an extent."""
    return geometry.get("type") == "Point" and isinstance(geometry.get("extent"), dict)


def listed_lines(table: Table, site_map: SiteMap) -> list[Geometry]:
    """The lines that a column lists, with an empty geometry for a blank, or none if none does."""
    if not _is_chosen(table) and (lines := _from_parallel_lists(table, site_map)):
        return lines
    if table.has(*ROLES[site_map.frame]) and not (table.has(*LINK) or _is_chosen(table)):
        return []
    for header in table.candidates("geometry") if _is_chosen(table) else table.unused:
        if parse := _parser(table, header, site_map):
            table.used["geometry"] = header
            return _read_listed(table, parse, site_map)
    return []


def seems_to_hold_positions(table: Table, header: str, site_map: SiteMap) -> bool:
    """In any shape, read or not: by its header, or by numbers that lie among the vertiports."""
    texts = [text for text in table.distinct(header) if not is_blank(text)][:100]
    numbers = [re.findall(r"-?\d+(?:\.\d+)?", text) for text in texts]
    if _is_named_for_lines(header) and any(len(each) > 3 for each in numbers):
        return True
    if re.search("polyline|wkb", fold(header)) and not all(map(readings, texts)):
        return True
    found = [listed for listed in map(positions_in, texts) if listed]
    if not site_map.projection:
        return any(listed.positions[1:] or listed.lat_first is not None for listed in found)
    pairs = (pair for each in numbers if each[3:] for pair in pairwise(each[:20]))
    found += [Listed([[list(map(float, pair))]]) for pair in pairs if "." in pair[0]]
    return _lie_near(found, site_map)


def lists_each_pair_once(table: Table) -> bool:
    """Whether rows have two ends, and are links between them rather than waypoints."""
    if not table.has(*LINK):
        return False
    starts, ends = (table.column(table.candidates(end)[0]) for end in LINK)
    return (starts + "\n" + ends).n_unique() == len(table)


def is_point(geometry: Geometry) -> bool:
    return _kinds(geometry) == {"point"}


def heights_in(shapes: list[Geometry]) -> set[float]:
    """The third numbers of their positions."""
    heights = (height for position in positions_of(shapes) for height in position[2:3])
    return {height for height in heights if isinstance(height, int | float)}


def parts_of(geometry: Geometry, unit: float | None) -> list[Points]:
    """Each line's latitudes and longitudes or, given the metres in a unit, its x and y."""
    match geometry:
        case {"type": "LineString", "coordinates": [_, *_] as line}:
            return [_positions(line, unit)]
        case {"type": "MultiLineString", "coordinates": [_, *_] as lines}:
            return [_positions(line, unit) for line in lines]
        case {"type": "GeometryCollection", "geometries": [dict(), *_] as members}:
            return [part for member in members for part in parts_of(member, unit)]
        case {"type": "LineString" | "MultiLineString"}:
            raise BadValue("is an empty line. Give it two positions or more, or remove it")
        case {"type": str(kind)}:
            raise BadValue(f"is a {kind}, not a line. Draw it as a LineString, or remove it")
    raise BadValue("has no geometry that can be read. Draw it as a LineString, or remove it")


def _positions(line: Any, unit: float | None) -> Points:
    try:
        points: Points = np.array([(x, y) for x, y, *_ in line], dtype=float)
    except (TypeError, ValueError, OverflowError):
        points = np.array([])
    if points.ndim != 2 or not np.isfinite(points).all():
        raise BadValue(
            "has a position that is not two numbers. Write each as [longitude, latitude]"
        )
    if unit:
        return points * unit
    for lon, lat in points[(abs(points) > (180, 90)).any(axis=1)]:
        raise BadValue(not_on_earth(lat, lon))
    return points[:, ::-1]


def _kinds(geometry: Geometry) -> set[str]:
    names = ["Polygon" if is_circle(at) else str(at.get("type")) for at in members_of(geometry)]
    return {kind for kind in _KINDS for name in names if name.endswith(_KINDS[kind])}


def _kind(geometry: Geometry, wanted: str, *, may_be_label: bool) -> str | None:
    """What a feature counts as. Beside plain points, one in a zone or on a route is its label."""
    kinds, members = _kinds(geometry), members_of(geometry)
    widest = max(kinds, key=list(_KINDS).index, default=None)
    if wanted == "point" and may_be_label and len(kinds) > 1:
        corners = np.array([at[:2] for at in positions_of(members)] or [[0.0, 0.0]])
        return widest if np.ptp(corners, axis=0).max() > _WIDEST_VERTIPORT else wanted
    is_centre = wanted == "point" and not may_be_label and is_circle(geometry)
    return wanted if wanted in kinds or is_centre else widest


def _only(kind: str, geometry: Geometry) -> Geometry:
    """Parts that are of no known kind stay, so that they are reported."""
    members = [at for at in members_of(geometry) if _kinds(at) <= {kind}] or [geometry]
    return geometry | {"geometries": members} if members[1:] else members[0]


def _is_chosen(table: Table) -> bool:
    return table.chosen.get("geometry") == "" or table.has("geometry")


def _is_named_for_lines(header: str) -> bool:
    return bool(_OF_A_LINE.search(spelt_out(header)))


def _parser(table: Table, header: str, site_map: SiteMap) -> Callable[[str], Listed | None] | None:
    """What reads a column's cells, if it lists lines. Bare numbers may well be something else."""
    texts = table.distinct(header)
    is_named = _is_chosen(table) or _is_named_for_lines(header)
    found = [listed for listed in map(positions_in, texts) if listed]
    # One position to a row is a waypoint, unless the row names the two ends that it lies between.
    is_via = "via" in words(header) and table.has(*LINK)
    is_between = is_via or (_IS_BETWEEN.search(spelt_out(header)) and lists_each_pair_once(table))
    lines = [listed for listed in found if is_between or listed.positions[1:]]
    if lines and (is_named or lines[0].lat_first is not None or _lie_near(lines, site_map)):
        return positions_in
    for decimals in (5, 6) if is_named else ():
        decode = partial(decode_polyline, decimals=decimals)
        if _lie_near([listed for listed in map(decode, texts) if listed], site_map):
            return decode
    return positions_in if _is_chosen(table) else None


def _lie_near(found: list[Listed], site_map: SiteMap) -> bool:
    """Whether, in either order, some of these would be angles among the vertiports' own."""
    each = (np.array([position[:2] for position in listed.positions]) for listed in found)
    return bool(site_map.projection) and any(
        is_near(points[:, ::order], site_map.positions) for points in each for order in (1, -1)
    )


def _read_listed(
    table: Table, parse: Callable[[str], Listed | None], site_map: SiteMap
) -> list[Geometry]:
    def read(text: str) -> Listed | None:
        if not ((listed := parse(text)) or is_blank(text)):
            raise BadValue(_NO_LINE)
        return listed

    header, cells = table.used["geometry"], table.read("geometry", read, optional=True)
    bare = [at[:2] for each in cells if each and each.lat_first is None for at in each.positions]
    usual = bool(bare and site_map.projection) and is_lat_first(
        table, header, np.array(bare), None, site_map.positions
    )

    def geometry(listed: Listed) -> Geometry:
        order = -1 if (usual if listed.lat_first is None else listed.lat_first) else 1
        lines = [[[*at[:2][::order], *at[2:]] for at in line] for line in listed.lines]
        return {"type": "MultiLineString", "coordinates": lines}

    return [geometry(listed) if listed else {} for listed in cells]


def _from_parallel_lists(table: Table, site_map: SiteMap) -> list[Geometry]:
    """From a list of longitudes in one column and of latitudes in another, or of x and of y."""
    roles, found = ("lon", "lat") if site_map.projection else ("x", "y"), {}
    for role in roles:
        plural = [at for at in table.unused if usual_headers(role, [at.rstrip("sS")])]
        for header in (*table.candidates(role), *plural):
            if table.holds(header, numbers_in):
                found[role] = header
    if len(found) < 2:
        return []
    table.used |= found

    def geometry(first: str, second: str) -> Geometry:
        lists = numbers_in(first), numbers_in(second)
        if len(lists[0]) != len(lists[1]) or not (lists[0] or is_blank(first + second)):
            raise BadValue(f"{' and '.join(found.values())} are not two lists of one length")
        line = list(map(list, zip(*lists, strict=True)))
        return {"type": "LineString", "coordinates": line} if line else {}

    columns = (table.column(found[role]).to_list() for role in roles)
    return [each or {} for each in table.each(geometry, *columns)]
