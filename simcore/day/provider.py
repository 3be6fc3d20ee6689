"""The service provider (PSU) as a SimPy process: each step it gathers requests and plans them."""

from collections import Counter
from collections.abc import Sequence

import simpy

from planning.sky.database import FlightDatabase
from simcore.day.bookings import Flight
from simcore.day.clock import Clock, Process
from simcore.day.planning import Planning
from simcore.day.recorder import Recorder
from simcore.day.setup import Day


class Provider:
    def __init__(self, clock: Clock, day: Day, planning: Planning, recorder: Recorder) -> None:
        self._clock, self._day, self._planning, self._recorder = clock, day, planning, recorder
        self.database = FlightDatabase(day.airspace)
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
            self.database.forget_before(step)
            for flights in (yield from self._gather()):
                self._plan(step, flights)
                yield from clock.after_the_others()
            yield clock.until(step + 1)

    def _gather(self) -> Process[list[list[Flight]]]:
        """The flights of each of this step's rounds, in order of priority."""
        call, self._call, self._wanted = self._call, self._clock.event(), self._clock.event()
        call.succeed()
        yield from self._clock.after_the_others()
        taken: Counter[str] = Counter()
        early: list[Flight] = []
        rest: list[Flight] = []
        for flight in sorted(self._answers, key=lambda flight: flight.rank):
            if taken[flight.request.operator] == self._day.scenario.planner.quota:
                self._answers.pop(flight).succeed(None)
            else:
                taken[flight.request.operator] += 1
                (early if flight.retry and flight.retry.own_round else rest).append(flight)
        return [flights for flights in (early, rest) if flights]

    def _plan(self, step: int, flights: Sequence[Flight]) -> None:
        requests = [flight.request for flight in flights]
        record = self._planning.round(step, self.database, requests)
        self._recorder.add_round(step, record)
        for flight, attempt in zip(flights, record.attempts.values(), strict=True):
            self._answers.pop(flight).succeed(attempt)
