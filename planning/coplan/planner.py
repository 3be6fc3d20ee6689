"""A round of Fair-CoPlan: the PSU offers, the operators propose, the PSU deconflicts.

The method is that of Fronda, Smith, Hoxha, Pant and Abbas, arXiv 2508.14380.
"""

import math
from dataclasses import dataclass
from numbers import Real

from planning.coplan.conflicts import find_conflicting, resolve
from planning.coplan.offers import Offers
from planning.coplan.steps import Steps, steps_for
from planning.rounds.round import Round, timed_as_step
from planning.routing.graph import FlightGraph
from planning.routing.options import Options, Proposer
from planning.routing.paths import cheapest_plan
from planning.sky.flights import Plan, Request


@dataclass(frozen=True)
class FairCoPlan:
    """The planner `fair-coplan`, and with `gamma` at 0 the planner `coplan`.

    As a part of your own planner: `FairCoPlan(gamma=2).plan(round)`. With no `gamma` it takes the
    scenario's, as it does `planner.offers`, `formulation`, `look_ahead`, `fairness`, `fair_between`
    and the operators.
    """

    gamma: float | None = None

    def __post_init__(self) -> None:
        gamma = self.gamma
        if not (gamma is None or (isinstance(gamma, Real) and 0 <= gamma < math.inf)):
            raise ValueError(f"gamma is {gamma!r}, but must be a number from 0 up")

    def plan(self, round: Round) -> None:
        """Negotiate plans for the requests that still wait."""
        gamma = round.context.gamma if self.gamma is None else float(self.gamma)
        steps = steps_for(round, round.context.formulation)
        offers = offer(round, steps)
        proposals = propose(round, steps, offers)
        # γ weighs F against periods of delay, so that it means the same at any step.
        deconflict(round, steps, offers, proposals, gamma * round.context.period)


@timed_as_step(1)
def offer(round: Round, steps: Steps) -> Offers:
    """Step 1. The PSU offers each flight choices at vertiports and in terminal sectors.

    It gives out as many as the capacity allows, so no use of them can cause a conflict there.
    """
    offers = Offers(round, steps)
    if round.context.offers == "secured":
        offers.secure_a_plan_each()
    offers.allocate_choices()
    return offers


@timed_as_step(2)
def propose(round: Round, steps: Steps, offers: Offers) -> dict[Request, Plan]:
    """Step 2. Each operator picks a plan within its offer, unaware of the round's other flights.

    It takes the least cost, unless it has an objective of its own.
    """
    proposals = {}
    for request in offers.requests:
        if objective := round.context.proposers.get(request.operator):
            plan = _chosen_by(objective, round, offers.graph(request))
        else:
            plan = offers.cheapest_plan(request, steps)
        if plan:
            proposals[request] = plan
            round.attempt(request).note_proposal(plan)
        else:
            offers.note_unusable(request, "no_route")
    return proposals


def _chosen_by(objective: Proposer, round: Round, graph: FlightGraph) -> Plan | None:
    """Where accounts are kept, an operator gains nothing by departing from its cheapest plan."""
    if not (round.context.accounts and (cheapest := cheapest_plan(graph, round.cost))):
        return objective(Options(graph, round.cost))
    if round.cost.prices:  # Or it could shed its share of the delay by ignoring them.
        graph = _no_sooner_than(cheapest, graph)
    if (plan := objective(Options(graph, round.cost))) != cheapest:
        round.attempt(graph.request).declined = cheapest
    return plan


def _no_sooner_than(plan: Plan, graph: FlightGraph) -> FlightGraph:
    origin, end = graph.request.origin, graph.arrival_slot
    return graph.also_within(
        lambda step: ~((step < plan.departure) << origin | (step < plan.arrival) << end)
    )


def deconflict(
    round: Round, steps: Steps, offers: Offers, proposals: dict[Request, Plan], gamma: float
) -> None:
    """Step 3. The PSU files each proposal that overfills no en-route sector.

    The conflicting flights get the plans within their offers that minimise Σ cost + γF, where F is
    the range of L(filed) / L(proposed), or else the worst. As few as possible are deferred.
    """
    conflicting = find_conflicting(round, proposals)
    for request, proposal in proposals.items():
        if request not in conflicting:
            round.file(request, proposal)
    if conflicting:
        resolve(round, steps, offers, conflicting, gamma)
