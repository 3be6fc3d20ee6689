"""A flight's life, as one SimPy process: ask, be filed or resubmit, fly, and land."""

import math

import simpy

from analysis.tables.endings import Ending
from planning.rounds.record import Attempt
from planning.routing.detours import is_grounded
from planning.sky.airspace import FOREVER
from planning.sky.flights import Plan, Request, SlotStep
from simcore.behaviour.resubmission import (
    AirspaceView,
    AskTheDriver,
    FailedAttempt,
    Failure,
    GiveUp,
    Reason,
    Retry,
    Setback,
)
from simcore.day.bookings import Booking
from simcore.day.clock import TICK, Process
from simcore.day.fleet.carrier import Carrier
from simcore.day.flight import End, Flight, GroundWait
from simcore.day.provider import NoStand
from simcore.day.signals import Surprise
from simcore.day.surprises import Fate
from simcore.day.world import Question, World
from simcore.plugins.loading import blamed_on
from simcore.scenario.fields import MINUTES_A_DAY
from simcore.scenario.tables import ResubmissionSettings


class _Ended(Exception):
    """The flight will not fly. The arguments are its status and its ending."""


class Life:
    def __init__(
        self, world: World, booking: Booking, fate: Fate, aircraft: Carrier | None = None
    ) -> None:
        self.world, self.clock, self.ledger, self.fate = world, world.clock, world.ledger, fate
        self.scenario = world.problem.scenario
        request = self.ledger.rules.request(booking)
        due = self.clock.round_from(max(self.clock.now, self._enters_horizon(request)))
        asked_at = booking.trip.submitted
        self.flight = Flight(booking, request, asked_at, due, self.ledger.holders, aircraft)
        world.signals.open(self.flight, self.clock.process(self.live()))
        fate.flights.append(self.flight)
        self.flight.trip = fate.trip

    def live(self) -> Process[None]:
        flight = self.flight
        try:
            if flight.booking.refusal:
                raise _Ended("rejected", flight.booking.refusal)
            self._queue_for_charger()
            while True:
                try:
                    yield from self._wait_to_ask()
                    attempt = yield from self._wait_for_round()
                    if attempt.plan:
                        self._be_filed(attempt, attempt.plan)
                        yield self.clock.until(attempt.plan.departure)
                        break
                    yield from self._be_refused(attempt)
                except simpy.Interrupt as interrupt:
                    yield from self._meet_on_the_ground(*interrupt.args)
            self.ledger.note_took_off(flight)
            flight.end = yield from self._fly_and_land()
        except _Ended as ending:
            flight.settled, flight.end = self.clock.next_step, End(*ending.args)
        self.world.provider.forget(flight)
        self.world.signals.close(flight)
        for watcher in self.world.on_end:
            watcher(flight)

    def _wait_to_ask(self) -> Process[None]:
        """A request waits until its last arrival is within the horizon, or the day has ended."""
        ready = max(self.flight.asked_at, self._enters_horizon(self.flight.request))
        while not self.clock.has_reached(until := min(ready, self.world.last_round + 1)):
            yield self.clock.until(until)

    def _enters_horizon(self, request: Request) -> int:
        in_view = request.steps[-1] - self.world.demand.horizon_at(self.clock.now)
        return min(in_view, request.departure - self.clock.period)

    def _wait_for_round(self) -> Process[Attempt]:
        """A quota, or the want of a stand, may keep the flight out of several rounds."""
        flight, world = self.flight, self.world
        attempt: Attempt | None = None
        world.provider.enqueue(flight)
        flight.sits_out = False
        while attempt is None:
            yield world.provider.next_call()
            step = self.clock.next_round
            if step > world.last_round:
                raise _Ended("unplanned", Ending.DAY_ENDED)
            if flight.request.departure <= step:
                self._ask_for(Retry(), earliest=step + 1)
            plans = (copy.plan for copy in self.fate.flights)
            if any(plan and plan.departure <= flight.request.departure for plan in plans):
                raise _Ended("unplanned", Ending.WITHDRAWN)
            attempt = yield from self._submit()
        flight.attempts += 1
        return attempt

    def _submit(self) -> Process[Attempt | None]:
        flight, provider = self.flight, self.world.provider
        answer: Attempt | NoStand | None = yield provider.submit(flight)
        while isinstance(answer, NoStand):
            self._put_off(flight.request.destination, "stands", answer.departure)
            if not answer.is_kept or self._enters_horizon(flight.request) > self.clock.now:
                yield from self._wait_to_ask()
                return None
            answer = yield provider.submit(flight)
        return answer

    def _queue_for_charger(self) -> None:
        flight, origin = self.flight, self.flight.request.origin
        if flight.aircraft and self.world.ground.chargers:
            if queued := flight.aircraft.queued:
                self._note_wait(origin, "chargers", queued.start, queued.stop)
            self._put_off(origin, "chargers", flight.aircraft.claim_charger(flight.request))

    def _put_off(self, port: int, facility: str, departure: int) -> None:
        if departure > self.flight.request.departure:
            self._note_wait(port, facility, self.flight.request.departure, departure)
            self._ask_for(Retry(), earliest=departure)

    def _note_wait(self, port: int, facility: str, start: int, end: int) -> None:
        """No step counts twice, even if a policy has since asked for an earlier one."""
        waits, attempts = self.flight.ground_waits, self.flight.attempts
        if (start := max(start, waits[-1].end) if waits else start) < end:
            wait = GroundWait(port, facility, start, end, attempts)
            if waits and waits[-1]._replace(start=start) == wait._replace(end=start):
                wait = waits.pop()._replace(end=end)
            waits.append(wait)

    def _be_filed(self, attempt: Attempt, plan: Plan) -> None:
        self.flight.filed, self.flight.settled = attempt, self.clock.next_round
        self.fate.note_filed(self.flight, plan)
        self.world.signals.note_change(self.flight)

    def _be_refused(self, attempt: Attempt) -> Process[None]:
        assert attempt.cause, "a round gives a cause for every flight that it does not file"
        for watcher in self.world.on_refusal:
            watcher(self.flight)
        yield from self._resubmit(attempt.outcome, attempt.cause)

    def _meet_on_the_ground(self, surprise: Surprise) -> Process[None]:
        flight, step, earliest = self.flight, self.clock.next_step, self.clock.next_round + 1
        if surprise.kind == "reopened":
            flight.asked_at = step
            return self._ask_for(Retry(departure=earliest), earliest)
        if surprise.kind == "abandoned" and not flight.plan:
            raise _Ended("unplanned", surprise.ending)
        kind = "cancelled" if surprise.kind == "abandoned" else surprise.kind
        self.ledger.release(flight.number)
        self.world.recorder.add_event(
            step, flight, kind, surprise.place, surprise.by, surprise.facility
        )
        if kind == "cancelled":
            raise _Ended("cancelled", surprise.ending)
        self.world.provider.enqueue(flight)
        if kind == "missed":
            flight.retry, flight.asked_at = None, step
            flight.steps_not_ready += (self.fate.ready or step) - step
            self._ask_for(Retry(departure=self.fate.ready), earliest)
        elif surprise.facility:
            self._put_off(flight.request.destination, surprise.facility, earliest)
        elif kind == "displaced":
            yield from self._resubmit("displaced", "outranked")
        else:
            assert surprise.reason
            yield from self._resubmit("revoked", surprise.reason)

    def _fly_and_land(self) -> Process[End]:
        flight, recorder, breaches = self.flight, self.world.recorder, list[SlotStep]()
        flight.is_unflown = self.fate.first_to_leave is not flight
        while (plan := flight.plan) and not self.clock.has_reached(plan.arrival):
            try:
                yield self.clock.until(plan.arrival)
            except simpy.Interrupt as interrupt:
                surprise, step = interrupt.args[0], self.clock.next_step
                recorder.add_event(
                    step, flight, surprise.kind, surprise.place, None, surprise.facility
                )
                if flight.is_unflown:
                    raise _Ended("unplanned", Ending.WITHDRAWN) from None
                self.world.signals.note_change(flight)
                breaches = [*(place for place in breaches if place[1] < step), *surprise.breaches]
        assert plan
        airspace, port = self.ledger.airspace, plan.resources[-1]
        if not self.ledger.note_landed(flight.number):
            breaches = list(dict.fromkeys([*breaches, (airspace.arrival_slot(port), plan.arrival)]))
        for place in breaches:
            recorder.add_event(place[1], flight, "breach", place)
        # A landing that is forced on a shut vertiport completes no trip, even at its destination.
        if airspace.is_shut(airspace.arrival_slot(port), plan.arrival):
            return End("diverted", Ending.FORCED_DOWN, airspace.name(port), plan)
        if port != flight.request.destination:
            return End("diverted", Ending.LANDED_ELSEWHERE, airspace.name(port), plan)
        return End("planned", Ending.LANDED, flown=plan)

    def _resubmit(self, outcome: Setback, cause: Reason) -> Process[None]:
        flight, clock = self.flight, self.clock
        asked = flight.request.departure, flight.request.arrival, flight.request.flexibility
        flight.history.append(FailedAttempt(clock.next_step, *asked, outcome, cause))
        if flight.attempts >= (self._limits.max_attempts or math.inf):
            raise _Ended("unplanned", Ending.ATTEMPT_LIMIT)
        decision = yield from self._ask_policy()
        if isinstance(decision, GiveUp):
            raise _Ended("unplanned", Ending.GAVE_UP)
        flight.retry = decision
        # News comes before its step's round, if that has one.
        last_round = clock.next_round - clock.period * (outcome == "revoked")
        flight.asked_at = last_round + max(float(decision.after), TICK)
        self._ask_for(decision, earliest=clock.round_from(flight.asked_at) + 1)
        self._sit_out_long_closure()

    @property
    def _limits(self) -> ResubmissionSettings:
        return self.world.actors.at(self.clock.next_step).scenario.resubmission

    def _ask_policy(self) -> Process[Retry | GiveUp]:
        world, failure = self.world, self._failure()
        policies = world.actors.at(self.clock.next_step).policies
        policy, culprit = policies.get(failure.operator) or policies[None]
        if isinstance(policy, AskTheDriver):
            world.question = question = Question(self.flight, failure)
            yield self.clock.at_once()
            assert question.answer, "the day goes on only once it has its answer"
            world.question = None
            return question.answer
        with blamed_on(f"{culprit} failed on flight {failure.flight}"):
            decision = policy.decide(failure)
            if not isinstance(decision, Retry | GiveUp):
                raise TypeError(f"it returned {decision!r}, not Retry(...) or GiveUp()")
        return decision

    def _failure(self) -> Failure:
        request, name = self.flight.direct_request, self.ledger.airspace.name
        rules = self.ledger.rules

        def asking_for(departure: int) -> Request:
            moved = request.later(departure - request.departure)
            flyable = rules.flyable(moved)
            return moved if isinstance(flyable, Ending) else rules.around_closures(flyable)

        return Failure(
            request.flight,
            request.operator,
            name(request.origin),
            name(request.destination),
            tuple(self.flight.history),
            AirspaceView.of(self.ledger.database, asking_for),
            self.world.actors.policy_random,
            len(self.world.provider.queue),
            request.aircraft_type,
            self.clock.period,
        )

    def _ask_for(self, retry: Retry, earliest: int) -> None:
        """Give the flight its next request, unless it could not fly it or would not wait."""
        flight, scenario, rules = self.flight, self.scenario, self.ledger.rules
        if self.world.problem.fleets.aircraft:  # No passenger or aircraft is there any sooner.
            earliest = max(earliest, flight.booking.trip.departure)
        request = rules.resubmitted(flight.direct_request, retry, earliest)
        if isinstance(request, Ending):
            raise _Ended("rejected", request)
        around = rules.around_closures(request) if flight.history else request
        if flight.aircraft:
            around = self._within_range(flight.aircraft, around, request)
        patience = self._limits.max_wait_minutes
        wait = (around.departure - flight.booking.trip.departure) * scenario.step_minutes
        if patience is not None and wait > patience + 1e-9:
            raise _Ended("unplanned", Ending.WAITING_LIMIT)
        flight.request = around
        flight.detour = (around.arrival - around.departure) - (request.arrival - request.departure)
        self._queue_for_charger()

    def _within_range(self, aircraft: Carrier, around: Request, direct: Request) -> Request:
        """With too little range for a detour, it waits for the closure to lift."""
        usual = self.scenario.flexibility
        request = aircraft.within_range(around, usual) or aircraft.within_range(direct, usual)
        if not request:
            raise _Ended("rejected", Ending.OUT_OF_RANGE)
        self.flight.steps_not_ready += request.departure - direct.departure
        return request

    def _sit_out_long_closure(self) -> None:
        """Skip over a day or more of certain refusals."""
        airspace, request = self.ledger.airspace, self.flight.request
        change = airspace.next_change(request.departure)
        wait = change - request.steps[-1]
        is_long = change < FOREVER and wait * self.scenario.step_minutes > MINUTES_A_DAY
        if is_long and is_grounded(airspace, request):
            departure = request.departure + wait
            self.flight.asked_at, self.flight.sits_out = departure - self.clock.period, True
            self._ask_for(Retry(), earliest=departure)
