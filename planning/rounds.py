"""What any planner is asked in a round, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from planning.database import FlightDatabase
from planning.flights import Plan, Request, SlotStep
from planning.formulations.choices import Offer
from planning.graph import FlightGraph
from planning.milp.solver import Effort

Outcome = Literal["filed", "no_offer", "no_route", "deferred"]
Cause = Literal[
    "restricted",
    "origin_full",
    "destination_full",
    "enroute_full",
    "terminal_full",
    "offers_unusable",
    "route_full",
    "conflict",
    "solve_limit",
]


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


def why_no_plan(database: FlightDatabase, request: Request) -> Cause | None:
    """What leaves a request with no plan, or None if the database has room for one."""
    airspace = database.airspace
    graph = FlightGraph.within(airspace, request, database.open_slots)
    if graph.has_plan():
        return None
    if not FlightGraph.within(airspace, request, airspace.open_slots).has_plan():
        return "restricted"
    if not graph.takeoffs:
        return "origin_full"
    if not graph.landings:
        return "destination_full"
    with_enroute_empty = FlightGraph.within(
        airspace,
        request,
        lambda step: database.open_slots(step) | airspace.open_slots(step) & airspace.enroute,
    )
    return "enroute_full" if with_enroute_empty.has_plan() else "terminal_full"
