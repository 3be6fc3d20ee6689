"""One flight's time-space network, held as a set of slots for each step.

A node is a sector and a step at which the flight has served its dwell there. From a node it may
hold, move to a neighbour and serve that sector's dwell, or land. Lists are indexed by *tick*:
the number of steps since the requested departure.

With an aircraft type, nodes also tell what fraction of a step is carried, and entries how long the
stay will be: see planning/sky/aircraft. Without one, both are just slots.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from operator import and_, lshift, or_
from typing import NamedTuple

from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
from planning.sky.flights import Plan, Request


class Reach(NamedTuple):
    """For each tick, the entries that a flight can make, and the nodes that it can be at."""

    entering: list[Bitset]
    nodes: list[Bitset]


class FlightGraph:
    """The plans of one request that stay within `room`, the slots allowed at each tick."""

    def __init__(self, airspace: Airspace, request: Request, room: list[Bitset]) -> None:
        self.airspace, self.request, self.room = airspace, request, room
        origin, topology = request.origin, airspace.topology
        self.ways = ways = request.dwell.ways(topology)
        self.exits = ways.exits[origin - topology.count]
        self.approaches = ways.approaches[request.destination - topology.count]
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
        ahead, ((_, quick, _), *slow) = self.ways.ahead, self.request.dwell.stays
        entering, nodes, here = [0] * len(may_enter), [0] * len(may_be), 0
        for tick in takeoffs:
            entering[tick + 1] = self.exits & may_enter[tick + 1]
        for tick in range(takeoffs[0] + 1, landings[-1]) if takeoffs and landings else ():
            entered = entering[tick] = entering[tick] | (here and ahead(here)) & may_enter[tick]
            here = here & may_be[tick] | entered & quick
            for dwell, sectors, shift in slow:
                if tick >= dwell:
                    here |= entering[tick - dwell + 1] >> shift & sectors
            nodes[tick] = here
        return Reach(entering, nodes)

    def visited(
        self, reach: Reach, takeoffs: Iterable[int], landings: Iterable[int], stride: int = 0
    ) -> list[Bitset]:
        """The slots that some plan takes at each tick. A stay begins before its node.

        With a `stride` it gives nodes, and each step of dwell yet to serve adds that to a number.
        """
        visited = reach.nodes.copy()
        for dwell, sectors, shift in self.request.dwell.stays[1:]:
            entered = [entries >> shift & sectors for entries in reach.entering]
            for served in range(dwell - 1):
                owing = map(lshift, entered, repeat((dwell - 1 - served) * stride))
                visited[served:] = map(or_, visited[served:], owing)
        for ticks, slot in ((takeoffs, self.request.origin), (landings, self.arrival_slot)):
            for tick in ticks:
                visited[tick] |= 1 << slot
        return visited if stride else self.request.dwell.to_slots(visited)

    def _backward(self, landings: tuple[int, ...]) -> Reach:
        """All from which the flight can land at one of these ticks, wherever it took off."""
        if known := self._to_landings.get(landings):
            return known
        behind, ((_, quick, _), *slow) = self.ways.behind, self.request.dwell.stays
        last = landings[-1] if landings else 0
        room = self.request.dwell.to_nodes(self.room[:last])
        entering, nodes = [0] * (len(self.room) + 1), [0] * len(self.room)
        for tick in landings:
            nodes[tick - 1] = self.approaches
        here = entered = 0
        for tick in range(last - 1, 0, -1):
            here = nodes[tick] = (nodes[tick] | here | (entered and behind(entered))) & room[tick]
            entered = here & quick
            for dwell, sectors, shift in slow:
                # A flight that may hold through the whole of its dwell may enter.
                if tick + dwell <= last and (staying := here & sectors):
                    for later in nodes[tick + 1 : tick + dwell]:
                        staying &= later
                    entered |= staying << shift
            entering[tick] = entered
        self._to_landings[landings] = found = Reach(entering, nodes)
        return found
