"""A battery that drains in the air and charges on the ground, each at a steady rate."""

import math
from dataclasses import dataclass
from typing import Self

from simcore.scenario.tables import FleetSettings

ROUNDING = 1e-9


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

    def can_ever_fly(self, steps: float) -> bool:
        return steps <= self.full + ROUNDING

    def with_onward(self, steps: int, onward: int) -> float:
        """A flight, and as much of the way on to a charger as a full battery would last."""
        return max(steps, min(steps + onward, self.full))

    def unneeded(self, steps: float) -> float:
        """The last of its time on a charger, which so long a flight can do without."""
        return (self.full - steps) * self.recharge if self.recharge else 0

    def charged_for(self, steps: float, full_at: float) -> int:
        """The first step at which it holds enough for so long a flight."""
        return math.ceil(full_at - self.unneeded(steps) - ROUNDING)

    def flat_at(self, departure: int, full_at: float) -> float:
        """The last step at which a flight can land without using the reserve."""
        lacking = max(0, full_at - departure) / self.recharge if self.recharge else 0
        return departure + self.full - lacking + ROUNDING

    def after(self, departure: int, arrival: int, full_at: float) -> float:
        return arrival + max(0, full_at - departure) + (arrival - departure) * self.recharge
