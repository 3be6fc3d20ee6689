"""What a flight asks for, what it gets, and what the difference costs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset

SlotStep: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class Dwell:
    """The least number of steps a stay in each sector lasts, l(f,r). Unlisted sectors take 1."""

    sectors_by_steps: Mapping[int, Bitset] = field(default_factory=dict)

    def of(self, sector: int) -> int:
        for steps, sectors in self.sectors_by_steps.items():
            if sectors >> sector & 1:
                return steps
        return 1

    @cached_property
    def groups(self) -> list[tuple[int, Bitset]]:
        """Each dwell with the sectors that take it, starting with 1."""
        longer = [(steps, sectors) for steps, sectors in self.sectors_by_steps.items() if steps > 1]
        return [(1, ~sum(sectors for _, sectors in longer)), *longer]


@dataclass(frozen=True)
class Request:
    """A flight's request: vertiports s and e, steps d and a, and flexibility ε."""

    flight: int
    origin: int
    destination: int
    departure: int
    arrival: int
    flexibility: int
    dwell: Dwell = field(default_factory=Dwell, repr=False)
    operator: str = ""

    @property
    def departures(self) -> range:
        return range(self.departure, self.departure + self.flexibility + 1)

    @property
    def arrivals(self) -> range:
        return range(self.arrival, self.arrival + self.flexibility + 1)

    @cached_property
    def steps(self) -> range:
        """Every step at which the flight may be anywhere."""
        return range(self.departure, self.arrival + self.flexibility + 1)

    def later(self, steps: int) -> "Request":
        return replace(self, departure=self.departure + steps, arrival=self.arrival + steps)


@dataclass(frozen=True)
class Plan:
    """One resource for each step, from the origin at `departure` to the destination."""

    departure: int
    resources: tuple[int, ...]

    @property
    def arrival(self) -> int:
        return self.departure + len(self.resources) - 1

    @cached_property
    def length(self) -> int:
        """L, the number of resources entered."""
        return 1 + sum(here != there for here, there in pairwise(self.resources))

    def visits(self) -> Iterator[tuple[int, int]]:
        """Each step with the resource that the flight is in."""
        return enumerate(self.resources, self.departure)

    def slots(self, airspace: Airspace) -> list[SlotStep]:
        """The capacity that the plan takes."""
        taken = [(resource, step) for step, resource in self.visits()]
        taken[-1] = airspace.arrival_slot(self.resources[-1]), self.arrival
        return taken

    def distance(self, airspace: Airspace) -> float:
        """In cell widths."""
        return sum(airspace.distance(here, there) for here, there in pairwise(self.resources))


def as_fraction(weight: float) -> Fraction:
    """The fraction that a typed decimal stands for, so that 10 × 0.3 ties with 3."""
    return Fraction(weight).limit_denominator(10**12) or Fraction(weight)


class DelayCost:
    """Total delay cost, TDC = α(a′ − a) + (1 − α)(d′ − d), in whole units so ties are exact."""

    def __init__(self, alpha: float) -> None:
        self.alpha = float(alpha)
        self.per_arrival_step, self.units_per_step = as_fraction(alpha).as_integer_ratio()
        self.per_departure_step = self.units_per_step - self.per_arrival_step

    def units(self, request: Request, departure: int, arrival: int) -> int:
        late_out, late_in = departure - request.departure, arrival - request.arrival
        return self.per_departure_step * late_out + self.per_arrival_step * late_in

    def of(self, request: Request, plan: Plan) -> float:
        """The plan's TDC, in steps."""
        return self.units(request, plan.departure, plan.arrival) / self.units_per_step

    def span(self, request: Request) -> float:
        """The most by which two plans for this request can differ in TDC."""
        units = request.flexibility * (self.per_arrival_step + abs(self.per_departure_step))
        return units / self.units_per_step
