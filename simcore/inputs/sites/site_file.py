"""Reading vertiports from a table of sites, a table of routes or GeoJSON points."""

import math
import re
from collections.abc import Sequence

from planning.errors import InputError
from planning.limits import MAX_CAPACITY, MAX_VERTIPORTS
from simcore.inputs.messages import counted, some
from simcore.inputs.positions.columns import (
    END_ROLES,
    ENDS,
    Frame,
    choose_frame,
    globe_roles,
    has_degrees,
    point_position,
    read_degrees,
    read_positions,
)
from simcore.inputs.sites.layout import Site
from simcore.inputs.sites.names import Names, lookup
from simcore.inputs.tables.headers import spelt_out, words
from simcore.inputs.tables.json_tables import GEOMETRY_TYPE
from simcore.inputs.tables.reader import check_roles, read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.values import BadValue, fold, is_total, yes_or_no

_CAPACITIES = ("capacity_per_hour", "capacity", "departure_capacity", "arrival_capacity")
_ATTRIBUTES = ("name", "hub", *_CAPACITIES)
_ROLES = (*_ATTRIBUTES, *globe_roles(), "row", "col", "x", "y", *ENDS, *END_ROLES)
_SAME_PLACE_DEGREES = 1e-4
_LABELS = re.compile(r".*(id|code|name)|ident|icao|iata|label|title|abbr.*|vertiport|site")
_THROUGHPUT = re.compile(
    r"capacit|throughput|(movement|operation|ops|flight|slot|departure|arrival)s? per"
)
_NOT_OF_FLIGHTS = re.compile(r"passenger|pax|seat|park|stand|charg|batter|fuel|weight|power|kw|kg")


def read_sites(
    source: Source, xy_unit: str | float | None, step_minutes: float
) -> tuple[list[Site], Frame, Names]:
    table = read_table(source, _ROLES)
    frame: Frame = "globe"
    if table.sheet.geometries:
        lines = table.column(GEOMETRY_TYPE).str.ends_with("LineString")
        if lines.any() and not lines.all():
            table.drop(lines.to_list())
            source.note(f"{counted(int(lines.sum()), 'line')} among the points: not vertiports.")
        table.headers.remove(GEOMETRY_TYPE)
        sites, names = _from_rows(table, table.shapes(point_position), step_minutes)
    elif all(has_degrees(table, f"{end}_") for end in ENDS):
        sites, names = _from_routes(table)
    else:
        frame = choose_frame(table)
        positions = [(a, b) for a, b in read_positions(table, frame, xy_unit).tolist()]
        sites, names = _from_rows(table, positions, step_minutes)
    shared = table.used.get("position")
    columns = {role: name for role, name in source.keys.columns.items() if name not in ("", shared)}
    check_roles(source.section, columns, table.used)
    if not 2 <= len(sites) <= MAX_VERTIPORTS:
        raise source.error(
            f"has {counted(len(sites), 'vertiport')}. Give from 2 to {MAX_VERTIPORTS:,}."
        )
    if xy_unit is not None and frame != "plane":
        raise source.error("its positions are not x and y. Remove airspace.xy_unit.")
    table.note_columns(counted(len(sites), "vertiport"))
    table.warn_of_status("closed$", "site")
    return sites, frame, names


def _from_rows(
    table: Table, positions: Sequence[tuple[float, float]], step_minutes: float
) -> tuple[list[Site], Names]:
    table.use(optional=_ATTRIBUTES)
    columns = table.read("name", _name), positions, table.read("hub", yes_or_no, optional=True)
    rows = table.rows(range(len(table)), *columns, *_capacities(table, step_minutes))
    sites = [
        Site(name or f"V{number}", position, bool(hub), departures, arrivals)
        for number, (_, name, position, hub, departures, arrivals) in enumerate(rows, 1)
    ]
    if "name" not in table.used:
        table.source.note("no column of names, so the vertiports are V1, V2, … in file order.")
    return sites, _names(table, [site.name for site in sites], [row[0] for row in rows])


def _name(text: str) -> str:
    if is_total(text) and len(text) > len("SUM"):  # which may be an airfield's code
        raise BadValue("looks like a row of totals. Remove the row, or rename the vertiport")
    return text


