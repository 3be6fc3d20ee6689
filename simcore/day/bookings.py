"""A trip as it is booked, and the rules that turn it into a request."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

from analysis.tables.endings import Ending
from demand.trips import Trip
from planning.limits import MAX_HORIZON
from planning.routing.detours import with_time_to_detour, with_time_to_land
from planning.routing.empty_sky import fastest_trip
from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
from planning.sky.flights import Dwell, Request
from simcore.behaviour.resubmission import Retry
from simcore.day.problem import Problem, crossing_steps
from simcore.scenario.streams import Source

PAPER_HORIZON = 18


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
    refusal: Ending | None = None
    aircraft_type: str = ""


class RequestRules:
    """Dwell, the fastest trip and the horizon: what a request is held to before any planning.

    They are those of the problem's airspace, unless one is given of which more is known.
    """

    def __init__(self, problem: Problem, airspace: Airspace | None = None) -> None:
        scenario, self._streams, self._cost = problem.scenario, problem.streams, problem.cost
        self.airspace = airspace = airspace or problem.airspace
        self._first_known, self._flexibility = problem.airspace, scenario.flexibility
        # The last round that can give a flight its departure may be a whole period before it.
        self._longest_window = (scenario.planner.horizon or MAX_HORIZON) - (scenario.period - 1)
        # A flight in the queue asks again in every round. Its entry goes when its dwell does.
        self._trip_steps = WeakKeyDictionary[Dwell, dict[tuple[int, int, Bitset], int | None]]()
        self._crossing = math.ceil(crossing_steps(scenario) - 1e-9)
        self._fit = problem.true_times.fit
        self._quickest, self._slowest = self._dwell(0), self._dwell(airspace.terminal)

    def dwell(self, booking: Booking) -> Dwell:
        """Its type's pace, or one crossing in a sector and with even odds two in a terminal one."""
        airspace, trip = self.airspace, booking.trip
        if booking.aircraft_type:
            return self._fit(booking.aircraft_type, trip.origin, trip.destination).pace
        flight = trip.draw_number(booking.original)
        bits = self._streams.bits(Source.DWELL, flight, airspace.sector_count)
        return self._dwell(bits & airspace.terminal)

    def _dwell(self, slow: Bitset) -> Dwell:
        return Dwell({self._crossing: self.airspace.sectors & ~slow, 2 * self._crossing: slow})

    def checked(self, booking: Booking) -> Booking:
        """The booking with an arrival that it can meet, or with why it can never fly."""
        asked = booking._replace(arrival=booking.trip.arrival, refusal=None)
        flyable = self.flyable(self.request(asked))
        if isinstance(flyable, Ending):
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
            self.dwell(booking),
            booking.operator,
            booking.priority,
            is_empty=trip.passengers == 0,
            aircraft_type=booking.aircraft_type,
        )

    def flyable(self, request: Request) -> Request | Ending:
        """The request with an arrival that it can meet, or the reason why it can never fly."""
        if request.origin == request.destination:
            return Ending.SAME_ENDS
        fastest = self._fastest(request, self.airspace.ever_open_slots(request.departure))
        if fastest is None:
            unrestricted = self._fastest(request, self.airspace.unrestricted_slots)
            return Ending.CUT_OFF if unrestricted else Ending.NO_ROUTE
        arrival = max(request.arrival, request.departure + fastest)
        if arrival + request.flexibility - request.departure >= self._longest_window:
            return Ending.TOO_LONG
        return (
            request
            if arrival == request.arrival
            else request.timed(request.departure, arrival, request.flexibility)
        )

    def resubmitted(self, request: Request, retry: Retry, earliest: int) -> Request | Ending:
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

    def empty_steps(
        self, origin: int, destination: int, step: int, *, slowest: bool, aircraft_type: str = ""
    ) -> int | None:
        """The fastest trip at the longest or the shortest dwell, if that can ever be flown."""
        flyable = self.flyable(self.trial(origin, destination, step, slowest, aircraft_type))
        return None if isinstance(flyable, Ending) else flyable.arrival - step

    def trial(
        self, origin: int, destination: int, step: int, slowest: bool, aircraft_type: str
    ) -> Request:
        """A request of no flight, with no time yet to fly."""
        dwell = self._slowest if slowest else self._quickest
        if aircraft_type:
            dwell = self._fit(aircraft_type, origin, destination).pace
        return Request(0, origin, destination, step, step, self._flexibility, dwell)

    def time_to_spare(self, request: Request) -> int:
        fastest = self._fastest(request, self.airspace.unrestricted_slots)
        return request.arrival - request.departure - fastest if fastest else 0

    def _fastest(self, request: Request, usable: Bitset) -> int | None:
        known = self._trip_steps.setdefault(request.dwell, {})
        if (way := (request.origin, request.destination, usable)) not in known:
            trip = fastest_trip(self.airspace, *way[:2], request.dwell, usable)
            known[way] = trip.steps if trip else None
        return known[way]
