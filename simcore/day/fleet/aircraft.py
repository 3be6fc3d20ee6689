"""An aircraft's day, as one SimPy process: stand, board, ask, fly, turn round and charge."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from analysis.tables.endings import Ending
from demand.trips import Trip
from planning.sky.airspace import FOREVER
from planning.sky.flights import Plan
from simcore.behaviour.dispatch import AircraftState
from simcore.day.bookings import Booking
from simcore.day.clock import Phase, Process
from simcore.day.fleet.battery import Battery
from simcore.day.fleet.carrier import Carrier
from simcore.day.fleet.passengers import Party, Pooling
from simcore.day.flight import Flight
from simcore.day.life import Life
from simcore.day.signals import Surprise
from simcore.day.surprises import Fate
from simcore.day.world import World


class Order(NamedTuple):
    """A flight that the dispatcher wants, of about `steps`. With no `parties` it is empty.

    It would take `onward` steps more to reach a charger.
    """

    destination: int
    departure: int
    steps: int
    parties: Sequence[Party] = ()
    onward: int = 0


class Errand(NamedTuple):
    """A flight that has been ordered and has yet to leave. One that is stuck leaves at FOREVER."""

    origin: int
    destination: int
    departure: int
    arrival: int
    is_filed: bool


_REFUSALS_UNTIL_STUCK = 3


@dataclass(frozen=True)
class Base:
    """What one fleet's aircraft of a type share. Empty flights have its operator and priority."""

    world: World
    operator: str
    priority: float
    aircraft_type: str
    pooling: Pooling
    turnaround: int
    battery: Battery
    flight_numbers: Iterator[int]
    on_boarding: Callable[[Flight, Sequence[Party]], None]


