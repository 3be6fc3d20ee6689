"""Columns of a corridor file that are not read, yet bear on where its lines run."""

import re
from collections.abc import Mapping

from simcore.inputs.corridors.nodes import Nodes
from simcore.inputs.messages import some
from simcore.inputs.positions.columns import END_ROLES
from simcore.inputs.positions.geometries import LINK, heights_in, seems_to_hold_positions
from simcore.inputs.tables.headers import spelt_out, usual_headers, words
from simcore.inputs.tables.json_tables import Geometry
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.table import Table
from simcore.inputs.values import fold

_COORDINATE = re.compile(
    r"(^|[ \d])(lat|latitude|lon|lng|longitude|x|y|easting|northing)s?($|[ \d])"
)
_HEIGHT = re.compile(r"\b(alt|altitude|height|elev|elevation|floor|z|agl|a?msl)\b")
_OF_STOPS = re.compile(r"\b(via|way ?points?|nodes|stops|through|path)\b")
_OFF_THE_LINE = re.compile(
    r"centr|center|label|bbox|\bbound|extent|envelope|\b(min|max|hour|time|window|speed|altitude)"
)


def check_unused_positions(table: Table, nodes: Nodes, *, refuse: bool) -> None:
    """They may be what a line should run through. Without `refuse`, it is drawn well enough."""
    of_ends = {header for role in END_ROLES for header in table.candidates(role)}

    def holds_positions(header: str) -> bool:
        text = spelt_out(header)
        is_twin = table.used.keys() & {"lat", "x"} and usual_headers("position", [header])
        if header in of_ends or _OFF_THE_LINE.search(text) or (is_twin and not refuse):
            return False
        is_half = _COORDINATE.search(text) and table.holds(header, readings)
        has_stops = _OF_STOPS.search(text) and _lists_stops(table, header, nodes)
        is_sure = bool(refuse and (is_half or has_stops))
        return is_sure or seems_to_hold_positions(table, header, nodes.site_map)

    if found := list(filter(holds_positions, table.unused)):
        told = (
            f"the positions in {some(list(map(repr, found)))} are not flown. Give each waypoint a "
            "row of its own, or list a row's positions in one column named 'geometry', like "
            f"47.40 8.50; 47.43 8.65. To pass them over, add {table.source.skip_line(*found)}."
        )
        if refuse:
            raise table.source.error(told)
        table.source.warn(told)


def warn_of_heights(shapes: Mapping[Table, list[Geometry]]) -> None:
    """Once, since routes in files of their own cross each other too."""
    heights, warnings = set[str](), []
    for table in shapes:
        if "level" in table.used:
            continue
        headers = [at for at in table.unused if _HEIGHT.search(spelt_out(at))]
        for header in headers[:1] if "level" not in table.chosen else ():
            heights.update(map(fold, table.distinct(header)))
            line = table.source.columns_line(level=header)
            warnings.append((table, repr(header), f"If each value is a level, add {line}"))
        if found := heights_in(shapes[table]):
            heights.update(fold(str(each)) for each in found)
            warnings.append((table, "the third coordinate", "To keep them apart, give a level"))
    if len(heights) > 1:
        table, what, remedy = warnings[0]
        table.source.warn(f"{what} is not used, so lines that cross share a sector. {remedy}.")


def _lists_stops(table: Table, header: str, nodes: Nodes) -> bool:
    """Whether a link names some node or vertiport other than its own ends."""
    ends = (table.read(end, fold, optional=True) for end in LINK)
    is_count = table.holds(header, str.isdigit) and "via" not in words(header)
    return (
        "from" in table.used
        and not is_count
        and any(
            nodes.knows(stop) and fold(stop) not in own
            for cell, *own in zip(table.column(header), *ends, strict=True)
            for stop in re.split(r"\W*[,;|>\[\]]\W*| - ", cell)
        )
    )
