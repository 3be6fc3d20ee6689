"""What became of a round's requests.

A planner may hand a round to others in parts, or several times over. So a planner only ever adds
to the record, through the methods here, and the round's totals are worked out once, at its end.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from operator import or_
from typing import Literal, get_args

from planning.formulations.choices import Offer
from planning.milp.solver import Effort
from planning.routing.causes import Cause
from planning.sky.bitsets import Bitset
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan, Request, SlotStep

Outcome = Literal["no_offer", "no_route", "deferred", "filed"]
"""In order of how far the flight got."""


@dataclass
class Attempt:
    """One flight's way through one round.

    A planner may say what the flight `wanted` at best, and which slots were `offered_to_all` at
    each step whenever it made offers, or filled by their buffers and pads. Both only explain its
    delay. `declined` is its cheapest plan, if accounts are kept and its operator chose otherwise.
    """

    request: Request
    outcome: Outcome = "no_route"
    cause: Cause | None = None
    offer: Offer | None = None
    proposal: Plan | None = None
    conflicting: bool = False
    plan: Plan | None = None
    wanted: Plan | None = None
    declined: Plan | None = None
    offered_to_all: list[Mapping[int, Bitset]] = field(default_factory=list)

    def note_offer(self, offer: Offer) -> None:
        self.offer = list(map(or_, offer, self.offer)) if self.offer else offer

    def note_proposal(self, plan: Plan) -> None:
        """The first stands: any later one is what was left after giving way."""
        self.proposal = self.proposal or plan

    def note_refusal(self, outcome: Outcome, cause: Cause | None) -> None:
        """Of several refusals, the first of those that got furthest stands."""
        stage = get_args(Outcome).index
        if not self.cause or stage(outcome) > stage(self.outcome):
            self.outcome, self.cause = outcome, cause


@dataclass(frozen=True)
class Resolution:
    """Step 3's result over the conflicting flights that it filed: F, Σ TDC and Σ L."""

    fairness: float
    tdc: float
    length: int

    @classmethod
    def of(
        cls, flights: Iterable[tuple[Request, Plan | None, Plan | None]], cost: DelayCost
    ) -> "Resolution | None":
        """Each flight is its request, its proposal and its plan."""
        filed = [(request, u, v) for request, u, v in flights if u and v]
        if not filed:
            return None
        ratios = [Fraction(plan.length, proposal.length) for _, proposal, plan in filed]
        units = sum(cost.tdc_units(request, p.departure, p.arrival) for request, _, p in filed)
        length = sum(plan.length for _, _, plan in filed)
        return cls(float(max(ratios) - min(ratios)), units / cost.units_per_step, length)


@dataclass
class RoundRecord:
    """`attempts` is by flight, in order of priority. `seconds` and `efforts` are by step.

    `plans_without_fairness` has, by flight, what its conflict would have given it at γ = 0.
    """

    attempts: dict[int, Attempt]
    seconds: list[float] = field(default_factory=lambda: [0.0] * 3)
    efforts: list[Effort | None] = field(default_factory=lambda: [None] * 3)
    conflicts: dict[SlotStep, list[int]] = field(default_factory=dict)
    resolution: Resolution | None = None
    resolution_without_fairness: Resolution | None = None
    plans_without_fairness: dict[int, Plan | None] = field(default_factory=dict)
    is_counterfactual_proved: bool = True
    timed_seconds: float = 0.0
    is_over: bool = False

    def note_conflicts(self, conflicts: Mapping[SlotStep, list[int]]) -> None:
        for place, flights in conflicts.items():
            self.conflicts[place] = list(dict.fromkeys(self.conflicts.get(place, []) + flights))
            for flight in flights:
                self.attempts[flight].conflicting = True

    def note_work(self, number: int, seconds: float, effort: Effort) -> None:
        self.seconds[number - 1] += seconds
        self.efforts[number - 1] = total = self.efforts[number - 1] or Effort()
        total.add(effort)

    def close(self, cost: DelayCost) -> None:
        """Measure all the conflicting flights together, whichever part of the round filed them."""
        self.is_over = True
        flights = [(a.request, a.proposal, a.plan) for a in self.attempts.values() if a.conflicting]
        self.resolution = Resolution.of(flights, cost)
        if (unweighted := self.plans_without_fairness) and self.is_counterfactual_proved:
            instead = ((r, proposal, unweighted.get(r.flight, v)) for r, proposal, v in flights)
            self.resolution_without_fairness = Resolution.of(instead, cost)
