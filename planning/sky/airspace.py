"""Sectors and vertiports, and the capacity of each over time."""

import copy
import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from operator import or_
from typing import Literal

import numpy as np

from planning.errors import InputError, suggestion
from planning.limits import MAX_CAPACITY
from planning.sky.arrays import Floats, Mask, members_of_each
from planning.sky.bitsets import Bitset, bitset
from planning.sky.footprint import Footprint
from planning.sky.topology import Topology

FOREVER = 2**40

Kind = Literal["vertiport", "terminal", "enroute"]


@dataclass(frozen=True)
class Vertiport:
    """A place to take off and land. Capacities are per step, and its cell is for a grid.

    A rate is a mean capacity that is not whole, such as 2 an hour. Each step then gets its
    `share_of` the rate, and the capacity is the most that any step gets. `aircraft` is how many
    of a fleet start the day there, if that is given. With None for its `pads`, `stands` or
    `chargers`, they never run out.
    """

    name: str
    row: int
    col: int
    departure_capacity: int = 12
    arrival_capacity: int = 12
    hub: bool = False
    departure_rate: float | None = None
    arrival_rate: float | None = None
    aircraft: int | None = None
    pads: int | None = None
    stands: int | None = None
    chargers: int | None = None


def share_of(rate: float, step: int) -> int:
    """Whole numbers that keep to a rate over any stretch of steps, starting at step 0."""
    return math.ceil((step + 1) * rate - 1e-9) - math.ceil(step * rate - 1e-9)


@dataclass(frozen=True)
class Restriction:
    """A cap on one resource's capacity, both end steps included. The lowest cap in force holds.

    Nobody knows of it before `known_step`, which is no later than its first.
    """

    resource: int
    first_step: int = -FOREVER
    last_step: int = FOREVER
    capacity: int = 0
    known_step: int = -FOREVER


@dataclass(frozen=True)
class _Period:
    """A stretch of time in which no restriction starts or ends."""

    capacity: list[int]
    open: Bitset
    ever_open: Bitset


