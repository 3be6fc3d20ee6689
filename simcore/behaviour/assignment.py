"""Matching one round's loads to aircraft, so that each load gets away as soon as it can."""

import math
from bisect import insort
from collections.abc import Iterator
from typing import NamedTuple

from simcore.behaviour.dispatch import AircraftState, Fleet, Leg, Load


class _Way(NamedTuple):
    """How an aircraft would serve a load: by any `empty` legs, and then the `loaded` one."""

    aircraft: AircraftState
    empty: list[Leg]
    loaded: Leg


class _Claim(NamedTuple):
    """A load that would leave at `departure` if the aircraft stayed where they are."""

    load: Load
    departure: int


class Assignment:
    """It is made afresh for each round, so an empty flight with no plan lasts only while it helps.

    `spare` has the aircraft that no load needs, by vertiport and soonest last. `asking` has the
    destinations of those that were asking for an empty flight, by number.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        # The take-offs that this round must ask for, as the next would be too late.
        self._soonest, self._latest = fleet.step + 1, fleet.step + fleet.period
        self.asking = fleet.reconsider()
        self.boarded: list[Load] = []
        self.spare: dict[str, list[AircraftState]] = {port: [] for port in fleet.vertiports}
        self._claims: dict[str, dict[int, _Claim]] = {}
        self._free = 0
        for each in sorted(fleet.aircraft, key=self._soonest_last):
            self.spare[each.vertiport].append(each)
            self._free += each.is_free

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
        for load in fleet.loads():
            if not self._free:
                return
            way = self._best_way(load)
            if self._is_held_up(load, way):
                held_up.append(load)
            elif way:
                self._claims[load.origin].pop(load.party, None)
                self._assign(way, load)
        for load in held_up:
            self._ask_anyway(load)

    def _board_at_once(self, port: str, priority: float) -> None:
        """The loads that are due, of the top priority, and beside an aircraft that can go now."""
        here = self.spare[port]
        for load in self._fleet.loads(port) if here else ():
            if not (here and load.departure <= self._latest and load.priority >= priority):
                return
            if not self._can_board(here[-1], load):
                return
            if (way := self._way(here[-1], load)) and way.loaded.departure <= load.departure:
                self._assign(way, load)

    def _claims_at(self, port: str) -> dict[int, _Claim]:
        """Who would get each of its aircraft in turn, if none were sent away."""
        claims, unclaimed = {}, self.spare[port].copy()
        for load in self._fleet.loads(port) if unclaimed else ():
            if way := self._way(unclaimed[-1], load):
                claims[load.party] = _Claim(load, max(way.loaded.departure, load.departure))
                unclaimed.pop()
                if not unclaimed:
                    break
        return claims

    def _best_way(self, load: Load) -> _Way | None:
        """The soonest, and then the least empty. Ties go by the vertiports' order, not names."""
        fleet, best, least = self._fleet, None, (math.inf, 0)
        for port in (load.origin, *(port for port in self.spare if port != load.origin)):
            if not self.spare[port]:
                continue
            stops = fleet.stops(port, load.origin) if port != load.origin else []
            hops = zip([port, *stops], stops, strict=False)
            steps = sum((fleet.travel_steps(*hop) or 0) + fleet.turnaround for hop in hops)
            fullest = math.inf
            for aircraft in self._offered(port, load) if stops or port == load.origin else ():
                ready = max(aircraft.ready, self._soonest)
                is_hopeless = ready + steps // 2 > load.until  # Dwell at most doubles a flight.
                if is_hopeless or (max(ready + steps, load.departure), steps) >= least:
                    break
                # One that is ready later can be sooner only if it has more charge.
                if aircraft.charged < fullest and (way := self._way(aircraft, load)):
                    found = max(way.loaded.departure, load.departure), steps
                    if found < least:
                        best, least = way, found
                fullest = min(fullest, aircraft.charged)
            if least <= (load.departure, 0):
                break
        return best

    def _offered(self, port: str, load: Load) -> Iterator[AircraftState]:
        """A vertiport's aircraft, soonest first, but for those that do more good by staying."""
        claims = iter(self._claims[port].values() if port != load.origin else ())
        for aircraft in reversed(self.spare[port]):
            claim = next(claims, None)
            if claim is None or self._goes_first(aircraft, load, claim):
                yield aircraft

    def _goes_first(self, aircraft: AircraftState, load: Load, claim: _Claim) -> bool:
        """Whether the two fare better if the aircraft serves this load before the one beside it."""
        if load.priority > claim.load.priority:
            return True
        if claim.departure <= max(aircraft.ready, self._soonest):
            return False
        return self._cost(aircraft, load, claim.load) < self._cost(aircraft, claim.load, load)

    def _cost(self, aircraft: AircraftState, *loads: Load) -> tuple[int, int]:
        """The passengers who are lost, and the steps that the others wait, in this order."""
        lost = waited = 0
        for load in loads:
            if way := self._way(aircraft, load):
                waited += load.passengers * max(0, way.loaded.departure - load.departure)
                aircraft = way.loaded.then
            else:
                lost += load.passengers
        return lost, waited

    def _way(self, aircraft: AircraftState, load: Load) -> _Way | None:
        """None if it has no chance to take the load before the last of them has given up."""
        way = surest = self._forecast(aircraft, load, at_best=False)
        if not way or way.loaded.departure > load.until:
            way = self._forecast(aircraft, load, at_best=True)
        return (surest or way) if way and way.loaded.departure <= load.until else None

    def _forecast(self, aircraft: AircraftState, load: Load, *, at_best: bool) -> _Way | None:
        fleet, then, empty = self._fleet, aircraft, []
        if aircraft.vertiport != load.origin:
            for stop in fleet.stops(aircraft.vertiport, load.origin):
                if not (leg := fleet.forecast(then, stop, at_best=at_best)):
                    return None
                empty.append(leg)
                then = leg.then
        loaded = fleet.forecast(then, load) if then.vertiport == load.origin else None
        return loaded and _Way(aircraft, empty, loaded)

    def _is_held_up(self, load: Load, way: _Way | None) -> bool:
        """Whether a closure stops it, and it is too soon to fetch an aircraft for it."""
        if way and way.empty and self._can_leave(way) and self._must_leave(way, load):
            return False
        if not (at_hand := [way.aircraft] if way else self.spare[load.origin]):
            return False
        ideal = at_hand[-1]._replace(
            vertiport=load.origin, ready=load.departure, charged=load.since
        )
        leg = self._fleet.forecast(ideal, load)
        return leg is None or leg.departure > load.departure

    def _ask_anyway(self, load: Load) -> None:
        """With an aircraft to spare, it waits for the provider, unless it would give up first."""
        here = self.spare[load.origin]
        if here and load.can_board and self._can_board(here[-1], load):
            leg = self._fleet.forecast(here[-1], load)
            if leg is None or leg.departure <= load.until:
                self._fleet.board(here.pop(), load)
                self.boarded.append(load)

    def _assign(self, way: _Way, load: Load) -> None:
        """The aircraft is kept for the load, even if it is too soon to give it an order."""
        fleet, aircraft = self._fleet, way.aircraft
        self.spare[aircraft.vertiport].remove(aircraft)
        self._free -= aircraft.is_free
        if way.empty:
            is_late = way.empty[-1].then.ready >= load.since
            if self._can_leave(way) and (is_late or self._must_leave(way, load)):
                fleet.send(aircraft, way.empty[0].then.vertiport)
        elif load.can_board and self._can_board(aircraft, load):
            fleet.board(aircraft, load)
            self.boarded.append(load)
            # Whoever waits where it is going may need no other.
            insort(self.spare[load.destination], way.loaded.then, key=self._soonest_last)

    def _can_board(self, aircraft: AircraftState, load: Load) -> bool:
        earliest = self._fleet.earliest(aircraft, load)
        in_time = max(load.departure, self._latest)
        return aircraft.is_free and earliest is not None and earliest <= in_time

    def _can_leave(self, way: _Way) -> bool:
        return way.aircraft.is_free and way.empty[0].departure <= self._latest

    def _must_leave(self, way: _Way, load: Load) -> bool:
        """Whether the load would wait for it if it set out later.

        It keeps a round to spare, as an empty flight can be delayed too.
        """
        later = self._way(way.aircraft._replace(ready=self._latest + 1 + self._fleet.period), load)
        return later is None or later.loaded.departure > way.loaded.departure
