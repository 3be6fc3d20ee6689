"""A floor under the delay of any planner on a day, with all its requests known from the start.

It is the LP in which a flight may be split among plans, and may leave and land as late as it
likes. Plans are listed only within a window for each flight. Whatever lies beyond is charged the
least that it could cost and takes no room, and the window widens while the LP finds that useful.
Any prices give a true floor, so the result does not rest on the LP being solved right.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planning.joint_routing.master import Master, Mix
from planning.limits import MAX_FLEXIBILITY
from planning.milp.solver import Solver
from planning.routing.empty_sky import fastest_trip
from planning.routing.graph import FlightGraph
from planning.routing.labels import Fares
from planning.routing.time_space import Lattice, batches
from planning.sky.airspace import Airspace
from planning.sky.arrays import Floats, Ints, Mask, positions
from planning.sky.cost import DelayCost, Prices
from planning.sky.flights import Plan, Request

_FIRST_WINDOW = 2
_MOST_ITERATIONS = 100


def hindsight_floor(
    airspace: Airspace,
    requests: Sequence[Request],
    alpha: float,
    solver: Solver,
    gap: float = 0.005,
) -> float:
    """No way to fly all these requests has a lower Σ TDC. It is within `gap` of the LP's."""
    return _Hindsight(airspace, requests, alpha, solver).floor(gap) if requests else 0.0


class _Hindsight:
    def __init__(
        self, airspace: Airspace, requests: Sequence[Request], alpha: float, solver: Solver
    ) -> None:
        self._airspace, self._requests, self._cost = airspace, requests, DelayCost(alpha)
        self._master = Master(solver, len(requests), self._capacity, size=500 * len(requests))
        self._spare = np.array(list(map(self._time_to_spare, requests)))
        # With α above 1, a flight that has time to spare gains by spending it on the ground.
        self._least = -max(alpha - 1, 0) * self._spare
        self._per_step = min(alpha, 1)
        self._windows = np.full(len(requests), _FIRST_WINDOW)
        self._tdcs: dict[tuple[int, Plan], float] = {}

    def floor(self, gap: float) -> float:
        floor, values = -math.inf, self._beyond(self._windows)
        mix: Mix | None = None
        self._master.reweigh(values, np.zeros(0), np.zeros(0, dtype=bool))
        for _ in range(_MOST_ITERATIONS):
            prices, worth = self._prices(mix)
            pays, plans = self._cheapest(prices, values, is_first=mix is None)
            floor = max(floor, float(pays.sum()) - worth)
            has_grown = self._add(plans)
            if mix:
                is_cramped = (mix.shares[: len(values)] > 1e-6) & (self._windows < MAX_FLEXIBILITY)
                optimum_at_most = float(values.sum()) - worth
                if not is_cramped.any() and (
                    not has_grown or floor >= optimum_at_most - gap * abs(floor)
                ):
                    break
                self._widen(is_cramped & (pays > values - 1e-6))
            if not (mix := self._master.solve()):
                break
            values = mix.values
        return floor

    def _beyond(self, windows: Ints) -> Floats:
        """The least TDC of any plan outside these windows."""
        return np.asarray(self._least + self._per_step * (windows + 1), dtype=float)

    def _prices(self, mix: Mix | None) -> tuple[Prices | None, float]:
        if mix is None:
            return None, 0.0
        places = np.array(self._master.places, dtype=np.intp)
        priced = mix.prices.nonzero()[0]
        priced = priced[places[priced].argsort()]
        places, prices = places[priced], np.append(mix.prices[priced], 0)
        worth = float(prices[:-1] @ np.array(list(map(self._capacity, places.tolist()))))
        width = self._airspace.slot_count
        return lambda slots, steps: prices[positions(places, steps * width + slots)], worth

    def _cheapest(
        self, prices: Prices | None, values: Floats, *, is_first: bool
    ) -> tuple[Floats, list[tuple[int, Plan]]]:
        """The least that each flight can pay at these prices, and the plans that beat its value."""
        # Only a plan whose TDC alone is below the flight's value can beat it.
        needed = np.ceil((values - self._least) / self._per_step - 1e-6).astype(int) - 1
        windows = np.clip(needed, -1, 0 if is_first else self._windows)
        pays = self._beyond(windows)
        plans: list[tuple[int, Plan]] = []
        flights = (windows >= 0).nonzero()[0]
        wide = (windows + self._spare).tolist()
        requests = [replace(self._requests[f], flexibility=wide[f]) for f in flights.tolist()]
        for some in batches(requests):
            airspace, numbers = self._airspace, flights[some]
            lattice = Lattice.of(
                [FlightGraph.within(airspace, r, airspace.open_slots) for r in requests[some]]
            )
            fares = Fares(lattice, lattice.tolls(DelayCost(self._cost.alpha, prices)))
            least, ends = fares.best_landings(lattice.landings)
            pays[numbers] = np.minimum(pays[numbers], least)
            better = least < values[numbers] - 1e-6
            found = (lattice.plan(fares.path(end)) for end in ends[better].tolist())
            plans += zip(numbers[better].tolist(), found, strict=True)
        return pays, plans

    def _add(self, plans: list[tuple[int, Plan]]) -> bool:
        width = self._airspace.slot_count
        new = {
            (f, plan): self._cost.of(self._requests[f], plan)
            for f, plan in plans
            if (f, plan) not in self._tdcs
        }
        self._tdcs |= new
        places = [
            (f, [step * width + slot for slot, step in plan.slots(self._airspace)])
            for f, plan in new
        ]
        self._master.add(places, list(new.values()))
        return bool(new)

    def _widen(self, flights: Mask) -> None:
        if flights.any():
            self._windows[flights] = np.minimum(2 * self._windows[flights], MAX_FLEXIBILITY)
            tdcs = np.array(list(self._tdcs.values()))
            self._master.reweigh(self._beyond(self._windows), tdcs, np.ones(len(tdcs), dtype=bool))

    def _capacity(self, place: int) -> int:
        step, slot = divmod(place, self._airspace.slot_count)
        return self._airspace.capacity(slot, step)

    def _time_to_spare(self, request: Request) -> int:
        airspace = self._airspace
        ends = request.origin, request.destination
        trip = fastest_trip(airspace, *ends, request.dwell, airspace.unrestricted_slots)
        return max(0, request.arrival - request.departure - trip.steps) if trip else 0
