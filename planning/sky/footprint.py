"""The room that a flight takes by being somewhere: that place, a buffer behind it, and a pad.

With a buffer of 2, a flight that holds in sector 7 at steps 10 and 11 takes it from 10 to 13. It
takes a place once, even if it leaves and comes back to it.

>>> footprint = Footprint(sectors=9, vertiports=2, buffer=2)
>>> footprint.of_all([(7, 10), (7, 11)])
[(7, 10), (7, 11), (7, 12), (7, 13)]
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from planning.sky.arrays import Ints
from planning.sky.bitsets import Bitset

SlotStep: TypeAlias = tuple[int, int]

NOWHERE = -(2**62)
"""Fills the rows of `of_each`. Steps may be negative, so −1 could be a place."""


@dataclass(frozen=True)
class Footprint:
    """A flight keeps a sector for `buffer` more steps. A take-off or landing lasts `pad_steps`.

    Each vertiport's pads have a slot after the arrivals', unless `pad_steps` is None.
    """

    sectors: int
    vertiports: int
    buffer: int = 0
    pad_steps: float | None = None

    @cached_property
    def is_plain(self) -> bool:
        """Whether a flight takes only the place where it is."""
        return not self.buffer and self.pad_steps is None

    @cached_property
    def first_pad_slot(self) -> int:
        return self.sectors + 2 * self.vertiports

    @cached_property
    def slot_count(self) -> int:
        return self.first_pad_slot + self.vertiports * (self.pad_steps is not None)

    @cached_property
    def reach(self) -> int:
        """The most steps by which what a flight takes can outlast its being there."""
        return max(self.buffer, math.ceil(self.pad_steps or 1) - 1)

    def steps_on_pad(self, step: int) -> int:
        """How long a use that starts now lasts. Uses back to back keep to `pad_steps` each."""
        if (each := self.pad_steps or 0) <= 1:
            return math.ceil(each)
        turn = math.floor(step / each + 1e-9)
        return math.ceil((turn + 1) * each - 1e-9) - math.ceil(turn * each - 1e-9)

    def of(self, slot: int, step: int) -> list[SlotStep]:
        """What being there takes, starting with the place itself."""
        if slot < self.sectors:
            return [(slot, kept) for kept in range(step, step + self.buffer + 1)]
        pad = self.first_pad_slot + (slot - self.sectors) % self.vertiports
        return [(slot, step), *((pad, step + later) for later in range(self.steps_on_pad(step)))]

    def of_all(self, places: Iterable[SlotStep]) -> list[SlotStep]:
        """What one flight takes by being in all of these."""
        if self.is_plain:
            return list(places)
        return list(dict.fromkeys([taken for place in places for taken in self.of(*place)]))

    def of_each(self, slots: Ints, steps: Ints) -> Ints:
        """`of` with a row for each place. A place is step × the number of slots + slot."""
        width, places = self.slot_count, steps * self.slot_count + slots
        if self.is_plain:
            return places[:, None]
        later = np.arange(1 + max(self.buffer, math.ceil(self.pad_steps or 0)))
        taken, counts = places[:, None] + later * width, np.full(len(slots), self.buffer + 1)
        ports = (slots >= self.sectors).nonzero()[0]
        counts[ports] = 1
        if self.pad_steps is not None:
            pads = self.first_pad_slot + (slots[ports] - self.sectors) % self.vertiports
            taken[ports, 1:] = (steps[ports, None] + later[:-1]) * width + pads[:, None]
            distinct, which = np.unique(steps[ports], return_inverse=True)
            counts[ports] += np.fromiter(map(self.steps_on_pad, distinct.tolist()), np.intp)[which]
        taken[later >= counts[:, None]] = NOWHERE
        return taken

    def fitting(self, with_room: Callable[[int], Bitset]) -> Callable[[int], Bitset]:
        """From the slots that have room at each step, those in which one more flight may be."""
        if self.is_plain:
            return with_room
        sectors, count, first_pad = (1 << self.sectors) - 1, self.vertiports, self.first_pad_slot
        ports, buffer = (1 << first_pad) - 1 - sectors, self.buffer

        def open_slots(step: int) -> Bitset:
            now = kept = with_room(step)
            for later in range(step + 1, step + buffer + 1):
                kept &= with_room(later)
            if self.pad_steps is None:
                return kept & sectors | now & ports
            pads = now
            for later in range(step + 1, step + self.steps_on_pad(step)):
                pads &= with_room(later)
            pads >>= first_pad
            return kept & sectors | now & (pads << count | pads) << self.sectors

        return open_slots
