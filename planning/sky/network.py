"""Any directed network of sectors, such as corridors."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from planning.sky.arrays import Floats, Ints
from planning.sky.bitsets import Bitset, bitset, members
from planning.sky.topology import Topology


class Network(Topology):
    """It is quickest where the sectors along a track are numbered upwards, one after another.

    `names` has one for each sector, and `points` one for each sector and then each vertiport.
    `links` holds each move from a sector to another. For true times, `lengths` has each sector's,
    and `trips` the distance from each vertiport to each. By default a sector's length is 1.
    """

    stretch = 0.96, 1.04

    def __init__(
        self,
        names: Sequence[str],
        points: Floats,
        links: Iterable[tuple[int, int]],
        exits: Sequence[Iterable[int]],
        approaches: Sequence[Iterable[int]],
        turns: Iterable[tuple[int, int]] = (),
        lengths: Floats | None = None,
        trips: Floats | None = None,
    ) -> None:
        sectors = (1 << len(names)) - 1
        super().__init__(sectors, list(map(bitset, exits)), list(map(bitset, approaches)), points)
        self._names, self._links = names, sorted(set(links))
        self._lengths, self._trips = np.zeros(len(self.points)), trips
        self._lengths[: self.count] = 1 if lengths is None else lengths
        self.turns = sorted({turn for turn in turns if turn[0] != turn[1]} - set(self._links))
        self._goes_straight_on = bitset(tail for tail, head in self._links if head == tail + 1)
        self._jumps_from: defaultdict[int, Bitset] = defaultdict(int)
        self._jumps_into: defaultdict[int, Bitset] = defaultdict(int)
        for tail, head in self._links:
            if head != tail + 1:
                self._jumps_from[tail] |= 1 << head
                self._jumps_into[head] |= 1 << tail
        self._jump_tails, self._jump_heads = bitset(self._jumps_from), bitset(self._jumps_into)

    def name(self, sector: int) -> str:
        return self._names[sector]

    def ahead(self, sectors: Bitset) -> Bitset:
        found = (sectors & self._goes_straight_on) << 1
        for tail in members(sectors & self._jump_tails):
            found |= self._jumps_from[tail]
        return found

    def behind(self, sectors: Bitset) -> Bitset:
        found = sectors >> 1 & self._goes_straight_on
        for head in members(sectors & self._jump_heads):
            found |= self._jumps_into[head]
        return found

    def lengths(self, tails: Ints, heads: Ints) -> Floats:
        return self._lengths[heads]

    def trip_length(self, origin: int, destination: int) -> float:
        if self._trips is None:
            return self.distance(origin, destination)
        return float(self._trips[origin - self.count, destination - self.count])

    def links(self) -> tuple[Ints, Ints]:
        tails, heads = np.array(self._links, dtype=np.intp).reshape(-1, 2).T
        return tails, heads
