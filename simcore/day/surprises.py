"""What interrupts a flight, and the processes that bring it about."""

from collections.abc import Callable, Mapping

from planning.sky.airspace import Airspace
from planning.sky.flights import Plan, SlotStep
from planning.surprises.giving_way import Holder
from planning.surprises.replanning import News, replan
from simcore.behaviour.resubmission import Reason
from simcore.day.bookings import Booking
from simcore.day.clock import TICK, Phase, Process, steps_within
from simcore.day.flight import Flight
from simcore.day.signals import Kind, Surprise
from simcore.day.world import World
from simcore.scenario.streams import Source


def announce_restrictions(world: World) -> Process[None]:
    """Each restriction becomes known in its time, and the plans that break it are dealt with."""
    ledger, restrictions = world.ledger, world.problem.restrictions
    interrupt = world.signals.interrupt
    for step in restrictions.news_steps:
        yield world.clock.until(step, Phase.NEWS)
        before = ledger.airspace
        ledger.learn(restrictions.known_at(step))
        if any(lifted == step for _, lifted in restrictions.lifted):
            for flight in sorted(each.number for each in world.provider.queue if each.sits_out):
                interrupt(flight, Surprise("reopened"))
        act_on_news(world, step, before, {})


def act_on_news(
    world: World, step: int, before: Airspace, unparked: Mapping[Holder, SlotStep]
) -> None:
    """Replan for the airspace as it is now known, and for flights that have no stand to land on."""
    ledger, interrupt = world.ledger, world.signals.interrupt
    news = News(step, before, ledger.airspace, unparked, ledger.stands.free_for)
    holders = ledger.holders.items()
    unflown = [holder for flight, holder in holders if world.signals.flights[flight].is_unflown]
    found = replan(news, list(ledger.holders.values()), world.solver, unflown, ledger.landed)
    for holder in found.revoked:
        ledger.release(holder.request.flight)
        place = found.causes[holder]
        reason: Reason = "restricted" if news.lowers(place) else "gave_way"
        interrupt(holder.request.flight, Surprise("revoked", place, reason=reason))
    for holder, rerouting in found.rerouted.items():
        if holder in unparked and rerouting.plan == holder.plan:
            continue
        ledger.reroute(holder, rerouting.plan)
        keeps_destination = rerouting.plan.resources[-1] == holder.plan.resources[-1]
        kind: Kind = "rerouted" if keeps_destination else "diverted"
        place, facility = found.causes[holder], "stands" if holder in unparked else None
        surprise = Surprise(kind, place, breaches=rerouting.breaches, facility=facility)
        interrupt(holder.request.flight, surprise)


def mishap_number(source: int, booking: Booking) -> int:
    """A schedule's flights are numbered anew at another lead time or scale, but keep their rows."""
    return booking.original if booking.trip.row is None else source << 40 | booking.trip.row


class Fate:
    """The mishaps of one trip. It has one flight, or more if its operator asks for copies.

    An empty flight is no `trip`, and has none.
    """

    def __init__(self, world: World, trip: int | None, operator: str) -> None:
        self._clock, self._signals = world.clock, world.signals
        scenario = world.problem.scenario
        self.trip = trip
        self.flights: list[Flight] = []
        self.ready: int | None = None
        self._cancel_at: float | None = None
        self._cancelled_after: float | None = None
        self._late_steps = 0
        settings, own = scenario.disruptions, scenario.operators.get(operator)
        late_share = settings.late_share if not own or own.late_share is None else own.late_share
        if trip is not None and (settings.cancel_share or late_share):
            cancel, when, late, how_late = world.problem.streams.shares(Source.MISHAPS, trip, 4)
            if cancel < settings.cancel_share:
                self._cancelled_after = when
            if late < late_share:
                steps = steps_within(settings.late_minutes, how_late, scenario.step_minutes)
                self._late_steps = max(1, steps)

    @property
    def first_to_leave(self) -> Flight:
        """Of the flights that have a plan. It is the only one that flies."""
        plans = ((flight.plan, flight) for flight in self.flights)
        return min((plan.departure, each.number, each) for plan, each in plans if plan)[-1]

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
        self._clock.until(time, Phase.NEWS).callbacks.append(lambda _: happen())

    def _cancel(self) -> None:
        for flight in self.flights:
            self._signals.interrupt(flight.number, Surprise("cancelled"))

    def _miss(self, flight: Flight, plan: Plan) -> None:
        if flight.plan is plan:
            self._signals.interrupt(flight.number, Surprise("missed"))
