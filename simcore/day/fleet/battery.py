"""A battery that drains in the air and charges on the ground, each at a steady rate."""

import math
from dataclasses import dataclass
from typing import Self

from planning.sky.flights import Request
from simcore.scenario.keys import FleetSettings

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Battery:
    """It holds `full` steps of flight, and each takes `recharge` steps on the ground to put back.

    So one number tells its state: the step, `full_at`, at which it would be full again.
    """

    full: float = math.inf
    recharge: float = 0.0

    @classmethod
    def of(cls, keys: FleetSettings, step_minutes: float) -> Self:
        if (minutes := keys.battery_minutes) is None:
            return cls()
        return cls(minutes / step_minutes, keys.charge_minutes / minutes)

    def can_ever_fly(self, steps: int) -> bool:
        return steps <= self.full + _ROUNDING

    def charged_for(self, steps: int, full_at: float) -> int:
        """The first step at which it holds enough for so long a flight."""
        unneeded = (self.full - steps) * self.recharge if self.recharge else 0
        return math.ceil(full_at - unneeded - _ROUNDING)

    def flat_at(self, departure: int, full_at: float) -> float:
        """The last step at which a flight can land without using the reserve."""
        lacking = max(0, full_at - departure) / self.recharge if self.recharge else 0
        return departure + self.full - lacking + _ROUNDING

    def after(self, departure: int, arrival: int, full_at: float) -> float:
        return arrival + max(0, full_at - departure) + (arrival - departure) * self.recharge


@dataclass(frozen=True)
class Carrier:
    """An aircraft as it was when it asked for a flight, which is all that the flight knows."""

    number: int
    battery: Battery
    full_at: float

    def within_range(self, request: Request, usual_flexibility: int) -> Request | None:
        """The request, put off until the battery would last its longest plan, if it ever would.

        Flexibility beyond the usual is given up where a full battery cannot cover it.
        """
        trip = request.arrival - request.departure
        least = min(request.flexibility, usual_flexibility)
        for flexibility in range(request.flexibility, least - 1, -1):
            if self.battery.can_ever_fly(trip + flexibility):
                charged = self.battery.charged_for(trip + flexibility, self.full_at)
                departure = max(request.departure, charged)
                return request.timed(departure, departure + trip, flexibility)
        return None

    def flat_at(self, departure: int) -> float:
        return self.battery.flat_at(departure, self.full_at)
