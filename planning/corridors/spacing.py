"""How many sectors each chain gets, so that time follows length however many junctions there are.

Chains that continue one another form a *stroke*, along which each rounding error is carried on.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from planning.corridors.graph import Chain, Node

# In sectors. Junctions this close are one, and no junction's parts are further apart than that.
_SAME_JUNCTION = 0.25
_WIDEST_JUNCTION = 3.0

End = tuple[Chain, int]


class Spacing:
    """`counts` has the sectors in each track of a chain, unless the chain is inside a junction.

    `junctions` groups the nodes that are too close to have a sector each.
    """

    def __init__(self, chains: Sequence[Chain], sector_metres: float) -> None:
        self._metres = sector_metres
        self.junctions = DisjointSet(node for chain in chains for node in chain.ends)
        self.counts: dict[Chain, int] = {}
        self._adjacent: set[tuple[Node, Node]] = set()
        self._beside: dict[Node, Node] = {}
        for chain in sorted(chains, key=lambda chain: chain.length):
            if chain.length < _SAME_JUNCTION * sector_metres:
                self._merge(chain, 2 * _SAME_JUNCTION)
        strokes = sorted(_strokes(chains), key=lambda row: -round(sum(c.length for c in row)))
        for stroke in strokes:
            self._merge_crowded(stroke)
        for stroke in strokes:
            self._count(stroke)
        # A lone sector between two vertiports that touch one junction would face that junction.
        for chain, count in self.counts.items():
            one, other = map(self._beside.get, chain.ends)
            if one and one is other:
                self.counts[chain] = max(count, 2)

    def _wanted(self, chain: Chain) -> float:
        """A junction takes half a sector from each chain that it ends."""
        return chain.length / self._metres - sum(node.is_junction for node in chain.ends) / 2

    def _is_inside(self, chain: Chain) -> bool:
        short = chain.length < 2 * self._metres
        return short and chain.ends[0].is_junction and self.junctions.connected(*chain.ends)

    def _merge(self, chain: Chain, widest: float) -> None:
        if all(node.is_junction for node in chain.ends):
            one, other = ([n.point for n in self.junctions.subset(end)] for end in chain.ends)
            if np.hypot(*np.ptp([*one, *other], axis=0)) <= widest * self._metres:
                self.junctions.merge(*chain.ends)

    def _merge_crowded(self, stroke: list[Chain]) -> None:
        """Make two junctions one where keeping them apart would leave flights further behind."""
        owed = 0.0
        for chain in stroke:
            owed += self._wanted(chain)
            least = int(all(chain.ways) and all(node.is_junction for node in chain.ends))
            length = chain.length / self._metres
            reluctance = 0.5 * (length > 0.75)
            if length < least + 1 and owed < (least - 1) / 2 - reluctance:
                self._merge(chain, _WIDEST_JUNCTION)
            owed -= -1 if self._is_inside(chain) else max(least, _rounded(owed))

    def _count(self, stroke: list[Chain]) -> None:
        owed = 0.0
        for chain in stroke:
            owed += (wanted := self._wanted(chain))
            if self._is_inside(chain):
                owed += 1
                continue
            count = _rounded(owed)
            # Equal lines between vertiports get equal times, while that costs under a step.
            if not any(end.is_junction for end in chain.ends) and abs(owed - _rounded(wanted)) < 1:
                count = _rounded(wanted)
            self.counts[chain] = max(count, self._least(chain))
            if not self.counts[chain]:
                first, last = self._move(chain)
                if last.is_junction:
                    self._adjacent.add((first, last))
                else:
                    self._beside[last] = first
            owed -= self.counts[chain]
        # The last chains may have been too short to give up what they owed.
        for chain in reversed(stroke):
            if owed < -1 and self.counts.get(chain, 0) > max(1, self._least(chain)):
                self.counts[chain] -= 1
                owed += 1

    def _least(self, chain: Chain) -> int:
        """The fewest sectors with which no two of them lead to each other."""
        if self.junctions.connected(*chain.ends):
            return 2 if chain.ends[0].is_junction else 3
        first, last = self._move(chain)
        if first.is_junction and last.is_junction:
            return int(all(chain.ways) or (last, first) in self._adjacent)
        # A vertiport may touch one junction. With two, they would touch each other across it.
        return int(not first.is_junction or self._beside.get(last, first) is not first)

    def _move(self, chain: Chain) -> tuple[Node, Node]:
        """Its ends in the direction of flight, except that a lone junction comes first."""
        ends = [self.junctions[node] for node in chain.ends][:: 1 if chain.ways[0] else -1]
        first, last = sorted(ends, key=lambda node: not node.is_junction)
        return first, last


def _rounded(sectors: float) -> int:
    """A half goes up, even if the projection has made it a hair less."""
    return math.floor(sectors + 0.501)


def _strokes(chains: Sequence[Chain]) -> Iterator[list[Chain]]:
    ends_at: defaultdict[Node, list[End]] = defaultdict(list)
    for chain in chains:
        for side, node in enumerate(chain.ends):
            ends_at[node].append((chain, side))
    onward: dict[End, End] = {}
    for ends in ends_at.values():
        for one, other in _by_straightness(ends):
            if one not in onward and other not in onward:
                onward[one], onward[other] = other, one
    every = [(chain, side) for chain in chains for side in (0, 1)]
    left = set(chains)
    for first in sorted(every, key=onward.__contains__):
        stroke, end = [], first
        while end[0] in left:
            left.remove(end[0])
            stroke.append(end[0])
            end = onward.get((end[0], 1 - end[1]), end)
        if stroke:
            yield stroke


def _by_straightness(ends: list[End]) -> list[tuple[End, End]]:
    """Pairs of chains at a node: those on one line first, and then those that turn least."""
    lines, headings = {}, {}
    for end in ends:
        leg = end[0].legs[-end[1]]
        east, north = (leg.points[-1] - leg.points[0]) * (-1 if end[1] else 1)
        lines[end], headings[end] = leg.lines, math.atan2(north, east)
    return sorted(
        combinations(ends, 2),
        key=lambda pair: (
            lines[pair[0]].isdisjoint(lines[pair[1]]),
            round(math.cos(headings[pair[0]] - headings[pair[1]]), 6),
        ),
    )
