"""A lower bound on the delay of any planner on a day, with all its requests known from the start.

It is the LP in which a flight may be split among plans, and may leave and land as late as it
likes. Plans are listed only within a window for each flight. Whatever lies beyond is charged the
least that it could cost and takes no room, and the window widens while the LP finds that useful.
It is solved by column generation. The result is a Lagrangian bound, which holds at any dual
prices, so it does not rest on the LP being solved right.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from planning.joint_routing.charges import Charges
from planning.joint_routing.master import Column, MasterSolution, RestrictedMaster
from planning.limits import MAX_FLEXIBILITY
from planning.milp.solver import Solver
from planning.routing.empty_sky import fastest_trip
from planning.routing.graph import FlightGraph
from planning.routing.time_space import TimeSpaceNetwork, batches
from planning.sky.airspace import Airspace
from planning.sky.arrays import Floats, Ints, positions
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan, Request

_FIRST_WINDOW = 2
_MOST_ITERATIONS = 100

_DualPrices: TypeAlias = Callable[[Ints], Floats]


def hindsight_floor(
    airspace: Airspace,
    requests: Sequence[Request],
    alpha: float,
    solver: Solver,
    gap: float = 0.005,
) -> float:
    """No way to fly all these requests has a lower Σ TDC. It is within `gap` of the LP's."""
    return _Relaxation(airspace, requests, alpha, solver).lower_bound(gap) if requests else 0.0


def _free(places: Ints) -> Floats:
    return np.zeros(len(places))


class _Relaxation:
    def __init__(
        self, airspace: Airspace, requests: Sequence[Request], alpha: float, solver: Solver
    ) -> None:
        self._airspace, self._requests, self._cost = airspace, requests, DelayCost(alpha)
        self._master = RestrictedMaster(solver, len(requests), self._capacity, 500 * len(requests))
        self._spare = np.array(list(map(self._time_to_spare, requests)))
        # With α above 1, a flight that has time to spare gains by spending it on the ground.
        self._least = -max(alpha - 1, 0) * self._spare
        self._per_step = min(alpha, 1)
        self._windows = np.full(len(requests), _FIRST_WINDOW)

    def lower_bound(self, gap: float) -> float:
        bound, duals = -math.inf, self._beyond(self._windows)
        solution: MasterSolution | None = None
        self._master.set_costs(duals)
        for _ in range(_MOST_ITERATIONS):
            prices, capacity_value = self._dual_prices(solution) if solution else (_free, 0.0)
            pays, columns = self._price(prices, duals, self._windows if solution else 0)
            bound = max(bound, float(pays.sum()) - capacity_value)
            has_grown = self._master.add(columns)
            if solution:
                is_cramped = (solution.deferrals > 1e-6) & (self._windows < MAX_FLEXIBILITY)
                is_close = bound >= float(duals.sum()) - capacity_value - gap * abs(bound)
                if not is_cramped.any() and (is_close or not has_grown):
                    break
                if (wider := is_cramped & (pays > duals - 1e-6)).any():
                    self._windows[wider] = np.minimum(2 * self._windows[wider], MAX_FLEXIBILITY)
                    self._master.set_costs(self._beyond(self._windows))
            if not (solution := self._master.solve()):
                break
            duals = solution.convexity_duals
        return bound

    def _beyond(self, windows: Ints) -> Floats:
        """The least TDC of any plan outside these windows."""
        return np.asarray(self._least + self._per_step * (windows + 1), dtype=float)

    def _dual_prices(self, solution: MasterSolution) -> tuple[_DualPrices, float]:
        """The price of each place, and the value of all capacity at those prices."""
        places = np.array(list(self._master.places), dtype=np.intp)
        priced = solution.capacity_duals.nonzero()[0]
        priced = priced[places[priced].argsort()]
        places, prices = places[priced], np.append(solution.capacity_duals[priced], 0)
        value = float(prices[:-1] @ np.array(list(map(self._capacity, places.tolist()))))
        return lambda wanted: prices[positions(places, wanted)], value

    def _price(
        self, prices: _DualPrices, duals: Floats, widest: Ints | int
    ) -> tuple[Floats, list[Column]]:
        """The least that each flight can pay, and the columns with a reduced cost below 0."""
        # Only a plan whose TDC alone is below the flight's convexity dual can have one.
        needed = np.ceil((duals - self._least) / self._per_step - 1e-6).astype(int) - 1
        windows = np.clip(needed, -1, widest)
        pays, columns = self._beyond(windows), list[Column]()
        flights = (windows >= 0).nonzero()[0]
        wide, airspace = (windows + self._spare).tolist(), self._airspace
        requests = [replace(self._requests[f], flexibility=wide[f]) for f in flights.tolist()]
        for some in batches(requests):
            graphs = [FlightGraph.within(airspace, r, airspace.open_slots) for r in requests[some]]
            network, numbers = TimeSpaceNetwork.of(graphs), flights[some]
            charges = Charges(network, self._cost)
            paid = prices(charges.taken.ravel()).reshape(charges.taken.shape)
            labels = charges.labels(paid, network.node_costs(self._cost), 0.0)
            least, path = charges.cheapest(labels, paid, network.landings)
            pays[numbers] = np.minimum(pays[numbers], least)
            better = least < duals[numbers] - 1e-6
            plans = map(network.plan, map(path, better.nonzero()[0].tolist()))
            columns += map(self._column, numbers[better].tolist(), plans)
        return pays, columns

    def _column(self, flight: int, plan: Plan) -> Column:
        width = self._airspace.slot_count
        places = [step * width + slot for slot, step in plan.room(self._airspace)]
        return Column(flight, plan, places, self._cost.of(self._requests[flight], plan))

    def _capacity(self, place: int) -> int:
        step, slot = divmod(place, self._airspace.slot_count)
        return self._airspace.capacity(slot, step)

    def _time_to_spare(self, request: Request) -> int:
        airspace = self._airspace
        ends = request.origin, request.destination
        usable = airspace.ever_open_slots(request.departure)
        trip = fastest_trip(airspace, *ends, request.dwell, usable)
        return max(0, request.arrival - request.departure - trip.steps) if trip else 0
