"""The day's passengers as a SimPy process: each step some arrive, give up, and are dispatched."""

import heapq
from collections import deque
from collections.abc import Callable, Sequence
from itertools import accumulate, count

from simcore.day.bookings import OUT_OF_RANGE, Flight
from simcore.day.clock import TICK, Process
from simcore.day.drawing import DEFAULT_OPERATOR
from simcore.day.fleet.aircraft import LATE_LANDING, Base
from simcore.day.fleet.battery import Battery
from simcore.day.fleet.dispatching import Dispatching
from simcore.day.fleet.passengers import Party, Pooling, Status
from simcore.day.fleet.placement import starting_places
from simcore.day.life import Life, World
from simcore.day.setup import steps_within, whole_steps_in
from simcore.day.surprises import Fate, Surprise, mishap_number
from simcore.scenario.keys import OperatorSettings

_OUT_OF_PATIENCE = "gave up: out of patience"


class Operations:
    """`on_settled` is told how many trips have ended so far."""

    def __init__(self, world: World, on_settled: Callable[[int], None]) -> None:
        self._world, self._clock, self._on_settled = world, world.clock, on_settled
        scenario = world.day.scenario
        self._settings, self._battery = scenario.fleet, Battery.of(scenario)
        minutes = scenario.fleet.patience_minutes
        self._patience = None if minutes is None else whole_steps_in(minutes, scenario.step_minutes)
        self._parties = _parties(world)
        self._coming = deque(sorted(self._parties, key=lambda party: party.booking.trip.submitted))
        self._deadlines: list[tuple[int, int]] = []
        self._aboard: dict[Flight, list[Party]] = {}
        self._settled = 0
        self._fleets = self._build_fleets()

    def _build_fleets(self) -> dict[str | None, Dispatching]:
        world, day, scenario = self._world, self._world.day, self._world.day.scenario
        pool, turnaround = (
            steps_within(minutes, 0, scenario.step_minutes)
            for minutes in (self._settings.pool_minutes, self._settings.turnaround_minutes)
        )
        pooling = Pooling(self._settings.seats, pool, world.demand.horizon)
        aircraft_numbers, flight_numbers, fleets = count(), count(len(self._parties)), {}
        for owner, dispatcher in day.dispatchers.items():
            places = starting_places(day, world.demand, owner)
            starts = {next(aircraft_numbers): place for place in places}
            for number, place in starts.items():
                world.recorder.add_aircraft(number, owner, place)
            operator = owner or DEFAULT_OPERATOR
            priority = scenario.operators.get(owner or "", OperatorSettings()).priority
            base = Base(
                world, operator, priority, turnaround, self._battery, flight_numbers, self._seat
            )
            fleets[owner] = Dispatching(base, dispatcher, pooling, starts)
        return fleets

    def serve(self) -> Process[None]:
        clock, world, step = self._clock, self._world, self._clock.next_round
        end = world.day.inputs.end_step
        while step < end or self._settled < len(self._parties):
            yield from self._admit_until(step - TICK)
            yield clock.last_moment_before(step)
            self._lose_the_impatient(step)
            yield from self._admit_until(step)
            yield clock.until(step)
            if step <= world.last_round:
                for fleet in self._fleets.values():
                    fleet.run(step, has_demand=step < end)
            else:
                self._strand_those_waiting()
            step += 1

    def _fleet_of(self, party: Party) -> Dispatching | None:
        return self._fleets.get(self._world.day.scenario.owner(party.booking.operator))

    def _admit_until(self, time: float) -> Process[None]:
        while self._coming and (asked := self._coming[0].booking.trip.submitted) <= time:
            if asked > self._clock.now:
                yield self._clock.until(asked)
            self._admit(self._coming.popleft())

    def _admit(self, party: Party) -> None:
        world, fleet = self._world, self._fleet_of(party)
        party.booking = world.day.rules.rechecked(party.booking)
        if fleet and not party.booking.refusal:
            party.booking = party.booking._replace(refusal=self._why_no_aircraft_will_do(party))
        if self._patience is not None:
            last_step = party.departure + self._patience
            heapq.heappush(self._deadlines, (last_step, party.booking.flight))
        if fleet and not party.booking.refusal:
            fleet.queue(party, is_new=True)
        else:  # It is rejected, or its operator has no fleet. Either way it needs no dispatcher.
            fate = Fate(self._clock, world.day, party.mishaps, party.booking.operator)
            self._seat(Life(world, party.booking, fate).flight, [party])

    def _why_no_aircraft_will_do(self, party: Party) -> str | None:
        if party.size > self._settings.seats:
            return "the party is larger than an aircraft"
        longest = self._world.day.rules.longest_plan(party.booking)
        return None if self._battery.can_ever_fly(longest) else OUT_OF_RANGE

    def _seat(self, flight: Flight, parties: Sequence[Party]) -> None:
        self._aboard[flight] = list(parties)
        flight.passengers = sum(party.size for party in parties)
        for party in parties:
            party.flight = flight

    def _lose_the_impatient(self, step: int) -> None:
        """Whoever does not take off now would wait too long. A flight that all leave is dropped."""
        leaving: dict[Flight, list[Party]] = {}
        while self._deadlines and self._deadlines[0][0] <= step:
            party = self._parties[heapq.heappop(self._deadlines)[1]]
            if party.is_waiting:
                self._settle(party, "gave_up", _OUT_OF_PATIENCE)
            elif (flight := party.flight) and not (flight.plan and flight.plan.departure <= step):
                leaving.setdefault(flight, []).append(party)
        for flight, parties in leaving.items():
            if staying := [party for party in self._aboard[flight] if party not in parties]:
                self._seat(flight, staying)
                for party in parties:
                    self._settle(party, "gave_up", _OUT_OF_PATIENCE)
            else:
                flight.interrupt(Surprise("abandoned", ending=_OUT_OF_PATIENCE))

    def _strand_those_waiting(self) -> None:
        for fleet in self._fleets.values():
            for load in list(fleet.loads()):
                for party in load._parties:
                    self._settle(party, "stranded", "no aircraft came before the day ended")

    def note_ended(self, flight: Flight) -> None:
        for party in self._aboard.pop(flight):
            if flight.reason == LATE_LANDING and (fleet := self._fleet_of(party)):
                party.flight = None
                fleet.queue(party, is_new=False)
            else:
                self._settle(party, _passengers_status(flight), flight.reason, flight)

    def _settle(
        self, party: Party, status: Status, reason: str | None, flight: Flight | None = None
    ) -> None:
        party.is_waiting, party.flight = False, None
        self._world.recorder.add_party(
            party.booking,
            party.first_passenger,
            flight=flight.booking.flight if flight else None,
            status=status,
            reason=reason,
            settled=flight.plan.departure if flight and flight.plan else self._clock.next_round,
            **(party.waits(flight) if flight else {}),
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


def _passengers_status(flight: Flight) -> Status:
    assert flight.status
    if flight.status == "planned":
        return "flown"
    if str(flight.reason).startswith("gave up"):
        return "gave_up"
    return "stranded" if flight.status == "unplanned" else flight.status