def _capacities(table: Table, step_minutes: float) -> list[list[float | None]]:
    """Departures a step, and arrivals a step. An hourly capacity need not make them whole."""
    if not table.used.keys() & _CAPACITIES and not table.source.keys.columns.keys() & _CAPACITIES:
        table.refuse_to_pass_over("capacity", _tells_of_capacity, "the vertiports' capacity")
    table.refuse_scaled(*_CAPACITIES, also=lambda at: _NOT_OF_FLIGHTS.search(fold(at)))
    numbers = table.numbers(*_CAPACITIES)

    def read(role: str) -> list[float | None]:
        header = table.used.get(role, "")
        hours = table.period_of(role) or (role == "capacity_per_hour")
        if role in _CAPACITIES[:2] and {"movements", "operations", "ops"} & set(words(header)):
            table.source.warn(
                f"{header!r} is taken to allow that many departures, and as many arrivals again. "
                "If it counts both together, halve it."
            )
        if not (header and hours):
            return table.read(role, lambda text: numbers.whole(text, MAX_CAPACITY), optional=True)
        table.source.note(f"{header!r} is the flights in {hours * 60:g} minutes.")
        steps = hours * 60 / step_minutes
        return table.read(
            role, lambda text: min(numbers.amount(text) / steps, MAX_CAPACITY), optional=True
        )

    hourly, both, *own = map(read, _CAPACITIES)
    if any(None not in pair for pair in zip(hourly, both, strict=True)):
        raise table.source.error(
            f"{table.used['capacity']!r} and {table.used['capacity_per_hour']!r} both give a "
            f"capacity. Keep one: add {table.source.skip_line(table.used['capacity'])}."
        )
    return [
        [
            next((n for n in each if n is not None), None)
            for each in zip(one, hourly, both, strict=True)
        ]
        for one in own
    ]


def _tells_of_capacity(header: str) -> bool:
    text = spelt_out(header)
    return bool(_THROUGHPUT.search(text) and not _NOT_OF_FLIGHTS.search(text))


def _from_routes(table: Table) -> tuple[list[Site], Names]:
    table.use(*ENDS)
    ends = [
        [Site(name, (lat, lon)) for name, (lat, lon) in zip(names, points.tolist(), strict=True)]
        for names, points in (
            (table.read(end, str), read_degrees(table, f"{end}_")) for end in ENDS
        )
    ]
    first_seen: dict[str, tuple[int, Site]] = {}

    def add_ends(line: int, *sites: Site) -> None:
        for site in sites:
            first, known = first_seen.setdefault(fold(site.name), (line, site))
            if math.dist(known.position, site.position) > _SAME_PLACE_DEGREES:
                raise BadValue(
                    f"{site.name!r} is at {site.position}, but at {known.position} on "
                    f"{table.sheet.line_word} {first}"
                )

    table.rows(table.each(add_ends, table.lines, *ends))
    table.source.note("only the ends of its routes are used. Flights may join any two of them.")
    sites = [site for _, site in first_seen.values()]
    names = [site.name for site in sites]
    return sites, Names(names, lookup(names), source=table.source)


def _names(table: Table, names: list[str], rows: list[int]) -> Names:
    if "id" in table.source.keys.columns:
        labels = table.candidates("id")
        table.use(optional=["id"])
    else:
        labels = [each for each in table.unused if _LABELS.fullmatch("".join(words(each)))]
    texts = {each: table.column(each).gather(rows).to_list() for each in (*labels, *table.unused)}
    columns = {header: lookup(each) for header, each in texts.items()}
    by_name = lookup(names)
    if shared := [each for each in by_name.values() if len(each) > 1]:
        repeats = {names[each[0]]: [rows[at] for at in each] for each in shared}
        unique = [header for header, each in columns.items() if len(each) == len(names)]
        # A column of codes makes better names than one of serial numbers.
        raise _repeated(table, repeats, sorted(unique, key=lambda at: texts[at][0].isdigit()))
    # What most vertiports share, such as a country's code, labels none of them.
    ids = {at: columns.pop(at) for at in labels if 2 * len(columns[at]) > sum(map(bool, texts[at]))}
    return Names(names, by_name, ids, columns, table.source, "name" not in table.used)


def _repeated(table: Table, repeats: dict[str, list[int]], unique: list[str]) -> InputError:
    source = table.source
    listing = [f"{name!r} ({table.cite(*rows)})" for name, rows in repeats.items()]
    advice = f", or add {source.columns_line(name=unique[0])}" if unique else ""
    without = source.where_line(table.used["name"], [f"!= {name}" for name in repeats])
    return source.error(
        f"several vertiports are named {some(listing, 3)}. Rename them{advice}. To leave them "
        f"out, add {without}."
    )
