"""Moves between sectors, for an aircraft that carries fractions of a step from one to the next.

A *node* is `phase × slots + slot`, where the phase is the parts of a step that are carried. An
*entry* is a node in a *block* of bits, which tells how many steps the stay that leads to it lasts.
"""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from planning.sky.airspace import Airspace
from planning.sky.arrays import Ints, sets_of
from planning.sky.bitsets import Bitset


class Shifts:
    """Moves, grouped so that one shift makes all those that lead equally many bits further."""

    def __init__(self, cruise: "Cruise", tails: Ints, entries: Ints) -> None:
        """`entries` has where each move leads from phase 0."""
        self._bias = cruise.width  # It keeps every shift positive.
        distances, which = np.unique(entries - tails + self._bias, return_inverse=True)
        sets = sets_of(which, tails, len(distances), cruise.width)
        nodes = (cruise.in_phases(slots, cruise.per_step) for slots in sets)
        self._groups = list(zip(nodes, distances.tolist(), strict=True))

    def ahead(self, nodes: Bitset) -> Bitset:
        entries = 0
        for tails, distance in self._groups if nodes else ():
            entries |= (nodes & tails) << distance
        return entries >> self._bias

    def behind(self, entries: Bitset) -> Bitset:
        nodes, entries = 0, entries << self._bias
        for tails, distance in self._groups if entries else ():
            nodes |= entries >> distance & tails
        return nodes


class Cruise:
    """The moves between sectors. `parts` has those for each of the topology's `link_lengths`."""

    def __init__(self, airspace: Airspace, per_step: int, parts: Sequence[int]) -> None:
        self.topology, self.width = airspace.topology, airspace.slot_count
        self.per_step, self._parts = per_step, np.array(parts, dtype=np.intp)
        self.block = per_step * self.width
        self.stays = sorted({1, *self.stays_after(parts)})
        self.least_owed, self.most_owed = min(parts), max(parts) + per_step - 1
        self.in_every_phase = lru_cache(200)(partial(self.in_phases, phases=2 * per_step))
        self.ways_into = cache(self._ways_into)

    def parts(self, tails: Ints, heads: Ints) -> Ints:
        kinds = self.topology.link_lengths.searchsorted(self.topology.lengths(tails, heads))
        return self._parts.take(kinds, mode="clip")

    def stays_after(self, parts: Iterable[int]) -> set[int]:
        """The stays that moves of these parts may lead to."""
        return {(each + most) // self.per_step for each in parts for most in (0, self.per_step - 1)}

    def place(self, owed: int, stays: Sequence[int]) -> int:
        """How far an entry that owes this much lies into the blocks of these stays."""
        steps, carried = divmod(owed, self.per_step)
        return stays.index(steps) * self.block + carried * self.width

    def in_phases(self, slots: Bitset, phases: int) -> Bitset:
        done = 1
        while done < phases:
            more = min(done, phases - done)
            slots, done = slots | slots << more * self.width, done + more
        return slots

    @cached_property
    def shifts(self) -> Shifts:
        tails, heads = self.topology.links()
        parts, which = np.unique(self.parts(tails, heads), return_inverse=True)
        places = np.array([self.place(each, self.stays) for each in parts.tolist()], dtype=np.intp)
        return Shifts(self, tails, places[which] + heads)

    @cached_property
    def move_parts(self) -> Ints:
        """For each of the topology's `moves_into`. Only those between sectors mean anything."""
        moves = self.topology.moves_into
        return self.parts(moves.tails, moves.heads)

    @cached_property
    def backwards(self) -> Ints:
        """For each slot, a row with tail − parts × slots of each move from a sector into it.

        Add the parts owed × slots to get the node that the move starts from. Rows are filled up
        with a number that gives no node.
        """
        moves, count = self.topology.moves_into, self.topology.count
        links = (np.maximum(moves.tails, moves.heads) < count).nonzero()[0]
        heads = moves.heads[links]
        column = np.arange(len(heads)) - heads.searchsorted(heads)
        table = np.full((self.width, column.max(initial=0) + 1), -(2**50))
        table[heads, column] = moves.tails[links] - self.move_parts[links] * self.width
        return table

    def nodes_before(self, sector: int, owed: int) -> list[tuple[int, int]]:
        """Each node from which a flight enters a sector owing this much, with the distance."""
        ways, start = self.topology.ways_into(sector), self.topology.moves_into.starts[sector]
        carried = (owed - self.move_parts[start : start + len(ways)]).tolist()
        return [
            (phase * self.width + tail, hop)
            for (tail, hop), phase in zip(ways, carried, strict=True)
            if tail < self.topology.count and 0 <= phase < self.per_step
        ]

    def _ways_into(self, entry: int) -> list[tuple[int, int]]:
        block, node = divmod(entry, self.block)
        carried, sector = divmod(node, self.width)
        return self.nodes_before(sector, self.stays[block] * self.per_step + carried)
