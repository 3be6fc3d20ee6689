"""Which way each corridor is flown, where its file does not mark that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from planning.corridors.graph import Line
from planning.sky.projection import Points
from simcore.inputs.corridors.attributes import Attributes
from simcore.inputs.corridors.nodes import Nodes
from simcore.inputs.messages import Messages, some
from simcore.inputs.positions.site_map import SiteMap, nearest_of
from simcore.inputs.values import AmbiguousValue, BadValue
from simcore.scenario.input_keys import AirspaceSettings


@dataclass(frozen=True, eq=False)
class Corridor:
    """A row or a route, whose `parts` are on the map.

    `ends` label the places that it leads from and to, as its columns or else its name says.
    `direction` holds for parts with none of their own. It is None if the file leaves it open.
    """

    name: str
    parts: Sequence[tuple[Points, Attributes]]
    ends: tuple[str, str] | None = None
    is_named_for_ends: bool = False
    has_marks: bool = False
    direction: int | None = None

    @property
    def tips(self) -> tuple[Points, Points]:
        return self.parts[0][0][0], self.parts[-1][0][-1]

    def runs(self, start: Points, end: Points) -> bool:
        """Whether it is drawn from that start to that end, more than the other way round."""
        as_drawn, turned = (
            sum(map(math.dist, self.tips, at)) for at in ((start, end), (end, start))
        )
        return as_drawn < turned


def directed_lines(
    corridors: Sequence[Corridor], nodes: Nodes, settings: AirspaceSettings, messages: Messages
) -> list[Line]:
    """A corridor whose return is listed too is one direction, from its first end to its second."""
    listed = {tuple(map(nodes.key, each.ends)): each for each in corridors if each.ends}

    def direction(corridor: Corridor) -> int:
        if settings.oneway is not None:
            return settings.oneway
        if corridor.direction is not None or not corridor.ends:
            return corridor.direction or 0
        back = listed.get(tuple(map(nodes.key, corridor.ends[::-1])))
        gaps = (math.dist(one[-1], other[0]) for (one, _), (other, _) in pairwise(corridor.parts))
        if not back or back is corridor or max(gaps, default=0) > 1000 * settings.snap_km:
            return 0
        try:
            return 1 if corridor.runs(*map(nodes.point, corridor.ends)) else -1
        except (BadValue, AmbiguousValue):  # Its ends are labels of the file's own.
            return corridor.runs(*back.tips[::-1])

    directions = {corridor: direction(corridor) for corridor in corridors}
    if settings.oneway is None and (
        names := _doubtful(directions, nodes.site_map, settings.join_km)
    ):
        messages.warnings.append(
            f"airspace.corridors: flights go both ways on {some(names)}. If each is one direction, "
            "set airspace.oneway = true. If not, give them a oneway column that says false."
        )
    lines = []
    for corridor in corridors:
        for points, said in corridor.parts:
            way = directions[corridor] if said.direction is None else said.direction
            ordered = points[::-1] if way < 0 else points
            lines.append(Line(corridor.name, ordered, bool(way), said.capacity, said.level or "0"))
    return lines


def _doubtful(directions: Mapping[Corridor, int], site_map: SiteMap, join_km: float) -> list[str]:
    """The names of two-way corridors that look like one direction.

    They are named for their ends, or lack the return that others have, or are drawn as a return.
    """
    two_way = [each for each, way in directions.items() if not (way or each.has_marks)]
    some_return = any(way and each.direction is None for each, way in directions.items())
    joins: dict[Corridor, tuple[int, ...]] = {}
    for corridor in two_way:
        nearest, metres = nearest_of(site_map.points, np.array(corridor.tips))
        if metres.max() <= 1000 * join_km and nearest[0] != nearest[1]:
            joins[corridor] = tuple(nearest.tolist())
    returns = {ends[::-1] for ends in joins.values()}
    doubtful = (
        repr(each.name)
        for each in two_way
        if each.is_named_for_ends or (each.ends and some_return) or joins.get(each) in returns
    )
    return list(dict.fromkeys(doubtful))
