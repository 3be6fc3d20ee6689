"""One fleet through a day: its queues and aircraft, and the orders of its dispatcher, checked."""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from simcore.behaviour.dispatch import (
    AircraftState,
    Dispatcher,
    Leg,
    Load,
    Reservation,
    Specification,
)
from simcore.day.fleet.aircraft import Aircraft, Base, Errand, Order
from simcore.day.fleet.battery import ROUNDING
from simcore.day.fleet.outlook import Outlook
from simcore.day.fleet.passengers import Party, Queue
from simcore.inputs.listed import Listed
from simcore.plugins.loading import blamed_on, describe
from simcore.scenario.streams import Source

# A destination, a priority, and the type that its parties are bound to.
_QueueKey = tuple[str, float, str | None]


class Dispatching:
    """The `Fleet` that a dispatcher is given.

    `bases` has its types in order of preference, and `listed` its aircraft by number.
    """

    def __init__(
        self, bases: Mapping[str, Base], dispatcher: Dispatcher, listed: Mapping[int, Listed]
    ) -> None:
        self._bases, self._dispatcher = bases, dispatcher
        self._world = world = next(iter(bases.values())).world
        self._problem = problem = world.problem
        self._ground = world.ground
        self._name, self._port = problem.airspace.name, problem.airspace.vertiport
        self.step, self.step_minutes = world.clock.next_step, problem.scenario.step_minutes
        self.vertiports: Sequence[str] = tuple(port.name for port in problem.airspace.vertiports)
        self.types: Mapping[str, Specification] = {
            name: Specification(base.pooling.seats, base.turnaround, base.battery.full)
            for name, base in bases.items()
        }
        self.turnaround = max(base.turnaround for base in bases.values())
        self.period, self._flexibility = problem.scenario.period, problem.scenario.flexibility
        self.reservations: Sequence[Reservation] = ()
        self.random = problem.streams.generator(Source.DISPATCHER, min(listed))
        self._aircraft = {
            number: Aircraft(bases[each.aircraft_type], number, self._port(each.vertiport or ""))
            for number, each in listed.items()
        }
        self._queues: dict[str, dict[_QueueKey, Queue]] = {}
        self._news: list[Reservation] = []
        self._last_take_off = math.inf
        self._outlooks = {name: Outlook(base, self.step + 1) for name, base in bases.items()}

    @property
    def aircraft(self) -> list[AircraftState]:
        return [each.state for each in self._aircraft.values()]

    def loads(self, origin: str | None = None) -> Iterator[Load]:
        origins = self._queues if origin is None else [self._known(origin)]
        queues = (queue for each in origins for queue in self._queues.get(each, {}).values())
        return heapq.merge(
            *(queue.loads(self.step) for queue in queues),
            key=lambda load: (load.departure, -load.priority, load.since, load.party),
        )

    def split(self, aircraft: AircraftState, load: Load) -> tuple[Load | None, Load | None]:
        if (taken := self._load_for(aircraft, load)) is load or taken is None:
            return taken, None if taken else load
        left = [each for each in load._parties if each.is_waiting and each not in taken._parties]
        if not left:
            return taken, None
        first, passengers = left[0], sum(party.size for party in left)
        rest = replace(load, passengers=passengers, since=first.departure, aircraft_type=None)
        return taken, replace(rest, _parties=left, party=first.booking.flight)

    def _load_for(self, aircraft: AircraftState, load: Load) -> Load | None:
        """It is led by the first party that the aircraft can take, and filled from the queue."""
        kind, parties = aircraft.aircraft_type, load._parties
        is_as_made = len(self._bases) == 1 or all(party.is_waiting for party in parties)
        if kind == load.aircraft_type and is_as_made:
            return load
        if first := next((p for p in parties if p.is_waiting and kind in p.bookings), None):
            queue = self._queues[load.origin][self._key(first)]
            return queue.load_led_by(first, kind, self.step)
        return None

    def travel_steps(
        self, origin: str, destination: str, aircraft_type: str | None = None
    ) -> int | None:
        ends = self._port(origin), self._port(destination)
        if aircraft_type is not None:
            return self._outlooks[aircraft_type].steps(*ends, True)
        return max(each.steps(*ends, True) or 0 for each in self._outlooks.values()) or None

    def stops(self, origin: str, destination: str, aircraft_type: str) -> list[str]:
        stops = self._outlooks[aircraft_type].stops(self._port(origin), self._port(destination))
        return list(map(self._name, stops))

    def earliest(self, aircraft: AircraftState, job: Load | str) -> int | None:
        steps = self._steps(aircraft, job)
        return steps and self._ready_for(aircraft, job, steps)

    def free_stands(self, vertiport: str) -> float:
        return self._ground.free_stands(self._port(vertiport))

    def free_chargers(self, vertiport: str) -> float:
        chargers = self._ground.chargers.get(self._port(vertiport))
        return chargers.free if chargers else math.inf

    def _steps(self, aircraft: AircraftState, job: Load | str) -> int | None:
        if not isinstance(job, Load):
            return self.travel_steps(aircraft.vertiport, job, aircraft.aircraft_type)
        if (load := self._load_for(aircraft, job)) is None:
            return None
        booking = load._parties[0].bookings[aircraft.aircraft_type]
        return int(booking.arrival - booking.trip.departure)

    def _ready_for(self, aircraft: AircraftState, job: Load | str, steps: int) -> int | None:
        """None if it lacks the charge, and there is no charger."""
        battery, full_at = self._bases[aircraft.aircraft_type].battery, aircraft.charged
        longest: float = steps + self._flexibility
        if self._ground.chargers and battery.recharge:
            longest, since = self.charge_needed(aircraft, job), self._plugs_in(aircraft)
            chargers = self._ground.chargers.get(self._port(aircraft.vertiport))
            if chargers and full_at - since > battery.unneeded(longest) + ROUNDING:
                if not chargers.count:
                    return None
                full_at += max(0, chargers.free_at - since)
        return max(self.step + 1, aircraft.ready, battery.charged_for(longest, full_at))

    def _plugs_in(self, aircraft: AircraftState) -> int:
        """The step from which its `charged` supposes that it has a charger."""
        return max(self.step, aircraft.ready - self._bases[aircraft.aircraft_type].turnaround)

    def charge_needed(self, aircraft: AircraftState, job: Load | str) -> float:
        """In steps of flight."""
        longest = (self._steps(aircraft, job) or 0) + self._flexibility
        onward = self._onward(aircraft, job)
        return self._bases[aircraft.aircraft_type].battery.with_onward(longest, onward)

    def _onward(self, aircraft: AircraftState, job: Load | str) -> int:
        """What it must land with: enough to reach a charger, or for the load that it fetches."""
        destination = job.destination if isinstance(job, Load) else job
        onward = self._outlooks[aircraft.aircraft_type].onward(self._port(destination))
        if not onward or isinstance(job, Load) or self._has_no_charger(aircraft.vertiport):
            return onward
        there = aircraft._replace(vertiport=destination)
        load = self._next_load(there)
        return max(onward, math.ceil(self.charge_needed(there, load))) if load else onward

    def _has_no_charger(self, vertiport: str) -> bool:
        return self._ground.has_no_charger(self._port(vertiport))

    def _is_worth_charging_for(self, aircraft: AircraftState, job: Load | str) -> bool:
        """Whether it could make this flight if it had just come from a charger, left full."""
        most = self._outlooks[aircraft.aircraft_type].most_charge(self._port(aircraft.vertiport))
        return bool(self._steps(aircraft, job)) and self.charge_needed(aircraft, job) <= most

    def _next_load(self, aircraft: AircraftState) -> Load | None:
        loads = self.loads(aircraft.vertiport)
        return next((each for each in loads if self._is_worth_charging_for(aircraft, each)), None)

    def is_low(self, aircraft: AircraftState) -> bool:
        """Whether it is flat, or lacks the charge for a load that a charger would let it take."""
        chargers = [each for each in self.vertiports if not self._has_no_charger(each)]
        if not any(self.earliest(aircraft, each) for each in chargers):
            return any(self._steps(aircraft, each) for each in self.vertiports)
        return any(self._falls_short_at(aircraft, port) for port in self._queues)

    def _falls_short_at(self, aircraft: AircraftState, port: str) -> bool:
        if not (load := self._next_load(aircraft._replace(vertiport=port))):
            return False
        start, kind = aircraft.vertiport, aircraft.aircraft_type
        for stop in self.stops(start, port, kind) if start != port else ():
            if not (leg := self.forecast(aircraft, stop)):
                return self.earliest(aircraft, stop) is None
            aircraft = leg.then
        return aircraft.vertiport == port and self.earliest(aircraft, load) is None

    def can_bring_charge(self, party: Party) -> bool:
        """Whether an aircraft that came from a charger would still have enough for their trip."""
        trip = party.booking.trip
        for kind, booking in party.bookings.items():
            outlook, battery = self._outlooks[kind], self._bases[kind].battery
            longest = self._world.ledger.rules.longest_plan(booking)
            needed = battery.with_onward(longest, outlook.onward(trip.destination))
            if needed <= outlook.most_charge(trip.origin):
                return True
        return False

    def forecast(
        self, aircraft: AircraftState, job: Load | str, *, at_best: bool = False
    ) -> Leg | None:
        own, outlook = self._own(aircraft), self._outlooks[aircraft.aircraft_type]
        if not (steps := self._steps(aircraft, job)):
            return None
        origin, ready = self._port(aircraft.vertiport), self._ready_for(aircraft, job, steps)
        if ready is None:
            return None
        if isinstance(job, Load):
            end, ready = self._port(job.destination), max(ready, job.since)
        else:
            end = self._port(job)
            steps = outlook.steps(origin, end, not at_best) or steps
        if not (times := outlook.first_chance(origin, end, ready, steps)):
            return None
        departure, arrival = times
        if self._ground.has_no_charger(origin):
            uncharged = departure - self._plugs_in(aircraft)
            aircraft = aircraft._replace(charged=aircraft.charged + uncharged)
        then = own.after(aircraft, end, departure, arrival + own.steps_lost(end))
        is_too_late = then.ready > self._last_take_off and not isinstance(job, Load)
        return None if is_too_late else Leg(departure, then)

    def reconsider(self) -> dict[int, str]:
        asking = {}
        for number, each in self._aircraft.items():
            if (destination := each.asks_for) is not None:
                asking[number] = self._name(destination)
                each.doubt()
        return asking

    def board(self, aircraft: AircraftState, load: Load) -> None:
        free = self._free(aircraft)
        if (place := free.state.vertiport) != load.origin:
            raise ValueError(
                f"aircraft {free.number} is at {place}, and the load at {load.origin}. "
                "Send it there first"
            )
        taken = self._load_for(free.state, load)
        if not any(party.is_waiting for party in load._parties) or (
            taken and not all(party.is_waiting for party in taken._parties)
        ):
            raise ValueError("this load no longer waits. Take loads afresh from fleet.loads()")
        if not (load.can_board or (taken and taken.can_board)):
            raise ValueError(f"this load waits until step {load.departure}. Check load.can_board")
        if not (taken and taken.can_board):
            return self._pass_over(free)
        parties, steps = list(taken._parties), self._steps(free.state, taken) or 0
        if self._is_flat(free.state, taken):
            return None
        due = self._bases[free.state.aircraft_type].pooling.due(parties)
        for party in parties:
            party.is_waiting, party.pooled_until = False, due
        end, onward = self._port(load.destination), self._onward(free.state, load)
        free.give(Order(end, taken.departure, steps, parties, onward))

    def send(self, aircraft: AircraftState, vertiport: str) -> None:
        free = self._free(aircraft)
        if self.travel_steps(place := free.state.vertiport, vertiport) is None:
            raise ValueError(
                f"aircraft {free.number} cannot fly from {place} to {vertiport}. "
                "Check fleet.travel_steps first"
            )
        if not (steps := self._steps(free.state, vertiport)):
            return self._pass_over(free)
        if not self._is_flat(free.state, vertiport):
            onward = self._onward(free.state, vertiport)
            free.give(Order(self._port(vertiport), self.step + 1, steps, onward=onward))

    def move(self, aircraft: AircraftState, port: int) -> None:
        """Like `send`, but it is decided afresh in every round until it has a plan."""
        self.send(aircraft, self._name(port))
        self._aircraft[aircraft.number].is_moving = True

    def free_aircraft(self, port: int) -> list[AircraftState]:
        """Soonest first, and of those first any that is already asking for a flight."""

        def order(each: Aircraft) -> tuple[float, ...]:
            state = each.state
            return max(state.ready, self.step + 1), each.asks_for is None, state.charged

        here = (each for each in self._aircraft.values() if each.is_free_at(port))
        return [each.state for each in sorted(here, key=order)]

    def errands(self) -> Iterator[Errand]:
        return filter(None, (each.errand for each in self._aircraft.values()))

    def _is_flat(self, aircraft: AircraftState, job: Load | str) -> bool:
        if is_flat := bool(self._ground.chargers) and self.earliest(aircraft, job) is None:
            self._world.recorder.warn(
                "The dispatcher gave flights to aircraft that lacked the charge where there is no "
                "charger, and they stayed. Have it check fleet.earliest first."
            )
        return is_flat

    def _pass_over(self, aircraft: Aircraft) -> None:
        """It is no error, since a dispatcher may know nothing of types."""
        self._world.recorder.warn(
            f"The dispatcher gave aircraft of type {aircraft.state.aircraft_type!r} flights that "
            "only another type could take, and they stayed. Have it check fleet.earliest first."
        )

    def _own(self, aircraft: AircraftState) -> Aircraft:
        if not isinstance(aircraft, AircraftState) or aircraft.number not in self._aircraft:
            raise TypeError(f"{aircraft!r} is not one of fleet.aircraft")
        return self._aircraft[aircraft.number]

    def _free(self, aircraft: AircraftState) -> Aircraft:
        if not (found := self._own(aircraft)).state.is_free:
            raise ValueError(f"aircraft {found.number} has a flight already. Check is_free")
        return found

    def _known(self, name: str) -> str:
        self._port(name)
        return name

    def can_reach(self, party: Party) -> bool:
        """Whether any aircraft that could take them has a way to them."""
        port = self._name(party.booking.trip.origin)
        states = (each.state for each in self._aircraft.values())
        able = (each for each in states if each.aircraft_type in party.bookings)
        return any(
            a.vertiport == port or self.stops(a.vertiport, port, a.aircraft_type) for a in able
        )

    def steps_ahead(self) -> list[float]:
        """When loads will fall due, and aircraft be ready and charged."""
        aircraft, has_no_charger = self.aircraft, self._ground.has_no_charger
        steps: list[float] = [each.ready for each in aircraft]
        steps += (a.charged for a in aircraft if not has_no_charger(self._port(a.vertiport)))
        steps += (load.departure for load in self.loads())
        return [step for step in steps if step > self.step + self.period]

    def queue(self, party: Party, *, is_new: bool) -> None:
        trip, name = party.booking.trip, self._problem.airspace.name
        origin, destination = name(trip.origin), name(trip.destination)
        queues = self._queues.setdefault(origin, {})
        if (key := self._key(party)) not in queues:
            poolings = {name: base.pooling for name, base in self._bases.items()}
            queues[key] = Queue(origin, destination, poolings)
        queues[key].add(party)
        if is_new:
            self._news.append(Reservation(origin, destination, trip.departure, party.size))
            self._news[-1].aircraft_type = self._type_needed(party)

    def _key(self, party: Party) -> _QueueKey:
        destination = self._name(party.booking.trip.destination)
        return destination, party.booking.priority, self._type_needed(party)

    def _type_needed(self, party: Party) -> str | None:
        """Naming a fleet's only type sets nobody apart."""
        return (party.bound_to or None) if len(self._bases) > 1 else None

    def run(self, step: int, *, has_demand: bool) -> None:
        """Once demand has ended, the dispatcher is called only while someone waits.

        If nobody does, no empty flight is needed any more.
        """
        tidied = {
            origin: {key: queue for key, queue in queues.items() if queue.tidy()}
            for origin, queues in self._queues.items()
        }
        self._queues = {origin: queues for origin, queues in tidied.items() if queues}
        self.step, self.reservations, self._news = step, self._news, []
        for kind, outlook in self._outlooks.items():
            if not outlook.holds_at(step + 1):
                self._outlooks[kind] = Outlook(self._bases[kind], step + 1)
        # While trips are still being asked for, nobody knows when the day will end.
        self._last_take_off = math.inf if has_demand else self._world.last_round + self.period
        for each in self._aircraft.values():
            if each.is_moving and each.asks_for is not None:
                each.doubt()
        if not (has_demand or self._queues):
            self.reconsider()
        else:
            name = describe(self._problem.scenario.fleet.dispatcher)
            with blamed_on(f"fleet.dispatcher = {name!r} failed at step {step}"):
                answer: object = self._dispatcher.dispatch(self)  # type: ignore[func-returns-value]
                if answer is not None:
                    raise TypeError("dispatch returned a value. Call fleet.board or fleet.send")

    def drop_unwanted_flights(self) -> None:
        for each in self._aircraft.values():
            each.drop_if_in_doubt()
