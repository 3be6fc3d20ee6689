"""Cutting chains into sectors, and linking those to each other and to the vertiports."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from planning.corridors.graph import Chain, Line, Node, Use
from planning.corridors.spacing import Spacing
from planning.sky.projection import Points

# A line that reaches less far than this into a sector only ends at its border.
_SLIVER = 0.01


@dataclass
class Sector:
    """`lines` run through its `stretches`. Only a junction has no `use` to be named after."""

    middle: Points
    use: Use | None = None
    stretches: list[Points] = field(default_factory=list)
    lines: set[int] = field(default_factory=set)

    @property
    def metres(self) -> float:
        """The way through it. A flight passes a junction along two of its stretches."""
        each = [np.hypot(*np.diff(stretch, axis=0).T).sum() for stretch in self.stretches]
        return float(np.mean(each)) * (1 if self.use else 2)


class Track(NamedTuple):
    """Its sectors in the order flown, with the junctions at its ends."""

    chain: Chain
    sectors: list[int]


class Sectors:
    """Those of a track are numbered one after another, in its direction of flight.

    `turns` lead to the opposite track of the same stretch, or over a vertiport to any track out.
    """

    def __init__(self, chains: Sequence[Chain], sector_metres: float, vertiports: int) -> None:
        self.all: list[Sector] = []
        self.links: list[tuple[int, int]] = []
        self.turns: list[tuple[int, int]] = []
        self.exits: list[list[int]] = [[] for _ in range(vertiports)]
        self.approaches: list[list[int]] = [[] for _ in range(vertiports)]
        self._junctions: dict[Node, int] = {}
        self._into: defaultdict[Node, list[Track]] = defaultdict(list)
        self._out_of: defaultdict[Node, list[Track]] = defaultdict(list)
        spacing = Spacing(chains, sector_metres)
        groups = defaultdict(list)
        for node in spacing.junctions:
            if node.is_junction:
                groups[spacing.junctions[node]].append(node)
        for nodes in groups.values():
            self._add_junction(nodes)
        self.junction_count = len(self.all)
        for chain in chains:
            self._cut(chain, spacing.counts.get(chain, 0))
        ports = [node for node in spacing.junctions if not node.is_junction]
        passes = [link for node in ports for link in self._join_at_vertiport(node)]
        # A pass that has a reverse only leads back to where the flight has just been.
        every = {*self.links, *passes}
        self.links += [link for link in passes if link[::-1] not in every]

    def names(self, lines: Sequence[Line], taken: Iterable[str]) -> list[str]:
        """Such as `Thames out 3`, `Thames back 3` and `Thames x Lea`, counted as it was drawn."""
        names, counts, used = [""] * len(self.all), Counter[str](), set(taken)
        for at in sorted(range(len(self.all)), key=lambda at: self.all[at].use or ()):
            sector = self.all[at]
            if sector.use:
                stem = f"{lines[sector.use.line].name} {'out' if sector.use.out else 'back'}"
            else:
                meeting = list(dict.fromkeys(lines[line].name for line in sorted(sector.lines)))
                stem = " x ".join(meeting[:2]) if meeting[1:] else f"{meeting[0]} x"
            while not names[at] or names[at] in used:
                counts[stem] += 1
                names[at] = f"{stem} {counts[stem]}" if sector.use or counts[stem] > 1 else stem
            used.add(names[at])
        return names

    def _add_junction(self, nodes: list[Node]) -> None:
        centre = np.mean([node.point for node in nodes], axis=0)
        for node in nodes:
            self._junctions[node] = len(self.all)
            for vertiport in node.vertiports:
                self.exits[vertiport].append(len(self.all))
                self.approaches[vertiport].append(len(self.all))
        self.all.append(Sector(min(nodes, key=lambda node: math.dist(node.point, centre)).point))

    def _cut(self, chain: Chain, count: int) -> None:
        ruler = _Ruler(chain)
        before, after = (node.is_junction / 2 for node in chain.ends)
        cuts = ((np.arange(count + 1) + before) * chain.length / (count + before + after)).tolist()
        for node, part in zip(chain.ends, ((0, cuts[0]), (cuts[-1], chain.length)), strict=True):
            if node.is_junction:
                junction = self.all[self._junctions[node]]
                junction.stretches.append(ruler.stretch(*part))
                junction.lines |= ruler.lines(*part, 0) | ruler.lines(*part, 1)
        for way, order in enumerate((1, -1)):
            if chain.ways[way]:
                first = len(self.all)
                self.all += [ruler.sector(*part, way) for part in pairwise(cuts)][::order]
                self._link(chain, range(first, len(self.all)), *chain.ends[::order])
        if all(chain.ways):
            both = range(len(self.all) - 2 * count, len(self.all))
            self.turns += zip(both, reversed(both), strict=True)

    def _link(self, chain: Chain, own: range, start: Node, end: Node) -> None:
        first, last = ([self._junctions[node]] if node.is_junction else [] for node in (start, end))
        track = Track(chain, [*first, *own, *last])
        self.links += [(a, b) for a, b in pairwise(track.sectors) if a != b]
        self._out_of[start].append(track)
        self._into[end].append(track)

    def _join_at_vertiport(self, node: Node) -> list[tuple[int, int]]:
        """Gives the moves by which a flight passes over it, from one corridor to another."""
        for vertiport in node.vertiports:
            self.exits[vertiport] += [track.sectors[0] for track in self._out_of[node]]
            self.approaches[vertiport] += [track.sectors[-1] for track in self._into[node]]
        pairs = list(product(self._into[node], self._out_of[node]))
        self.turns += [(one.sectors[-1], other.sectors[0]) for one, other in pairs]
        return [(a.sectors[-1], b.sectors[0]) for a, b in pairs if a.chain is not b.chain]


class _Ruler:
    """Finds the parts of a chain by their distance along it."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._points = np.concatenate([leg.points for leg in chain.legs])
        self._along = np.r_[0, np.hypot(*np.diff(self._points, axis=0).T).cumsum()]

    def sector(self, start: float, end: float, way: int) -> Sector:
        middle, marks = (start + end) / 2, self._chain.marks
        at = min(bisect_right(marks, middle), len(marks) - 1) - 1
        use = min(self._chain.legs[at].uses[way], key=lambda use: (not use.out, use.line))
        into = middle - marks[at] if use.out != bool(way) else marks[at + 1] - middle
        use = use._replace(start=use.start + into)
        return Sector(
            self._point(middle), use, [self.stretch(start, end)], self.lines(start, end, way)
        )

    def stretch(self, start: float, end: float) -> Points:
        between = self._points[slice(*self._along.searchsorted([start, end]))]
        return np.array([self._point(start), *between, self._point(end)])

    def lines(self, start: float, end: float, way: int) -> set[int]:
        sliver, marks = _SLIVER * (end - start), self._chain.marks
        first, last = bisect_right(marks, start + sliver) - 1, bisect_left(marks, end - sliver)
        return {use.line for leg in self._chain.legs[first:last] for use in leg.uses[way]}

    def _point(self, along: float) -> Points:
        return np.array([np.interp(along, self._along, each) for each in self._points.T])
