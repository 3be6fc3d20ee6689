"""One flight's time-space network, held as a set of slots for each step.

A node is a sector and a step at which the flight has served its dwell there. From a node it may
hold, move to a neighbour and serve that sector's dwell, or land. Lists are indexed by *tick*:
the number of steps since the requested departure.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from operator import and_, lshift, or_
from typing import NamedTuple

from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
from planning.sky.flights import Plan, Request


class Reach(NamedTuple):
    """For each tick, the sectors that a flight can enter, and the nodes that it can be at."""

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
        self._to_landings: dict[tuple[int, ...], Reach] = {}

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
        graph._to_landings = self._to_landings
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

    def has_plan(self) -> bool:
        return bool(self.takeoffs and self.landings and self.takeoffs_to(self.landings))

    def takeoffs_to(self, landings: tuple[int, ...]) -> list[int]:
        """The ticks at which the flight can take off, if it is to land at one of these."""
        entering = self._backward(landings).entering
        return [tick for tick in self.takeoffs if entering[tick + 1] & self.exits]

    def on_plans(self, takeoffs: Sequence[int], landings: tuple[int, ...]) -> Reach:
        """All that lies on a plan with one of these takeoffs and landings, which are in order."""
        may_enter, may_be = self._backward(landings)
        ahead, ((_, quick), *slow) = self.airspace.topology.ahead, self.request.dwell.groups
        entering, nodes, here = [0] * len(may_enter), [0] * len(may_be), 0
        for tick in takeoffs:
            entering[tick + 1] = self.exits & may_enter[tick + 1]
        for tick in range(takeoffs[0] + 1, landings[-1]) if takeoffs and landings else ():
            entered = entering[tick] = entering[tick] | ahead(here) & may_enter[tick]
            here = here & may_be[tick] | entered & quick
            for dwell, sectors in slow:
                if tick >= dwell:
                    here |= entering[tick - dwell + 1] & sectors
            nodes[tick] = here
        return Reach(entering, nodes)

    def visited(
        self, reach: Reach, takeoffs: Iterable[int], landings: Iterable[int], stride: int = 0
    ) -> list[Bitset]:
        """The slots that some plan takes at each tick. A stay begins before its node.

        Each step of dwell yet to serve adds `stride` to a slot's number.
        """
        visited = reach.nodes.copy()
        for dwell, sectors in self.request.dwell.groups[1:]:
            entered = [slots & sectors for slots in reach.entering]
            for served in range(dwell - 1):
                owing = map(lshift, entered, repeat((dwell - 1 - served) * stride))
                visited[served:] = map(or_, visited[served:], owing)
        for ticks, slot in ((takeoffs, self.request.origin), (landings, self.arrival_slot)):
            for tick in ticks:
                visited[tick] |= 1 << slot
        return visited

    def _backward(self, landings: tuple[int, ...]) -> Reach:
        """All from which the flight can land at one of these ticks, wherever it took off."""
        if known := self._to_landings.get(landings):
            return known
        behind, ((_, quick), *slow) = self.airspace.topology.behind, self.request.dwell.groups
        room, last = self.room, landings[-1] if landings else 0
        entering, nodes = [0] * (len(room) + 1), [0] * len(room)
        for tick in landings:
            nodes[tick - 1] = self.approaches
        here = entered = 0
        for tick in range(last - 1, 0, -1):
            here = nodes[tick] = (nodes[tick] | here | behind(entered)) & room[tick]
            entered = here & quick
            for dwell, sectors in slow:
                # A flight that may hold through the whole of its dwell may enter.
                if tick + dwell <= last and (staying := here & sectors):
                    for later in nodes[tick + 1 : tick + dwell]:
                        staying &= later
                    entered |= staying
            entering[tick] = entered
        self._to_landings[landings] = found = Reach(entering, nodes)
        return found
