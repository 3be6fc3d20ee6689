"""The places that links and routes name, and the position in each row of a table."""

import re
from contextlib import suppress

import numpy as np

from planning.sky.projection import Points
from simcore.inputs.corridors.attributes import read_levels
from simcore.inputs.messages import counted
from simcore.inputs.positions.geometries import LINK
from simcore.inputs.positions.site_map import SiteMap
from simcore.inputs.sites.names import Names
from simcore.inputs.tables.headers import words
from simcore.inputs.tables.table import Table
from simcore.inputs.values import AmbiguousValue, BadValue, fold

_LABEL = re.compile(r"(?i)node|point|name|code|ident|(id|no|number)$")


class Nodes:
    """Those that tables list, and the vertiports. A node hides a vertiport of the same name."""

    def __init__(self, site_map: SiteMap, names: Names) -> None:
        self.site_map, self.names = site_map, names
        self.listed: dict[str, Points] = {}
        self.levels: dict[str, str | None] = {}

    def add(self, table: Table, positions: Points) -> None:
        def add(at: int, label: str, level: str | None) -> None:
            self.levels[fold(label)] = level
            if (self.listed.setdefault(fold(label), positions[at]) != positions[at]).any():
                raise BadValue(f"{label!r} is also a node in another place. Rename one")

        columns = range(len(table)), table.read("node", str), read_levels(table)
        table.note_columns(counted(len(table.rows(table.each(add, *columns))), "node"))

    def knows(self, label: str) -> bool:
        return fold(label) in self.listed or self.names.knows(label)

    def key(self, label: str) -> str:
        """One text for a place, whether a table gives its name or its id."""
        if fold(label) not in self.listed:
            with suppress(BadValue, AmbiguousValue):
                label = self.names.names[self.names.index(label)]
        return fold(label)

    def position(self, label: str) -> Points:
        if fold(label) in self.listed:
            return self.listed[fold(label)]
        if not self.names.knows(label):
            raise BadValue(
                "is neither a node nor a vertiport. Add it to a table of nodes, and list that in "
                "airspace.corridors too"
            )
        return np.asarray(self.site_map.positions[self.names.index(label)])

    def point(self, label: str) -> Points:
        return np.asarray(self.site_map.to_map(self.position(label)[np.newaxis])[0])

    def level_between(self, *ends: str) -> str | None:
        """A link between two levels gets one of its own, so that it is a ramp."""
        levels = {self.levels.get(fold(end)) for end in ends} - {None}
        return " to ".join(sorted(map(fold, ends))) if len(levels) > 1 else next(iter(levels), None)


def node_column(table: Table, labels: set[str]) -> str | None:
    """In a table of nodes, the column that has most of the labels by which others name them."""
    if not labels or table.has("corridor") or table.has(*LINK):
        return None
    headers = table.candidates("node")
    if "node" not in table.chosen:
        places = {at for role in ("lat", "lon", "x", "y", "order") for at in table.candidates(role)}
        headers += [at for at in table.unused if at not in places or "node" in words(at)]
    known = {at: len(labels.intersection(map(fold, table.distinct(at)))) for at in headers}
    if not any(known.values()):
        return None
    tied = [at for at in known if known[at] == max(known.values())]
    best, *rivals = list(filter(_LABEL.search, tied)) or tied
    for rival in (at for at in rivals if not table.agree([best, at])):
        one, other = (table.source.columns_line(node=at) for at in (best, rival))
        raise table.source.error(
            f"links could name its nodes by {best!r} or by {rival!r}. Add {one}, or {other}."
        )
    return best
