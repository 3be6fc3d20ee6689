"""What is done for the ground's sake after any dispatcher, ours or a user's, has had its say."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from planning.sky.airspace import FOREVER
from simcore.behaviour.dispatch import AircraftState, Load
from simcore.day.fleet.dispatching import Dispatching
from simcore.day.world import World


class _Free(NamedTuple):
    """An aircraft with no flight, and any `load` beside it that it is likely to get."""

    fleet: Dispatching
    state: AircraftState
    load: Load | None

    @property
    def is_idle(self) -> bool:
        """It is not, if its dispatcher has yet to have the chance to board a load that is near."""
        fleet, load = self.fleet, self.load
        latest = fleet.step + fleet.period
        if load is None or load.since > max(latest, self.state.ready) + fleet.turnaround:
            return True
        return load.can_board and (fleet.earliest(self.state, load) or 0) <= latest


class Marshal:
    """It is made afresh for each round, so a move with no plan lasts only while it is needed."""

    def __init__(self, world: World, fleets: Sequence[Dispatching]) -> None:
        self._world, self._ground, self._fleets = world, world.ground, fleets
        self._name, self._port = world.problem.airspace.name, world.problem.airspace.vertiport
        self._ports = [self._port(port.name) for port in world.problem.airspace.vertiports]
        self._free_at = cache(self._find_free)
        self._moved = set[int]()

    def run(self) -> None:
        for port, chargers in self._ground.chargers.items():
            if chargers.count:
                chargers.expect(self._likely_flights(port) if chargers.free < 0 else {})
            else:
                self._send_to_charge(port)
        if self._ground.stands.limits:
            self._clear_stands(Counter(), {})
            self._clear_stands(*self._lingering())

    def _find_free(self, port: int) -> list[_Free]:
        """Soonest first. In that order they are paired with the loads that wait there."""
        found = []
        for fleet in self._fleets:
            states = fleet.free_aircraft(port)
            for load in fleet.loads(self._name(port)) if states else ():
                able = (each for each in states if fleet.earliest(each, load) is not None)
                if state := next(able, None):
                    states.remove(state)
                    found.append(_Free(fleet, state, load))
                if not states:
                    break
            found += (_Free(fleet, state, None) for state in states)
        return found

    def _likely_flights(self, port: int) -> dict[int, float]:
        paired = [(load, fleet, state) for fleet, state, load in self._free_at(port) if load]
        paired.sort(key=lambda each: (-each[0].priority, each[0].since))
        return {state.number: fleet.charge_needed(state, load) for load, fleet, state in paired}

    def _send_to_charge(self, port: int) -> None:
        """While passengers wait, aircraft that have run low leave a vertiport with no charger."""
        for free in self._free_at(port):
            fleet, state, load = free
            first = next(fleet.loads(), None)
            if not load and first and first.since <= fleet.step and fleet.is_low(state):
                self._move_to_a_charger(free)

    def _move_to_a_charger(self, free: _Free, leave_by: int = FOREVER) -> bool:
        ground, (fleet, state, _) = self._ground, free
        with_chargers = [each for each in self._ports if not ground.has_no_charger(each)]
        if not any(fleet.earliest(state, self._name(each)) for each in with_chargers):
            self._world.recorder.warn(
                f"Aircraft ran low at {state.vertiport}, which has no charger, and could not "
                "reach one. Give it a charger, or raise battery_minutes."
            )
        with_stands = (each for each in with_chargers if ground.free_stands(each) > 0)
        return self._move(free, with_stands, leave_by) or self._move(free, with_chargers, leave_by)

    def _lacks_charge(self, free: _Free, targets: Iterable[int]) -> bool:
        """Whether a way leads to some of them, and it has the charge to set out on none."""
        fleet, state, _ = free
        ways = (fleet.stops(state.vertiport, self._name(to), state.aircraft_type) for to in targets)
        departures = [fleet.earliest(state, stops[0]) for stops in ways if stops]
        return set(departures) == {None}

    def _clear_stands(self, lingering: Counter[int], by: dict[int, int]) -> None:
        """Move idle aircraft from where too many are bound for, to the nearest stand that is free.

        That may be the very stand that the incoming aircraft leaves, and then the two trade. A stop
        on the way may be full too, and is cleared in turn. So a flight that waits for a stand waits
        for one that will leave, and every such chain ends at a free stand or closes into a ring.
        """

        def room(port: int) -> float:
            return self._ground.free_stands(port) - lingering[port]

        def clear_one(port: int) -> bool:
            targets = [each for each in self._ports if room(each) > 0]
            idle = [each for each in self._free_at(port) if each.state.number not in self._moved]
            idle.sort(key=lambda each: each.load is not None)
            leave_by = by.get(port, FOREVER)
            if any(each.is_idle and self._move(each, targets, leave_by) for each in idle):
                return True
            low = (each for each in idle if self._lacks_charge(each, targets) and each.is_idle)
            cannot_charge = self._ground.has_no_charger(port)
            return cannot_charge and any(self._move_to_a_charger(each, leave_by) for each in low)

        ports = by if lingering else self._ground.stands.limits
        while sum(room(port) < 0 and clear_one(port) for port in ports):
            pass

    def _lingering(self) -> tuple[Counter[int], dict[int, int]]:
        """The aircraft that will leave each vertiport too late for a flight that asks to land.

        Also the step by which another would have to leave, to be of more use than they are.
        """
        wanted, leaving = dict[int, int](), defaultdict[int, list[int]](list)
        for errand in (each for fleet in self._fleets for each in fleet.errands()):
            leaving[errand.origin].append(errand.departure)
            if not errand.is_filed:
                port = errand.destination
                wanted[port] = min(errand.arrival, wanted.get(port, FOREVER))
        late = {port: [d for d in leaving[port] if d > step] for port, step in wanted.items()}
        late = {port: steps for port, steps in late.items() if steps}
        lingering = Counter({port: len(steps) for port, steps in late.items()})
        return lingering, {port: min(steps) - 1 for port, steps in late.items()}

    def _move(self, free: _Free, targets: Iterable[int], leave_by: int = FOREVER) -> bool:
        """Towards the one that it would reach soonest. Says whether it could go."""
        fleet, state, _ = free
        ways = []
        for target in map(self._name, targets):
            stops = fleet.stops(state.vertiport, target, state.aircraft_type)
            if not (stops and (leg := fleet.forecast(state, stops[0]))):
                continue
            # While a closure keeps it in, it may as well stay free.
            soonest = fleet.earliest(state, stops[0]) or 0
            if leg.departure <= min(leave_by, soonest + fleet.period):
                ways.append((len(stops), leg.then.ready, self._port(stops[0])))
        if ways:
            fleet.move(state, min(ways)[-1])
            self._moved.add(state.number)
        return bool(ways)
