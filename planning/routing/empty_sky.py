"""A flight's fastest trip when no other flight is in the way."""

from dataclasses import dataclass
from random import Random

from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset, members
from planning.sky.flights import Dwell


@dataclass(frozen=True)
class FastestTrip:
    """`served[i]` holds the sectors whose dwell can first be served i steps after takeoff."""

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
        routes_to: dict[int, int] = {}
        for tick, sectors in enumerate(self._on_a_route()):
            for sector in members(sectors):
                before = self._before(sector, tick)
                routes_to[sector] = sum(routes_to[earlier] for earlier in members(before)) or 1
        route: list[int] = []
        tick, options = self.steps - 1, self._last_sectors()
        while options:
            counts = {sector: routes_to[sector] for sector in members(options)}
            total = sum(counts.values())
            (sector,) = random.choices(list(counts), [count / total for count in counts.values()])
            route.append(sector)
            options = self._before(sector, tick)
            tick -= self.dwell.of(sector)
        return route[::-1]

    def _last_sectors(self) -> Bitset:
        return self.served[-1] & self.airspace.before(self.destination)

    def _before(self, sector: int, tick: int) -> Bitset:
        return self.served[tick - self.dwell.of(sector)] & self.airspace.before(sector)

    def _on_a_route(self) -> list[Bitset]:
        useful = [0] * (self.steps - 1) + [self._last_sectors()]
        for tick in range(self.steps - 1, 0, -1):
            for sector in members(useful[tick]):
                useful[tick - self.dwell.of(sector)] |= self._before(sector, tick)
        return useful


def fastest_trip(
    airspace: Airspace, origin: int, destination: int, dwell: Dwell, usable: Bitset
) -> FastestTrip | None:
    """Breadth-first search through the `usable` slots. None if they hold no route."""
    if not (usable >> origin & 1 and usable >> airspace.arrival_slot(destination) & 1):
        return None
    unseen = usable & airspace.sectors
    approaches = airspace.before(destination)
    served = [0]
    serving: dict[int, Bitset] = {}
    entering = airspace.after(origin) & unseen
    ahead, ((_, quick), *slow) = airspace.topology.ahead, dwell.groups
    while entering or serving:
        unseen ^= entering
        tick = len(served)
        for steps, sectors in slow:
            if entered := entering & sectors:
                serving[tick + steps - 1] = serving.get(tick + steps - 1, 0) | entered
        served.append(serving.pop(tick, 0) | entering & quick)
        if served[-1] & approaches:
            return FastestTrip(airspace, origin, destination, dwell, served)
        entering = ahead(served[-1]) & unseen
    return None
