"""A flight's life, as one SimPy process."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from demand.fields import MINUTES_A_DAY
from planning.rounds.record import Attempt
from planning.routing.detours import is_grounded
from planning.sky.airspace import FOREVER
from planning.sky.flights import Request
from simcore.behaviour.resubmission import AirspaceView, Failure, GiveUp, Retry
from simcore.day.bookings import Booking, Flight
from simcore.day.clock import TICK, Clock, Process
from simcore.day.provider import Provider
from simcore.day.setup import Day, Demand
from simcore.scenario.plugins import blamed_on, describe


@dataclass
class World:
    """What the flights of one day share. `on_refusal` and `on_end` watch them."""

    clock: Clock
    day: Day
    demand: Demand
    provider: Provider
    on_refusal: Callable[[Flight], None]
    on_end: Callable[[Flight], None]
    filed_copies: dict[int, int] = field(default_factory=dict)
    """For each trip that is asked for more than once, the earliest departure filed."""


class _Ended(Exception):
    """The flight will not fly. The arguments are its status and the reason."""


class Life:
    def __init__(self, world: World, booking: Booking) -> None:
        self.world, self.clock, self.day = world, world.clock, world.day
        request = world.day.rules.request(booking)
        due = max(world.clock.next_round, self._enters_horizon(request))
        self.flight = Flight(booking, request, asked_at=booking.trip.submitted, due=due)

    def live(self) -> Process[None]:
        flight, clock = self.flight, self.clock
        try:
            if flight.booking.refusal:
                raise _Ended("rejected", flight.booking.refusal)
            while True:
                yield clock.until(self._time_to_ask())
                attempt = yield from self._wait_for_round()
                if attempt.plan:
                    break
                self._resubmit(attempt)
            self._be_filed(attempt, attempt.plan.departure)
            yield clock.until(attempt.plan.departure)  # takes off
            yield clock.until(attempt.plan.arrival)  # lands
        except _Ended as ending:
            flight.settle(clock.next_round, *ending.args)
        self.world.on_end(flight)

    def _time_to_ask(self) -> float:
        """A request waits until its last arrival is within the horizon."""
        ready = max(self.flight.asked_at, self._enters_horizon(self.flight.request))
        return min(ready, self.world.demand.last_round + 1)

    def _enters_horizon(self, request: Request) -> int:
        return min(request.steps[-1] - self.world.demand.horizon, request.departure - 1)

    def _wait_for_round(self) -> Process[Attempt]:
        """A quota may keep the flight out of several rounds, while its request grows stale."""
        flight, world = self.flight, self.world
        attempt: Attempt | None = None
        while attempt is None:
            yield world.provider.next_call()
            step = self.clock.next_round
            if step > world.demand.last_round:
                raise _Ended("unplanned", "still waiting when the day ended")
            if flight.request.departure <= step:
                self._ask_for(Retry(), earliest=step + 1)
            if world.filed_copies.get(flight.booking.original, FOREVER) <= flight.request.departure:
                raise _Ended("unplanned", "withdrawn: a copy was filed")
            attempt = yield world.provider.submit(flight)
        return attempt

    def _be_filed(self, attempt: Attempt, departure: int) -> None:
        flight, filed = self.flight, self.world.filed_copies
        flight.filed = attempt
        flight.settle(self.clock.next_round, "planned")
        operator = self.day.scenario.operators.get(flight.request.operator)
        if operator and operator.copies:
            original = flight.booking.original
            filed[original] = min(departure, filed.get(original, departure))

    def _resubmit(self, refused: Attempt) -> None:
        flight, step = self.flight, self.clock.next_round
        flight.note_failure(step, refused)
        self.world.on_refusal(flight)
        if len(flight.history) == self.day.scenario.resubmission.max_attempts:
            raise _Ended("unplanned", "gave up: attempt limit")
        decision = self._ask_policy()
        if isinstance(decision, GiveUp):
            raise _Ended("unplanned", "gave up")
        flight.retry = decision
        flight.asked_at = step + max(float(decision.after), TICK)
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
            AirspaceView.of(self.world.provider.database, asking_for),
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
        request = rules.resubmitted(flight.direct_request, retry, earliest)
        if isinstance(request, str):
            raise _Ended("rejected", request)
        patience = scenario.resubmission.max_wait_minutes
        wait = (request.departure - flight.booking.trip.departure) * scenario.step_minutes
        if patience is not None and wait > patience + 1e-9:
            raise _Ended("unplanned", "gave up: waiting limit")
        flight.request = rules.around_closures(request) if flight.history else request
        flight.detour = flight.request.arrival - request.arrival

    def _sit_out_long_closure(self) -> None:
        """Skip over a day or more of certain refusals."""
        airspace, request = self.day.airspace, self.flight.request
        change = airspace.next_change(request.departure)
        wait = change - request.steps[-1]
        is_long = change < FOREVER and wait * self.day.scenario.step_minutes > MINUTES_A_DAY
        if is_long and is_grounded(airspace, request):
            self.flight.asked_at = request.departure + wait - 1
            self._ask_for(Retry(), earliest=request.departure + wait)
