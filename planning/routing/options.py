"""The plans that are open to one flight."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from numbers import Integral
from typing import TypeAlias

import numpy as np

from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan, distinct_plans
from planning.sky.arrays import Floats, Ints
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan, Request
from planning.sky.legality import broken_rule

OwnPrices: TypeAlias = (
    Callable[[int, int], float] | Mapping[int, float] | Mapping[tuple[int, int], float]
)


class Options:
    """The plans open to one flight.

    A planner gets them from `round.options(request)`, through all the room that is left. An
    operator's objective gets those through its offers and the free en-route sectors.
    """

    def __init__(self, graph: FlightGraph, cost: DelayCost) -> None:
        self._graph, self._cost = graph, cost

    @property
    def request(self) -> Request:
        """What the flight asked for."""
        return self._graph.request

    def cheapest(self, prices: OwnPrices | None = None) -> Plan | None:
        """The plan with the least TDC plus prices, then the least L, then the shortest distance.

        A plan pays for each step that it spends in a place, in steps of TDC. `prices` is a function
        `price(place, step)`, or a dict by place or by (place, step). `math.inf` bars a place. By
        default they are those of `planner.look_ahead`, or none.
        """
        if prices is None:
            return cheapest_plan(self._graph, self._cost)
        price, resource_of = _as_function(prices), self._graph.airspace.resource_of

        def checked(slot: int, step: int) -> float:
            place = resource_of(slot)
            if not (value := float(price(place, step))) > -math.inf:
                raise ValueError(f"the price of place {place} at step {step} is {value}")
            return value

        def of_each(slots: Ints, steps: Ints) -> Floats:
            return np.array(list(map(cache(checked), slots.tolist(), steps.tolist())))

        cost = DelayCost(self._cost.alpha, of_each, may_be_negative=True)
        return cheapest_plan(self._graph, cost)

    def plans(self) -> list[Plan]:
        """For each possible departure, arrival and L, the least price, then the least distance."""
        return list(distinct_plans(self._graph, self._cost))

    def tdc(self, plan: Plan) -> float:
        """The plan's total delay cost, in steps. It never includes a price."""
        return self._cost.of(self.request, plan)

    def price(self, plan: Plan) -> float:
        """What the plan pays at the prices of `planner.look_ahead`. Without that, 0.

        With `planner.fair_between`, that is the prices divided by the flight's weight.
        """
        return round(
            self._cost.price(self._graph.airspace, plan) / self._cost.weight(self.request), 9
        )

    def distance(self, plan: Plan) -> float:
        """In units of `airspace.cell_km`, rounded so that equal distances compare equal."""
        return round(plan.distance(self._graph.airspace), 9)

    def objection(self, plan: Plan) -> str | None:
        """Why the PSU would refuse this plan, or None if it would accept it."""
        if problem := broken_rule(self._graph.airspace, self.request, plan):
            return problem
        if not self._graph.admits(plan):
            return "it uses a choice that was not offered, or a full sector"
        return None


Proposer: TypeAlias = Callable[[Options], Plan | None]


def _as_function(prices: OwnPrices) -> Callable[[int, int], float]:
    if callable(prices):
        return prices
    table: dict[object, float] = dict(prices.items())
    for key in table:
        numbers = key if isinstance(key, tuple) and len(key) == 2 else (key,)
        if not all(isinstance(number, Integral) for number in numbers):
            raise TypeError(f"prices has the key {key!r}. Give a place's number, or (place, step)")
    return lambda place, step: table.get((place, step), table.get(place, 0.0))
