"""What is known of a flight as it goes, and the rules that turn a trip into a request."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import simpy

from demand.trips import Trip
from planning.limits import MAX_HORIZON
from planning.rounds.record import Attempt
from planning.routing.detours import with_time_to_detour, with_time_to_land
from planning.routing.empty_sky import fastest_trip
from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
from planning.sky.cost import DelayCost
from planning.sky.flights import Dwell, Plan, Request
from simcore.behaviour.resubmission import FailedAttempt, Reason, Retry, Setback
from simcore.scenario.keys import Scenario
from simcore.scenario.streams import Source, Streams

Status = Literal["planned", "unplanned", "rejected", "cancelled", "diverted"]

PAPER_HORIZON = 18
OUT_OF_RANGE = "beyond the range of a full battery"


class Booking(NamedTuple):
    """A trip with its flight number, its operator, and its arrival or why it has none.

    `original` is the flight's own number, unless it is a flooding operator's copy of another.
    """

    flight: int
    original: int
    operator: str
    priority: float
    trip: Trip
    arrival: int | None = None
    refusal: str | None = None


class Carrier(Protocol):
    """The aircraft of a fleet, as its flights know it."""

    number: int

    def within_range(self, request: Request) -> Request | None: ...

    def flat_at(self, departure: int) -> float: ...

    def hear_of(self, flight: "Flight") -> None: ...


@dataclass(eq=False)
class Flight:
    """A booking, and what has become of it so far.

    `due` is the first round that could take it, and `detour` the steps that its request allows
    for flying around closures. `filed` is the attempt behind the `plan` that it holds.
    Its departure has been put off for `steps_not_ready` because its aircraft was late or charging.
    """

    booking: Booking
    request: Request
    asked_at: float
    due: int
    retry: Retry | None = None
    detour: int = 0
    history: list[FailedAttempt] = field(default_factory=list)
    attempts: int = 0
    filed: Attempt | None = None
    plan: Plan | None = None
    displacements: int = 0
    status: Status | None = None
    reason: str | None = None
    settled: int = 0
    process: simpy.Process | None = None
    is_open: bool = True
    aircraft: Carrier | None = None
    passengers: int | None = None
    steps_not_ready: int = 0

    def tell_aircraft(self) -> None:
        if self.aircraft:
            self.aircraft.hear_of(self)

    def interrupt(self, surprise: object) -> None:
        if self.process and self.process.is_alive:
            self.process.interrupt(surprise)

    @property
    def rank(self) -> tuple[float, float, float, int]:
        """Sorts flights into the order of priority."""
        priority = self.retry.priority if self.retry else 0
        since = self.booking.trip.submitted if priority else self.asked_at
        return -self.booking.priority, -priority, since, self.booking.flight

    @property
    def direct_request(self) -> Request:
        """Its request with no time for a detour, which a later attempt may not need."""
        asked = self.request
        return (
            asked.timed(asked.departure, asked.arrival - self.detour, asked.flexibility)
            if self.detour
            else asked
        )

    def settle(self, step: int, status: Status, reason: str | None = None) -> None:
        self.settled, self.status, self.reason = step, status, reason

    def note_failure(self, step: int, outcome: Setback, cause: Reason) -> None:
        asked = self.request.departure, self.request.arrival, self.request.flexibility
        self.history.append(FailedAttempt(step, *asked, outcome, cause))


class RequestRules:
    """Dwell, the fastest trip and the horizon: what a request is held to before any planning.

    `airspace` is the airspace as far as it is known at the moment.
    """

    def __init__(
        self, scenario: Scenario, airspace: Airspace, streams: Streams, cost: DelayCost
    ) -> None:
        self.airspace, self._streams, self._cost = airspace, streams, cost
        self._first_known, self._flexibility = airspace, scenario.demand.flexibility
        self._longest_window = scenario.planner.horizon or MAX_HORIZON
        # A flight in the queue asks again in every round. Its entry goes when its dwell does.
        self._trip_steps = WeakKeyDictionary[Dwell, dict[tuple[int, int, Bitset], int | None]]()
        self._crossing = math.ceil(crossing_steps(scenario) - 1e-9)
        self._quickest, self._slowest = self._dwell(0), self._dwell(airspace.terminal)

    def dwell(self, flight: int) -> Dwell:
        """One crossing in every sector, and with even odds two in a terminal one."""
        airspace = self.airspace
        bits = self._streams.bits(Source.DWELL, flight, airspace.sector_count)
        return self._dwell(bits & airspace.terminal)

    def _dwell(self, slow: Bitset) -> Dwell:
        return Dwell({self._crossing: self.airspace.sectors & ~slow, 2 * self._crossing: slow})

    def checked(self, booking: Booking) -> Booking:
        """The booking with an arrival that it can meet, or with why it can never fly."""
        asked = booking._replace(arrival=booking.trip.arrival, refusal=None)
        flyable = self.flyable(self.request(asked))
        if isinstance(flyable, str):
            return asked._replace(refusal=flyable)
        return asked._replace(arrival=flyable.arrival)

    def rechecked(self, booking: Booking) -> Booking:
        """A booking that was checked before the day began, if there has been news since."""
        return booking if self.airspace is self._first_known else self.checked(booking)

    def request(self, booking: Booking) -> Request:
        trip = booking.trip
        return Request(
            booking.flight,
            trip.origin,
            trip.destination,
            trip.departure,
            trip.departure if booking.arrival is None else booking.arrival,
            self._flexibility,
            self.dwell(booking.trip.draw_number(booking.original)),
            booking.operator,
            booking.priority,
            is_empty=trip.passengers == 0,
        )

    def flyable(self, request: Request) -> Request | str:
        """The request with an arrival that it can meet, or the reason why it can never fly."""
        if request.origin == request.destination:
            return "origin and destination are the same"
        fastest = self._fastest(request, self.airspace.ever_open_slots(request.departure))
        if fastest is None:
            unrestricted = self._fastest(request, self.airspace.unrestricted_slots)
            return "cut off by restrictions" if unrestricted else "no route"
        arrival = max(request.arrival, request.departure + fastest)
        if arrival + request.flexibility - request.departure >= self._longest_window:
            return "too long for the horizon"
        return (
            request
            if arrival == request.arrival
            else request.timed(request.departure, arrival, request.flexibility)
        )

    def resubmitted(self, request: Request, retry: Retry, earliest: int) -> Request | str:
        """The request that a policy asks for, departing no sooner than `earliest`."""
        asked = request.departure if retry.departure is None else retry.departure
        trip = (
            request.arrival - request.departure if retry.arrival is None else retry.arrival - asked
        )
        flexibility = request.flexibility if retry.flexibility is None else retry.flexibility
        # Extra flexibility is worth having only as far as the horizon holds it.
        flexibility = min(flexibility, max(request.flexibility, self._longest_window - 1 - trip))
        departure = max(asked, earliest)
        return self.flyable(request.timed(departure, departure + trip, flexibility))

    def around_closures(self, request: Request) -> Request:
        if self.airspace.restrictions:
            request = with_time_to_detour(self.airspace, request, self._cost, self._longest_window)
        return with_time_to_land(self.airspace, request, self._longest_window)

    def longest_plan(self, booking: Booking) -> int:
        """The most steps in the air that its first request allows."""
        assert booking.arrival is not None
        return booking.arrival - booking.trip.departure + self._flexibility

    def empty_steps(self, origin: int, destination: int, step: int, *, slowest: bool) -> int | None:
        """The fastest trip at the longest or the shortest dwell, if that can ever be flown."""
        dwell = self._slowest if slowest else self._quickest
        request = Request(0, origin, destination, step, step, self._flexibility, dwell)
        flyable = self.flyable(request)
        return None if isinstance(flyable, str) else flyable.arrival - step

    def time_to_spare(self, request: Request) -> int:
        fastest = self._fastest(request, self.airspace.unrestricted_slots)
        return request.arrival - request.departure - fastest if fastest else 0

    def _fastest(self, request: Request, usable: Bitset) -> int | None:
        known = self._trip_steps.setdefault(request.dwell, {})
        if (way := (request.origin, request.destination, usable)) not in known:
            trip = fastest_trip(self.airspace, *way[:2], request.dwell, usable)
            known[way] = trip.steps if trip else None
        return known[way]


def crossing_steps(scenario: Scenario) -> float:
    """The steps needed to cross a cell at the cruise speed, before rounding up."""
    # Corridors are cut into sectors of one step's flight.
    speed = None if scenario.airspace.corridors else scenario.airspace.cruise_kmh
    return scenario.airspace.cell_km / speed * 60 / scenario.step_minutes if speed else 1.0
