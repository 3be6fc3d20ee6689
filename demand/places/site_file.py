"""Reading vertiports from a table of sites, a table of routes or GeoJSON points."""

import math
from collections import defaultdict
from dataclasses import replace

from demand.places.positions import (
    END_ROLES,
    PositionReader,
    choose_frame,
    degrees_reader,
    point_position,
    position_reader,
)
from demand.places.sites import Frame, Site
from demand.remarks import counted, some
from demand.tables.geojson import GEOMETRY_TYPE, is_geojson, read_features
from demand.tables.reader import check_roles, read_table
from demand.tables.rows import Row
from demand.tables.source import Source
from demand.tables.table import Table
from demand.values import BadValue, fold, is_total, yes_or_no
from planning.limits import MAX_CAPACITY, MAX_VERTIPORTS

_CAPACITIES = ("capacity", "departure_capacity", "arrival_capacity")
_DETAILS = ("name", "hub", *_CAPACITIES)
_ENDS = ("origin", "destination")
_ROLES = (*_DETAILS, "lat", "lon", "row", "col", "x", "y", *_ENDS, *END_ROLES)
_SAME_PLACE_DEGREES = 1e-4


def read_sites(source: Source, xy_unit: str | float | None) -> tuple[list[Site], Frame]:
    frame: Frame = "globe"
    if is_geojson(source):
        table, geometries = read_features(source)
        table.headers.remove(GEOMETRY_TYPE)
        sites = _from_rows(table, lambda row: point_position(geometries[row.line]))
    else:
        table = read_table(source, _ROLES)
        if table.has(*END_ROLES):
            sites = _from_routes(table)
        else:
            frame = choose_frame(table)
            sites = _from_rows(table, position_reader(table, frame, xy_unit))
    columns = {role: header for role, header in source.keys.columns.items() if header}
    check_roles(source.section, columns, table.used)
    if not 2 <= len(sites) <= MAX_VERTIPORTS:
        raise source.error(
            f"has {counted(len(sites), 'vertiport')}. Give from 2 to {MAX_VERTIPORTS:,}."
        )
    if xy_unit is not None and frame != "plane":
        raise source.error("its positions are not x and y. Remove airspace.xy_unit.")
    table.note_columns(counted(len(sites), "vertiport"))
    _warn_of_closed_sites(table)
    return sites, frame


def _from_rows(table: Table, position: PositionReader) -> list[Site]:
    table.use(optional=_DETAILS)
    numbers = table.numbers(*_CAPACITIES)

    def capacity(row: Row, own_role: str) -> int | None:
        role = own_role if row.cells.get(own_role) else "capacity"
        return row.optional(role, lambda text: numbers.whole(text, MAX_CAPACITY))

    def site(row: Row) -> tuple[int, Site]:
        return row.line, Site(
            name=row.read("name", _name) if "name" in row.cells else "",
            position=position(row),
            hub=bool(row.optional("hub", yes_or_no)),
            departure_capacity=capacity(row, "departure_capacity"),
            arrival_capacity=capacity(row, "arrival_capacity"),
        )

    by_line = dict(table.parse(site))
    if "name" not in table.used:
        table.source.note("no column of names, so the vertiports are V1, V2, … in file order.")
        return [replace(site, name=f"V{at}") for at, site in enumerate(by_line.values(), 1)]
    _check_names_differ(table, by_line)
    return list(by_line.values())


def _name(text: str) -> str:
    if is_total(text) and len(text) > len("SUM"):  # which may be an airfield's code
        raise BadValue("looks like a row of totals. Remove the row, or rename the vertiport")
    return text


def _from_routes(table: Table) -> list[Site]:
    table.use(*_ENDS, *END_ROLES)
    ends = {end: degrees_reader(table, f"{end}_lat", f"{end}_lon") for end in _ENDS}
    first_seen: dict[str, tuple[int, Site]] = {}

    def add_ends(row: Row) -> None:
        for site in [Site(row.read(end, str), position(row)) for end, position in ends.items()]:
            line, known = first_seen.setdefault(fold(site.name), (row.line, site))
            if math.dist(known.position, site.position) > _SAME_PLACE_DEGREES:
                raise BadValue(
                    f"{site.name!r} is at {site.position}, but at {known.position} on "
                    f"{table.sheet.line_word} {line}"
                )

    table.parse(add_ends)
    table.source.note("only the ends of its routes are used. Flights may join any two of them.")
    return [site for _, site in first_seen.values()]


def _check_names_differ(table: Table, by_line: dict[int, Site]) -> None:
    lines = defaultdict(list)
    for line, site in by_line.items():
        lines[fold(site.name)].append(line)
    shared = [
        f"{by_line[each[0]].name!r} ({table.sheet.line_word}s {some(each)})"
        for each in lines.values()
        if len(each) > 1
    ]
    if not shared:
        return
    unused = (header for header in table.headers if header not in table.used.values())
    unique = [header for header in unused if len(table.distinct(header)) == len(table)]
    # A column of codes makes better names than one of serial numbers.
    unique.sort(key=lambda header: table.texts(header)[0].isdigit())
    other = f", or add {table.source.columns_line(name=unique[0])}" if unique else ""
    raise table.source.error(f"several vertiports are named {some(shared, 3)}. Rename them{other}.")


def _warn_of_closed_sites(table: Table) -> None:
    for header in table.headers:
        if fold(header) in ("type", "status"):
            closed = sum(fold(text) == "closed" for text in table.texts(header))
            if closed:
                table.source.warn(
                    f'{header} is "closed" at {counted(closed, "site")}. To leave such sites out, '
                    f'add where = {{ {header} = "!= closed" }} under [airspace].'
                )
