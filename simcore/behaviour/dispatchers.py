"""The built-in dispatchers."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # It imports `scipy.optimize`, which is slow to load, only on first use.

from simcore.behaviour.assignment import Assignment
from simcore.behaviour.dispatch import AircraftState, Dispatcher, Fleet

_OUT_OF_REACH = 10**9


class OnCall:
    """Fetch the nearest aircraft for whoever waits, and leave the others where they land."""

    def dispatch(self, fleet: Fleet) -> None:
        Assignment(fleet).serve()


class Ahead:
    """Serve whoever waits, then move spare aircraft to where passengers are expected.

    It is a base-stock policy. A vertiport's stock should cover the departures expected while an
    aircraft is fetched, and `safety` standard deviations more. The forecast is an exponentially
    weighted mean of past reservations, which forgets them over `memory_minutes`. Its first steps
    say little, so a vertiport gives up the aircraft that it started with only at that pace.
    """

    def __init__(self, memory_minutes: float = 60, safety: float = 2) -> None:
        if not (memory_minutes > 0 and 0 <= safety < math.inf):
            raise ValueError("memory_minutes must be above 0, and safety 0 or more")
        self._memory_minutes, self._safety = memory_minutes, safety
        self._steps = 0.0
        self._seen: defaultdict[str, _Departures] = defaultdict(_Departures)
        self._flights = self._passengers = 1
        self._started_with: dict[str, float] = {}

    def dispatch(self, fleet: Fleet) -> None:
        self._learn(fleet)
        assignment = Assignment(fleet)
        assignment.serve()
        self._flights += len(assignment.boarded)
        self._passengers += sum(load.passengers for load in assignment.boarded)
        self._rebalance(fleet, assignment.spare)

    def _learn(self, fleet: Fleet) -> None:
        kept = math.exp(-fleet.period * fleet.step_minutes / self._memory_minutes)
        if not self._steps:
            self._started_with = dict(Counter(each.vertiport for each in fleet.aircraft))
        self._started_with = {port: kept * count for port, count in self._started_with.items()}
        self._steps = kept * self._steps + fleet.period
        for seen in self._seen.values():
            seen.in_lead_time *= kept
        for origin, destination, _, passengers in fleet.reservations:
            # Aircraft come back from about as far as passengers go.
            seen, steps = self._seen[origin], fleet.travel_steps(origin, destination) or 0
            seen.in_lead_time += passengers * (steps + fleet.turnaround + fleet.period)
            seen.longest = max(seen.longest, steps)

    def _base_stock(self, port: str) -> int:
        flights = self._seen[port].in_lead_time / self._steps * self._flights / self._passengers
        return round(flights + self._safety * math.sqrt(flights))

    def _rebalance(self, fleet: Fleet, spare: dict[str, list[AircraftState]]) -> None:
        """An assignment problem: the emptiest stocks are filled first, by the shortest flights."""
        surplus, wanted, fullness = list[AircraftState](), list[str](), list[float]()
        for port, here in spare.items():
            stock = self._base_stock(port)
            kept = max(stock, round(self._started_with.get(port, 0)))
            surplus += (
                a for a in here[kept:] if a.is_free and a.ready <= fleet.step + fleet.period
            )
            wanted += [port] * (stock - len(here))
            fullness += (held / stock for held in range(len(here), stock))
        if not (surplus and wanted):
            return
        sources, rows = np.unique([each.vertiport for each in surplus], return_inverse=True)
        sinks, cols = np.unique(wanted, return_inverse=True)
        steps = np.array(
            [
                [self._fetch(fleet, one, other) for other in sinks.tolist()]
                for one in sources.tolist()
            ]
        )[np.ix_(rows, cols)]
        longest = max(seen.longest for seen in self._seen.values())
        pairs = scipy.optimize.linear_sum_assignment(steps + longest * np.array(fullness))
        for row, col in zip(*pairs, strict=True):
            if steps[row, col] < _OUT_OF_REACH and _can_leave(fleet, surplus[row], wanted[col]):
                fleet.send(surplus[row], wanted[col])

    def _fetch(self, fleet: Fleet, source: str, port: str) -> int:
        """From further than any passenger has gone, an aircraft would come too late to help."""
        steps = fleet.travel_steps(source, port)
        return steps if steps and steps <= self._seen[port].longest else _OUT_OF_REACH


@dataclass
class _Departures:
    """Of one vertiport: its passengers times their lead times, weighted, and its longest trip."""

    in_lead_time: float = 0.0
    longest: int = 0


def _can_leave(fleet: Fleet, aircraft: AircraftState, destination: str) -> bool:
    leg = fleet.forecast(aircraft, destination)
    return leg is not None and leg.departure <= fleet.step + fleet.period


DISPATCHERS: dict[str, Callable[..., Dispatcher]] = {"on-call": OnCall, "ahead": Ahead}
