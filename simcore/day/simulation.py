"""A day in SimPy: sources submit requests, and every step the PSU plans those that wait."""

import math
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeAlias

import simpy

from analysis.saved.run import Run
from demand.fields import MINUTES_A_DAY
from planning.rounds import Attempt
from planning.routing.detours import is_grounded
from planning.sky.airspace import FOREVER
from planning.sky.database import FlightDatabase
from planning.sky.flights import Request
from simcore.behaviour.resubmission import AirspaceView, Failure, GiveUp, Retry
from simcore.day.bookings import Booking, Flight, Status
from simcore.day.recorder import Recorder
from simcore.day.setup import Day, Demand
from simcore.scenario.keys import Scenario
from simcore.scenario.plugins import blamed_on, describe
from simcore.scenario.streams import Source

Process: TypeAlias = Generator[simpy.Event, Any, None]
Progress: TypeAlias = Callable[[int, int], None]

# Times are rounded up to this fraction of a step. SimPy then adds them with no float error.
_TICKS_PER_STEP = 2**20


def simulate(
    scenario: Scenario | None = None, *, trace: bool = False, progress: Progress | None = None
) -> Run:
    """Simulate one day. `progress` is told how many requests are settled, out of how many."""
    day = Day(scenario or Scenario())
    return Simulation(day, day.draw_demand(), trace=trace, progress=progress).run()


