"""One flight's time-expanded graph, held as a set of slots for each step.

A node is a sector and a step at which the flight has served its dwell there. From a node it may
hold, move to a neighbour and serve that sector's dwell, or land. Lists are indexed by *tick*:
the number of steps since the requested departure.
"""

import copy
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
    """The plans of one request that stay within `room`, the slots allowed at each tick."""

    def __init__(self, airspace: Airspace, request: Request, room: list[Bitset]) -> None:
        self.airspace, self.request, self.room = airspace, request, room
        self.exits = airspace.after(request.origin)
        self.approaches = airspace.before(request.destination)
        self.arrival_slot = airspace.arrival_slot(request.destination)
        trip = request.arrival - request.departure
        window = range(request.flexibility + 1)
        self.takeoffs = [tick for tick in window if room[tick] >> request.origin & 1]
        self.landings = [
            trip + late for late in window if room[trip + late] >> self.arrival_slot & 1
        ]

    @classmethod
    def within(
        cls, airspace: Airspace, request: Request, open_slots: Callable[[int], Bitset]
    ) -> "FlightGraph":
        """The graph over the slots that are open at each step."""
        return cls(airspace, request, list(map(open_slots, request.steps)))

    def between(self, takeoffs: Iterable[int], landings: Iterable[int]) -> "FlightGraph":
        """The plans that take off and land at these ticks."""
        graph = copy.copy(self)
        graph.takeoffs, graph.landings = sorted(takeoffs), sorted(landings)
        return graph

    def timed_as(self, plan: Plan) -> "FlightGraph":
        """The plans that take off and land when this one does."""
        takeoff, landing = (
            plan.departure - self.request.departure,
            plan.arrival - self.request.departure,
        )
        return self.between({takeoff} & {*self.takeoffs}, {landing} & {*self.landings})

    def without(self, blocked: Mapping[int, Bitset]) -> "FlightGraph":
        """The same flight, kept out of these slots at these steps."""
        steps = enumerate(self.room, self.request.departure)
        room = [allowed & ~blocked.get(step, 0) for step, allowed in steps]
        return FlightGraph(self.airspace, self.request, room)

    def admits(self, plan: Plan) -> bool:
        """Whether a legal plan stays within the room."""
        start = self.request.departure
        return all(self.room[step - start] >> slot & 1 for slot, step in plan.slots(self.airspace))

    @cached_property
    def stays(self) -> list[tuple[int, list[Bitset]]]:
        """For each dwell, and each tick, the sectors with room for a stay that ends then."""
        request, stays = self.request, []
        in_reach = self.airspace.topology.in_reach(
            request.origin, request.destination, len(self.room)
        )
        usable = list(map(int.__and__, self.room, in_reach))
        for dwell, sectors in request.dwell.groups:
            fits = [allowed & sectors for allowed in usable]
            for _ in range(dwell - 1):
                fits = [0, *(before & now for before, now in pairwise(fits))]
            stays.append((dwell, fits))
        return stays

    def stay_ending(self, sector: int, tick: int) -> tuple[int, bool]:
        """The flight's dwell in a sector, and whether there is room for one that ends then."""
        for dwell, fits in self.stays:
            if fits[tick] >> sector & 1:
                return dwell, dwell <= tick
        return 0, False

    def forward(self, takeoffs: Iterable[int]) -> Reach:
        """Everywhere the flight can get to after taking off at one of these ticks."""
        ahead, room, stays = self.airspace.topology.ahead, self.room, self.stays
        entering, nodes = [0] * (len(room) + 1), [0] * len(room)
        for tick in takeoffs:
            entering[tick + 1] = self.exits
        here = 0
        for tick in range(1, len(room) - 1):
            if here:
                entering[tick] |= ahead(here)
                here &= room[tick]
            for dwell, fits in stays:
                if fits[tick]:
                    here |= entering[tick - dwell + 1] & fits[tick]
            nodes[tick] = here
        return Reach(entering, nodes)

    def backward(self, landings: Iterable[int]) -> list[Bitset]:
        """The nodes from which the flight can land at one of these ticks."""
        behind, room, stays = self.airspace.topology.behind, self.room, self.stays
        nodes = [0] * len(room)
        for tick in landings:
            nodes[tick - 1] = self.approaches
        for tick in range(len(room) - 2, 0, -1):
            onward = 0
            for dwell, fits in stays:
                if tick + dwell < len(room):
                    onward |= nodes[tick + dwell] & fits[tick + dwell]
            nodes[tick] = (nodes[tick] | nodes[tick + 1] | behind(onward)) & room[tick]
        return nodes

    def landings_from(self, reach: Reach) -> list[int]:
        return [tick for tick in self.landings if reach.nodes[tick - 1] & self.approaches]

    def has_plan(self) -> bool:
        if not (self.takeoffs and self.landings):
            return False
        return bool(self.landings_from(self.forward(self.takeoffs)))
