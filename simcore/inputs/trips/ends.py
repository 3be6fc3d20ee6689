"""The vertiports at the two ends of each row: by name, as a pair, or as nearest to a position."""

import re
from typing import Any

import numpy as np

from demand.clock import Floats
from simcore.inputs.positions.columns import END_ROLES, ENDS, has_degrees, is_point, read_degrees
from simcore.inputs.sites.layout import Layout
from simcore.inputs.tables.headers import words
from simcore.inputs.tables.table import Table

_FAR_KM = 20
_DISTANCES_AT_ONCE = 1_000_000


def read_ends(table: Table, layout: Layout) -> tuple[list[list[Any]], Floats | None]:
    """As `named_ends`, with the kilometres by which each end is moved if it is a position."""
    if _are_positions(table):
        return _nearest_ends(table, layout)
    return named_ends(table, layout), None


def named_ends(table: Table, layout: Layout) -> list[list[Any]]:
    """The index of each row's origin, and of its destination."""
    same = table.has(*ENDS) and table.candidates("origin") == table.candidates("destination")
    if same or not table.has(*ENDS) or table.source.keys.columns.get("route"):
        routes = table.candidates("route")
        found = [
            header
            for header in (*routes, *table.candidates("origin"), *table.unused)
            if table.holds(header, layout.names.is_pair)
        ]
        found += [header for header in routes if table.holds(header, layout.names.is_mentioned)]
        for header in routes if table.source.keys.columns.get("route") else found:
            table.used["route"] = header
            pairs = table.read("route", layout.names.pair)
            backwards = re.fullmatch(r"(to|dest\w*|d) (from|orig\w*|o)", " ".join(words(header)))
            return [
                [pair and pair[end] for pair in pairs] for end in ((1, 0) if backwards else (0, 1))
            ]
    table.use(*ENDS)
    names = layout.names.for_labels(
        table.distinct(*map(table.used.__getitem__, ENDS)), table.source
    )
    return [table.read(end, names.index) for end in ENDS]


def _are_positions(table: Table) -> bool:
    """Names are used if the table has them, unless `columns` asks for the coordinates."""
    if any(map(table.source.keys.columns.get, END_ROLES)):
        return True
    named = table.has(*ENDS) and not table.holds(table.candidates("origin")[0], is_point)
    return not named and all(has_degrees(table, f"{end}_") for end in ENDS)


def _nearest_ends(table: Table, layout: Layout) -> tuple[list[list[Any]], Floats]:
    site_map = layout.site_map
    if site_map is None or site_map.projection is None:
        raise table.source.error(
            "its trips are given by coordinates, but the vertiports have no latitude and "
            "longitude. Set airspace.vertiports to a file that has them."
        )
    sites = site_map.positions
    degrees = np.concatenate([read_degrees(table, f"{end}_", near=sites) for end in ENDS])
    points = site_map.to_map(np.nan_to_num(degrees).clip((-90, -180), (90, 180)))
    nearest = np.concatenate(
        [
            np.hypot(*(part[:, np.newaxis] - site_map.points).T).argmin(axis=0)
            for part in np.array_split(points, len(points) * len(sites) // _DISTANCES_AT_ONCE + 1)
        ]
    )
    km = np.hypot(*(points - site_map.points[nearest]).T) / 1000
    return nearest.reshape(2, -1).tolist(), km.reshape(2, -1)


def note_moves(table: Table, km: Floats) -> None:
    table.source.note(
        f"each end is moved to its nearest vertiport: by {np.median(km):.1f} km at the median, "
        f"and {km.max():.1f} km at most."
    )
    if far := int((km > _FAR_KM).sum()):
        table.source.warn(
            f"{far:,} of its trips' ends lie over {_FAR_KM} km from any vertiport. Check that "
            "latitude and longitude are not swapped or 0, or leave them out with demand.where."
        )
