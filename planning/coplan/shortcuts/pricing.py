"""Shrink a group's MILP by putting prices on the sectors that its flights compete for.

At any prices, what each flight pays alone (TDC plus prices), less the worth of all priced
capacity, is a lower bound on the group's TDC. An arc that would lift this bound above a target
lies on no solution that meets the target, so it can be left out. The LP's duals are the prices
that give the highest bound, but no answer depends on their accuracy.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from planning.coplan.shortcuts.network import Network
from planning.formulations.joint import Encoding, JointModel
from planning.milp.model import TOLERANCE
from planning.routing.graph import FlightGraph
from planning.sky.flights import Plan, SlotStep

Lengths: TypeAlias = Mapping[int, range]
"""The values of L allowed to each flight."""


class _Pricing:
    def __init__(
        self, networks: Mapping[int, Network], prices: Mapping[SlotStep, float], worth: float
    ) -> None:
        self._networks, self._worth = networks, worth
        self._fares = {flight: network.fares(prices) for flight, network in networks.items()}

    def bound(self, lengths: Lengths) -> float:
        return sum(fares.least(lengths[f]) for f, fares in self._fares.items()) - self._worth

    def pruned(self, lengths: Lengths, target: float) -> tuple[list[Encoding], float]:
        """The flights on the arcs that can meet a TDC, and the least TDC by way of any other."""
        bound = self.bound(lengths)
        flights, left_out = [], math.inf
        for flight, fares in self._fares.items():
            allowed = lengths[flight]
            through = bound + fares.least_through(allowed) - fares.least(allowed)
            wanted = through < target + 2 * TOLERANCE
            flights.append(self._networks[flight].encoding(wanted, allowed))
            left_out = min(left_out, through[~wanted].min(initial=math.inf))
        return flights, left_out


class PricedRouter:
    """Remembers each group's prices, as they often settle its next lengths with no solve."""

    def __init__(self, graphs: Sequence[FlightGraph], joint: JointModel) -> None:
        self._graphs, self._joint = graphs, joint
        self._networks: dict[int, Network] = {}
        self._pricings: dict[tuple[int, ...], list[_Pricing]] = {}

    def route_all(
        self, group: tuple[int, ...], lengths: Lengths, most_tdc: float = math.inf
    ) -> dict[int, Plan] | None:
        """The least Σ TDC, then Σ L, with everyone flying. None if it would exceed `most_tdc`."""
        pricing = self._best_pricing(group, lengths, most_tdc) if group else None
        if pricing is None:
            return None
        cost, bound = self._joint.cost, pricing.bound(lengths)
        target = math.ceil((bound - TOLERANCE) * cost.units_per_step) / cost.units_per_step
        while target <= most_tdc + TOLERANCE:
            flights, left_out = pricing.pruned(lengths, target)
            found = self._joint.route_all(flights)
            plans = dict(zip(group, found, strict=True)) if found else {}
            tdc = sum(cost.of(self._graphs[flight].request, plan) for flight, plan in plans.items())
            if plans and tdc < left_out - TOLERANCE:
                return plans
            if left_out == math.inf or left_out > most_tdc + TOLERANCE:
                break
            target = min(most_tdc, tdc if plans else bound + 3 * (left_out - bound))
        return None

    def _best_pricing(
        self, group: tuple[int, ...], lengths: Lengths, most_tdc: float
    ) -> _Pricing | None:
        if group not in self._pricings:
            self._pricings[group] = [self._pricing(group, {})]
        known = self._pricings[group]
        best = max(known, key=lambda pricing: pricing.bound(lengths))
        if best.bound(lengths) > most_tdc + TOLERANCE:
            return None
        prices = self._joint.prices(best.pruned(lengths, most_tdc)[0])
        if prices is None:
            return None
        known.append(self._pricing(group, prices))
        return max(best, known[-1], key=lambda pricing: pricing.bound(lengths))

    def _pricing(self, group: tuple[int, ...], prices: Mapping[SlotStep, float]) -> _Pricing:
        for flight in group:
            if flight not in self._networks:
                self._networks[flight] = Network(self._graphs[flight], self._joint.cost)
        worth = sum(price * self._joint.database.free(*place) for place, price in prices.items())
        return _Pricing({flight: self._networks[flight] for flight in group}, prices, worth)
