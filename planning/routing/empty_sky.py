"""A flight's fastest trip when no other flight is in the way."""

from dataclasses import dataclass
from random import Random

from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset, members
from planning.sky.flights import Dwell


@dataclass(frozen=True)
class FastestTrip:
    """`served[i]` holds the nodes that can first be reached i steps after takeoff."""

    airspace: Airspace
    origin: int
    destination: int
    dwell: Dwell
    served: list[Bitset]

    @property
    def steps(self) -> int:
        return len(self.served)

    def draw_route(self, random: Random) -> list[int]:
        """The sectors of one fastest route, each such route being equally likely."""
        topology = self.airspace.topology
        last = self.dwell.ways(topology).approaches[self.destination - topology.count]
        options, before = self.served[-1] & last, dict[int, Bitset]()
        useful = options
        for tick in range(self.steps - 1, 0, -1):
            for node in members(useful & self.served[tick]):
                before[node] = self._before(node, tick)
                useful |= before[node]
        routes_to: dict[int, int] = {}
        for node in reversed(before):
            routes_to[node] = sum(routes_to[earlier] for earlier in members(before[node])) or 1
        route: list[int] = []
        while options:
            counts = {node: routes_to[node] for node in members(options)}
            total = sum(counts.values())
            (node,) = random.choices(list(counts), [count / total for count in counts.values()])
            route.append(node % self.airspace.slot_count)
            options = before[node]
        return route[::-1]

    def _before(self, node: int, tick: int) -> Bitset:
        behind, found = self.dwell.ways(self.airspace.topology).behind, 0
        for steps, nodes, shift in self.dwell.stays:
            if steps < tick and nodes >> node & 1:
                found |= self.served[tick - steps] & behind(1 << node + shift)
        return found


def fastest_trip(
    airspace: Airspace, origin: int, destination: int, dwell: Dwell, usable: Bitset
) -> FastestTrip | None:
    """Breadth-first search through the `usable` slots. None if they hold no route."""
    if not (usable >> origin & 1 and usable >> airspace.arrival_slot(destination) & 1):
        return None
    (unseen,) = dwell.to_nodes([usable & airspace.sectors])
    ways, count = dwell.ways(airspace.topology), airspace.sector_count
    entering, approaches = ways.exits[origin - count], ways.approaches[destination - count]
    served = [0]
    serving: dict[int, Bitset] = {}
    ahead, ((_, quick, _), *slow) = ways.ahead, dwell.stays
    while entering or serving:
        tick = len(served)
        for steps, nodes, shift in slow:
            if entered := entering >> shift & nodes & unseen:
                serving[tick + steps - 1] = serving.get(tick + steps - 1, 0) | entered
        served.append(reached := (serving.pop(tick, 0) | entering & quick) & unseen)
        if reached & approaches:
            return FastestTrip(airspace, origin, destination, dwell, served)
        unseen ^= reached
        entering = ahead(reached)
    return None
