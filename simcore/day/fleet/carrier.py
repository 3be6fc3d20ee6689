"""What a flight knows of the aircraft that is to fly it."""

import math
from dataclasses import dataclass

from planning.sky.flights import Request
from simcore.day.ground.chargers import Charge


@dataclass(frozen=True)
class Carrier:
    """The last of its passengers waits `until` that step. If it lands where there is no charger,
    it needs `onward` steps more to reach one. The queue for a charger has already cost the steps
    `queued`.
    """

    number: int
    charge: Charge
    until: float = math.inf
    onward: int = 0
    queued: range = range(0)

    def within_range(self, request: Request, usual_flexibility: int) -> Request | None:
        """The request, put off until the battery would last its longest plan, if it ever would.

        Flexibility beyond the usual is given up where a full battery cannot cover it. Any queue for
        a charger comes on top.
        """
        trip, charge = request.arrival - request.departure, self.charge
        least = min(request.flexibility, usual_flexibility)
        for flexibility in range(request.flexibility, least - 1, -1):
            if charge.can_hold(trip + flexibility):
                charged = charge.battery.charged_for(trip + flexibility, charge.unhindered)
                departure = max(request.departure, charged)
                return request.timed(departure, departure + trip, flexibility)
        return None

    def claim_charger(self, request: Request) -> int:
        """Gives the first step at which it is sure to hold enough."""
        longest = request.arrival + request.flexibility - request.departure
        steps = self.charge.battery.with_onward(longest, self.onward)
        return self.charge.claim(steps if self.charge.can_hold(steps) else longest)

    def flat_at(self, departure: int) -> float:
        return self.charge.battery.flat_at(departure, self.charge.full_at)
