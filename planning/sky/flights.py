"""What a flight asks for, what it gets, and what the difference costs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, pairwise, starmap
from operator import countOf, ne
from typing import Protocol, TypeAlias

import numpy as np

from planning.sky.airspace import Airspace
from planning.sky.arrays import Ints, members_of_each
from planning.sky.bitsets import Bitset
from planning.sky.footprint import SlotStep as SlotStep
from planning.sky.topology import Topology

Stay: TypeAlias = tuple[int, Bitset, int]
"""Steps, nodes and a shift: so long after `entries`, a flight is at `entries >> shift & nodes`."""


class Ways(Protocol):
    """What routing asks of a `Topology`. Moves lead from nodes to entries."""

    @property
    def exits(self) -> Sequence[Bitset] | Mapping[int, Bitset]: ...

    @property
    def approaches(self) -> Sequence[Bitset] | Mapping[int, Bitset]: ...

    @property
    def ways_into(self) -> Callable[[int], list[tuple[int, int]]]: ...

    def ahead(self, nodes: Bitset, /) -> Bitset: ...

    def behind(self, entries: Bitset, /) -> Bitset: ...


class Dwell:
    """The least number of steps a stay in each sector lasts, l(f,r). Unlisted sectors take 1.

    An aircraft type's depends on the route too, so `along(sectors)` may ask for more than
    `of(sector)`. Routing then tells `phases` nodes apart in each slot. Here a node is a slot.
    """

    per_step = phases = 1

    def __init__(self, sectors_by_steps: Mapping[int, Bitset] | None = None) -> None:
        self.sectors_by_steps = sectors_by_steps or {}

    def along(self, sectors: Sequence[int]) -> list[int]:
        """The least stay in each sector of a route, which lists no hold."""
        stays = [1] * len(sectors)
        for steps, slow in self.groups[1:]:
            stays = [
                steps if slow >> at & 1 else stay for at, stay in zip(sectors, stays, strict=True)
            ]
        return stays

    def of(self, sector: int) -> int:
        for steps, sectors in self.sectors_by_steps.items():
            if sectors >> sector & 1:
                return steps
        return 1

    @cached_property
    def groups(self) -> list[tuple[int, Bitset]]:
        """Each dwell with the sectors that take it, starting with 1."""
        longer = [(steps, sectors) for steps, sectors in self.sectors_by_steps.items() if steps > 1]
        return [(1, ~sum(sectors for _, sectors in longer)), *longer]

    @cached_property
    def stays(self) -> list[Stay]:
        """The first lasts one step, and has no shift."""
        return [(steps, sectors, 0) for steps, sectors in self.groups]

    def ways(self, topology: Topology) -> Ways:
        return topology

    def to_nodes(self, room: list[Bitset]) -> list[Bitset]:
        return room

    def to_slots(self, nodes: list[Bitset]) -> list[Bitset]:
        return nodes


def dwell_table(dwells: Sequence[Dwell], width: int) -> Ints:
    """`of` as a table, with a row for each of these and a column for each slot."""
    table = np.ones((len(dwells), width), dtype=np.intp)
    if slow := [(row, *group) for row, each in enumerate(dwells) for group in each.groups[1:]]:
        rows, steps, sets = zip(*slow, strict=True)
        group, sector = members_of_each(sets, width)
        table[np.array(rows)[group], sector] = np.array(steps)[group]
    return table


@dataclass(frozen=True)
class Request:
    """What a flight asks for. Places are numbers, and times are steps.

    A plan for it leaves `origin` at one of `departures`, which run from `departure` for
    `flexibility` more steps, and reaches `destination` at one of `arrivals`. It stays in the
    sectors that it enters for at least `dwell.along(sectors)` steps. A flight with no passengers
    `is_empty`. Its `aircraft_type` is "" if the scenario has none.
    """

    flight: int
    origin: int
    destination: int
    departure: int
    arrival: int
    flexibility: int
    dwell: Dwell = field(default_factory=Dwell, repr=False)
    operator: str = ""
    priority: float = 0
    is_empty: bool = False
    aircraft_type: str = ""

    @property
    def departures(self) -> range:
        return range(self.departure, self.departure + self.flexibility + 1)

    @property
    def arrivals(self) -> range:
        return range(self.arrival, self.arrival + self.flexibility + 1)

    @property
    def steps(self) -> range:
        """Every step at which the flight may be anywhere."""
        return range(self.departure, self.arrival + self.flexibility + 1)

    def later(self, steps: int) -> "Request":
        return self.timed(self.departure + steps, self.arrival + steps, self.flexibility)

    def timed(self, departure: int, arrival: int, flexibility: int) -> "Request":
        """The same flight, asking for other times."""
        who = self.flight, self.origin, self.destination
        rest = self.dwell, self.operator, self.priority, self.is_empty, self.aircraft_type
        return Request(*(*who, departure, arrival, flexibility, *rest))


@dataclass(frozen=True)
class Plan:
    """A flight's place at every step, from the origin at `departure` to the destination.

        Plan(departure=3, resources=(origin, sector, sector, next_sector, destination))

    A place that is repeated is a hold. `arrival` is its last step, and `length` is L.
    """

    departure: int
    resources: tuple[int, ...]

    @property
    def arrival(self) -> int:
        return self.departure + len(self.resources) - 1

    @property
    def length(self) -> int:
        """L, the number of resources entered."""
        return 1 + countOf(map(ne, self.resources, self.resources[1:]), True)

    def visits(self) -> Iterator[tuple[int, int]]:
        """Each step with the resource that the flight is in."""
        return enumerate(self.resources, self.departure)

    def slots(self, airspace: Airspace) -> list[SlotStep]:
        """The slot that the flight is in at each step."""
        taken = list(zip(self.resources, count(self.departure), strict=False))
        taken[-1] = airspace.arrival_slot(self.resources[-1]), taken[-1][1]
        return taken

    def room(self, airspace: Airspace) -> list[SlotStep]:
        """The capacity that the plan takes: its slots, their buffers and its pads."""
        footprint, slots = airspace.footprint, self.slots(airspace)
        return slots if footprint.is_plain else footprint.of_all(slots)

    def distance(self, airspace: Airspace) -> float:
        """In units of `airspace.cell_km`."""
        return sum(starmap(airspace.topology.distance, pairwise(self.resources)))
