"""The built-in dispatchers."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from simcore.behaviour.dispatch import AircraftState, Dispatcher, Fleet, Load

_UNREACHABLE = 1e9


class OnCall:
    """Fetch the nearest aircraft for whoever waits, and leave the others where they land."""

    def dispatch(self, fleet: Fleet) -> None:
        _Assignment(fleet).serve()


class Ahead:
    """Serve whoever waits, then move spare aircraft to where passengers are expected.

    It is a base-stock policy. A vertiport's stock should cover the departures expected while an
    aircraft is fetched, and `safety` standard deviations more. The forecast is an exponentially
    weighted mean of past reservations, which forgets them over `memory_minutes`.
    """

    def __init__(self, memory_minutes: float = 60, safety: float = 2) -> None:
        if not (memory_minutes > 0 and 0 <= safety < math.inf):
            raise ValueError("memory_minutes must be above 0, and safety 0 or more")
        self._memory_minutes, self._safety = memory_minutes, safety
        self._steps = 0.0
        self._seen: defaultdict[str, _Departures] = defaultdict(_Departures)
        self._flights = self._passengers = 1

    def dispatch(self, fleet: Fleet) -> None:
        self._learn(fleet)
        assignment = _Assignment(fleet)
        assignment.serve()
        self._flights += len(assignment.boarded)
        self._passengers += sum(load.passengers for load in assignment.boarded)
        stocks = {port: self._base_stock(fleet, port) for port in fleet.vertiports}
        _rebalance(fleet, assignment.spare, stocks)

    def _learn(self, fleet: Fleet) -> None:
        kept = math.exp(-fleet.step_minutes / self._memory_minutes)
        self._steps = kept * self._steps + 1
        for seen in self._seen.values():
            seen.passengers *= kept
            seen.passenger_steps *= kept
        for origin, destination, _, passengers in fleet.reservations:
            seen = self._seen[origin]
            seen.passengers += passengers
            seen.passenger_steps += passengers * (fleet.travel_steps(origin, destination) or 0)

    def _base_stock(self, fleet: Fleet, port: str) -> int:
        """Aircraft come back from about as far as passengers go."""
        seen = self._seen[port]
        in_lead_time = seen.passenger_steps + seen.passengers * (fleet.turnaround + 1)
        flights = in_lead_time / self._steps * self._flights / self._passengers
        return round(flights + self._safety * math.sqrt(flights))


@dataclass
class _Departures:
    """Weighted sums over one vertiport's past reservations."""

    passengers: float = 0.0
    passenger_steps: float = 0.0


class _Assignment:
    """One step's loads matched to aircraft. `spare` has the rest by vertiport, soonest last."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._soonest = fleet, fleet.step + 1
        self.boarded: list[Load] = []
        self.spare: dict[str, list[AircraftState]] = {port: [] for port in fleet.vertiports}
        self._free = 0
        for each in sorted(fleet.aircraft, key=self._readiness, reverse=True):
            self.spare[each.vertiport].append(each)
            self._free += each.is_free

    def _readiness(self, aircraft: AircraftState) -> tuple[float, ...]:
        ready = max(aircraft.ready, self._soonest)
        return ready, not aircraft.is_free, aircraft.charged, aircraft.number

    def serve(self) -> None:
        """No aircraft leaves empty from where a load of the top priority is due."""
        fleet = self._fleet
        if not self._free or (first := next(fleet.loads(), None)) is None:
            return
        for port, here in self.spare.items():
            for load in fleet.loads(port) if here else ():
                is_urgent = load.departure == self._soonest and load.priority >= first.priority
                if not (is_urgent and here and self._can_board(here[-1], load)):
                    break
                self._assign(port, load)
        for load in fleet.loads():
            if not self._free:
                break
            if nearest := min(self._candidates(load), default=None):
                self._assign(nearest[-1], load)

    def _can_board(self, aircraft: AircraftState, load: Load) -> bool:
        earliest = self._fleet.earliest(aircraft, load)
        return aircraft.is_free and earliest is not None and earliest <= load.departure

    def _candidates(self, load: Load) -> Iterator[tuple[int, int, str]]:
        """When each vertiport's next aircraft could take the load, and how far it flies empty."""
        fleet, here = self._fleet, self.spare[load.origin]
        if here and (earliest := fleet.earliest(here[-1], load)) is not None:
            yield max(earliest, load.departure), 0, load.origin
            if earliest <= load.departure:
                return
        for port, there in self.spare.items():
            if there and (steps := fleet.travel_steps(port, load.origin)):
                leaves = fleet.earliest(there[-1], load.origin) or self._soonest
                yield max(leaves + steps + fleet.turnaround, load.departure), steps, port

    def _assign(self, port: str, load: Load) -> None:
        """The aircraft is kept for the load, even if it is too soon to give it an order."""
        fleet, aircraft = self._fleet, self.spare[port].pop()
        self._free -= aircraft.is_free
        if port == load.origin:
            if load.can_board and self._can_board(aircraft, load):
                fleet.board(aircraft, load)
                self.boarded.append(load)
        elif _can_leave(fleet, aircraft, load.origin):
            # A step to spare, as an empty flight can be delayed too.
            steps = (fleet.travel_steps(port, load.origin) or 0) + fleet.turnaround + 1
            if self._soonest + steps >= load.since:
                fleet.send(aircraft, load.origin)


def _can_leave(fleet: Fleet, aircraft: AircraftState, destination: str) -> bool:
    return aircraft.is_free and fleet.earliest(aircraft, destination) == fleet.step + 1


def _rebalance(fleet: Fleet, spare: dict[str, list[AircraftState]], stocks: dict[str, int]) -> None:
    """Surplus aircraft go to the emptiest stocks, by an assignment of least flying time."""
    surplus = [
        aircraft
        for port, here in spare.items()
        for aircraft in reversed(here[stocks[port] :])
        if aircraft.is_free and aircraft.ready <= fleet.step + 1
    ]
    gaps = (
        (held / stock, port)
        for port, stock in stocks.items()
        for held in range(len(spare[port]), stock)
    )
    order = {port: number for number, port in enumerate(fleet.vertiports)}
    wanted = [port for _, port in heapq.nsmallest(len(surplus), gaps, lambda gap: gap[0])]
    if not wanted:
        return
    steps = np.full((len(order), len(order)), _UNREACHABLE)
    for origin in {aircraft.vertiport for aircraft in surplus}:
        for port in set(wanted):
            steps[order[origin], order[port]] = fleet.travel_steps(origin, port) or _UNREACHABLE
    rows, cols = [order[each.vertiport] for each in surplus], [order[port] for port in wanted]
    for row, col in zip(*linear_sum_assignment(steps[np.ix_(rows, cols)]), strict=True):
        if _can_leave(fleet, surplus[row], wanted[col]):
            fleet.send(surplus[row], wanted[col])


DISPATCHERS: dict[str, Callable[..., Dispatcher]] = {"on-call": OnCall, "ahead": Ahead}
