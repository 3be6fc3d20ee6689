"""Which sectors there are and how they join, whether they form a grid or corridors."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from planning.sky.arrays import Floats, Ints, members_of_each
from planning.sky.bitsets import Bitset


class Moves(NamedTuple):
    """The moves in order of their heads. The `counts[s]` into slot s begin at `starts[s]`."""

    starts: Ints
    counts: Ints
    tails: Ints
    heads: Ints


class Topology(ABC):
    """Sectors are numbered below `count`, and vertiports from there on.

    Capacity is counted per *slot*. A resource's own number is its slot, except that arrivals have
    slots of their own, after the last vertiport. `exits` and `approaches` hold, for each vertiport,
    the sectors that it leads to and those that lead to it. `points` has each resource's distance
    east and north, in units of `airspace.cell_km`. `turns` are moves that no plan may file, but
    that a flight in the air may make when its plan fails.
    """

    turns: Sequence[tuple[int, int]] = ()
    stretch: tuple[float, float]
    """The least and the most that a move may count for, as a share of its length."""

    def __init__(
        self, sectors: Bitset, exits: Sequence[Bitset], approaches: Sequence[Bitset], points: Floats
    ) -> None:
        self.sectors, self.exits, self.approaches = sectors, exits, approaches
        self.count = len(points) - len(exits)
        self.points = np.concatenate([points, points[self.count :]])
        self.ways_into = cache(self._list_ways_into)
        """Each slot that leads into one, with the distance in millionths."""

    @abstractmethod
    def ahead(self, sectors: Bitset) -> Bitset:
        """Every sector that one of these leads to. Numbers that are no sector may be there too."""

    @abstractmethod
    def behind(self, sectors: Bitset) -> Bitset:
        """The same for those that lead to one of these."""

    @abstractmethod
    def links(self) -> tuple[Ints, Ints]:
        """Where each move between two sectors starts and ends."""

    @abstractmethod
    def name(self, sector: int) -> str: ...

    @abstractmethod
    def lengths(self, tails: Ints, heads: Ints) -> Floats:
        """How far each move flies a flight in the sector that it enters, or on to its landing."""

    @abstractmethod
    def trip_length(self, origin: int, destination: int) -> float:
        """The true distance between two vertiports, in a straight line or along corridors."""

    @cached_property
    def link_lengths(self) -> Floats:
        """The `lengths` that moves between sectors have, in order. There is at least one."""
        moves = self.moves_and_turns
        is_link = np.maximum(moves.tails, moves.heads) < self.count
        found = np.unique(self.lengths(moves.tails[is_link], moves.heads[is_link]))
        return found if len(found) else np.ones(1)

    def distance(self, one: int, other: int) -> float:
        return math.dist(self._points[one], self._points[other])

    @cached_property
    def moves_into(self) -> Moves:
        return self._moves(())

    @cached_property
    def moves_and_turns(self) -> Moves:
        return self._moves(self.turns)

    def _moves(self, turns: Sequence[tuple[int, int]]) -> Moves:
        leaving, first = members_of_each(self.exits, self.count)
        arriving, last = members_of_each(self.approaches, self.count)
        between = np.hstack([self.links(), np.array(turns, dtype=np.intp).reshape(-1, 2).T])
        tails = np.concatenate([between[0], leaving + self.count, last])
        heads = np.concatenate([between[1], first, arriving + self.count + len(self.exits)])
        counts, order = np.bincount(heads, minlength=len(self.points)), heads.argsort(kind="stable")
        return Moves(counts.cumsum() - counts, counts, tails[order], heads[order])

    def _list_ways_into(self, slot: int) -> list[tuple[int, int]]:
        moves = self.moves_into
        tails = moves.tails[moves.starts[slot] :][: moves.counts[slot]].tolist()
        return [(tail, round(1e6 * self.distance(tail, slot))) for tail in tails]

    @cached_property
    def _points(self) -> list[list[float]]:
        return list(self.points.tolist())
