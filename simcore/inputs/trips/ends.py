"""The vertiports at the two ends of each row: by name, as a pair, or as nearest to a position."""

import re
from typing import Any

import numpy as np

from demand.clock import Floats
from simcore.inputs.positions.columns import (
    END_ROLES,
    ENDS,
    ROLES,
    Frame,
    as_degrees,
    frame_of_ends,
    holds_positions,
    read_positions,
)
from simcore.inputs.positions.site_map import nearest_of
from simcore.inputs.sites.layout import Layout
from simcore.inputs.sites.names import numbered_ends
from simcore.inputs.tables.headers import words
from simcore.inputs.tables.table import Table

_FAR_KM = 20


def read_ends(table: Table, layout: Layout) -> tuple[list[list[Any]], Floats | None]:
    """The index of each row's origin and of its destination, and the km by which each is moved.

    Names are used if the table has them, unless `columns` asks for the positions.
    """
    asked = {role.partition("_")[2] for role in END_ROLES if table.chosen.get(role)}
    is_named = table.has(*ENDS) and not table.holds(table.candidates("origin")[0], holds_positions)
    frame = frame_of_ends(table, layout.frame)
    if asked:
        chosen = (each for each in ROLES if asked.intersection(ROLES[each]))
        return _nearest_ends(table, layout, next(chosen, frame or layout.frame))
    has_route = any(table.holds(at, layout.names.is_pair) for at in table.candidates("route"))
    if frame and not is_named and (frame == "globe" or not has_route):
        return _nearest_ends(table, layout, frame)
    return _named_ends(table, layout), None


def _named_ends(table: Table, layout: Layout) -> list[list[Any]]:
    same = table.has(*ENDS) and table.candidates("origin") == table.candidates("destination")
    if same or not table.has(*ENDS) or table.chosen.get("route"):
        routes = table.candidates("route")
        found = [
            header
            for header in (*routes, *table.candidates("origin"), *table.unused)
            if table.holds(header, layout.names.is_pair)
        ]
        found += [header for header in routes if table.holds(header, layout.names.is_mentioned)]
        for header in routes if table.chosen.get("route") else found:
            table.used["route"] = header
            layout.names.check_first_number(numbered_ends(table.distinct(header)), table.source)
            pairs = table.read("route", layout.names.pair)
            backwards = re.fullmatch(r"(to|dest\w*|d) (from|orig\w*|o)", " ".join(words(header)))
            ends = [[pair and pair[end] for pair in pairs] for end in (0, 1)]
            return ends[::-1] if backwards else ends
    if not table.has(*ENDS):
        placed = {f"{end}_{role}": "…" for end in ENDS for role in ROLES[layout.frame]}
        line = table.source.columns_line(**placed)
        raise table.missing(
            *(end for end in ENDS if not table.has(end)), more=f" For positions, add {line}."
        )
    table.use(*ENDS)
    names = layout.names.for_labels(table.distinct(*(table.used[at] for at in ENDS)), table.source)
    return [table.read(end, names.index) for end in ENDS]


def _nearest_ends(table: Table, layout: Layout, frame: Frame) -> tuple[list[list[Any]], Floats]:
    site_map, settings = layout.site_map, layout.settings
    if frame != layout.frame:
        theirs, ours = (" and ".join(ROLES[each]) for each in (frame, layout.frame))
        are_degrees = (frame, layout.frame) == ("plane", "globe")
        raise table.source.error(
            f"its trips are given by {theirs}, but the vertiports by {ours}. Give both the same "
            "kind of position, or name each trip's vertiports."
            + (f" If they are degrees, add {as_degrees(table, 'origin_')}." if are_degrees else "")
        )
    near = site_map.positions if site_map else None
    ends = [read_positions(table, frame, settings.xy_unit, f"{end}_", near) for end in ENDS]
    points = np.nan_to_num(np.concatenate(ends))
    if site_map:
        positions = points.clip((-90, -180), (90, 180)) if site_map.projection else points
        nearest, metres = nearest_of(site_map.points, site_map.to_map(positions))
    else:
        cells = np.array([(port.row, port.col) for port in layout.vertiports], dtype=float)
        nearest, metres = nearest_of(*(each * 1000 * settings.cell_km for each in (cells, points)))
    return nearest.reshape(2, -1).tolist(), metres.reshape(2, -1) / 1000


def note_moves(table: Table, km: Floats) -> None:
    table.source.note(
        f"each end is moved to its nearest vertiport: by {np.median(km):.1f} km at the median, "
        f"and {km.max():.1f} km at most."
    )
    if far := int((km > _FAR_KM).sum()):
        table.source.warn(
            f"{far:,} of its trips' ends lie over {_FAR_KM} km from any vertiport. Check that "
            "their two numbers are not swapped or 0, or leave them out with demand.where."
        )
