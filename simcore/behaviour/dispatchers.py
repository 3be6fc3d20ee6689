"""The built-in dispatchers."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
import scipy  # It imports `scipy.optimize`, which is slow to load, only on first use.

from simcore.behaviour.assignment import Assignment
from simcore.behaviour.dispatch import AircraftState, Dispatcher, Fleet
from simcore.behaviour.stocks import Forecast, Needs

_OUT_OF_REACH = 10**9


class OnCall:
    """Fetch the nearest aircraft for whoever waits, and leave the others where they land."""

    def dispatch(self, fleet: Fleet) -> None:
        Assignment(fleet).serve()


class Ahead:
    """Serve whoever waits, then move spare aircraft to where passengers are expected.

    It is a base-stock policy. A vertiport's stock should cover the departures expected while an
    aircraft is fetched, and `safety` standard deviations more. The forecast forgets over
    `memory_minutes`, and a vertiport gives up the aircraft that it started with only at that pace.
    A move must also pay: each extra minute of flight must save `empty_cost` minutes of waiting.
    Once a passenger has needed one type of several, each type keeps stocks of its own.
    """

    def __init__(
        self, memory_minutes: float = 60, safety: float = 2, empty_cost: float = 0.5
    ) -> None:
        if not (memory_minutes > 0 and 0 <= safety < math.inf and 0 <= empty_cost < math.inf):
            raise ValueError("memory_minutes must be above 0, and safety and empty_cost 0 or more")
        self._memory_minutes, self._safety, self._empty_cost = memory_minutes, safety, empty_cost
        self._forecasts: list[Forecast] = []
        self._is_by_type = False
        self._flights, self._passengers = Counter[str | None](), Counter[str | None]()

    def dispatch(self, fleet: Fleet) -> None:
        if not self._forecasts:
            kinds = [None, *fleet.types] if len(fleet.types) > 1 else [None]
            self._forecasts = [Forecast(fleet, self._memory_minutes, kind) for kind in kinds]
        for forecast in self._forecasts:
            forecast.learn(fleet)
        self._is_by_type |= any(each.aircraft_type for each in fleet.reservations)
        assignment = Assignment(fleet)
        assignment.serve()
        for load in assignment.boarded:
            for kind in {None, load.aircraft_type}:
                self._flights[kind] += 1
                self._passengers[kind] += load.passengers
        for forecast in self._forecasts[1:] if self._is_by_type else self._forecasts[:1]:
            kind = forecast.aircraft_type
            if needs := forecast.needs((1 + self._flights[kind]) / (1 + self._passengers[kind])):
                self._rebalance(fleet, assignment, forecast, needs)

    def _rebalance(
        self, fleet: Fleet, assignment: Assignment, forecast: Forecast, needs: Needs
    ) -> None:
        """An assignment problem: the emptiest stocks are filled first, by the shortest flights."""
        names, asking = fleet.vertiports, assignment.asking
        stocks = (needs.leaving + self._safety * np.sqrt(needs.leaving)).round().astype(int)
        kept = np.maximum(stocks, forecast.started_with.round().astype(int))
        surplus, givers, takers = list[AircraftState](), [], list[tuple[int, int]]()
        for at, by_type in enumerate(assignment.spare.values()):
            kinds = [forecast.aircraft_type] if forecast.aircraft_type else reversed(by_type)
            here = [each for kind in kinds for each in by_type[kind]]
            ready = [a for a in here[::-1] if a.is_free and a.ready <= fleet.step + fleet.period]
            ready.sort(key=lambda each: each.number not in asking)
            for held, aircraft in zip(range(len(here) - 1, kept[at] - 1, -1), ready, strict=False):
                surplus.append(aircraft)
                givers.append((at, held))
            wanted = int(min(stocks[at], len(here) + fleet.free_stands(names[at])))
            takers += ((at, held) for held in range(len(here), wanted))
        if not (givers and takers):
            return
        (sources, left), (sinks, held) = np.array(givers).T, np.array(takers).T
        starts = [(each.vertiport, each.aircraft_type) for each in surplus]
        ends, columns = np.unique(sinks, return_inverse=True)
        ways = {
            (port, kind): [
                fleet.travel_steps(port, names[at], kind) or _OUT_OF_REACH for at in ends
            ]
            for port, kind in set(starts)
        }
        steps = np.array([ways[start] for start in starts])[:, columns]
        saved = needs.wait_saved(sinks, held) - needs.wait_saved(sources, left)[:, None]
        # A flight that would have been needed later costs nothing extra.
        extra = 1 - needs.chance_needed(sinks, held) + needs.chance_needed(sources, left)[:, None]
        # From further than any passenger has gone, an aircraft would come too late to help.
        pays = (saved >= self._empty_cost * extra * steps) & (steps <= forecast.longest[sinks])
        goes_on = np.equal.outer(
            [forecast.index.get(asking.get(each.number, ""), -1) for each in surplus], sinks
        )
        costs = steps + forecast.longest.max() * held / stocks[sinks] - goes_on / 2
        pairs = scipy.optimize.linear_sum_assignment(np.where(pays, costs, _OUT_OF_REACH))
        for row, col in zip(*pairs, strict=True):
            if pays[row, col] and _can_leave(fleet, surplus[row], names[sinks[col]]):
                fleet.send(surplus[row], names[sinks[col]])


def _can_leave(fleet: Fleet, aircraft: AircraftState, destination: str) -> bool:
    leg = fleet.forecast(aircraft, destination)
    return leg is not None and leg.departure <= fleet.step + fleet.period


DISPATCHERS: dict[str, Callable[..., Dispatcher]] = {"on-call": OnCall, "ahead": Ahead}
