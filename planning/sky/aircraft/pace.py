"""The least stays of an aircraft that flies at a true speed.

A move takes a whole number of *parts* of a step. The flight stays in the sector that it enters for
the whole steps that it then owes, and carries the rest on. So rounding never adds up, whatever the
route. At 5 parts to a step, 6 for a straight move and 8 for a diagonal one:

    move       straight   straight   diagonal   straight
    owes          6        1 + 6      2 + 8      0 + 6
    stays         1          1          2          1
    carries       1          2          0          1

The climb is part of the move into the first sector. The landing is owed on entering the last.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from planning.sky.aircraft.cruise import Cruise
from planning.sky.aircraft.states import States
from planning.sky.arrays import Floats, Ints
from planning.sky.bitsets import Bitset
from planning.sky.flights import Dwell, Plan, Stay
from planning.sky.topology import Topology


class End(NamedTuple):
    """A take-off or a landing takes `fixed` + `rate` × its length in parts, or else its `least`."""

    fixed: float
    rate: float
    least: int

    def parts(self, lengths: Floats) -> Ints:
        return np.maximum(np.rint(self.fixed + self.rate * lengths), self.least).astype(np.intp)

    def longer(self, parts: int) -> "End":
        return End(self.fixed + parts, self.rate, self.least + parts)


class Pace(Dwell):
    """One aircraft type's dwell between two vertiports. `of` is the least on any route."""

    def __init__(
        self, cruise: Cruise, origin: int, destination: int, takeoff: End, landing: End
    ) -> None:
        self._cruise, self._takeoff, self._landing = cruise, takeoff, landing
        self._topology, self._width, self.per_step = cruise.topology, cruise.width, cruise.per_step
        self.origin, self.destination, self.phases = origin, destination, 2 * cruise.per_step
        self._arrival_slot = destination + len(self._topology.exits)
        super().__init__(self._least_stays())

    def parts(self, tails: Ints, heads: Ints) -> Ints:
        """What each move takes. A landing's is owed in the sector before it."""
        parts, count = self._cruise.parts(tails, heads), self._topology.count
        lengths = self._topology.lengths(tails, heads)
        for is_end, end in ((tails >= count, self._takeoff), (heads >= count, self._landing)):
            parts[is_end] = end.parts(lengths[is_end])
        return parts

    def along(self, sectors: Sequence[int]) -> list[int]:
        if not sectors:
            return []
        route = np.array([self.origin, *sectors, self.destination])
        owed = np.delete(self.parts(route[:-1], route[1:]).cumsum(), -2)
        return list(np.diff(owed // self.per_step, prepend=0).tolist())

    def legs(self, plan: Plan) -> Iterator[tuple[int, int, float]]:
        """Where each of a plan's moves starts and ends, and its steps with their fraction."""
        route = [resource for resource, _ in groupby(plan.resources)]
        steps = self.parts(np.array(route[:-1]), np.array(route[1:])) / self.per_step
        return zip(route, route[1:], steps.tolist(), strict=False)

    def _least_stays(self) -> dict[int, Bitset]:
        least = self._cruise.least_owed // self.per_step
        found = defaultdict(int, {least: self._topology.sectors})
        for sector, parts in self._first.items():
            found[least] ^= 1 << sector
            found[min(parts // self.per_step, least)] |= 1 << sector
        return dict(found)

    def ways(self, topology: Topology) -> States:
        return self.states

    @cached_property
    def stays(self) -> list[Stay]:
        return self.states.stays

    def to_nodes(self, room: list[Bitset]) -> list[Bitset]:
        return list(map(self._cruise.in_every_phase, room))

    def to_slots(self, nodes: list[Bitset]) -> list[Bitset]:
        phases = self.phases
        while phases > 1:
            phases -= phases // 2
            kept = (1 << (bits := phases * self._width)) - 1
            nodes = [each & kept | each >> bits for each in nodes]
        return nodes

    @cached_property
    def _first(self) -> dict[int, int]:
        """The parts of the take-off into each sector."""
        moves = self._topology.moves_into
        heads = moves.heads[moves.tails == self.origin]
        parts = self.parts(np.full_like(heads, self.origin), heads)
        return dict(zip(heads.tolist(), parts.tolist(), strict=True))

    @cached_property
    def _last(self) -> dict[int, int]:
        """The parts of the landing from each sector."""
        moves = self._topology.moves_into
        tails = moves.tails[moves.heads == self._arrival_slot]
        parts = self.parts(tails, np.full_like(tails, self.destination))
        return dict(zip(tails.tolist(), parts.tolist(), strict=True))

    @cached_property
    def states(self) -> States:
        return States(self._cruise, self.origin, self._arrival_slot, self._first, self._last)
