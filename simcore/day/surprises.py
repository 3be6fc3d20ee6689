"""What interrupts a flight, and the processes that bring it about."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import Literal

from planning.sky.airspace import FOREVER
from planning.sky.flights import Plan, SlotStep
from planning.surprises.replanning import News, replan
from simcore.behaviour.resubmission import Reason
from simcore.day.bookings import Booking, Flight
from simcore.day.clock import TICK, Clock, Process
from simcore.day.ledger import Ledger
from simcore.day.setup import Day, steps_within
from simcore.scenario.streams import Source

Kind = Literal["cancelled", "abandoned", "missed", "revoked", "displaced", "rerouted", "diverted"]


@dataclass(frozen=True)
class Surprise:
    """`place` had no room for the flight any more, `by` displaced it, and `breaches` lie ahead.

    `reason` is "restricted" if news lowered the capacity there, and "gave_way" if it did not.
    `ending` is why the flight ends, if it does.
    """

    kind: Kind
    place: SlotStep | None = None
    by: int | None = None
    breaches: Sequence[SlotStep] = ()
    reason: Reason | None = None
    ending: str = "called off"


def announce_restrictions(clock: Clock, day: Day, ledger: Ledger) -> Process[None]:
    """Each restriction becomes known in its time, and the plans that break it are dealt with."""
    known_step = attrgetter("known_step")
    sudden = sorted((cap for cap in day.restrictions if cap.known_step > -FOREVER), key=known_step)
    for step, caps in groupby(sudden, known_step):
        yield clock.just_before(step)
        database, before = ledger.database, ledger.database.airspace
        day.rules.airspace = before.under([*before.restrictions, *caps])
        database.learn(day.rules.airspace)
        news = News(step, before, database.airspace)
        found = replan(news, ledger.holders, day.solver)
        for holder in found.revoked:
            flight = ledger.flight_of(holder)
            ledger.release(flight)
            place = found.causes[holder]
            reason: Reason = "restricted" if news.lowers(place) else "gave_way"
            flight.interrupt(Surprise("revoked", place, reason=reason))
        for holder, rerouting in found.rerouted.items():
            flight = ledger.flight_of(holder)
            ledger.reroute(holder, rerouting.plan)
            keeps_destination = rerouting.plan.resources[-1] == holder.plan.resources[-1]
            kind: Kind = "rerouted" if keeps_destination else "diverted"
            flight.interrupt(Surprise(kind, found.causes[holder], breaches=rerouting.breaches))


def mishap_number(source: int, booking: Booking) -> int:
    """A schedule's flights are numbered anew at another lead time or scale, but keep their rows."""
    return booking.original if booking.trip.row is None else source << 40 | booking.trip.row


class Fate:
    """The mishaps of one trip. It has one flight, or more if its operator asks for copies.

    An empty flight is no `trip`, and has none.
    """

    def __init__(self, clock: Clock, day: Day, trip: int | None, operator: str) -> None:
        self._clock = clock
        self.flights: list[Flight] = []
        self.ready: int | None = None
        self._cancel_at: float | None = None
        self._cancelled_after: float | None = None
        self._late_steps = 0
        settings, own = day.scenario.disruptions, day.scenario.operators.get(operator)
        late_share = settings.late_share if not own or own.late_share is None else own.late_share
        if trip is not None and (settings.cancel_share or late_share):
            cancel, when, late, how_late = day.streams.shares(Source.MISHAPS, trip, 4)
            if cancel < settings.cancel_share:
                self._cancelled_after = when
            if late < late_share:
                steps = steps_within(settings.late_minutes, how_late, day.scenario.step_minutes)
                self._late_steps = max(1, steps)

    def note_filed(self, flight: Flight, plan: Plan) -> None:
        now = self._clock.now
        if self._cancelled_after is not None:
            drawn = now + self._cancelled_after * (plan.departure - now)
            first_drawn = drawn if self._cancel_at is None else self._cancel_at
            self._cancel_at = min(first_drawn, plan.departure)
            self._at(max(self._cancel_at, now + TICK), self._cancel)
        if self._late_steps:
            if self.ready is None:
                self.ready = plan.departure + self._late_steps
            if plan.departure < self.ready:
                self._at(plan.departure, lambda: self._miss(flight, plan))

    def _at(self, time: float, happen: Callable[[], None]) -> None:
        self._clock.just_before(time).callbacks.append(lambda _: happen())

    def _cancel(self) -> None:
        for flight in self.flights:
            flight.interrupt(Surprise("cancelled"))

    def _miss(self, flight: Flight, plan: Plan) -> None:
        if flight.plan is plan:
            flight.interrupt(Surprise("missed"))