class Aircraft:
    """It `is_moving` if its last order was the marshal's, and not its dispatcher's."""

    def __init__(self, base: Base, number: int, start: int) -> None:
        self.number, self._base, self._clock = number, base, base.world.clock
        self._name = base.world.problem.airspace.name
        self._signals, self._ground = base.world.signals, base.world.ground
        now = self._clock.next_step
        self._place, self._ready, self._free_from = start, now, float(now)
        self._ground.stands.park(start)
        self._ground.note_bound_for(number, start)
        self._charge = self._ground.plug_in(number, base.battery, start, now, float(now))
        self._full_at_takeoff = float(now)
        self._state = AircraftState.of_type(base.aircraft_type)
        self._standing = self._state(number, self._name(start), now, now, True)
        self._bound: tuple[Plan | None, AircraftState] = None, self._standing
        self._order: Order | None = None
        self._flight: Flight | None = None
        self._is_in_doubt = self.is_moving = False
        self._call = self._clock.event()
        self._clock.process(self.live())

    def live(self) -> Process[None]:
        while True:
            order = yield from self._stand()
            booking = self._board(order)
            flight = self._ask(booking, order)
            if plan := (yield from self._fly(flight)):
                self._full_at_takeoff = self._charge.full_at
                self._turn_round(plan)
                self._plug_in(plan)
                self._clock.process(self._come_in(flight))
            else:
                self._charge.give_up_claim()
            self._flight = None
            if self._order is order:  # A recall may have come with another.
                self._order = None
                self._ground.note_bound_for(self.number, self._place)

    def _stand(self) -> Process[Order]:
        while self._order is None:
            yield self._call
        return self._order

    def _board(self, order: Order) -> Booking:
        """A loaded flight is its first party's trip, and has that number if it is unused."""
        base = self._base
        if not order.parties:
            number, ends = next(base.flight_numbers), (self._place, order.destination)
            serial = base.world.demand.lasting_number(number)
            trip = Trip(self._clock.now, *ends, order.departure, serial=serial, passengers=0)
            who = number, number, base.operator, base.priority
            return Booking(*who, trip, aircraft_type=base.aircraft_type)
        first = order.parties[0]
        number = next(base.flight_numbers) if first.has_led else first.booking.flight
        first.has_led = True
        asked = max(self._free_from, *(party.booking.trip.submitted for party in order.parties))
        serial = first.booking.trip.draw_number(first.booking.flight)
        trip = replace(first.booking.trip, submitted=asked, serial=serial)
        return first.bookings[base.aircraft_type]._replace(
            flight=number, original=number, trip=trip
        )

    def _ask(self, booking: Booking, order: Order) -> Flight:
        world = self._base.world
        booking = self._timed(booking, max(order.departure, self._ready))
        if order.parties and booking.trip.departure > order.parties[-1].departure:
            booking = booking._replace(trip=replace(booking.trip, submitted=self._clock.now))
        trip = order.parties[0].mishaps if order.parties else None
        fate = Fate(world, trip, booking.operator)
        self._flight = Life(world, booking, fate, self._as_carrier(booking, order)).flight
        self._base.on_boarding(self._flight, order.parties)
        return self._flight

    def _as_carrier(self, booking: Booking, order: Order) -> Carrier:
        if booking.refusal or not order.parties:
            return Carrier(self.number, self._charge, onward=order.onward)
        base, charge, last = self._base, self._charge, order.parties[-1]
        longest = base.world.ledger.rules.longest_plan(booking)
        unhindered = base.battery.charged_for(longest, charge.unhindered)
        due = max(last.departure, last.pooled_until, self._ready, unhindered)
        queued = range(due, min(charge.enough_since(longest), booking.trip.departure))
        until = last.departure + base.pooling.patience
        return Carrier(self.number, charge, until, order.onward, queued)

    def _timed(self, booking: Booking, departure: int) -> Booking:
        """The booking moved to this departure, or as much later as it takes to charge."""
        rules, battery = self._base.world.ledger.rules, self._base.battery
        while True:
            if (later := departure - booking.trip.departure) or booking.arrival is None:
                booking = rules.checked(booking._replace(trip=booking.trip.later(later)))
            if booking.refusal:
                return booking
            if not self._charge.can_hold(longest := rules.longest_plan(booking)):
                return booking._replace(refusal=Ending.OUT_OF_RANGE)
            if (charged := battery.charged_for(longest, self._charge.unhindered)) <= departure:
                return booking
            departure = charged

    def _fly(self, flight: Flight) -> Process[Plan | None]:
        """Until it is about to land. Gives None if the flight ends without leaving."""
        while not flight.end:
            if flight.plan is None:
                yield self._signals.next_change(flight)
            elif self._clock.next_step < (down := self._takes_orders_from(flight.plan)):
                self._ground.note_bound_for(self.number, flight.plan.resources[-1])
                yield self._signals.next_change(flight) | self._clock.until(down, Phase.NEWS)
            else:
                break
        return flight.plan

    def _come_in(self, flight: Flight) -> Process[None]:
        """News may yet change the landing, and then any flight that it has asked for is off."""
        while not flight.end:
            yield self._signals.next_change(flight)
            if not flight.end and flight.plan:
                self._turn_round(flight.plan)
                self._plug_in(flight.plan)
                self._ground.note_bound_for(self.number, self._place)
                if self._flight:
                    too_late = Surprise("cancelled", ending=Ending.LATE_LANDING)
                    self._signals.interrupt(self._flight.number, too_late)

    def _takes_orders_from(self, plan: Plan) -> int:
        """To leave when it is ready, it must ask in the round before, perhaps from the air."""
        early = max(0, self._clock.period - self._base.turnaround)
        return max(plan.arrival - early, plan.departure + 1)

    def _turn_round(self, plan: Plan) -> None:
        self._place, self._ready = plan.resources[-1], plan.arrival + self._base.turnaround
        self._free_from = self._takes_orders_from(plan)

    def _plug_in(self, plan: Plan) -> None:
        """From its landing until it next takes off, it is on charge or queues to be."""
        battery, place = self._base.battery, self._place
        full_at = battery.after(plan.departure, plan.arrival, self._full_at_takeoff)
        self._charge.end()
        self._charge = self._ground.plug_in(self.number, battery, place, plan.arrival, full_at)
        self._standing = self._state(self.number, self._name(place), self._ready, full_at, True)

    def is_free_at(self, port: int) -> bool:
        return self._place == port and self.state.is_free

    @property
    def errand(self) -> Errand | None:
        if (order := self._order) is None or self._is_in_doubt:
            return None
        ends, flight = (self._place, order.destination), self._flight
        if flight is None:
            departure = max(order.departure, self._ready)
            return Errand(*ends, departure, departure + order.steps, False)
        if plan := flight.plan:
            has_left = plan.departure <= self._clock.now
            return None if has_left else Errand(*ends, plan.departure, plan.arrival, True)
        is_stuck = flight.sits_out or len(flight.history) >= _REFUSALS_UNTIL_STUCK
        departure = FOREVER if is_stuck else flight.request.departure
        return Errand(*ends, departure, flight.request.arrival, False)

    @property
    def state(self) -> AircraftState:
        if self._ground.chargers and (full_at := self._charge.full_at) != self._standing.charged:
            self._standing = self._standing._replace(charged=full_at)
        if (order := self._order) is None or self._is_in_doubt:
            is_down = self._clock.now >= self._free_from
            return self._standing if is_down else self._standing._replace(is_free=False)
        if self._flight and (plan := self._flight.plan):
            if plan is not self._bound[0]:
                times = plan.departure, plan.arrival
                self._bound = plan, self.after(self._standing, plan.resources[-1], *times)
            return self._bound[1]
        departure = order.departure + self.steps_lost(order.destination) + self._steps_grounded
        return self.after(self._standing, order.destination, departure, departure + order.steps)

    def after(
        self, before: AircraftState, place: int, departure: int, arrival: int
    ) -> AircraftState:
        """As it would be once it had flown there."""
        full_at = self._base.battery.after(departure, arrival, before.charged)
        ready = arrival + self._base.turnaround
        return self._state(self.number, self._name(place), ready, full_at, False)

    def steps_lost(self, destination: int) -> int:
        """A flight that has been refused for long is likely to be so for long yet."""
        if not (self._flight and self._order and self._order.destination == destination):
            return 0
        put_off = self._flight.request.departure - self._order.departure
        return 2 * max(0, put_off - self._steps_grounded)

    @property
    def _steps_grounded(self) -> int:
        flight, order = self._flight, self._order
        return flight.steps_grounded(order.departure, FOREVER) if flight and order else 0

    def give(self, order: Order) -> None:
        self._ground.note_bound_for(self.number, order.destination)
        self.is_moving = False
        if self._is_in_doubt and not order.parties and order.destination == self.asks_for:
            self._is_in_doubt = False
            return
        self.drop_if_in_doubt()
        self._order = order
        call, self._call = self._call, self._clock.event()
        call.succeed()

    @property
    def asks_for(self) -> int | None:
        """The destination of an empty flight that has no plan."""
        flight = self._flight
        is_asking = flight and self._order and flight.request.is_empty and not flight.plan
        return flight.request.destination if flight and is_asking else None

    def doubt(self) -> None:
        """It counts as free, and its empty flight goes on only if that is ordered again."""
        self._is_in_doubt = True
        self._ground.note_bound_for(self.number, self._place)

    def drop_if_in_doubt(self) -> None:
        if self._is_in_doubt and self._flight:
            self._signals.interrupt(
                self._flight.number, Surprise("abandoned", ending=Ending.RECALLED)
            )
            self._order = self._flight = None
        self._is_in_doubt = False
