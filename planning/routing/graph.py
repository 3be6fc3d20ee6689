"""One flight's time-expanded graph, held as a set of resources for each step.

A node is a sector and a step at which the flight has served its dwell there. From a node it may
hold, move to a neighbour and serve that sector's dwell, or land. Lists are indexed by *tick*:
the number of steps since the requested departure.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
from planning.sky.flights import Plan, Request


@dataclass(frozen=True)
class Reach:
    """Where a flight can get to: the sectors it can enter, and the nodes it can be at."""

    entering: list[Bitset]
    nodes: list[Bitset]


class FlightGraph:
    """The plans of one request that stay within `room`, the resources allowed at each tick."""

    def __init__(self, airspace: Airspace, request: Request, room: list[Bitset]) -> None:
        self.airspace, self.request, self.room = airspace, request, room
        self.exits = airspace.adjacent_sectors(request.origin)
        self.approaches = airspace.adjacent_sectors(request.destination)
        trip = request.arrival - request.departure
        window = range(request.flexibility + 1)
        self.takeoffs = [tick for tick in window if room[tick] >> request.origin & 1]
        self.landings = [
            trip + late for late in window if room[trip + late] >> request.destination & 1
        ]

    @classmethod
    def within(
        cls, airspace: Airspace, request: Request, open_slots: Callable[[int], Bitset]
    ) -> "FlightGraph":
        """The graph over the slots that are open at each step."""
        arrival_slot = airspace.arrival_slot(request.destination)
        usable = airspace.sectors | 1 << request.origin
        room = [
            slots & usable | (slots >> arrival_slot & 1) << request.destination
            for slots in map(open_slots, request.steps)
        ]
        return cls(airspace, request, room)

    def without(self, blocked: Mapping[int, Bitset]) -> "FlightGraph":
        """The same flight, kept out of these resources at these steps."""
        steps = enumerate(self.room, self.request.departure)
        room = [allowed & ~blocked.get(step, 0) for step, allowed in steps]
        return FlightGraph(self.airspace, self.request, room)

    def admits(self, plan: Plan) -> bool:
        """Whether a legal plan stays within the room."""
        start = self.request.departure
        return all(self.room[step - start] >> resource & 1 for step, resource in plan.visits())

    @cached_property
    def stays(self) -> list[tuple[int, list[Bitset]]]:
        """For each dwell, and each tick, the sectors with room for a stay that ends then."""
        stays = []
        for dwell, sectors in self.request.dwell.groups:
            sectors &= self.airspace.sectors
            fits = [allowed & sectors for allowed in self.room]
            for _ in range(dwell - 1):
                fits = [0, *(before & now for before, now in pairwise(fits))]
            stays.append((dwell, fits))
        return stays

    def forward(self, takeoffs: Iterable[int]) -> Reach:
        """Everywhere the flight can get to after taking off at one of these ticks."""
        around, room, stays = self.airspace.around, self.room, self.stays
        entering, nodes = [0] * (len(room) + 1), [0] * len(room)
        for tick in takeoffs:
            entering[tick + 1] = self.exits
        here = 0
        for tick in range(1, len(room) - 1):
            if here:
                entering[tick] |= around(here)
                here &= room[tick]
            for dwell, fits in stays:
                if fits[tick]:
                    here |= entering[tick - dwell + 1] & fits[tick]
            nodes[tick] = here
        return Reach(entering, nodes)

    def backward(self, landings: Iterable[int]) -> list[Bitset]:
        """The nodes from which the flight can land at one of these ticks."""
        around, room, stays = self.airspace.around, self.room, self.stays
        nodes = [0] * len(room)
        for tick in landings:
            nodes[tick - 1] = self.approaches
        for tick in range(len(room) - 2, 0, -1):
            onward = 0
            for dwell, fits in stays:
                if tick + dwell < len(room):
                    onward |= nodes[tick + dwell] & fits[tick + dwell]
            nodes[tick] = (nodes[tick] | nodes[tick + 1] | around(onward)) & room[tick]
        return nodes

    def sectors_used(self, reach: Reach, homing: list[Bitset]) -> list[Bitset]:
        """The sectors on plans that join a forward pass to a backward one."""
        used = [reached & viable for reached, viable in zip(reach.nodes, homing, strict=True)]
        for dwell, fits in self.stays[1:]:
            for end in range(dwell, len(used)):
                if served := fits[end] & homing[end] & reach.entering[end - dwell + 1]:
                    for tick in range(end - dwell + 1, end):
                        used[tick] |= served
        return used

    def landings_from(self, reach: Reach) -> list[int]:
        return [tick for tick in self.landings if reach.nodes[tick - 1] & self.approaches]

    def has_plan(self) -> bool:
        if not (self.takeoffs and self.landings):
            return False
        return bool(self.landings_from(self.forward(self.takeoffs)))

    def pruned(self) -> "FlightGraph":
        """The same plans, with only the resources that lie on one of them."""
        reach, homing = self.forward(self.takeoffs), self.backward(self.landings)
        room = self.sectors_used(reach, homing)
        for tick in self.takeoffs:
            ends = ((tick + dwell, fits) for dwell, fits in self.stays)
            if any(end < len(room) and fits[end] & homing[end] & self.exits for end, fits in ends):
                room[tick] |= 1 << self.request.origin
        for tick in self.landings_from(reach):
            room[tick] |= 1 << self.request.destination
        return FlightGraph(self.airspace, self.request, room)
