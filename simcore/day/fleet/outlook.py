"""How aircraft of one type could get about, in an empty sky with the closures that are known."""

import heapq
from functools import cache

from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan
from planning.sky.airspace import FOREVER
from simcore.day.fleet.aircraft import Base
from simcore.day.fleet.battery import ROUNDING


class Outlook:
    """From one step on, for as long as the same places are shut. Vertiports are resources."""

    def __init__(self, base: Base, step: int) -> None:
        self._base, self._step = base, step
        self._rules, self._airspace = base.world.ledger.rules, base.world.ledger.airspace
        self._flexibility = base.world.problem.scenario.flexibility
        self._until = self._airspace.next_change(step)
        self.steps, self._next_stops = cache(self._steps), cache(self._search)
        self._obstructed, self.onward = cache(self._around_closures), cache(self._to_a_charger)
        self.most_charge = cache(self._after_the_way_here)

    def holds_at(self, step: int) -> bool:
        return step < self._until and self._airspace is self._base.world.ledger.airspace

    def _steps(self, origin: int, destination: int, slowest: bool) -> int | None:
        """The most or the least that an empty flight needs, if a full battery would last it."""
        if self._base.world.ground.has_no_stand(destination):
            return None
        steps = self._rules.empty_steps(
            origin, destination, self._step, slowest=slowest, aircraft_type=self._base.aircraft_type
        )
        return steps if steps and self._is_in_range(steps) else None

    def _to_a_charger(self, port: int) -> int:
        """The longest plan from here to the nearest charger. It is 0 if none is needed, or near."""
        ground, airspace = self._base.world.ground, self._airspace
        if not ground.has_no_charger(port):
            return 0
        others = range(airspace.sector_count, airspace.first_arrival_slot)
        hops = (self.steps(port, to, True) for to in others if not ground.has_no_charger(to))
        return min((hop + self._flexibility for hop in hops if hop), default=0)

    def _after_the_way_here(self, port: int) -> float:
        """The most steps of flight that an aircraft can bring here from a charger."""
        ground, airspace, battery = self._base.world.ground, self._airspace, self._base.battery
        if not (ground.has_no_charger(port) and battery.recharge):
            return battery.full
        others = range(airspace.sector_count, airspace.first_arrival_slot)
        hops = (self.steps(at, port, False) for at in others if not ground.has_no_charger(at))
        return battery.full - min(filter(None, hops), default=battery.full) + ROUNDING

    def _is_in_range(self, steps: int) -> bool:
        return self._base.battery.can_ever_fly(steps + self._flexibility)

    def stops(self, origin: int, destination: int) -> list[int]:
        """Where an empty aircraft lands on its way, if it has one. The destination is last."""
        if self.steps(origin, destination, True):
            return [destination]
        after, stops = self._next_stops(destination), list[int]()
        while origin in after:
            stops.append(origin := after[origin])
        return stops

    def _search(self, destination: int) -> dict[int, int]:
        """Dijkstra's method, backwards. It gives the next stop from each vertiport that has one."""
        airspace, after = self._airspace, dict[int, int]()
        ports = range(airspace.sector_count, airspace.first_arrival_slot)
        frontier, reached = [(0, destination, destination)], set[int]()
        while frontier:
            steps, port, next_stop = heapq.heappop(frontier)
            if port in reached:
                continue
            reached.add(port)
            if port != destination:
                after[port] = next_stop
                if airspace.is_shut(port, self._step):
                    continue
            for other in ports:
                if other not in reached and (hop := self.steps(other, port, True)):
                    heapq.heappush(frontier, (steps + hop + self._base.turnaround, other, port))
        return after

    def first_chance(
        self, origin: int, destination: int, departure: int, steps: int
    ) -> tuple[int, int] | None:
        """The take-off and landing of a flight of so many steps, which is ready at `departure`."""
        airspace, arrival = self._airspace, departure + steps
        if not airspace.restrictions or (
            airspace.next_change(departure) > arrival
            and airspace.unshut_slots(departure) == airspace.ever_open_slots(self._step)
        ):
            return departure, arrival
        return self._obstructed(origin, destination, departure, steps)

    def _around_closures(
        self, origin: int, destination: int, departure: int, steps: int
    ) -> tuple[int, int] | None:
        """It asks as a refused flight would: for a detour if that pays, and otherwise for later."""
        airspace, rules, cost = self._airspace, self._rules, self._base.world.problem.cost
        request = rules.trial(origin, destination, departure, False, self._base.aircraft_type)
        request = request.timed(departure, departure + steps, self._flexibility)
        while True:
            around = rules.around_closures(request)
            flown = around if self._is_in_range(around.arrival - around.departure) else request
            graph = FlightGraph.within(airspace, flown, airspace.unshut_slots)
            if plan := cheapest_plan(graph, cost):
                return plan.departure, max(plan.arrival, plan.departure + steps)
            if (change := airspace.next_change(request.departure)) >= FOREVER:
                return None
            request = request.later(max(1, change - request.steps[-1]))
