"""The day's passengers as a SimPy process: each step some arrive, give up, and are dispatched."""

import heapq
import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import accumulate, count, islice

from analysis.tables.endings import GIVEN_UP, Ending
from simcore.day.bookings import Booking
from simcore.day.clock import TICK, Phase, Process, steps_within, whole_steps_in
from simcore.day.drawing import DEFAULT_OPERATOR
from simcore.day.fleet.aircraft import Base
from simcore.day.fleet.battery import Battery
from simcore.day.fleet.dispatching import Dispatching
from simcore.day.fleet.marshal import Marshal
from simcore.day.fleet.passengers import Party, Pooling, Status
from simcore.day.fleet.placement import placed_aircraft
from simcore.day.flight import End, Flight
from simcore.day.life import Life
from simcore.day.signals import Surprise
from simcore.day.surprises import Fate, mishap_number
from simcore.day.world import World
from simcore.scenario.fields import MINUTES_A_DAY
from simcore.scenario.tables import OperatorSettings


class Operations:
    """`on_settled` is told how many trips have ended so far."""

    def __init__(self, world: World, on_settled: Callable[[int], None]) -> None:
        self._world, self._clock, self._on_settled = world, world.clock, on_settled
        scenario = world.problem.scenario
        minutes = scenario.fleet.patience_minutes
        self._patience = None if minutes is None else whole_steps_in(minutes, scenario.step_minutes)
        self._parties = _parties(world)
        self._coming = deque(sorted(self._parties, key=lambda party: party.booking.trip.submitted))
        self._flight_numbers = count(len(self._parties))
        self._deadlines: list[tuple[int, int]] = []
        self._aboard: dict[Flight, list[Party]] = {}
        self._settled = 0
        self._awake_since = world.problem.inputs.end_step
        self._fleets = self._build_fleets()
        world.on_end.append(self._note_ended)

    @property
    def waiting(self) -> list[Booking]:
        return [party.booking for party in self._parties if party.is_waiting]

    def _build_fleets(self) -> dict[str | None, Dispatching]:
        world, fleets = self._world, {}
        aircraft = dict(enumerate(placed_aircraft(world.problem, world.actors)))
        for number, each in aircraft.items():
            world.recorder.add_aircraft(number, each)
        for owner, dispatcher in world.actors.dispatchers.items():
            own = {number: each for number, each in aircraft.items() if each.operator == owner}
            bases = [self._base(owner, kind) for kind in {a.aircraft_type for a in own.values()}]
            bases.sort(key=self._smallest_then_fastest)
            fleets[owner] = Dispatching({b.aircraft_type: b for b in bases}, dispatcher, own)
        return fleets

    def _smallest_then_fastest(self, base: Base) -> tuple[int, float, float, str]:
        keys = self._world.problem.scenario.aircraft_types.get(kind := base.aircraft_type)
        return base.pooling.seats, base.battery.full, -keys.cruise_kmh if keys else 0, kind

    def _base(self, owner: str | None, aircraft_type: str) -> Base:
        world, scenario = self._world, self._world.problem.scenario
        keys, step_minutes = scenario.fleet_of(aircraft_type), scenario.step_minutes
        pool = steps_within(keys.pool_minutes, 0, step_minutes)
        patience = math.inf if self._patience is None else self._patience
        return Base(
            world,
            owner or DEFAULT_OPERATOR,
            scenario.operators.get(owner or "", OperatorSettings()).priority,
            aircraft_type,
            Pooling(keys.seats, pool, world.demand.horizon_at, patience, scenario.period),
            steps_within(keys.turnaround_minutes, 0, step_minutes),
            Battery.of(keys, step_minutes),
            self._flight_numbers,
            self._seat,
        )

    def serve(self) -> Process[None]:
        clock, world, step = self._clock, self._world, self._clock.next_step
        end = world.problem.inputs.end_step
        while step < end or self._settled < len(self._parties):
            yield from self._admit_until(step - TICK)
            yield clock.until(step, Phase.PATIENCE)
            self._lose_the_impatient(step)
            yield from self._admit_until(step)
            yield clock.until(step, Phase.DISPATCH)
            if step > world.last_round:
                self._strand_those_waiting()
            elif step == clock.next_round:
                self._dispatch(step, has_demand=step < end)
            step = step + 1 if step < end else self._next_step_of_note(step)

    def _dispatch(self, step: int, *, has_demand: bool) -> None:
        fleets, ground = list(self._fleets.values()), self._world.ground
        for fleet in fleets:
            fleet.run(step, has_demand=has_demand)
        if ground.stands.limits or ground.chargers:
            Marshal(self._world, fleets).run()
        for fleet in fleets:
            fleet.drop_unwanted_flights()

    def _next_step_of_note(self, step: int) -> int:
        """After a day in which no flight ended, skip to a day before whatever is due next."""
        world, day = (
            self._world,
            math.ceil(MINUTES_A_DAY / self._world.problem.scenario.step_minutes),
        )
        if step < self._awake_since + day:
            return step + 1
        coming = [
            self._clock.peek(),
            world.ledger.airspace.next_change(step),
            world.last_round,
            *(deadline for deadline, _ in self._deadlines[:1]),
            *(party.booking.trip.submitted for party in islice(self._coming, 1)),
            *(due for fleet in self._fleets.values() for due in fleet.steps_ahead()),
        ]
        self._awake_since = math.ceil(min(coming))
        return max(step + 1, self._awake_since - day)

    def _fleet_of(self, party: Party) -> Dispatching | None:
        fleets = self._world.problem.fleets
        is_of_a_fleet = party.booking.aircraft_type in fleets.types
        return self._fleets.get(fleets.owner(party.booking.operator)) if is_of_a_fleet else None

    def _admit_until(self, time: float) -> Process[None]:
        while self._coming and (asked := self._coming[0].booking.trip.submitted) <= time:
            if not self._clock.has_reached(asked):
                yield self._clock.until(asked)
            self._admit(self._coming.popleft())

    def _admit(self, party: Party) -> None:
        world, fleet = self._world, self._fleet_of(party)
        party.booking = world.ledger.rules.rechecked(party.booking)
        party.bound_to = party.booking.trip.aircraft_type if fleet else party.booking.aircraft_type
        if fleet:
            self._book_each_type(party, fleet)
        if self._patience is not None:
            last_step = party.departure + self._patience
            heapq.heappush(self._deadlines, (last_step, party.booking.flight))
        if fleet and not party.booking.refusal:
            fleet.queue(party, is_new=True)
        else:  # It is rejected, or belongs to no fleet. Either way it needs no dispatcher.
            if not fleet and world.ground.stands.limits:
                world.recorder.warn(
                    "Some trips are in no fleet, and their aircraft take no stand. So more stands "
                    "may be needed than this day shows. Give every operator and type its aircraft."
                )
            fate = Fate(world, party.mishaps, party.booking.operator)
            self._seat(Life(world, party.booking, fate).flight, [party])

    def _book_each_type(self, party: Party, fleet: Dispatching) -> None:
        """If none can take the party, its booking gets the refusal of the largest."""
        rules, asked = self._world.ledger.rules, party.booking
        ends = asked.trip.origin, asked.trip.destination
        refused = asked._replace(refusal=asked.refusal or Ending.NO_SUCH_TYPE)
        is_too_flexible = False
        for kind, limits in fleet.types.items():
            if party.bound_to not in (None, kind):
                continue
            booking = asked
            if kind != asked.aircraft_type:
                booking = rules.checked(asked._replace(aircraft_type=kind))
            if booking.refusal:
                refused = booking
            elif any(map(self._world.ground.has_no_stand, ends)):
                refused = booking._replace(refusal=Ending.NO_STAND)
            elif party.size > limits.seats:
                refused = booking._replace(refusal=Ending.PARTY_TOO_LARGE)
            elif not Battery(limits.battery).can_ever_fly(rules.longest_plan(booking)):
                refused = booking._replace(refusal=Ending.OUT_OF_RANGE)
                steps = (booking.arrival or 0) - booking.trip.departure
                is_too_flexible |= Battery(limits.battery).can_ever_fly(steps)
            else:
                party.bookings[kind] = booking
        party.booking = next(reversed(party.bookings.values()), refused)
        if is_too_flexible and not party.bookings:
            self._world.recorder.warn(
                "Trips were rejected as out of range that a full battery could fly on time, since "
                "it must also last through their flexibility. Lower that, or raise battery_minutes."
            )

    def _seat(self, flight: Flight, parties: Sequence[Party]) -> None:
        self._aboard[flight] = list(parties)
        for party in parties:
            party.flight = flight

    def _lose_the_impatient(self, step: int) -> None:
        """Whoever does not take off now would wait too long. A flight that all leave is dropped."""
        leaving: dict[Flight, list[Party]] = {}
        while self._deadlines and self._deadlines[0][0] <= step:
            party = self._parties[heapq.heappop(self._deadlines)[1]]
            if party.is_waiting:
                self._leave_behind(party, "gave_up", Ending.OUT_OF_PATIENCE)
            elif (flight := party.flight) and not (flight.plan and flight.plan.departure <= step):
                leaving.setdefault(flight, []).append(party)
        for flight, parties in leaving.items():
            if staying := [party for party in self._aboard[flight] if party not in parties]:
                self._seat(flight, staying)
                for party in parties:
                    self._settle(party, "gave_up", Ending.OUT_OF_PATIENCE)
            else:
                abandoned = Surprise("abandoned", ending=Ending.OUT_OF_PATIENCE)
                self._world.signals.interrupt(flight.number, abandoned)

    def _strand_those_waiting(self) -> None:
        for fleet in self._fleets.values():
            for load in list(fleet.loads()):
                for party in load._parties:
                    self._leave_behind(party, "stranded", Ending.NO_AIRCRAFT)

    def _leave_behind(self, party: Party, status: Status, ending: Ending) -> None:
        origin = self._world.problem.airspace.name(party.booking.trip.origin)
        if (fleet := self._fleet_of(party)) and not fleet.can_reach(party):
            self._world.recorder.warn(
                f"Passengers were left at {origin}, which no aircraft could reach. Even with "
                "stops, no route led there, or none within the range of battery_minutes."
            )
        elif fleet and self._world.ground.chargers and not fleet.can_bring_charge(party):
            self._world.recorder.warn(
                f"Passengers were left at {origin}, which has no charger. No aircraft could bring "
                "enough charge for their trip and the way on to a charger. Give it one, or raise "
                "battery_minutes."
            )
        self._settle(party, status, ending)

    def _note_ended(self, flight: Flight) -> None:
        assert flight.end
        aboard = self._aboard.pop(flight)
        self._awake_since = max(self._awake_since, self._clock.next_step)
        self._world.recorder.add_flight(flight, sum(party.size for party in aboard))
        for party in aboard:
            if flight.end.ending is Ending.LATE_LANDING and (fleet := self._fleet_of(party)):
                party.flight = None
                fleet.queue(party, is_new=False)
            else:
                self._settle(party, _passengers_status(flight.end), flight.end.ending, flight)

    def _settle(
        self, party: Party, status: Status, ending: Ending, flight: Flight | None = None
    ) -> None:
        party.is_waiting, party.flight = False, None
        self._world.recorder.add_party(
            party.booking,
            party.first_passenger,
            flight=flight.number if flight else None,
            aircraft_type=party.bound_to or None,
            status=status,
            ending=ending.value,
            reason=flight.end.reason if flight and flight.end else ending.reason(),
            settled=flight.plan.departure if flight and flight.plan else self._clock.next_step,
            **(party.waits(flight, self._world.problem.restrictions.held) if flight else {}),
        )
        self._settled += 1
        self._on_settled(self._settled)


def _parties(world: World) -> list[Party]:
    """In order of their trips' numbers."""
    sources = enumerate(world.demand.sources)
    booked = [(booking, source) for source, bookings in sources for booking in bookings]
    booked.sort(key=lambda each: each[0].flight)
    firsts = accumulate((booking.trip.passengers for booking, _ in booked), initial=0)
    return [
        Party(booking, first, mishap_number(source, booking))
        for (booking, source), first in zip(booked, firsts, strict=False)
    ]


def _passengers_status(end: End) -> Status:
    if end.status == "planned":
        return "flown"
    if end.ending in GIVEN_UP:
        return "gave_up"
    return "stranded" if end.status == "unplanned" else end.status
