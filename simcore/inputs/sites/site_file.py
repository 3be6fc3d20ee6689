"""Reading vertiports from a table of sites, a table of routes or GeoJSON points."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from planning.errors import InputError
from planning.limits import MAX_AIRCRAFT, MAX_CAPACITY, MAX_VERTIPORTS
from simcore.inputs.messages import counted, some
from simcore.inputs.positions.columns import (
    END_ROLES,
    ENDS,
    ROLES,
    Frame,
    choose_frame,
    frame_of_ends,
    metres_in,
    point_positions,
    position_roles,
    read_positions,
)
from simcore.inputs.positions.geometries import keep_kind
from simcore.inputs.sites.facilities import FACILITIES, agreed, read_facility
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
_ROLES = (*_ATTRIBUTES, *position_roles(), *ENDS, *END_ROLES)
# About ten metres.
_SAME_PLACE: dict[Frame, float] = {"globe": 1e-4, "plane": 10, "grid": 0}
_LABELS = re.compile(r".*(id|code|name)|ident|icao|iata|label|title|abbr.*|vertiport|site")
_THROUGHPUT = re.compile(
    r"capacit|throughput|(movement|operation|ops|flight|slot|departure|arrival)s? per"
    r"|^(max\w*|hourly) (movements|operations|ops|flights|slots|departures|arrivals)\b"
)
_SET_BY_KEYS = {
    "airspace.restrictions": r"^(open\w*|operating|closing) (hours|time)|^(opens|closes|curfew)",
    "airspace.pad_minutes": r"^pad (min|time)",
}
_SET_BY_FLEET_KEYS = {"fleet.turnaround_minutes": r"^turn ?around"}
_OF_AIRCRAFT = r"aircraft|\b(n|num)?ac\b|\bveh|vehicle|vtol|fleet|drone|uav|helicopter|taxis|planes"
_NOT_OF_FLIGHTS = re.compile(r"passenger|pax|seat|park|stand|charg|batter|fuel|weight|power|kw|kg")


def read_sites(
    source: Source, xy_unit: str | float | None, step_minutes: float, *, for_fleet: bool
) -> tuple[list[Site], Frame, Names]:
    source = replace(source, map_frame="globe" if xy_unit is None else "either")
    table = read_table(source, (*_ROLES, *["aircraft"] * for_fleet))
    points = keep_kind(table, "point", "vertiports") if table.sheet.geometries else []
    table.use(optional=["aircraft"] * for_fleet)
    usual: Frame = "globe" if xy_unit is None else "plane"
    frame = frame_of_ends(table, usual)
    if points:
        frame = "globe" if table.sheet.in_degrees else "plane"
        table.headers.remove(GEOMETRY_TYPE)
        positions = point_positions(table, points, metres_in(xy_unit) if frame == "plane" else None)
        sites, names = _from_rows(table, positions, frame, step_minutes)
    elif frame and (table.has(*ENDS) or not any(table.has(*each) for each in ROLES.values())):
        sites, names = _from_routes(table, frame, xy_unit)
    else:
        frame = choose_frame(table, usual)
        positions = [(a, b) for a, b in read_positions(table, frame, xy_unit).tolist()]
        sites, names = _from_rows(table, positions, frame, step_minutes)
    shared = table.used.get("position")
    columns = {role: name for role, name in table.chosen.items() if name not in ("", shared)}
    check_roles(source.section, columns, [*table.used, "aircraft", *FACILITIES])
    if not 2 <= len(sites) <= MAX_VERTIPORTS:
        raise source.error(
            f"has {counted(len(sites), 'vertiport')}. Give from 2 to {MAX_VERTIPORTS:,}."
        )
    if xy_unit is not None and frame != "plane":
        if not points:
            raise source.error("its positions are not x and y. Remove airspace.xy_unit.")
        source.warn("it is read in longitude and latitude, so airspace.xy_unit does not apply.")
    if for_fleet and "origin" not in table.used:
        table.mind_count("aircraft", _OF_AIRCRAFT, "how many aircraft start at each vertiport")
    table.mind_keys(_SET_BY_KEYS | (_SET_BY_FLEET_KEYS if for_fleet else {}))
    table.note_columns(counted(len(sites), "vertiport"))
    table.warn_of_status("(closed|way ?point|wpt?|fix|junction)$", "site")
    return sites, frame, names


def _from_rows(
    table: Table, positions: Sequence[tuple[float, float]], frame: Frame, step_minutes: float
) -> tuple[list[Site], Names]:
    """Rows with one name and one position are one vertiport, as the ends of several routes are.

    Their aircraft add up, since each row may be those of one model or operator.
    """
    table.use(optional=_ATTRIBUTES)
    columns = table.read("name", _name), positions, table.read("hub", yes_or_no, optional=True)
    aircraft = table.read("aircraft", table.numbers("aircraft").whole(MAX_AIRCRAFT), optional=True)
    facilities = {role: read_facility(table, role) for role in FACILITIES}
    rows = table.rows(range(len(table)), *columns, *_capacities(table, step_minutes), aircraft)
    by_name = defaultdict(list)
    for number, (at, name, *others) in enumerate(rows, 1):
        by_name[fold(name or f"V{number}")].append((at, name or f"V{number}", *others))
    sites, groups, apart, added = [], [], {}, []
    for alike in by_name.values():
        places, (name, *_), (position, *others), *said, based = zip(*alike, strict=True)
        if any(math.dist(position, other) > _SAME_PLACE[frame] for other in others):
            apart[name] = places
            continue
        values = [set(each) - {None} or {None} for each in said]
        if any(len(each) > 1 for each in values):
            raise table.source.error(
                f"{name!r} differs in hub or capacity ({table.cite(*places)}). Make them agree."
            )
        hub, *numbers = (each.pop() for each in values)
        counts = [count for count in based if count is not None]
        if len(list(filter(None, counts))) > 1:
            added.append(f"{sum(counts):,} at {name!r} ({table.cite(*places)})")
        ground = [
            agreed(table, r, name, (each[at] for at in places)) for r, each in facilities.items()
        ]
        numbers += [sum(counts) if counts else None, *ground]
        sites.append(Site(name, position, bool(hub), *numbers))
        groups.append(places)
    if apart:
        raise _repeated(table, apart, can_leave_out=len(sites) > 1)
    if added:
        table.source.warn(
            f"the aircraft of repeated rows add up, to {some(added, 3)}. If the rows only repeat "
            "one count, give it in one of them."
        )
    if "name" not in table.used:
        table.source.note("no column of names, so the vertiports are V1, V2, … in file order.")
    elif len(sites) < len(rows):
        table.source.note("rows with one name and one position are one vertiport.")
    return sites, _names(table, [site.name for site in sites], groups)


def _name(text: str) -> str:
    if is_total(text) and len(text) > len("SUM"):  # which may be an airfield's code
        raise BadValue("looks like a row of totals. Remove the row, or rename the vertiport")
    return text


def _capacities(table: Table, step_minutes: float) -> list[list[float | None]]:
    """Departures a step, and arrivals a step. An hourly capacity need not make them whole."""
    given = (table.used.keys() | table.chosen.keys()) & set(_CAPACITIES)
    for role in _CAPACITIES[1:]:
        if not given or (role != "capacity" and given.isdisjoint(_CAPACITIES[:2])):
            bears, what = partial(_tells_of, role), f"the vertiports' {role.replace('_', ' ')}"
            table.mind_unused(role, bears, what, refuse=lambda _: False)
    table.refuse_scaled(*_CAPACITIES, also=lambda at: _NOT_OF_FLIGHTS.search(fold(at)))
    numbers = table.numbers(*_CAPACITIES)

    def read(role: str) -> list[Any]:
        header = table.used.get(role, "")
        hours = table.period_of(role) or (role == "capacity_per_hour")
        if role in _CAPACITIES[:2] and {"movements", "operations", "ops"} & set(words(header)):
            table.source.warn(
                f"{header!r} is taken to allow that many departures, and as many arrivals again. "
                "If it counts both together, halve it."
            )
        if not (header and hours):
            return table.read(role, numbers.whole(MAX_CAPACITY), optional=True)
        table.source.note(f"{header!r} is the flights in {hours * 60:g} minutes.")
        steps = hours * 60 / step_minutes
        return table.read(
            role, lambda text: min(numbers.amount(text) / steps, MAX_CAPACITY), optional=True
        )

    hourly, both, *own = map(read, _CAPACITIES)
    pairs = list(zip(both, hourly, strict=True))
    if any(None not in pair and round(pair[0] - pair[1], 9) for pair in pairs):
        table.source.warn(
            f"{table.used['capacity']!r} and {table.used['capacity_per_hour']!r} disagree, and the "
            f"first is used. For the second, add {table.source.skip_line(table.used['capacity'])}."
        )
    usual = list(map(_given_or, both, hourly))
    return [list(map(_given_or, each, usual)) for each in own]


def _given_or(value: float | None, otherwise: float | None) -> float | None:
    return otherwise if value is None else value


def _tells_of(capacity: str, header: str) -> bool:
    """Whether it seems to hold this one of `_CAPACITIES`."""
    text = spelt_out(header)
    ways = [f"{way}_capacity" for way in ("departure", "arrival") if way in text]
    is_meant = capacity == (ways[0] if len(ways) == 1 else "capacity")
    return is_meant and bool(_THROUGHPUT.search(text) and not _NOT_OF_FLIGHTS.search(text))


def _from_routes(
    table: Table, frame: Frame, xy_unit: str | float | None
) -> tuple[list[Site], Names]:
    table.use(*ENDS)
    if header := table.used.pop("aircraft", None):
        table.source.warn(
            f"column {header!r} is not read from routes. To say where aircraft start, give a row "
            "for each vertiport."
        )
    ends = []
    for end in ENDS:
        names, points = table.read(end, str), read_positions(table, frame, xy_unit, f"{end}_")
        ends.append(list(map(Site, names, map(tuple, points.tolist()))))
    first_seen: dict[str, tuple[int, Site]] = {}

    def add_ends(line: int, *sites: Site) -> None:
        for site in sites:
            first, known = first_seen.setdefault(fold(site.name), (line, site))
            if math.dist(known.position, site.position) > _SAME_PLACE[frame]:
                raise BadValue(
                    f"{site.name!r} is at {site.position}, but at {known.position} on "
                    f"{table.sheet.line_word} {first}"
                )

    table.rows(table.each(add_ends, table.lines, *ends))
    table.source.note("only the ends of its routes are used. Flights may join any two of them.")
    sites = [site for _, site in first_seen.values()]
    names = [site.name for site in sites]
    return sites, Names(names, lookup(names), source=table.source)


def _names(table: Table, names: list[str], rows: list[Sequence[int]]) -> Names:
    """`rows` has those of each vertiport. A column in which they differ labels none."""
    if "id" in table.chosen:
        labels = table.candidates("id")
        table.use(optional=["id"])
    else:
        labels = [each for each in table.unused if _LABELS.fullmatch("".join(words(each)))]
    texts = {}
    for header in (*labels, *table.unused):
        cells = table.column(header).to_list()
        own = [{cells[at] for at in each} - {""} or {""} for each in rows]
        texts[header] = [min(each) for each in own] if max(map(len, own)) == 1 else []
    columns = {header: lookup(each) for header, each in texts.items()}
    # What most vertiports share, such as a country's code, labels none of them.
    ids = {at: columns.pop(at) for at in labels if 2 * len(columns[at]) > sum(map(bool, texts[at]))}
    for key in table.sheet.keys & ids.keys():
        taken = {label for at in ids if at != key for label in ids[at]}
        ids[key] = {label: found for label, found in ids[key].items() if label not in taken}
    return Names(names, lookup(names), ids, columns, table.source, "name" not in table.used)


def _repeated(
    table: Table, repeats: dict[str, Sequence[int]], *, can_leave_out: bool
) -> InputError:
    source, rows = table.source, table.readable_rows()
    listing = [f"{name!r} ({table.cite(*each)})" for name, each in repeats.items()]
    unique = [at for at in table.unused if len(lookup(table.column(at).gather(rows))) == len(rows)]
    # A column of codes makes better names than one of serial numbers.
    unique.sort(key=lambda header: table.column(header)[rows[0]].isdigit())
    advice = f", or add {source.columns_line(name=unique[0])}" if unique else ""
    if can_leave_out and table.used["name"] not in source.keys.where:
        without = source.where_line(table.used["name"], [f"!= {name}" for name in repeats])
        advice += f". To leave them out, add {without}"
    return source.error(
        f"several vertiports are named {some(listing, 3)}, yet lie apart. Rename them{advice}."
    )
