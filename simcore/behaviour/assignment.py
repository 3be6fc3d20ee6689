"""Matching one round's loads to aircraft, so that each load gets away as soon as it can."""

import math
from bisect import insort
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from simcore.behaviour.dispatch import AircraftState, Fleet, Leg, Load


class _Way(NamedTuple):
    """How an aircraft would take a `load`: by any `empty` legs, and then the `loaded` one.

    If it is too small for all who were offered to it, the `rest` need another.
    """

    aircraft: AircraftState
    empty: list[Leg]
    loaded: Leg
    load: Load
    rest: Load | None

    @property
    def departure(self) -> int:
        return max(self.loaded.departure, self.load.departure)


class Assignment:
    """It is made afresh for each round, so an empty flight with no plan lasts only while it helps.

    `spare` has the aircraft that no load needs, by vertiport and type, and soonest last. `asking`
    has the destinations of those that were asking for an empty flight, by number.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        # The take-offs that this round must ask for, as the next would be too late.
        self._soonest, self._latest = fleet.step + 1, fleet.step + fleet.period
        self.asking = fleet.reconsider()
        self.boarded: list[Load] = []
        self.spare: dict[str, dict[str, list[AircraftState]]] = {
            port: {kind: [] for kind in fleet.types} for port in fleet.vertiports
        }
        # Who would get each aircraft in turn if none were sent away, by the first party's number.
        self._claims: dict[str, dict[int, list[_Way]]] = {}
        self._free = 0
        self._able_at = cache(lambda aircraft, load: fleet.earliest(aircraft, load) or 0)
        self._fetch, self._steps_to_come = cache(self._legs_to), cache(self._least_steps)
        for each in sorted(fleet.aircraft, key=self._soonest_last):
            self._beside(each).append(each)
            self._free += each.is_free

    def _beside(self, aircraft: AircraftState) -> list[AircraftState]:
        return self.spare[aircraft.vertiport][aircraft.aircraft_type]

    def _soonest_last(self, aircraft: AircraftState) -> tuple[float, ...]:
        ready = max(aircraft.ready, self._soonest)
        return -ready, aircraft.is_free, -aircraft.charged, -aircraft.number

    def serve(self) -> None:
        """Loads take their turns, but one that a closure holds up keeps no aircraft from others."""
        fleet = self._fleet
        if not self._free or (first := next(fleet.loads(), None)) is None:
            return
        for port in fleet.vertiports:
            self._board_at_once(port, first.priority)
        self._claims = {port: self._claims_at(port) for port in fleet.vertiports}
        held_up = []
        for whole in fleet.loads():
            load: Load | None = whole
            while load and self._free:
                way = self._best_way(load)
                if self._is_held_up(load, way):
                    held_up.append(load)
                    break
                if way:
                    self._claims[load.origin].pop(load.party, None)
                    self._assign(way)
                load = way and way.rest
            if not self._free:
                return
        for load in held_up:
            self._ask_anyway(load)

    def _board_at_once(self, port: str, priority: float) -> None:
        """The loads that are due, of the top priority, and beside an aircraft that can go now."""
        here = self.spare[port].values()
        for load in self._fleet.loads(port) if any(here) else ():
            if load.departure > self._latest or load.priority < priority:
                return
            if not any(alike and alike[-1].is_free for alike in here):
                return
            way = self._local_way(here, load)
            if way and not self._can_board(way.aircraft, way.load):
                return
            if way and way.departure <= self._latest:
                self._assign(way)

    def _claims_at(self, port: str) -> dict[int, list[_Way]]:
        claims = dict[int, list[_Way]]()
        unclaimed = {kind: alike.copy() for kind, alike in self.spare[port].items()}
        for whole in self._fleet.loads(port) if any(unclaimed.values()) else ():
            load: Load | None = whole
            while load and (way := self._local_way(unclaimed.values(), load)):
                claims.setdefault(whole.party, []).append(way)
                unclaimed[way.aircraft.aircraft_type].pop()
                load = way.rest
            if not any(unclaimed.values()):
                break
        return claims

    def _local_way(self, here: Iterable[list[AircraftState]], load: Load) -> _Way | None:
        """The soonest, then the one that takes the most, and then the smallest type."""
        ways = filter(None, (self._way(alike[-1], load) for alike in here if alike))
        return min(ways, key=lambda way: (way.departure, -way.load.passengers), default=None)

    def _best_way(self, load: Load) -> _Way | None:
        """The same, but the least empty comes second. Vertiports' names decide no tie."""
        best, least = None, (math.inf, 0, 0)
        for port in (load.origin, *(port for port in self.spare if port != load.origin)):
            for kind, alike in self.spare[port].items():
                if not alike or (steps := self._steps_to_come(port, load.origin, kind)) is None:
                    continue
                # Dwell at most doubles a flight, so from further off it could not come in time.
                latest = load.until - steps // 2
                if max(alike[-1].ready, self._soonest) > latest or steps + self._soonest > least[0]:
                    continue
                if not (taken := self._fleet.split(alike[-1], load)[0]):
                    continue
                fullest, rank = math.inf, (steps, -taken.passengers)
                for aircraft in self._offered(alike, load, steps):
                    ready = max(aircraft.ready, self._soonest)
                    if ready > latest or (max(ready + steps, taken.departure), *rank) >= least:
                        break
                    # One that is ready later can be sooner only if it has more charge.
                    way = self._way(aircraft, load) if aircraft.charged < fullest else None
                    if way and (way.departure, *rank) < least:
                        best, least = way, (way.departure, *rank)
                    fullest = min(fullest, aircraft.charged)
            if least[:2] <= (load.departure, 0):
                break
        return best

    def _least_steps(self, port: str, origin: str, kind: str) -> int | None:
        """From being ready at one to being so at the other, with no charging or closure."""
        fleet, steps = self._fleet, 0
        for stop in fleet.stops(port, origin, kind) if port != origin else ():
            steps += (fleet.travel_steps(port, stop, kind) or 0) + fleet.types[kind].turnaround
            port = stop
        return steps if port == origin else None

    def _offered(
        self, alike: list[AircraftState], load: Load, steps: int
    ) -> Iterator[AircraftState]:
        """These aircraft, soonest first, but for those that do more good by staying."""
        port, kind = alike[-1].vertiport, alike[-1].aircraft_type
        theirs = self._claims[port].values() if port != load.origin else ()
        claims = (way for ways in theirs for way in ways if way.aircraft.aircraft_type == kind)
        for aircraft in reversed(alike):
            claim = next(claims, None)
            if claim is None or self._goes_first(aircraft, load, claim, steps):
                yield aircraft

    def _goes_first(self, aircraft: AircraftState, load: Load, claim: _Way, steps: int) -> bool:
        """Whether the two fare better if the aircraft serves this load before the one beside it.

        They cannot if that would leave within the `steps` that it takes to come.
        """
        if load.priority > claim.load.priority:
            return True
        if claim.departure <= self._able_at(claim.aircraft, claim.load) + steps:
            return False
        return self._cost(aircraft, load, claim.load) < self._cost(aircraft, claim.load, load)

    def _cost(self, aircraft: AircraftState, *loads: Load) -> tuple[int, int]:
        """The passengers who are left, and the steps that the others wait, in this order."""
        left, waited = sum(load.passengers for load in loads), 0
        for load in loads:
            if way := self._way(aircraft, load):
                left -= way.load.passengers
                waited += way.load.passengers * (way.departure - way.load.departure)
                aircraft = way.loaded.then
        return left, waited

    def _way(self, aircraft: AircraftState, load: Load) -> _Way | None:
        """None if it has no chance to take the load before the last of them has given up."""
        taken, rest = self._fleet.split(aircraft, load)
        if not taken:
            return None
        quickest = self._fetch(aircraft, load.origin, True) if taken.until < math.inf else None
        if quickest and quickest[-1].then.ready > taken.until:
            return None
        empty = self._fetch(aircraft, load.origin, False)
        loaded = self._take_off(aircraft, empty, taken)
        if not (loaded and loaded.departure <= taken.until):
            quickest = self._fetch(aircraft, load.origin, True)
            at_best = self._take_off(aircraft, quickest, taken) if quickest else None
            if not (at_best and at_best.departure <= taken.until):
                return None
            empty, loaded = (empty, loaded) if loaded else (quickest, at_best)
        return _Way(aircraft, empty or [], loaded, taken, rest)

    def _take_off(self, aircraft: AircraftState, empty: list[Leg] | None, load: Load) -> Leg | None:
        if empty is None:
            return None
        return self._fleet.forecast(empty[-1].then if empty else aircraft, load)

    def _legs_to(self, aircraft: AircraftState, origin: str, at_best: bool) -> list[Leg] | None:
        fleet, legs = self._fleet, list[Leg]()
        if aircraft.vertiport == origin:
            return legs
        for stop in fleet.stops(aircraft.vertiport, origin, aircraft.aircraft_type):
            if not (leg := fleet.forecast(aircraft, stop, at_best=at_best)):
                return None
            legs.append(leg)
            aircraft = leg.then
        return legs or None

    def _at_hand(self, load: Load) -> AircraftState | None:
        nearest = (alike[-1] for alike in self.spare[load.origin].values() if alike)
        able = (each for each in nearest if self._fleet.earliest(each, load) is not None)
        return next(able, None)

    def _is_held_up(self, load: Load, way: _Way | None) -> bool:
        """Whether a closure stops it, and it is too soon to fetch an aircraft for it."""
        if not (aircraft := way.aircraft if way else self._at_hand(load)):
            return False
        full = min(load.since, self._fleet.step)
        ideal = aircraft._replace(vertiport=load.origin, ready=load.departure, charged=full)
        if (leg := self._fleet.forecast(ideal, load)) and leg.departure <= load.departure:
            return False
        return not (way and way.empty and self._can_leave(way) and self._must_leave(way))

    def _ask_anyway(self, load: Load | None) -> None:
        """With an aircraft to spare, it waits for the provider, unless it would give up first."""
        while load and (aircraft := self._at_hand(load)):
            taken, load = self._fleet.split(aircraft, load)
            if not (taken and self._can_board(aircraft, taken)):
                return
            leg = self._fleet.forecast(aircraft, taken)
            if leg is None or leg.departure <= taken.until:
                self._beside(aircraft).pop()
                self._fleet.board(aircraft, taken)
                self.boarded.append(taken)

    def _assign(self, way: _Way) -> None:
        """The aircraft is kept for the load, even if it is too soon to give it an order."""
        fleet, aircraft, load = self._fleet, way.aircraft, way.load
        self._beside(aircraft).remove(aircraft)
        self._free -= aircraft.is_free
        if way.empty:
            is_late = way.empty[-1].then.ready >= load.since
            if self._can_leave(way) and (is_late or self._must_leave(way)):
                fleet.send(aircraft, way.empty[0].then.vertiport)
        elif self._can_board(aircraft, load):
            fleet.board(aircraft, load)
            self.boarded.append(load)
            # Whoever waits where it is going may need no other.
            insort(self._beside(way.loaded.then), way.loaded.then, key=self._soonest_last)

    def _can_board(self, aircraft: AircraftState, load: Load) -> bool:
        if not (aircraft.is_free and load.can_board):
            return False
        if (earliest := self._fleet.earliest(aircraft, load)) is None:
            return False
        return earliest <= max(load.departure, self._latest) or self._is_pressed(aircraft)

    def _can_leave(self, way: _Way) -> bool:
        aircraft, leg = way.aircraft, way.empty[0]
        if not aircraft.is_free or leg.departure <= self._latest:
            return aircraft.is_free
        soonest = self._is_pressed(aircraft) and self._fleet.earliest(aircraft, leg.then.vertiport)
        return soonest == leg.departure

    def _is_pressed(self, aircraft: AircraftState) -> bool:
        """Whether to ask early: a plan frees its stand, and a flight gets it a charger."""
        port = aircraft.vertiport
        return self._fleet.free_stands(port) < 0 or self._fleet.free_chargers(port) < 0

    def _must_leave(self, way: _Way) -> bool:
        """Whether the load would wait for it if it set out later.

        It keeps a round to spare, as an empty flight can be delayed too.
        """
        put_off = way.aircraft._replace(ready=self._latest + 1 + self._fleet.period)
        later = self._way(put_off, way.load)
        return later is None or later.loaded.departure > way.loaded.departure
