"""The scenario key that the search varies, and the values that it may take."""

from collections import Counter
from dataclasses import dataclass

from planning.errors import InputError
from planning.limits import MAX_RATE, MAX_REQUESTS
from simcore.day.drawing import Demand
from simcore.day.setup import Day
from simcore.scenario.keys import Scenario

# With fewer requests than this in a day, a share of them says little.
_FEWEST_REQUESTS = 5


@dataclass(frozen=True)
class SearchedKey:
    """A *level* is a value of `demand.rate` or, if the flights are given, of `demand.scale`."""

    scenario: Scenario
    name: str
    start: float
    requests_per_level: float

    @classmethod
    def of(cls, day: Day, drawn: Demand) -> "SearchedKey":
        demand, expected = day.scenario.demand, day.inputs.requests.expected_requests
        if day.model is not None:
            expected = len(drawn.trips)
        name = "scale" if demand.requests or demand.od_counts or day.model is not None else "rate"
        if not (expected and day.inputs.hours):
            raise InputError(
                "This scenario has no demand to start the search from. "
                f"Give demand.{name} and hours above 0."
            )
        start = getattr(demand, name)
        return cls(day.scenario, name, start, expected / start)

    @property
    def dotted(self) -> str:
        return f"demand.{self.name}"

    def level(self, wanted: float) -> float:
        """The nearest level that can be simulated, to three digits."""
        least = _FEWEST_REQUESTS / self.requests_per_level
        most = 0.99 * MAX_REQUESTS / self.requests_per_level  # Rounding must not pass the limit.
        if self.name == "rate":
            most = min(most, MAX_RATE)
        return float(f"{min(max(wanted, least), most):.3g}")

    def set_to(self, level: float) -> Scenario:
        demand = self.scenario.demand.model_copy(update={self.name: level})
        return self.scenario.model_copy(update={"demand": demand})


def refuse_hopeless_demand(demand: Demand, service_level: float) -> None:
    """Requests that can never be flown stay the same share of the demand, however low it goes."""
    bookings = [booking for source in demand.sources for booking in source]
    flyable = {booking.original for booking in bookings if not booking.refusal}
    trips = [booking for booking in bookings if booking.flight == booking.original]
    refusals = Counter(trip.refusal for trip in trips if trip.original not in flyable)
    if refusals.total() > (1 - service_level) * len(trips) + 1e-9:
        raise InputError(
            f"{refusals.total():,} of {len(trips):,} requests can never be flown "
            f"({refusals.most_common(1)[0][0]}), so no demand reaches a service level of "
            f"{service_level:g}. Mend those requests, or lower --service-level."
        )
