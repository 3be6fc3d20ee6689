"""The service provider (PSU) as a SimPy process: each period it plans the requests."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import simpy

from planning.sky.database import Reservations
from planning.surprises.displacement import fewest_to_displace
from planning.surprises.giving_way import Holder
from simcore.day.clock import Clock, Phase, Process
from simcore.day.flight import Flight
from simcore.day.ground.admission import admitted
from simcore.day.ledger import Ledger
from simcore.day.planning import Planning
from simcore.day.signals import Signals, Surprise

# A plan cannot be displaced once its flight has been so this many times.
MOST_DISPLACEMENTS = 3


class NoStand(NamedTuple):
    """A flight cannot leave before `departure`. If a stand `is_kept` for then, it may ask now."""

    departure: int
    is_kept: bool


class Provider:
    """`queue` has the flights that are due for a round and have no plan."""

    def __init__(self, clock: Clock, planning: Planning, ledger: Ledger, signals: Signals) -> None:
        self._clock, self._planning, self._ledger, self._signals = clock, planning, ledger, signals
        self._wanted, self._call = clock.event(), clock.event()
        self._answers: dict[Flight, simpy.Event] = {}
        self._queue: set[Flight] = set()
        self.queue: Collection[Flight] = self._queue

    def enqueue(self, flight: Flight) -> None:
        self._queue.add(flight)

    def forget(self, flight: Flight) -> None:
        self._queue.discard(flight)

    def next_call(self) -> simpy.Event:
        """Happens when the provider next calls for requests."""
        if not self._wanted.triggered:
            self._wanted.succeed()
        return self._call

    def submit(self, flight: Flight) -> simpy.Event:
        """Answers a call. Gives an `Attempt`, `NoStand`, or None if a quota kept the flight out."""
        self._answers[flight] = self._clock.event()
        return self._answers[flight]

    def serve(self) -> Process[None]:
        """With no flight waiting it sleeps, and so the day ends."""
        clock = self._clock
        while True:
            yield self._wanted
            step = clock.next_round
            yield clock.until(step, Phase.ROUND)
            self._ledger.database.forget_before(step)
            yield from self._gather()
            taken = Counter[str]()
            while self._answers:
                for flights in self._rounds((yield from self._with_stands(step)), taken):
                    self._plan(step, flights)
                    yield clock.lull()
            yield clock.until(step + 1)

    def _gather(self) -> Process[None]:
        call, self._call, self._wanted = self._call, self._clock.event(), self._clock.event()
        call.succeed()
        yield self._clock.lull()

    def _with_stands(self, step: int) -> Process[list[Flight]]:
        """Those to plan next, by priority. If no flight has a stand, all wait for the next call."""
        asking = sorted(self._answers, key=lambda flight: flight.rank)
        if not self._ledger.stands.limits:
            return asking
        if not (departures := admitted(self._ledger.stands, asking)):
            for flight in asking:
                self._answers.pop(flight).succeed(NoStand(step + self._clock.period + 1, False))
        if late := [each for each, first in departures.items() if first > each.request.departure]:
            for flight in late:
                self._answers.pop(flight).succeed(NoStand(departures[flight], True))
            yield self._clock.lull()
        return [flight for flight in asking if flight in departures and flight in self._answers]

    def _rounds(self, flights: Sequence[Flight], taken: Counter[str]) -> list[list[Flight]]:
        """Each priority has its own round, so it goes first with any planner."""
        quota = self._planning.quota(self._clock.next_round)
        rounds: defaultdict[tuple[float, bool], list[Flight]] = defaultdict(list)
        for flight in flights:
            if taken[flight.request.operator] == quota:
                self._answers.pop(flight).succeed(None)
            else:
                taken[flight.request.operator] += 1
                has_own_round = bool(flight.retry and flight.retry.own_round)
                rounds[flight.booking.priority, has_own_round].append(flight)
        return [rounds[kind] for kind in sorted(rounds, reverse=True)]

    def _plan(self, step: int, flights: Sequence[Flight]) -> None:
        ledger = self._ledger
        set_aside = self._make_room(step, flights)
        number, record = self._planning.round(step, [each.request for each in flights])
        for flight, attempt in zip(flights, record.attempts.values(), strict=True):
            if attempt.plan:
                ledger.note_filed(flight, attempt.plan, number)
                self.forget(flight)
            self._answers.pop(flight).succeed(attempt)
        # The planner may not have needed all the room, so whoever still fits keeps their plan.
        airspace = ledger.airspace
        for holder in sorted(set_aside, key=lambda each: (-each.request.priority, each.number)):
            if full := [p for p in holder.plan.room(airspace) if ledger.database.free(*p) < 1]:
                place, by = next(
                    (place, each.booking.flight)
                    for place in full
                    for each in flights
                    if each.plan and place in each.plan.room(airspace)
                )
                self._signals.interrupt(holder.request.flight, Surprise("displaced", place, by))
            else:
                ledger.restore(holder)

    def _make_room(self, step: int, flights: Sequence[Flight]) -> list[Holder]:
        """Set aside as few plans of lower priority as will give each of these flights a plan."""
        ledger, planning, priority = self._ledger, self._planning, flights[0].booking.priority
        movable = [
            holder
            for flight, holder in ledger.holders.items()
            if holder.request.priority < priority
            and holder.plan.departure > step
            and self._signals.flights[flight].settled < step
            and self._signals.flights[flight].displacements < MOST_DISPLACEMENTS
        ]
        room, going = Reservations(ledger.database), list[Holder]()
        for asking in flights if movable else ():
            plan, displaced = fewest_to_displace(
                room, asking.request, movable, planning.cost, planning.solver
            )
            # A planner with fixed routes may be unable to use the room that there is.
            if asking.history and asking.history[-1].cause in ("route_full", "offers_unusable"):
                displaced = movable
            for holder in displaced:
                room.give_back(holder.plan)
            if plan:
                room.take_plan(plan)
            going += displaced
            movable = [holder for holder in movable if holder not in displaced]
        for holder in going:
            ledger.release(holder.request.flight)
        return going
