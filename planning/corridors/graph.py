"""What joins what: the lines as chains that run between vertiports, junctions and loose ends."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from planning.corridors.noding import shared_vertices
from planning.sky.projection import Points


@dataclass(frozen=True, eq=False)
class Line:
    """A corridor as it was drawn. `points` are in metres on the map."""

    name: str
    points: Points
    oneway: bool = False
    capacity: int | None = None
    level: str = ""

    @property
    def length(self) -> float:
        return float(np.hypot(*np.diff(self.points, axis=0).T).sum())


class Use(NamedTuple):
    """A line runs along a leg, from `start` metres along itself. `out` is the way it was drawn."""

    line: int
    start: float
    out: bool


@dataclass(eq=False)
class Node:
    """A junction is a sector. At any other node that ends chains, tracks just begin and end."""

    point: Points
    vertiports: list[int] = field(default_factory=list)
    is_junction: bool = False


@dataclass(frozen=True)
class Leg:
    """`uses` has the lines that lead from `ends[0]` to `ends[1]`, and those that lead back."""

    ends: tuple[Node, Node]
    points: Points
    uses: tuple[list[Use], list[Use]]

    def leaving(self, node: Node) -> "Leg":
        if node is self.ends[0]:
            return self
        return Leg(self.ends[::-1], self.points[::-1], self.uses[::-1])

    @property
    def ways(self) -> tuple[bool, bool]:
        return bool(self.uses[0]), bool(self.uses[1])

    @property
    def lines(self) -> set[int]:
        return {use.line for uses in self.uses for use in uses}


@dataclass(eq=False)
class Chain:
    """Legs in a row with no choice between them, all open in the same directions."""

    legs: list[Leg]

    @property
    def ends(self) -> tuple[Node, Node]:
        return self.legs[0].ends[0], self.legs[-1].ends[1]

    @property
    def ways(self) -> tuple[bool, bool]:
        return self.legs[0].ways

    @cached_property
    def marks(self) -> list[float]:
        """The distance along the chain at which each leg starts, and the last ends."""
        lengths = (sum(map(math.dist, leg.points, leg.points[1:])) for leg in self.legs)
        return [0, *accumulate(lengths)]

    @property
    def length(self) -> float:
        return self.marks[-1]


Spot = tuple[int, str]
"""A vertex at a level."""


def chains_of(lines: Sequence[Line], sites: Points, join: float, snap: float) -> list[Chain]:
    """`join` is how near to a vertiport a line must come, and `snap` how near to another line."""
    drawn, passing = _with_stops(lines, sites, join)
    vertices, paths = shared_vertices(drawn, snap)
    spots = [[(at, line.level) for at in path] for line, path in zip(lines, paths, strict=True)]
    neighbours: defaultdict[Spot, set[Spot]] = defaultdict(set)
    for one, other in (pair for path in spots for pair in pairwise(path)):
        neighbours[one].add(other)
        neighbours[other].add(one)

    nodes, stops = _at_vertiports(vertices, spots, neighbours, passing, sites, join)
    ends = [
        (line.name, path[end]) for line, path in zip(lines, spots, strict=True) for end in (0, -1)
    ]
    ramps = {end[0] for _, end in ends if len(neighbours[end]) == 1 and end not in nodes}
    # A corridor that changes its level stays whole, whatever else it meets there.
    levels = Counter((name, vertex) for name, (vertex, _) in set(ends))
    climbs = {end for name, end in ends if levels[name, end[0]] > 1}
    shared: dict[int, Node] = {}
    for spot in neighbours.keys() - nodes.keys():
        own = Node(vertices[spot[0]])
        nodes[spot] = shared.setdefault(spot[0], own) if spot[0] in ramps or spot in climbs else own

    def way_in(spot: Spot) -> list[Points]:
        """The gap to a vertiport is flown too, but not by a line that only passes it."""
        point, node = vertices[spot[0]], nodes[spot]
        return [node.point, point] if node.vertiports and spot not in stops else [point]

    legs: dict[tuple[Spot, Spot], Leg] = {}
    for number, (line, path) in enumerate(zip(lines, spots, strict=True)):
        start = 0.0
        for one, other in pairwise(path):
            first, second = sorted((one, other))
            if (first, second) not in legs:
                points = np.array([*way_in(first), *way_in(second)[::-1]])
                legs[first, second] = Leg((nodes[first], nodes[second]), points, ([], []))
            out, back = legs[first, second].uses[:: 1 if one == first else -1]
            out.append(Use(number, start, True))
            if not line.oneway:
                back.append(Use(number, start, False))
            start += math.dist(vertices[one[0]], vertices[other[0]])
    chains = _chained([leg for leg in legs.values() if leg.ends[0] is not leg.ends[1]])
    return [chain for chain in chains if not _stays_at_a_vertiport(chain, join)]


def _with_stops(
    lines: Sequence[Line], sites: Points, join: float
) -> tuple[list[Points], list[tuple[int, int]]]:
    """Each line with a vertex where it passes a vertiport, and those lines and vertiports."""
    drawn, passing = [line.points for line in lines], []
    shapes, ports = [shapely.linestrings(points) for points in drawn], shapely.points(sites)
    for line, site in shapely.STRtree(ports).query(shapes, "dwithin", join).T.tolist():
        points = drawn[line]
        if min(math.dist(points[end], sites[site]) for end in (0, -1)) > join:
            along = shapes[line].project(ports[site])
            at = np.hypot(*np.diff(points, axis=0).T).cumsum()[:-1].searchsorted(along) + 1
            drawn[line] = np.insert(points, at, shapes[line].interpolate(along).coords[0], axis=0)
            passing.append((line, site))
    return drawn, passing


def _at_vertiports(
    vertices: Points,
    spots: list[list[Spot]],
    neighbours: dict[Spot, set[Spot]],
    passing: list[tuple[int, int]],
    sites: Points,
    join: float,
) -> tuple[dict[Spot, Node], set[Spot]]:
    """The spots that count as being at a vertiport, and those of them where a line passes it."""
    gaps, nearest = KDTree(sites).query(vertices)
    ports = [Node(point, [site]) for site, point in enumerate(sites)]
    ends = {path[end] for path in spots for end in (0, -1)}
    forks = {spot for spot, others in neighbours.items() if len(others) > 2}
    near = {spot for spot in ends | forks if gaps[spot[0]] <= join}
    stops, passed = set(), Counter[Spot]()
    for line, site in passing:
        stops.add(min(spots[line], key=lambda spot: math.dist(vertices[spot[0]], sites[site])))
        passed.update(spot for spot in near.intersection(spots[line]) if nearest[spot[0]] == site)
    nodes = {spot: ports[nearest[spot[0]]] for spot in sorted(near | stops)}
    for spot, count in passed.items():
        nodes[spot].is_junction |= count > 1 and len(neighbours[spot]) > 3

    # A vertiport whose only ends are nearer to another shares them with it.
    joined, tree = list(nodes), KDTree(vertices[[vertex for vertex, _ in nodes]])
    for site in sorted(set(range(len(sites))) - {nearest[vertex] for vertex, _ in nodes}):
        gap, at = tree.query(sites[site])
        if gap <= join:
            nodes[joined[at]].vertiports.append(site)
    return nodes, stops


def _chained(legs: list[Leg]) -> Iterator[Chain]:
    legs_at: defaultdict[Node, list[int]] = defaultdict(list)
    for number, leg in enumerate(legs):
        for node in leg.ends:
            legs_at[node].append(number)
    bends = set()
    for node, numbers in legs_at.items():
        if not node.vertiports and len(numbers) > 1:
            one, other, *more = (legs[number].leaving(node).ways for number in numbers)
            node.is_junction = bool(more) or one != other[::-1]
            if not node.is_junction:
                bends.add(node)
    left = set(range(len(legs)))
    # Bends come last. Any that still has legs by then is on a ring that meets nothing.
    for first in sorted(legs_at, key=bends.__contains__):
        for number in filter(left.__contains__, legs_at[first]):
            first.is_junction |= first in bends
            bends.discard(first)
            left.remove(number)
            row = [legs[number].leaving(first)]
            while (node := row[-1].ends[1]) in bends:
                (number,) = left.intersection(legs_at[node])
                left.remove(number)
                row.append(legs[number].leaving(node))
            yield Chain(row)


def _stays_at_a_vertiport(chain: Chain, join: float) -> bool:
    first, last = chain.ends
    return (
        first is last
        and bool(first.vertiports)
        and all(math.dist(leg.points[-1], first.point) <= join for leg in chain.legs)
    )
