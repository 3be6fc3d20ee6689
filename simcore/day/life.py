"""A flight's life, as one SimPy process: ask, be filed or resubmit, fly, and land."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import simpy

from planning.rounds.record import Attempt
from planning.routing.detours import is_grounded
from planning.sky.airspace import FOREVER
from planning.sky.flights import Plan, Request, SlotStep
from simcore.behaviour.resubmission import AirspaceView, Failure, GiveUp, Reason, Retry, Setback
from simcore.day.bookings import OUT_OF_RANGE, Booking, Carrier, Flight
from simcore.day.clock import TICK, Clock, Process
from simcore.day.drawing import Demand
from simcore.day.ledger import Ledger
from simcore.day.provider import Provider
from simcore.day.recorder import Recorder
from simcore.day.setup import Day, whole_steps_in
from simcore.day.surprises import Fate, Surprise
from simcore.plugins.loading import blamed_on, describe
from simcore.scenario.fields import MINUTES_A_DAY


@dataclass
class World:
    """What the flights of one day share. `on_refusal` and `on_end` watch them."""

    clock: Clock
    day: Day
    demand: Demand
    provider: Provider
    ledger: Ledger
    recorder: Recorder
    on_refusal: Callable[[Flight], None]
    on_end: Callable[[Flight], None]

    @property
    def last_round(self) -> int:
        """`drain_hours` after demand has ended and the known restrictions have stopped changing."""
        day, scenario = self.day, self.day.scenario
        calm = max(
            day.inputs.end_step, self.demand.last_departure - 1, day.rules.airspace.last_change
        )
        return calm + whole_steps_in(scenario.drain_hours * 60, scenario.step_minutes)


class _Ended(Exception):
    """The flight will not fly. The arguments are its status and the reason."""


class Life:
    def __init__(
        self, world: World, booking: Booking, fate: Fate, aircraft: Carrier | None = None
    ) -> None:
        self.world, self.clock, self.day, self.fate = world, world.clock, world.day, fate
        request = self.day.rules.request(booking)
        due = max(self.clock.next_round, self._enters_horizon(request))
        self.flight = Flight(booking, request, booking.trip.submitted, due, aircraft=aircraft)
        self.flight.process = self.clock.process(self.live())
        fate.flights.append(self.flight)

    def live(self) -> Process[None]:
        try:
            if self.flight.booking.refusal:
                raise _Ended("rejected", self.flight.booking.refusal)
            while True:
                try:
                    yield from self._wait_to_ask()
                    attempt = yield from self._wait_for_round()
                    if attempt.plan:
                        self._be_filed(attempt, attempt.plan)
                        yield self.clock.until(attempt.plan.departure)
                        break
                    self._be_refused(attempt)
                except simpy.Interrupt as interrupt:
                    self._meet_on_the_ground(*interrupt.args)
            yield from self._fly_and_land()
        except _Ended as ending:
            self.flight.settle(self.clock.next_round, *ending.args)
        self.flight.is_open = False
        self.flight.tell_aircraft()
        self.world.on_end(self.flight)

    def _wait_to_ask(self) -> Process[None]:
        """A request waits until its last arrival is within the horizon, or the day has ended."""
        ready = max(self.flight.asked_at, self._enters_horizon(self.flight.request))
        while self.clock.now < (until := min(ready, self.world.last_round + 1)):
            yield self.clock.until(until)

    def _enters_horizon(self, request: Request) -> int:
        return min(request.steps[-1] - self.world.demand.horizon, request.departure - 1)

    def _wait_for_round(self) -> Process[Attempt]:
        """A quota may keep the flight out of several rounds, while its request grows stale."""
        flight, world = self.flight, self.world
        attempt: Attempt | None = None
        while attempt is None:
            yield world.provider.next_call()
            step = self.clock.next_round
            if step > world.last_round:
                raise _Ended("unplanned", "still waiting when the day ended")
            if flight.request.departure <= step:
                self._ask_for(Retry(), earliest=step + 1)
            plans = (copy.plan for copy in self.fate.flights)
            if any(plan and plan.departure <= flight.request.departure for plan in plans):
                raise _Ended("unplanned", "withdrawn: a copy was filed")
            attempt = yield world.provider.submit(flight)
        flight.attempts += 1
        return attempt

    def _be_filed(self, attempt: Attempt, plan: Plan) -> None:
        self.flight.filed = attempt
        self.flight.settle(self.clock.next_round, "planned")
        self.fate.note_filed(self.flight, plan)
        self.flight.tell_aircraft()

    def _be_refused(self, attempt: Attempt) -> None:
        assert attempt.cause, "a round gives a cause for every flight that it does not file"
        self.world.on_refusal(self.flight)
        self._resubmit(attempt.outcome, attempt.cause)

    def _meet_on_the_ground(self, surprise: Surprise) -> None:
        flight, step = self.flight, self.clock.next_round
        if surprise.kind == "abandoned" and not flight.plan:
            raise _Ended("unplanned", surprise.ending)
        kind = "cancelled" if surprise.kind == "abandoned" else surprise.kind
        self.world.ledger.release(flight)
        self.world.recorder.add_event(step, flight, kind, surprise.place, surprise.by)
        if kind == "cancelled":
            raise _Ended("cancelled", surprise.ending)
        if kind == "missed":
            flight.retry, flight.asked_at = None, step
            flight.steps_not_ready += (self.fate.ready or step) - step
            self._ask_for(Retry(departure=self.fate.ready), earliest=step + 1)
        elif kind == "displaced":
            flight.displacements += 1
            self._resubmit("displaced", "outranked")
        else:
            assert surprise.reason
            self._resubmit("revoked", surprise.reason)

    def _fly_and_land(self) -> Process[None]:
        flight, recorder, breaches = self.flight, self.world.recorder, list[SlotStep]()
        while flight.plan and self.clock.now < flight.plan.arrival:
            try:
                yield self.clock.until(flight.plan.arrival)
            except simpy.Interrupt as interrupt:
                surprise, step = interrupt.args[0], self.clock.next_round
                recorder.add_event(step, flight, surprise.kind, surprise.place)
                flight.tell_aircraft()
                breaches = [*(place for place in breaches if place[1] < step), *surprise.breaches]
        for place in breaches:
            recorder.add_event(place[1], flight, "breach", place)
        assert flight.plan
        airspace, end = self.day.rules.airspace, flight.plan.resources[-1]
        # A landing that is forced on a shut vertiport completes no trip, even at its destination.
        is_shut = airspace.is_shut(airspace.arrival_slot(end), flight.plan.arrival)
        if is_shut or end != flight.request.destination:
            reason = f"landed at {airspace.name(end)}" + ", which was shut" * is_shut
            flight.settle(flight.settled, "diverted", reason)
        self.world.ledger.note_landed(flight)

    def _resubmit(self, outcome: Setback, cause: Reason) -> None:
        flight, step = self.flight, self.clock.next_round
        flight.note_failure(step, outcome, cause)
        if flight.attempts >= (self.day.scenario.resubmission.max_attempts or math.inf):
            raise _Ended("unplanned", "gave up: attempt limit")
        decision = self._ask_policy()
        if isinstance(decision, GiveUp):
            raise _Ended("unplanned", "gave up")
        flight.retry = decision
        last_round = step - (outcome == "revoked")  # News comes just before its step's round.
        flight.asked_at = last_round + max(float(decision.after), TICK)
        self._ask_for(decision, earliest=math.ceil(flight.asked_at) + 1)
        self._sit_out_long_closure()

    def _ask_policy(self) -> Retry | GiveUp:
        request, name, rules = self.flight.direct_request, self.day.airspace.name, self.day.rules

        def asking_for(departure: int) -> Request:
            moved = request.later(departure - request.departure)
            flyable = rules.flyable(moved)
            return moved if isinstance(flyable, str) else rules.around_closures(flyable)

        failure = Failure(
            request.flight,
            request.operator,
            name(request.origin),
            name(request.destination),
            tuple(self.flight.history),
            AirspaceView.of(self.world.ledger.database, asking_for),
            self.day.policy_random,
        )
        policy = describe(self.day.scenario.resubmission.policy)
        with blamed_on(f"resubmission.policy = {policy!r} failed on flight {request.flight}"):
            decision = self.day.policy.decide(failure)
            if not isinstance(decision, Retry | GiveUp):
                raise TypeError(f"it returned {decision!r}, not Retry(...) or GiveUp()")
        return decision

    def _ask_for(self, retry: Retry, earliest: int) -> None:
        """Give the flight its next request, unless it could not fly it or would not wait."""
        flight, scenario, rules = self.flight, self.day.scenario, self.day.rules
        if flight.passengers is not None:  # Neither they nor the aircraft are there any sooner.
            earliest = max(earliest, flight.booking.trip.departure)
        request = rules.resubmitted(flight.direct_request, retry, earliest)
        if isinstance(request, str):
            raise _Ended("rejected", request)
        around = rules.around_closures(request) if flight.history else request
        if flight.aircraft:
            around = self._within_range(flight.aircraft, around, request)
        patience = scenario.resubmission.max_wait_minutes
        wait = (around.departure - flight.booking.trip.departure) * scenario.step_minutes
        if patience is not None and wait > patience + 1e-9:
            raise _Ended("unplanned", "gave up: waiting limit")
        flight.request = around
        flight.detour = (around.arrival - around.departure) - (request.arrival - request.departure)

    def _within_range(self, aircraft: Carrier, around: Request, direct: Request) -> Request:
        """With too little range for a detour, it waits for the closure to lift."""
        if not (request := aircraft.within_range(around) or aircraft.within_range(direct)):
            raise _Ended("rejected", OUT_OF_RANGE)
        self.flight.steps_not_ready += request.departure - direct.departure
        return request

    def _sit_out_long_closure(self) -> None:
        """Skip over a day or more of certain refusals."""
        airspace, request = self.day.rules.airspace, self.flight.request
        change = airspace.next_change(request.departure)
        wait = change - request.steps[-1]
        is_long = change < FOREVER and wait * self.day.scenario.step_minutes > MINUTES_A_DAY
        if is_long and is_grounded(airspace, request):
            self.flight.asked_at = request.departure + wait - 1
            self._ask_for(Retry(), earliest=request.departure + wait)
