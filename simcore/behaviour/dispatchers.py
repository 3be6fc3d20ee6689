"""The built-in dispatchers."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy  # It imports `scipy.optimize`, which is slow to load, only on first use.

from simcore.behaviour.dispatch import AircraftState, Dispatcher, Fleet, Load

_OUT_OF_REACH = 10**9


class OnCall:
    """Fetch the nearest aircraft for whoever waits, and leave the others where they land."""

    def dispatch(self, fleet: Fleet) -> None:
        _Assignment(fleet).serve()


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
        assignment = _Assignment(fleet)
        assignment.serve()
        self._flights += len(assignment.boarded)
        self._passengers += sum(load.passengers for load in assignment.boarded)
        self._rebalance(fleet, assignment.spare)

    def _learn(self, fleet: Fleet) -> None:
        kept = math.exp(-fleet.step_minutes / self._memory_minutes)
        if not self._steps:
            self._started_with = dict(Counter(each.vertiport for each in fleet.aircraft))
        self._started_with = {port: kept * count for port, count in self._started_with.items()}
        self._steps = kept * self._steps + 1
        for seen in self._seen.values():
            seen.in_lead_time *= kept
        for origin, destination, _, passengers in fleet.reservations:
            # Aircraft come back from about as far as passengers go.
            seen, steps = self._seen[origin], fleet.travel_steps(origin, destination) or 0
            seen.in_lead_time += passengers * (steps + fleet.turnaround + 1)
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
            surplus += (a for a in here[kept:] if a.is_free and a.ready <= fleet.step + 1)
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
            # Ties go by the vertiports' order, so that their names decide nothing.
            if nearest := min(self._candidates(load), key=lambda each: each[:2], default=None):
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


DISPATCHERS: dict[str, Callable[..., Dispatcher]] = {"on-call": OnCall, "ahead": Ahead}
