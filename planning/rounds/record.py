"""What became of a round's requests."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from planning.formulations.choices import Offer
from planning.milp.solver import Effort
from planning.routing.causes import Cause
from planning.sky.bitsets import Bitset
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan, Request, SlotStep

Outcome = Literal["filed", "no_offer", "no_route", "deferred"]


@dataclass
class Attempt:
    """One flight's way through one round.

    A planner may say what the flight `wanted` at best, and which slots it was `kept_from` at each
    step for the sake of others. Both only explain its delay.
    """

    request: Request
    outcome: Outcome = "no_route"
    cause: Cause | None = None
    offer: Offer | None = None
    proposal: Plan | None = None
    conflicting: bool = False
    plan: Plan | None = None
    wanted: Plan | None = None
    kept_from: Mapping[int, Bitset] | None = None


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
        units = sum(cost.units(request, p.departure, p.arrival) for request, _, p in filed)
        length = sum(plan.length for _, _, plan in filed)
        return cls(float(max(ratios) - min(ratios)), units / cost.units_per_step, length)


@dataclass
class RoundRecord:
    """`attempts` is by flight, in order of priority. `seconds` and `efforts` are by step."""

    attempts: dict[int, Attempt]
    seconds: list[float] = field(default_factory=lambda: [0.0] * 3)
    efforts: list[Effort | None] = field(default_factory=lambda: [None] * 3)
    conflicts: dict[SlotStep, list[int]] = field(default_factory=dict)
    resolution: Resolution | None = None
    resolution_without_fairness: Resolution | None = None
    timed_seconds: float = 0.0
    is_over: bool = False