class Airspace:
    """Resources and their capacities, C(r,t), as far as they are known.

    `capacities` holds those of chosen resources, in place of what their kind would give them. A
    take-off or a landing takes a pad for `pad_steps`.
    """

    def __init__(
        self,
        topology: Topology,
        vertiports: Sequence[Vertiport],
        *,
        terminal_capacity: int = 3,
        enroute_capacity: int = 1,
        capacities: Mapping[int, int] | None = None,
        restrictions: Sequence[Restriction] = (),
        pad_steps: float = 1,
    ) -> None:
        self.topology, self.vertiports = topology, tuple(vertiports)
        has_pads = any(port.pads is not None for port in vertiports)
        self.footprint = Footprint(
            topology.count, len(vertiports), pad_steps=pad_steps if has_pads else None
        )
        self.sector_count, self.slot_count = topology.count, self.footprint.slot_count
        self.sectors = topology.sectors
        self.terminal: Bitset = reduce(or_, [*topology.exits, *topology.approaches], 0)
        self.enroute: Bitset = self.sectors & ~self.terminal
        self.is_enroute = self.each_slot(self.enroute)
        self._by_name = {port.name: at for at, port in enumerate(vertiports, self.sector_count)}

        by_kind = np.where(self.is_enroute, enroute_capacity, 0)
        by_kind[self.each_slot(self.terminal)] = terminal_capacity
        self._base_capacity: list[int] = by_kind[: self.sector_count].tolist()
        self._base_capacity += [port.departure_capacity for port in vertiports]
        self._base_capacity += [port.arrival_capacity for port in vertiports]
        rates = [port.departure_rate for port in vertiports]
        rates += [port.arrival_rate for port in vertiports]
        for port in vertiports if has_pads else ():
            # A pad that is free again within a step serves several flights in it.
            uses = MAX_CAPACITY if port.pads is None else port.pads / min(pad_steps, 1)
            uses = min(uses, MAX_CAPACITY)
            self._base_capacity.append(math.ceil(round(uses, 9)))
            rates.append(uses if round(uses, 9) % 1 else None)
        self.rates = {slot: rate for slot, rate in enumerate(rates, self.sector_count) if rate}
        self.own_capacities = dict(capacities or {})
        for resource, capacity in self.own_capacities.items():
            for slot in self.slots(resource):
                self._base_capacity[slot] = capacity
                self.rates.pop(slot, None)
        self._ever_with_room = _with_room(self._base_capacity)
        self.unrestricted_slots = self.footprint.fitting(lambda _: self._ever_with_room)(0)
        self.after = cache(self._after)
        self._restrict(restrictions)

    def under(self, restrictions: Sequence[Restriction]) -> "Airspace":
        """The same airspace, with these restrictions in place of its own."""
        other = copy.copy(self)
        other._restrict(restrictions)
        return other

    def with_buffer(self, steps: int) -> "Airspace":
        """The same airspace, in which a flight keeps each sector for this long after it leaves."""
        other = copy.copy(self)
        other.footprint = replace(self.footprint, buffer=steps)
        return other

    def _restrict(self, restrictions: Sequence[Restriction]) -> None:
        self.restrictions = tuple(restrictions)
        self._changes = sorted({t for c in restrictions for t in (c.first_step, c.last_step + 1)})
        ends = (step for cap in restrictions for step in (cap.first_step, cap.last_step))
        self.last_change = max((step for step in ends if step < FOREVER), default=-FOREVER)
        self._periods: dict[int, _Period] = {}

    def each_slot(self, slots: Bitset) -> Mask:
        """Whether each slot is one of these."""
        found = np.zeros(self.slot_count, dtype=bool)
        found[members_of_each([slots], self.slot_count)[1]] = True
        return found

    def vertiport(self, name: str) -> int:
        """The resource of the vertiport with this name."""
        if name not in self._by_name:
            raise InputError(f"No vertiport is named {name!r}. {suggestion(name, self._by_name)}")
        return self._by_name[name]

    @property
    def resources(self) -> list[int]:
        return [*self.each_slot(self.sectors).nonzero()[0].tolist(), *self._by_name.values()]

    def kind(self, resource: int) -> Kind:
        if resource >= self.sector_count:
            return "vertiport"
        return "terminal" if self.terminal >> resource & 1 else "enroute"

    def name(self, resource: int) -> str:
        if resource >= self.sector_count:
            return self.vertiports[resource - self.sector_count].name
        return self.topology.name(resource)

    def _after(self, resource: int) -> Bitset:
        """The sectors that a flight may go to from here."""
        if resource >= self.sector_count:
            return self.topology.exits[resource - self.sector_count]
        return self.topology.ahead(1 << resource) & self.sectors

    def before(self, resource: int) -> Bitset:
        """The sectors from which a flight may come here."""
        if resource >= self.sector_count:
            return self.topology.approaches[resource - self.sector_count]
        return self.topology.behind(1 << resource) & self.sectors

    def arrival_slot(self, vertiport: int) -> int:
        return vertiport + len(self.vertiports)

    @property
    def first_arrival_slot(self) -> int:
        return self.arrival_slot(self.sector_count)

    def resource_of(self, slot: int) -> int:
        if slot < self.sector_count:
            return slot
        return self.sector_count + (slot - self.sector_count) % len(self.vertiports)

    def is_pad(self, slot: int) -> bool:
        return slot >= self.footprint.first_pad_slot

    def capacities(self, step: int | None = None) -> Sequence[int]:
        """C(r,t) for every slot, or the capacities before any restriction if no step is given."""
        if step is None:
            return self._base_capacity
        capacity = self._period(step).capacity
        if self.rates:
            capacity = capacity.copy()
            for slot, rate in self.rates.items():
                capacity[slot] = min(capacity[slot], share_of(rate, step))
        return capacity

    def capacity(self, slot: int, step: int | None = None) -> int:
        return self.capacities(step)[slot]

    def mean_capacities(self, step: int) -> Floats:
        """Each slot's capacity a step under the restrictions of this step, with rates unrounded."""
        means = np.array(self._period(step).capacity, dtype=float)
        means[list(self.rates)] = np.minimum(means[list(self.rates)], list(self.rates.values()))
        return means

    def slots_with_room(self, step: int) -> Bitset:
        """The slots with any capacity at this step."""
        if not (self.rates or self._changes):
            return self._ever_with_room
        idle = [slot for slot, rate in self.rates.items() if not share_of(rate, step)]
        return self._period(step).open & ~bitset(idle)

    @property
    def open_slots(self) -> Callable[[int], Bitset]:
        """The slots in which a flight may be in an empty sky, as a function of the step."""
        return self.footprint.fitting(self.slots_with_room)

    @property
    def unshut_slots(self) -> Callable[[int], Bitset]:
        """The same, and those that merely have no share of their rate at that step."""
        return self.footprint.fitting(lambda step: self._period(step).open)

    def is_shut(self, slot: int, step: int) -> bool:
        return not self._period(step).open >> slot & 1

    def ever_open_slots(self, step: int) -> Bitset:
        """The slots that are not closed for good from this step on."""
        return self._period(step).ever_open

    def next_change(self, step: int) -> int:
        """The first later step at which a restriction starts or lifts."""
        index = bisect_right(self._changes, step)
        return self._changes[index] if index < len(self._changes) else FOREVER

    def _period(self, step: int) -> _Period:
        index = bisect_right(self._changes, step)
        if index not in self._periods:
            capacity = self._base_capacity.copy()
            for cap in self.restrictions:
                if cap.first_step <= step <= cap.last_step:
                    for slot in self.slots(cap.resource):
                        capacity[slot] = min(capacity[slot], cap.capacity)
            ever_open = self.unrestricted_slots & ~self._closed_for_good(step)
            self._periods[index] = _Period(capacity, _with_room(capacity), ever_open)
        return self._periods[index]

    def _closed_for_good(self, step: int) -> Bitset:
        closed_until: dict[int, int] = {}
        for cap in sorted(self.restrictions, key=lambda cap: cap.first_step):
            reached = closed_until.get(cap.resource, step - 1)
            if cap.capacity == 0 and cap.first_step <= reached + 1:
                closed_until[cap.resource] = max(reached, cap.last_step)
        closed = (resource for resource, last in closed_until.items() if last >= FOREVER)
        return bitset(slot for resource in closed for slot in self.slots(resource))

    def slots(self, resource: int) -> tuple[int, ...]:
        is_sector = resource < self.sector_count
        return (resource,) if is_sector else (resource, self.arrival_slot(resource))


def _with_room(capacity: Sequence[int]) -> Bitset:
    return int("".join("1" if room > 0 else "0" for room in reversed(capacity)), 2)
