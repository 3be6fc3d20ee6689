"""Passengers, the queues in which they wait, and how they are pooled into loads."""

from bisect import bisect_left
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from planning.sky.airspace import FOREVER, Restriction
from simcore.behaviour.dispatch import Load
from simcore.day.bookings import Booking
from simcore.day.flight import Flight

Status = Literal["flown", "diverted", "cancelled", "rejected", "gave_up", "stranded"]


@dataclass(eq=False)
class Party:
    """The passengers of one trip, who stay together. They are numbered from `first_passenger`.

    `pooled_until` is the step at which their load would have left, had it had an aircraft.
    `bookings` has their trip as each type that can take them would fly it, the largest type last.
    They are `bound_to` a type if their trip names it, or if it flies in no fleet.
    """

    booking: Booking
    first_passenger: int
    mishaps: int
    is_waiting: bool = False
    has_led: bool = False
    pooled_until: int = -FOREVER
    flight: Flight | None = None
    bookings: dict[str, Booking] = field(default_factory=dict)
    bound_to: str | None = None

    @property
    def size(self) -> int:
        return self.booking.trip.passengers

    @property
    def departure(self) -> int:
        return self.booking.trip.departure

    def waits(self, flight: Flight, caps: Sequence[Restriction]) -> dict[str, int]:
        """The steps from their requested departure until take-off, and what each was for."""
        pooling = max(0, self.pooled_until - self.departure)
        if flight.plan is None:
            return {"wait_pooling": pooling}
        wait = flight.plan.departure - self.departure
        held = flight.plan.departure - flight.booking.trip.departure
        left = flight.plan.departure
        ground = flight.steps_grounded(self.departure + pooling, left)
        airspace = max(0, held - flight.steps_not_ready - flight.steps_grounded(left - held, left))
        closed = _grounded_while_closed(flight, caps, self.departure + pooling, left)
        ground, airspace = ground - closed, airspace + closed
        return {
            "wait": wait,
            "wait_pooling": pooling,
            "wait_aircraft": wait - pooling - ground - airspace,
            "wait_ground": ground,
            "wait_airspace": airspace,
        }


def _grounded_while_closed(
    flight: Flight, caps: Sequence[Restriction], start: int, end: int
) -> int:
    """Of these steps, those lost on the ground in which its origin was known to be closed."""
    if not flight.ground_waits:
        return 0
    closed = {
        step
        for cap in caps
        if cap.resource == flight.request.origin and not cap.capacity
        for step in range(max(start, cap.first_step, cap.known_step), min(end, cap.last_step + 1))
    }
    return sum(flight.steps_grounded(step, step + 1) for step in closed)


@dataclass(frozen=True)
class Pooling:
    """A load leaves when it fills the `seats`, or when its first party has waited `steps`.

    It asks for its flight up to a `period` ahead or, if it is full, up to the horizon.
    Nobody waits beyond `patience`.
    """

    seats: int
    steps: int
    horizon_at: Callable[[int], int]
    patience: float
    period: int

    def due(self, parties: list[Party]) -> int:
        longest = parties[0].departure + self.steps
        is_full = sum(party.size for party in parties) == self.seats
        return min(longest, parties[-1].departure) if is_full else longest


class Queue:
    """The parties with the same ends and priority, in order of the departures that they ask for.

    If one is bound to a type, all are. `poolings` has that of each type.
    """

    def __init__(self, origin: str, destination: str, poolings: Mapping[str, Pooling]) -> None:
        self._ends, self._poolings = (origin, destination), poolings
        self._parties: list[Party] = []
        self._smallest = FOREVER

    def add(self, party: Party) -> None:
        party.is_waiting, self._smallest = True, min(self._smallest, party.size)
        at = bisect_left(self._parties, _place_in_queue(party), key=_place_in_queue)
        if self._parties[at : at + 1] != [party]:  # One that comes back may not be forgotten yet.
            self._parties.insert(at, party)

    def tidy(self) -> bool:
        """Forget those at the front who have left. Says whether anyone still waits."""
        parties = self._parties
        del parties[: next((at for at, p in enumerate(parties) if p.is_waiting), len(parties))]
        return bool(parties)

    def loads(self, step: int) -> Iterator[Load]:
        """Each is led by the first party left, and is for the largest type that can take that."""
        seated = set[Party]()
        for at, first in enumerate(self._parties):
            if first.is_waiting and first not in seated:
                load = self._load(at, next(reversed(first.bookings)), step, seated)
                seated.update(load._parties)
                yield load

    def load_led_by(self, first: Party, aircraft_type: str, step: int) -> Load:
        at = bisect_left(self._parties, _place_in_queue(first), key=_place_in_queue)
        return self._load(at, aircraft_type, step, ())

    def _load(self, at: int, aircraft_type: str, step: int, seated: Container[Party]) -> Load:
        """It takes this party, and then whoever fits and is there before it leaves."""
        queue, pooling, first = self._parties, self._poolings[aircraft_type], self._parties[at]
        parties, room = [first], pooling.seats - first.size
        closes = max(first.departure + pooling.steps, step + 1)
        for behind in range(at + 1, len(queue)):
            party = queue[behind]
            if room < self._smallest or party.departure > closes:
                break
            if party.is_waiting and party.size <= room and party not in seated:
                parties.append(party)
                room -= party.size
        departure = max(pooling.due(parties), step + 1)
        can_board = departure - step <= (pooling.period if room else pooling.horizon_at(step))
        who = *self._ends, pooling.seats - room, first.booking.priority
        party_and_patience = first.booking.flight, parties[-1].departure + pooling.patience
        times = first.departure, departure, can_board
        return Load(*who, *times, parties, *party_and_patience, aircraft_type)


def _place_in_queue(party: Party) -> tuple[int, int]:
    return party.departure, party.booking.flight
