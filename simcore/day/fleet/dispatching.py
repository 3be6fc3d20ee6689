"""One fleet through a day: its queues and aircraft, and the orders of its dispatcher, checked."""

import heapq
import math
from collections.abc import Iterator, Sequence

from simcore.behaviour.dispatch import AircraftState, Dispatcher, Leg, Load, Reservation
from simcore.day.fleet.aircraft import Aircraft, Base, Order
from simcore.day.fleet.outlook import Outlook
from simcore.day.fleet.passengers import Party, Pooling, Queue
from simcore.plugins.loading import blamed_on, describe
from simcore.scenario.streams import Source


class Dispatching:
    """The `Fleet` that a dispatcher is given. `starts` has each aircraft's first vertiport."""

    def __init__(
        self, base: Base, dispatcher: Dispatcher, pooling: Pooling, starts: dict[int, int]
    ) -> None:
        self._base, self._dispatcher, self._pooling = base, dispatcher, pooling
        self._problem = problem = base.world.problem
        self._name, self._port = problem.airspace.name, problem.airspace.vertiport
        self.step, self.step_minutes = base.world.clock.next_step, problem.scenario.step_minutes
        self.vertiports: Sequence[str] = tuple(port.name for port in problem.airspace.vertiports)
        self.turnaround, self.period = base.turnaround, problem.scenario.period
        self.reservations: Sequence[Reservation] = ()
        self.random = problem.streams.generator(Source.DISPATCHER, min(starts, default=0))
        self._aircraft = {number: Aircraft(base, number, port) for number, port in starts.items()}
        self._queues: dict[str, dict[tuple[str, float], Queue]] = {}
        self._news: list[Reservation] = []
        self._last_take_off = math.inf
        self._outlook = Outlook(base, self.step + 1)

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

    def travel_steps(self, origin: str, destination: str) -> int | None:
        return self._outlook.steps(self._port(origin), self._port(destination), True)

    def stops(self, origin: str, destination: str) -> list[str]:
        return list(
            map(self._name, self._outlook.stops(self._port(origin), self._port(destination)))
        )

    def earliest(self, aircraft: AircraftState, job: Load | str) -> int | None:
        place = aircraft.vertiport
        steps = _steps_of(job) if isinstance(job, Load) else self.travel_steps(place, job)
        if steps is None:
            return None
        longest = steps + self._problem.scenario.flexibility
        charged = self._base.battery.charged_for(longest, aircraft.charged)
        return max(self.step + 1, aircraft.ready, charged)

    def forecast(
        self, aircraft: AircraftState, job: Load | str, *, at_best: bool = False
    ) -> Leg | None:
        if (ready := self.earliest(aircraft, job)) is None:
            return None
        own, origin = self._own(aircraft), self._port(aircraft.vertiport)
        if isinstance(job, Load):
            end, ready, steps = self._port(job.destination), max(ready, job.since), _steps_of(job)
        else:
            end = self._port(job)
            steps = self._outlook.steps(origin, end, not at_best) or 0
        if not (times := self._outlook.first_chance(origin, end, ready, steps)):
            return None
        departure, arrival = times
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
        free, parties = self._free(aircraft), list(load._parties)
        if (place := free.state.vertiport) != load.origin:
            raise ValueError(
                f"aircraft {free.number} is at {place}, and the load at {load.origin}. "
                "Send it there first"
            )
        if not all(party.is_waiting for party in parties):
            raise ValueError("this load no longer waits. Take loads afresh from fleet.loads()")
        if not load.can_board:
            raise ValueError(f"this load waits until step {load.departure}. Check load.can_board")
        due = self._pooling.due(parties)
        for party in parties:
            party.is_waiting, party.pooled_until = False, due
        departure = max(load.departure, self.step + 1)
        free.give(Order(parties[0].booking.trip.destination, departure, _steps_of(load), parties))

    def send(self, aircraft: AircraftState, vertiport: str) -> None:
        free = self._free(aircraft)
        if (steps := self.travel_steps(place := free.state.vertiport, vertiport)) is None:
            raise ValueError(
                f"aircraft {free.number} cannot fly from {place} to {vertiport}. "
                "Check fleet.travel_steps first"
            )
        free.give(Order(self._port(vertiport), self.step + 1, steps))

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

    def can_reach(self, port: str) -> bool:
        places = (each.state.vertiport for each in self._aircraft.values())
        return any(place == port or self.stops(place, port) for place in places)

    def steps_ahead(self) -> list[float]:
        """When loads will fall due, and aircraft be ready and charged."""
        steps = [step for each in self.aircraft for step in (each.ready, each.charged)]
        steps += (load.departure for load in self.loads())
        return [step for step in steps if step > self.step + self.period]

    def queue(self, party: Party, *, is_new: bool) -> None:
        trip, name = party.booking.trip, self._problem.airspace.name
        origin, destination = name(trip.origin), name(trip.destination)
        queues = self._queues.setdefault(origin, {})
        key = destination, party.booking.priority
        if key not in queues:
            queues[key] = Queue(origin, destination, self._pooling)
        queues[key].add(party)
        if is_new:
            self._news.append(Reservation(origin, destination, trip.departure, party.size))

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
        if not self._outlook.holds_at(step + 1):
            self._outlook = Outlook(self._base, step + 1)
        # While trips are still being asked for, nobody knows when the day will end.
        self._last_take_off = math.inf if has_demand else self._base.world.last_round + self.period
        if not (has_demand or self._queues):
            self.reconsider()
        else:
            name = describe(self._problem.scenario.fleet.dispatcher)
            with blamed_on(f"fleet.dispatcher = {name!r} failed at step {step}"):
                answer: object = self._dispatcher.dispatch(self)  # type: ignore[func-returns-value]
                if answer is not None:
                    raise TypeError("dispatch returned a value. Call fleet.board or fleet.send")
        for each in self._aircraft.values():
            each.drop_if_in_doubt()


def _steps_of(load: Load) -> int:
    booking = load._parties[0].booking
    return int(booking.arrival - booking.trip.departure)
