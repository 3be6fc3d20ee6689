"""The service provider (PSU) as a SimPy process: each step it gathers requests and plans them."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import simpy

from planning.sky.database import Reservations
from planning.surprises.displacement import fewest_to_displace
from planning.surprises.giving_way import Holder
from simcore.day.bookings import Flight
from simcore.day.clock import Clock, Process
from simcore.day.ledger import Ledger
from simcore.day.planning import Planning
from simcore.day.setup import Day
from simcore.day.surprises import Surprise

# A plan cannot be displaced once its flight has been so this many times.
MOST_DISPLACEMENTS = 3


class Provider:
    def __init__(self, clock: Clock, day: Day, planning: Planning, ledger: Ledger) -> None:
        self._clock, self._day, self._planning, self._ledger = clock, day, planning, ledger
        self._wanted, self._call = clock.event(), clock.event()
        self._answers: dict[Flight, simpy.Event] = {}

    def next_call(self) -> simpy.Event:
        """Happens when the provider next calls for requests."""
        if not self._wanted.triggered:
            self._wanted.succeed()
        return self._call

    def submit(self, flight: Flight) -> simpy.Event:
        """Answers a call. Gives the flight's `Attempt`, or None if a quota kept it out."""
        self._answers[flight] = self._clock.event()
        return self._answers[flight]

    def serve(self) -> Process[None]:
        """With no flight waiting it sleeps, and so the day ends."""
        clock = self._clock
        while True:
            yield self._wanted
            step = clock.next_round
            yield clock.until(step)
            yield from clock.after_the_others()  # Requests made at this very instant count too.
            self._ledger.database.forget_before(step)
            for flights in (yield from self._gather()):
                self._plan(step, flights)
                yield from clock.after_the_others()
            yield clock.until(step + 1)

    def _gather(self) -> Process[list[list[Flight]]]:
        """This step's rounds. Each priority has its own, so it goes first with any planner."""
        call, self._call, self._wanted = self._call, self._clock.event(), self._clock.event()
        call.succeed()
        yield from self._clock.after_the_others()
        taken: Counter[str] = Counter()
        rounds: defaultdict[tuple[float, bool], list[Flight]] = defaultdict(list)
        for flight in sorted(self._answers, key=lambda flight: flight.rank):
            if taken[flight.request.operator] == self._day.scenario.planner.quota:
                self._answers.pop(flight).succeed(None)
            else:
                taken[flight.request.operator] += 1
                has_own_round = bool(flight.retry and flight.retry.own_round)
                rounds[flight.booking.priority, has_own_round].append(flight)
        return [rounds[kind] for kind in sorted(rounds, reverse=True)]

    def _plan(self, step: int, flights: Sequence[Flight]) -> None:
        ledger = self._ledger
        set_aside = self._make_room(step, flights)
        number, record = self._planning.round(
            step, ledger.database, [each.request for each in flights]
        )
        for flight, attempt in zip(flights, record.attempts.values(), strict=True):
            if attempt.plan:
                ledger.note_filed(flight, attempt.plan, number)
            self._answers.pop(flight).succeed(attempt)
        # The planner may not have needed all the room, so whoever still fits keeps their plan.
        airspace = ledger.database.airspace
        for flight, holder in sorted(
            set_aside, key=lambda e: (-e[1].request.priority, e[1].number)
        ):
            if full := [p for p in holder.plan.slots(airspace) if ledger.database.free(*p) < 1]:
                place, by = next(
                    (place, each.booking.flight)
                    for place in full
                    for each in flights
                    if each.plan and place in each.plan.slots(airspace)
                )
                flight.interrupt(Surprise("displaced", place, by))
            else:
                ledger.restore(flight, holder)

    def _make_room(self, step: int, flights: Sequence[Flight]) -> list[tuple[Flight, Holder]]:
        """Set aside as few plans of lower priority as will give each of these flights a plan."""
        ledger, day, priority = self._ledger, self._day, flights[0].booking.priority
        movable = [
            holder
            for holder in ledger.holders
            if holder.request.priority < priority
            and holder.plan.departure > step
            and ledger.flight_of(holder).displacements < MOST_DISPLACEMENTS
        ]
        room, going = Reservations(ledger.database), list[Holder]()
        for flight in flights if movable else ():
            plan, displaced = fewest_to_displace(
                room, flight.request, movable, day.cost, day.solver
            )
            # A planner with fixed routes may be unable to use the room that there is.
            if flight.history and flight.history[-1].cause in ("route_full", "offers_unusable"):
                displaced = movable
            for holder in displaced:
                room.give_back(holder.plan)
            if plan:
                room.take_plan(plan)
            going += displaced
            movable = [holder for holder in movable if holder not in displaced]
        set_aside = [(ledger.flight_of(holder), holder) for holder in going]
        for flight, _ in set_aside:
            ledger.release(flight)
        return set_aside