class Simulation:
    def __init__(
        self, day: Day, demand: Demand, *, trace: bool = False, progress: Progress | None = None
    ) -> None:
        self.day, self.demand, self.progress = day, demand, progress
        self.database = FlightDatabase(day.airspace)
        self.recorder = Recorder(day, demand, trace=trace)
        first_requests = [source[0].trip.submitted for source in demand.sources if source]
        self.env = simpy.Environment(initial_time=math.floor(min(first_requests, default=0)))
        self.last_step = self._last_step()
        self.queue: list[Flight] = []
        self._queued = self.env.event()
        self._policy_random = day.streams.generator(Source.POLICY)
        self._booked_departure: dict[int, int] = {}

    def run(self) -> Run:
        for bookings in self.demand.sources:
            self.env.process(self.source(bookings))
        self.env.process(self.psu())
        # With nothing left to plan the PSU sleeps, and so the day ends.
        self.env.run()
        return self.recorder.finish()

    def source(self, bookings: Sequence[Booking]) -> Process:
        for booking in bookings:
            yield self._until(booking.trip.submitted)
            request = self.day.rules.request(booking)
            due = max(math.ceil(self.env.now), self._enters_horizon(request))
            flight = Flight(booking, request, asked_at=booking.trip.submitted, due=due)
            if booking.refusal:
                self._settle(flight, "rejected", booking.refusal)
            else:
                self.env.process(self.join_queue(flight))

    def join_queue(self, flight: Flight) -> Process:
        """A request waits until it has been asked for and its last arrival is in the horizon."""
        ready = max(flight.asked_at, self._enters_horizon(flight.request))
        yield self._until(min(ready, self.last_step + 1))
        self.queue.append(flight)
        if not self._queued.triggered:
            self._queued.succeed()

    def psu(self) -> Process:
        while True:
            if not self.queue:
                self._queued = self.env.event()
                yield self._queued
            step = math.ceil(self.env.now)
            yield self._until(step)
            while self.env.peek() == step:  # Requests made at this very instant count too.
                yield self.env.timeout(0)

            self.database.forget_before(step)
            batch = self._take_batch(step)
            early = [flight for flight in batch if flight.retry and flight.retry.own_round]
            rest = [flight for flight in batch if not (flight.retry and flight.retry.own_round)]
            for flights in filter(None, (early, rest)):
                self.run_round(step, flights)
            yield self._until(step + 1)

    def run_round(self, step: int, flights: Sequence[Flight]) -> None:
        requests = [flight.request for flight in flights]
        end = max(step + self.demand.horizon, *(request.steps[-1] for request in requests))
        round_ = self.day.planner.plan_round(self.database, requests, range(step + 1, end + 1))
        self.recorder.add_round(step, round_)
        for flight, attempt in zip(flights, round_.attempts, strict=True):
            if attempt.plan:
                self._note_booked(flight, attempt.plan.departure)
                self._settle(flight, "planned", filed=attempt)
            else:
                self.resubmit(step, flight, attempt)

    def resubmit(self, step: int, flight: Flight, attempt: Attempt) -> None:
        flight.note_failure(step, attempt)
        if len(flight.history) == self.day.scenario.resubmission.max_attempts:
            self._settle(flight, "unplanned", "gave up: attempt limit")
        elif isinstance(decision := self._ask_policy(flight), GiveUp):
            self._settle(flight, "unplanned", "gave up")
        else:
            flight.retry = decision
            flight.asked_at = step + max(float(decision.after), 1 / _TICKS_PER_STEP)
            earliest = math.ceil(flight.asked_at) + 1
            if self._update(flight, decision, earliest) and self._sit_out_closure(flight):
                self.env.process(self.join_queue(flight))

    def _ask_policy(self, flight: Flight) -> Retry | GiveUp:
        request, name = flight.direct_request, self.day.airspace.name

        def asking_for(departure: int) -> Request:
            moved = request.later(departure - request.departure)
            flyable = self.day.rules.flyable(moved)
            return moved if isinstance(flyable, str) else self.day.rules.around_closures(flyable)

        failure = Failure(
            request.flight,
            request.operator,
            name(request.origin),
            name(request.destination),
            tuple(flight.history),
            AirspaceView.of(self.database, asking_for),
            self._policy_random,
        )
        policy = describe(self.day.scenario.resubmission.policy)
        with blamed_on(f"resubmission.policy = {policy!r} failed on flight {request.flight}"):
            decision = self.day.policy.decide(failure)
            if not isinstance(decision, Retry | GiveUp):
                raise TypeError(f"it returned {decision!r}, not Retry(...) or GiveUp()")
        return decision

    def _take_batch(self, step: int) -> list[Flight]:
        """The flights for this step, in order of priority. Those over a quota stay in the queue."""
        waiting, self.queue = sorted(self.queue, key=lambda flight: flight.rank), []
        taken: Counter[str] = Counter()
        batch = []
        for flight in waiting:
            if step > self.last_step:
                self._settle(flight, "unplanned", "still waiting when the day ended")
            elif flight.request.departure <= step and not self._update(flight, Retry(), step + 1):
                continue
            elif (
                self._booked_departure.get(flight.booking.original, FOREVER)
                <= flight.request.departure
            ):
                self._settle(flight, "unplanned", "withdrawn: a copy was filed")
            elif taken[flight.request.operator] == self.day.scenario.planner.quota:
                self.queue.append(flight)
            else:
                taken[flight.request.operator] += 1
                batch.append(flight)
        return batch

    def _update(self, flight: Flight, retry: Retry, earliest: int) -> bool:
        """Give the flight its next request. False if that ends it instead."""
        scenario = self.day.scenario
        request = self.day.rules.resubmitted(flight.direct_request, retry, earliest)
        if isinstance(request, str):
            self._settle(flight, "rejected", request)
            return False
        patience = scenario.resubmission.max_wait_minutes
        wait = (request.departure - flight.booking.trip.departure) * scenario.step_minutes
        if patience is not None and wait > patience + 1e-9:
            self._settle(flight, "unplanned", "gave up: waiting limit")
            return False
        flight.request = self.day.rules.around_closures(request) if flight.history else request
        flight.detour = flight.request.arrival - request.arrival
        return True

    def _sit_out_closure(self, flight: Flight) -> bool:
        """Skip over a day or more of certain refusals. False if the wait ends the flight."""
        airspace, request = self.day.airspace, flight.request
        change = airspace.next_change(request.departure)
        wait = change - request.steps[-1]
        is_long = change < FOREVER and wait * self.day.scenario.step_minutes > MINUTES_A_DAY
        if not (is_long and is_grounded(airspace, request)):
            return True
        flight.asked_at = request.departure + wait - 1
        return self._update(flight, Retry(), earliest=request.departure + wait)

    def _note_booked(self, flight: Flight, departure: int) -> None:
        operator = self.day.scenario.operators.get(flight.request.operator)
        if operator and operator.copies:
            earlier = self._booked_departure.get(flight.booking.original, departure)
            self._booked_departure[flight.booking.original] = min(earlier, departure)

    def _settle(
        self,
        flight: Flight,
        status: Status,
        reason: str | None = None,
        filed: Attempt | None = None,
    ) -> None:
        self.recorder.add_flight(flight, math.ceil(self.env.now), status, reason, filed)
        if self.progress:
            self.progress(self.recorder.settled, self.demand.count)

    def _enters_horizon(self, request: Request) -> int:
        return min(request.steps[-1] - self.demand.horizon, request.departure - 1)

    def _last_step(self) -> int:
        """The last round: `drain_hours` after demand has ended and restrictions have lifted."""
        scenario = self.day.scenario
        changes = (
            step
            for cap in self.day.airspace.restrictions
            for step in (cap.first_step, cap.last_step)
            if step < FOREVER
        )
        calm = max(self.day.inputs.end_step, self.demand.last_departure - 1, *changes)
        return calm + math.floor(scenario.drain_hours * 60 / scenario.step_minutes + 1e-9)

    def _until(self, time: float) -> simpy.Timeout:
        exact = math.ceil(time * _TICKS_PER_STEP) / _TICKS_PER_STEP
        return self.env.timeout(max(0.0, exact - self.env.now))
