"""One flight's time-space network, held as a set of slots for each step.

A node is a sector and a step at which the flight has served its dwell there. From a node it may
hold, move to a neighbour and serve that sector's dwell, or land. Lists are indexed by *tick*:
the number of steps since the requested departure.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from operator import and_
from typing import NamedTuple

from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
from planning.sky.flights import Plan, Request


class Reach(NamedTuple):
    """Where a flight can get to: the sectors it can enter, and the nodes it can be at."""

    entering: list[Bitset]
    nodes: list[Bitset]


class FlightGraph:
    """The plans of one request that stay within `room`, the slots allowed at each tick."""

    def __init__(self, airspace: Airspace, request: Request, room: list[Bitset]) -> None:
        self.airspace, self.request, self.room = airspace, request, room
        origin, topology = request.origin, airspace.topology
        self.exits = topology.exits[origin - topology.count]
        self.approaches = topology.approaches[request.destination - topology.count]
        self.arrival_slot = arrival_slot = airspace.arrival_slot(request.destination)
        first_landing, window = request.arrival - request.departure, request.flexibility + 1
        landings = range(first_landing, first_landing + window)
        self.takeoffs = tuple([tick for tick in range(window) if room[tick] >> origin & 1])
        self.landings = tuple([tick for tick in landings if room[tick] >> arrival_slot & 1])
        self._stays: list[tuple[int, list[Bitset]]] = []
        self._has_plan: bool | None = None

    @classmethod
    def within(
        cls, airspace: Airspace, request: Request, open_slots: Callable[[int], Bitset]
    ) -> "FlightGraph":
        """The graph over the slots that are open at each step."""
        return cls(airspace, request, list(map(open_slots, request.steps)))

    def between(self, takeoffs: Iterable[int], landings: Iterable[int]) -> "FlightGraph":
        """The plans that take off and land at these ticks."""
        graph = FlightGraph(self.airspace, self.request, self.room)
        graph.takeoffs, graph.landings = tuple(sorted(takeoffs)), tuple(sorted(landings))
        graph._stays = self._stays
        return graph

    def timed_as(self, plan: Plan) -> "FlightGraph":
        """The plans that take off and land when this one does."""
        start = self.request.departure
        takeoff, landing = plan.departure - start, plan.arrival - start
        return self.between({takeoff} & {*self.takeoffs}, {landing} & {*self.landings})

    def also_within(self, open_slots: Callable[[int], Bitset]) -> "FlightGraph":
        """The same flight, kept to these slots too."""
        room = list(map(and_, self.room, map(open_slots, self.request.steps)))
        return FlightGraph(self.airspace, self.request, room)

    def admits(self, plan: Plan) -> bool:
        """Whether a legal plan stays within the room."""
        start = self.request.departure
        return all(self.room[step - start] >> slot & 1 for slot, step in plan.slots(self.airspace))

    @property
    def stays(self) -> list[tuple[int, list[Bitset]]]:
        """For each dwell, and each tick, the sectors with room for a stay that ends then."""
        if not self._stays:
            request, topology = self.request, self.airspace.topology
            in_reach = topology.in_reach(request.origin, request.destination, len(self.room))
            usable = list(map(and_, self.room, in_reach))
            for dwell, sectors in request.dwell.groups:
                fits = list(map(and_, usable, repeat(sectors)))
                for _ in range(dwell - 1):
                    fits = [0, *map(and_, fits, fits[1:])]
                self._stays.append((dwell, fits))
        return self._stays

    def forward(self, takeoffs: Sequence[int]) -> Reach:
        """Everywhere the flight can get to after taking off at one of these ticks, in order."""
        ahead, room, ((_, quick), *slow) = self.airspace.topology.ahead, self.room, self.stays
        entering, nodes = [0] * (len(room) + 1), [0] * len(room)
        for tick in takeoffs:
            entering[tick + 1] = self.exits
        here = 0
        for tick in range(takeoffs[0] + 1 if takeoffs else len(room), len(room) - 1):
            if here:
                entering[tick] |= ahead(here)
            here = here & room[tick] | entering[tick] & quick[tick]
            for dwell, fits in slow:
                if fits[tick]:
                    here |= entering[tick - dwell + 1] & fits[tick]
            nodes[tick] = here
        return Reach(entering, nodes)

    def backward(self, landings: Sequence[int]) -> list[Bitset]:
        """The nodes from which the flight can land at one of these ticks, in order."""
        behind, room, ((_, quick), *slow) = self.airspace.topology.behind, self.room, self.stays
        nodes = [0] * len(room)
        for tick in landings:
            nodes[tick - 1] = self.approaches
        last = landings[-1] - 1 if landings else 0
        for tick in range(last, 0, -1):
            onward = nodes[tick + 1] & quick[tick + 1]
            for dwell, fits in slow:
                if tick + dwell <= last:
                    onward |= nodes[tick + dwell] & fits[tick + dwell]
            nodes[tick] = (nodes[tick] | nodes[tick + 1] | behind(onward)) & room[tick]
        return nodes

    def landings_from(self, reach: Reach) -> list[int]:
        return [tick for tick in self.landings if reach.nodes[tick - 1] & self.approaches]

    def has_plan(self) -> bool:
        if self._has_plan is None:
            self._has_plan = bool(self.landings and self.landings_from(self.forward(self.takeoffs)))
        return self._has_plan
