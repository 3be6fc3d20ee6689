"""What any planner is asked in a round, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from planning.formulations.choices import Offer
from planning.milp.solver import Effort
from planning.routing.causes import Cause
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan, Request, SlotStep

Outcome = Literal["filed", "no_offer", "no_route", "deferred"]


@dataclass
class Attempt:
    """One flight's way through one round."""

    request: Request
    outcome: Outcome = "no_offer"
    cause: Cause | None = None
    offer: Offer | None = None
    proposal: Plan | None = None
    conflicting: bool = False
    plan: Plan | None = None


@dataclass(frozen=True)
class Resolution:
    """Step 3's result over the conflicting flights that it filed: F, Σ TDC and Σ L."""

    fairness: float
    tdc: float
    length: int


@dataclass
class Round:
    """`seconds` and `efforts` hold one entry for each of the three steps."""

    attempts: list[Attempt]
    seconds: list[float] = field(default_factory=list)
    efforts: list[Effort | None] = field(default_factory=list)
    conflicts: dict[SlotStep, list[int]] = field(default_factory=dict)
    resolution: Resolution | None = None
    resolution_without_fairness: Resolution | None = None


class Planner(Protocol):
    def plan_round(
        self, database: FlightDatabase, requests: Sequence[Request], horizon: range
    ) -> Round:
        """Plan the requests, highest priority first, and file the plans in the database."""
        ...
