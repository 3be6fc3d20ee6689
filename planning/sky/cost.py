"""What a plan costs: its delay, and any prices on the places that it takes."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import TypeAlias

import numpy as np

from planning.sky.airspace import Airspace
from planning.sky.arrays import Floats, Ints
from planning.sky.flights import Plan, Request

Prices: TypeAlias = Callable[[Ints, Ints], Floats]
"""A new array with the price of each of these slots at each of these steps, in steps of TDC."""

# Prices that whole rounds are solved with come in hundredths, so that ties stay exact.
PRICE_UNITS = 100
# Weights come in tenths, for the same reason.
WEIGHT_UNITS = 10
_FINEST = 1e-6


@cache
def as_fraction(weight: float) -> Fraction:
    """The fraction that a typed decimal stands for, so that 10 × 0.3 ties with 3."""
    return Fraction(weight).limit_denominator(10**12) or Fraction(weight)


class DelayCost:
    """Total delay cost, TDC = α(a′ − a) + (1 − α)(d′ − d), in whole units so ties are exact.

    Planners minimise a plan's *cost*, which is its flight's weight × its TDC + its `prices`. Only
    the TDC is reported. `weights` has whole tenths by flight, and any other flight weighs 1. A
    price is 0 or more, unless `may_be_negative` is set.
    """

    def __init__(
        self,
        alpha: float,
        prices: Prices | None = None,
        weights: Mapping[int, int] | None = None,
        *,
        may_be_negative: bool = False,
    ) -> None:
        self.alpha, self.prices, self.may_be_negative = float(alpha), prices, may_be_negative
        self.weights = weights or {}
        self._weight_units = WEIGHT_UNITS if weights else 1
        self._ground_units = PRICE_UNITS if prices else self._weight_units
        alpha_units = as_fraction(alpha).denominator * self._weight_units
        self.units_per_step = math.lcm(alpha_units, self._ground_units)
        self.per_arrival_step = int(as_fraction(alpha) * self.units_per_step)
        self.per_departure_step = self.units_per_step - self.per_arrival_step

    def weight(self, request: Request) -> float:
        return self.weights.get(request.flight, WEIGHT_UNITS) / WEIGHT_UNITS

    def step_units(self, request: Request) -> tuple[int, int]:
        """What it costs this flight to leave a step later, and to land a step later."""
        return (
            self._weighted(request, self.per_departure_step),
            self._weighted(request, self.per_arrival_step),
        )

    def units(self, request: Request, departure: int, arrival: int) -> int:
        """The flight's weight × the TDC of these times."""
        return self._weighted(request, self.tdc_units(request, departure, arrival))

    def tdc_units(self, request: Request, departure: int, arrival: int) -> int:
        late_out, late_in = departure - request.departure, arrival - request.arrival
        return self.per_departure_step * late_out + self.per_arrival_step * late_in

    def _weighted(self, request: Request, units: int) -> int:
        return units * self.weights.get(request.flight, WEIGHT_UNITS) // WEIGHT_UNITS

    def of(self, request: Request, plan: Plan) -> float:
        """The plan's TDC, in steps."""
        return self.tdc_units(request, plan.departure, plan.arrival) / self.units_per_step

    def price(self, airspace: Airspace, plan: Plan) -> float:
        return float(self.prices(*np.array(plan.slots(airspace)).T).sum()) if self.prices else 0.0

    def priced_units(self, airspace: Airspace, request: Request, plan: Plan) -> int:
        hundredths = round(self.price(airspace, plan) * PRICE_UNITS)
        price = hundredths * self.units_per_step // PRICE_UNITS
        return self.units(request, plan.departure, plan.arrival) + price

    def span(self, request: Request) -> float:
        """The most by which two plans for this request can differ in weighted TDC."""
        return request.flexibility * sum(map(abs, self.step_units(request))) / self.units_per_step

    def resolution(self, flexibility: int) -> float:
        """The least by which two unequal costs of flights with this much flexibility in all differ.

        A cost is a whole number of steps or prices, and up to 2 × `flexibility` times α. With
        weights, steps and α come in tenths, and there are more of them.
        """
        whole = self.units_per_step // self._ground_units
        alpha = self.per_arrival_step // self._weight_units
        most = 2 * flexibility * max([self._weight_units, *self.weights.values()])
        if whole <= most + 1:
            return 1 / self.units_per_step
        rests = (alpha * times % whole for times in range(1, most + 1))
        least = min((min(rest, whole - rest) for rest in rests), default=whole)
        return max(least / self.units_per_step, _FINEST)
