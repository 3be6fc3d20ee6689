"""The MILP that routes flights together: Step 3, and with no F, Step 2.

How one flight's plans become variables is left to an encoding: `dense` or `arc_flow`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from planning.milp.model import Model, Objective, Terms, Vector, added, any_of, scaled, total
from planning.milp.solver import Solver
from planning.sky.airspace import Airspace
from planning.sky.cost import DelayCost, as_fraction
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan, Request, SlotStep

# Priority weights double from flight to flight, so they are solved for this many at a time.
_PRIORITY_BLOCK = 16


@dataclass(frozen=True)
class FlightTerms:
    """One flight within a model. `uses` tell where it is, and with `flies` at 0 that is nowhere."""

    request: Request
    flies: int
    tdc: Terms
    length: Terms
    uses: dict[SlotStep, list[int]]
    plan: Callable[[Vector], Plan]


Encoding: TypeAlias = Callable[[Model], FlightTerms]
FairnessName = Literal["range", "worst"]


@dataclass(frozen=True)
class Fairness:
    """Step 3's fairness term: γ × the range of the ratios L(v)/L(u), or γ × the worst of them."""

    gamma: float
    name: FairnessName = "range"

    def of(self, ratios: Sequence[Fraction]) -> Fraction:
        lowest = min(ratios, default=0) if self.name == "range" else 0
        return as_fraction(self.gamma) * (max(ratios, default=0) - lowest)


@dataclass(frozen=True)
class JointModel:
    """`proposed_lengths` has each flight's L(u), if γ is above 0."""

    database: FlightDatabase
    cost: DelayCost
    solver: Solver
    fairness: Fairness = Fairness(0)
    proposed_lengths: Mapping[int, int] = field(default_factory=dict)

    def route_or_defer(self, flights: Sequence[Encoding]) -> list[Plan | None]:
        """Route as many as can fly. The flights come highest priority first."""
        if plans := self.route_all(flights):
            return list(plans)
        fallback = self.most_that_can_fly(flights)
        flying = [flight for flight, plan in zip(flights, fallback, strict=True) if plan]
        if not (flying and (plans := self.route_all(flying))):
            return fallback
        routed = iter(plans)
        return [plan and next(routed) for plan in fallback]

    def route_all(self, flights: Sequence[Encoding]) -> list[Plan] | None:
        """Minimise the cost + the fairness term, then Σ L, with every flight flying."""
        model, terms = self._model(flights)
        for flight in terms:
            model.fix(flight.flies, 1)
        tdc = added(*(flight.tdc for flight in terms))
        if self.fairness.gamma:
            delay = Objective(tdc | self._fairness_term(model, terms))
        elif self.cost.prices or self.cost.weights:
            delay = Objective(tdc)
        else:
            span = sum(self.cost.span(flight.request) for flight in terms)
            delay = Objective(tdc, unit=1 / self.cost.units_per_step, span=span)
        tie_break = Objective(
            added(*(flight.length for flight in terms)),
            unit=1,
            span=sum(len(flight.request.steps) for flight in terms),
        )
        point = self.solver.minimise(model, [delay, tie_break])
        return None if point is None else [flight.plan(point) for flight in terms]

    def most_that_can_fly(self, flights: Sequence[Encoding]) -> list[Plan | None]:
        """Defer as few as possible, and never one flight to spare any number behind it."""
        model, terms = self._model(flights)
        flies = [flight.flies for flight in terms]
        blocks = [flies[i : i + _PRIORITY_BLOCK] for i in range(0, len(flies), _PRIORITY_BLOCK)]
        count = Objective(total(flies, -1), unit=1, span=len(flies))
        point = self.solver.minimise(model, [count, _by_priority(blocks[0])])
        if point is None:
            return [None] * len(flights)
        places_left = point[flies].sum()
        model.require(total(flies), at_least=places_left)
        # A settled block is fixed. Held by a row of its weights, it can make HiGHS cycle.
        for settled, block in pairwise(blocks):
            for flight in settled:
                model.fix(flight, point[flight])
            places_left -= point[settled].sum()
            if places_left and not point[block].all():
                point = self.solver.minimise(model, [_by_priority(block)], known=point)
                assert point is not None
        return [flight.plan(point) if point[flight.flies] else None for flight in terms]

    def rank(
        self, requests: Sequence[Request], plans: Sequence[Plan | None]
    ) -> tuple[int, list[bool], Fraction]:
        """What `route_or_defer` minimises, exactly and in order, short of its tie-break."""
        deferred = [plan is None for plan in plans]
        flying = [(request, plan) for request, plan in zip(requests, plans, strict=True) if plan]
        units = sum(self.cost.priced_units(self.database.airspace, *each) for each in flying)
        cost = Fraction(units, self.cost.units_per_step)
        if self.fairness.gamma:
            lengths = self.proposed_lengths
            cost += self.fairness.of([Fraction(p.length, lengths[r.flight]) for r, p in flying])
        return sum(deferred), deferred, cost

    def _model(self, flights: Sequence[Encoding]) -> tuple[Model, list[FlightTerms]]:
        model = Model()
        terms = [encode(model) for encode in flights]
        require_room(model, [flight.uses for flight in terms], self.database)
        return model, terms

    def _fairness_term(self, model: Model, flights: Sequence[FlightTerms]) -> Terms:
        """γ(max L(v)/L(u) − min L(v)/L(u)). If only the worst counts, the minimum is fixed at 0."""
        highest, lowest = model.real(), model.real()
        if self.fairness.name == "worst":
            model.fix(lowest, 0)
        for flight in flights:
            ratio = scaled(flight.length, 1 / self.proposed_lengths[flight.request.flight])
            model.require(ratio | {highest: -1}, at_most=0)
            model.require(ratio | {lowest: -1}, at_least=0)
        return {highest: self.fairness.gamma, lowest: -self.fairness.gamma}


def with_prices(tdc: Terms, uses: Mapping[SlotStep, list[int]], cost: DelayCost) -> Terms:
    """A flight's cost: its TDC, and the price of each place that it uses."""
    if not (cost.prices and uses):
        return tdc
    prices = cost.prices(*np.array(list(uses)).T).tolist()
    return added(tdc, *map(total, uses.values(), prices))


def _by_priority(flies: Sequence[int]) -> Objective:
    """Each flight outweighs all those behind it."""
    weights: Terms = {flight: -(2**rank) for rank, flight in enumerate(reversed(flies))}
    return Objective(weights, unit=1, span=2 ** len(flies))


def require_room(
    model: Model, uses: Iterable[Mapping[SlotStep, list[int]]], database: FlightDatabase
) -> None:
    """No place is overfilled by flights whose `uses` add up to 1 wherever they are."""
    users: defaultdict[SlotStep, list[list[list[int]]]] = defaultdict(list)
    for of_flight in uses:
        for place, ways in ways_to_take(of_flight, database.airspace).items():
            users[place].append(ways)
    for place, by_flight in users.items():
        if len(by_flight) > (free := max(database.free(*place), 0)):
            load = total(use for ways in by_flight for use in any_of(model, ways))
            model.require(load, at_most=free)


def ways_to_take(
    uses: Mapping[SlotStep, list[int]], airspace: Airspace
) -> dict[SlotStep, list[list[int]]]:
    """For each place, the `uses` of one flight that would take it."""
    ways: defaultdict[SlotStep, list[list[int]]] = defaultdict(list)
    for place, variables in uses.items():
        for taken in airspace.footprint.of(*place):
            ways[taken].append(variables)
    return ways
