"""The one ledger of the ground: every vertiport's stands and chargers, and who wants them."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial

from planning.sky.airspace import Airspace
from simcore.day.clock import Clock
from simcore.day.fleet.battery import Battery
from simcore.day.ground.chargers import Charge, Chargers
from simcore.day.ground.stands import Stands


class Ground:
    """Only a fleet's aircraft use it. A vertiport with no limit is in neither of its books."""

    def __init__(
        self, airspace: Airspace, clock: Clock, on_charged: Callable[[int, Charge], None]
    ) -> None:
        ports = dict(enumerate(airspace.vertiports, airspace.sector_count))
        limits = {at: port.stands for at, port in ports.items() if port.stands is not None}
        self.stands = Stands(limits, clock)
        self.chargers = {
            at: Chargers(port.chargers, clock, partial(on_charged, at))
            for at, port in ports.items()
            if port.chargers is not None
        }
        self._bound_for: dict[int, int] = {}
        self._bound = Counter[int]()

    def note_bound_for(self, aircraft: int, port: int) -> None:
        """Where it will be once it has flown whatever it has been given."""
        if (before := self._bound_for.get(aircraft)) is not None:
            self._bound[before] -= 1
        self._bound_for[aircraft] = port
        self._bound[port] += 1

    def free_stands(self, port: int) -> float:
        """Once every aircraft has got to where it is bound for. It is negative if some cannot."""
        return self.stands.limits.get(port, math.inf) - self._bound[port]

    def has_no_stand(self, port: int) -> bool:
        return self.stands.limits.get(port) == 0

    def has_no_charger(self, port: int) -> bool:
        return port in self.chargers and not self.chargers[port].count

    def plug_in(
        self, aircraft: int, battery: Battery, port: int, landed: int, full_at: float
    ) -> Charge:
        chargers = self.chargers.get(port) if battery.recharge else None
        charge = Charge(aircraft, battery, landed, full_at, chargers)
        if chargers:
            chargers.add(charge)
        return charge

    def close(self) -> None:
        """Those that still queue when the day ends get their turns."""
        for chargers in self.chargers.values():
            chargers.catch_up(math.inf)
