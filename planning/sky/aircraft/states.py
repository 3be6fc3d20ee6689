"""One flight's nodes and entries as a topology, so that routing treats them as it does sectors."""

from functools import cache

import numpy as np

from planning.sky.aircraft.cruise import Cruise, Shifts
from planning.sky.arrays import Ints, Mask, positions, spread
from planning.sky.bitsets import Bitset, bitset
from planning.sky.flights import Stay


class States:
    """`first` and `last` have the parts of a take-off into each sector, and of a landing from it.

    The blocks of the cruise come first, then those of the climbs, and then those of the descents:
    the stays in a last sector. Those lead to phases of their own, from which a flight only lands.
    """

    def __init__(
        self,
        cruise: Cruise,
        origin: int,
        arrival_slot: int,
        first: dict[int, int],
        last: dict[int, int],
    ) -> None:
        self._cruise, self._first, self._last = cruise, first, last
        self._origin, self._arrival_slot = origin, arrival_slot
        topology, per_step, block = cruise.topology, cruise.per_step, cruise.block
        moves, near = topology.moves_into, np.array(list(last), dtype=np.intp)
        heads, move = spread(near, moves.starts[near], moves.counts[near])
        is_link = moves.tails[move] < topology.count
        heads, move = heads[is_link], move[is_link]
        owed = (cruise.move_parts[move] + [last[head] for head in heads.tolist()]).tolist()
        alone = {sector: first[sector] + last[sector] for sector in first.keys() & last.keys()}

        climbs = sorted({parts // per_step for parts in first.values()})
        descents = sorted(cruise.stays_after(owed) | {each // per_step for each in alone.values()})
        self._steps = [*cruise.stays, *climbs, *descents]
        self._climbs = len(cruise.stays) * block
        self._descents = self._climbs + len(climbs) * block
        self._cruising = (1 << self._climbs) - 1
        onward, starts = (1 << block) - 1, range(0, len(self._steps) * block, block)
        self.stays: list[Stay] = [
            (steps, onward, start)
            if start < self._descents
            else (steps, onward << block, start - block)
            for steps, start in zip(self._steps, starts, strict=True)
        ]

        places = np.array([cruise.place(each, descents) for each in owed], dtype=np.intp)
        self._into_last = Shifts(cruise, moves.tails[move], places + heads)
        self._near = cruise.in_phases(bitset(set(moves.tails[move].tolist())), per_step)
        exits = [self._climbs + cruise.place(parts, climbs) + at for at, parts in first.items()]
        exits += [
            self._descents + cruise.place(parts, descents) + at for at, parts in alone.items()
        ]
        self.exits = {origin - topology.count: bitset(exits)}
        port = arrival_slot - topology.count - len(topology.exits)
        self.approaches = {port: cruise.in_phases(bitset(last), per_step) << block}
        self._ways_at_ends = cache(self._list_ways_at_ends)

    def ahead(self, nodes: Bitset) -> Bitset:
        last = self._into_last.ahead(nodes & self._near)
        return self._cruise.shifts.ahead(nodes) | last << self._descents

    def behind(self, entries: Bitset) -> Bitset:
        onward = self._cruise.shifts.behind(entries & self._cruising)
        return onward | self._into_last.behind(entries >> self._descents)

    def ways_into(self, entry: int) -> list[tuple[int, int]]:
        if entry < self._climbs and entry != self._arrival_slot:
            return self._cruise.ways_into(entry)
        return self._ways_at_ends(entry)

    def arcs(self, tick: Ints, left: Ints, node: Ints) -> tuple[Ints, Ints, Mask]:
        """The arcs between these nodes, which are in order and have `left` more steps to stay.

        It gives each one's tail and head, as places among them, and whether it enters a slot.
        """
        cruise, per_step, block = self._cruise, self._cruise.per_step, self._cruise.block
        phase, slot = np.divmod(node, cruise.width)
        takeoff, landing = np.zeros((2, cruise.width), dtype=np.intp)
        takeoff[list(self._first)] = list(self._first.values())
        landing[list(self._last)] = list(self._last.values())
        owed = (left + 1) * per_step + phase - (phase >= per_step) * (per_step + landing[slot])

        # Moves and holds start from nodes that have no step left to stay.
        served, before = (left == 0).nonzero()[0], (tick - 1) * 2 * block
        moved = ((owed >= cruise.least_owed) & (owed <= cruise.most_owed)).nonzero()[0]
        sources = cruise.backwards[slot[moved]] + (owed[moved] * cruise.width)[:, np.newaxis]
        fits = ((sources >= 0) & (sources < block)).ravel().nonzero()[0]
        landed = (node == self._arrival_slot).nonzero()[0]
        last = [tail for tail, _ in self.ways_into(self._arrival_slot)]
        climbed = ((owed == takeoff[slot]) & (owed > 0)).nonzero()[0]
        held = served[slot[served] < cruise.topology.count]
        head = np.concatenate(
            [moved[fits // sources.shape[1]], landed.repeat(len(last)), climbed, held]
        )
        ends = np.array(last * len(landed) + [self._origin] * len(climbed), dtype=np.intp)
        wanted = before[head] + np.concatenate([sources.take(fits), ends, node[held]])
        found = positions((before + node)[served] + 2 * block, wanted)
        arcs = (found >= 0).nonzero()[0]

        longest, staying = int(left.max(initial=0)) + 1, left.nonzero()[0]
        key = (tick * longest + left) * 2 * block + node
        later = positions(key, key[staying] + (longest - 1) * 2 * block)
        tails = np.concatenate([served[found[arcs]], staying])
        enters = np.concatenate([arcs < len(head) - len(held), np.zeros(len(staying), dtype=bool)])
        return tails, np.concatenate([head[arcs], later]), enters

    def _list_ways_at_ends(self, entry: int) -> list[tuple[int, int]]:
        cruise, per_step = self._cruise, self._cruise.per_step
        block, node = divmod(entry, cruise.block)
        carried, slot = divmod(node, cruise.width)
        hops = dict(cruise.topology.ways_into(slot))
        if entry == self._arrival_slot:
            phases = range(cruise.block, 2 * cruise.block, cruise.width)
            return [(phase + sector, hop) for sector, hop in hops.items() for phase in phases]
        owed, ways = self._steps[block] * per_step + carried, []
        if entry >= self._descents:
            owed -= self._last[slot]
            ways = cruise.nodes_before(slot, owed)
        if owed == self._first.get(slot):
            ways.append((self._origin, hops[self._origin]))
        return ways
