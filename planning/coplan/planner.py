"""A round of Fair-CoPlan: the PSU offers, the operators propose, the PSU deconflicts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from planning.coplan.conflicts import Contender, Deconfliction, overfilled
from planning.coplan.offers import (
    offered_graph,
    printed_choices,
    secure,
    secured_choices,
    secured_graph,
)
from planning.coplan.steps import FORMULATIONS, FastSteps
from planning.errors import PlanningError
from planning.joint_routing.repair import filled_in, tidied, untangled
from planning.rounds.record import Attempt, Resolution
from planning.rounds.round import FormulationName, Round
from planning.routing.causes import why_no_plan
from planning.routing.graph import FlightGraph
from planning.routing.options import Options
from planning.sky.flights import Plan, Request


@dataclass(frozen=True)
class FairCoPlan:
    """The planner `fair-coplan`, and with `gamma` at 0 the planner `coplan`.

    As a part of your own planner: `FairCoPlan(gamma=2).plan(round)`. With no `gamma` it takes the
    scenario's, as it does `planner.offers`, `formulation`, `look_ahead` and the operators.
    """

    gamma: float | None = None

    def __post_init__(self) -> None:
        if not (
            self.gamma is None or (isinstance(self.gamma, Real) and 0 <= self.gamma < math.inf)
        ):
            raise ValueError(f"gamma is {self.gamma!r}, but must be a number from 0 up")

    def plan(self, round: Round) -> None:
        """Negotiate plans for the requests that still wait."""
        gamma = round.means.gamma if self.gamma is None else float(self.gamma)
        talks = Negotiation(round, gamma)
        with round.timed(1):
            talks.offer()
        with round.timed(2):
            talks.propose()
        with round.timed(3):
            needs_offers = talks.find_conflicts() and not talks.untangle()
        if needs_offers:
            with round.timed(1):
                talks.share_out()
        with round.timed(3) as effort:
            talks.deconflict()
        if talks.conflicting:
            if round.means.counterfactual:
                talks.compare_without_fairness()
            round.file_or_defer([a.request for a in talks.conflicting], talks.plans, effort)
        elif not effort.engines:
            round.record.efforts[2] = None


class Negotiation:
    def __init__(self, round: Round, gamma: float) -> None:
        self.round, self.gamma = round, gamma
        self.database, self.cost, self.means = round.database, round.cost, round.means
        self.attempts = [round.attempt(request) for request in round.waiting]
        self.solve_by(self.means.formulation)
        self.conflicting: list[Attempt] = []
        self.contenders: list[Contender] = []
        self.plans: list[Plan | None] = []
        self._secured: dict[Request, Plan] = {}
        self._is_shared_out = False
        self._without_fairness: list[Plan | None] | None = None

    def solve_by(self, formulation: FormulationName) -> None:
        now, ends = self.round.step, (attempt.request.steps[-1] for attempt in self.attempts)
        horizon = range(now + 1, max([now + self.means.horizon, *ends]) + 1)
        self.steps = FORMULATIONS[formulation](self.database, horizon, self.cost, self.means.solver)

    def offer(self) -> None:
        """Step 1. The rest of the choices are shared out only once somebody will look at them."""
        for attempt in self.attempts:
            attempt.outcome, attempt.cause = "no_offer", None
            attempt.offer, attempt.proposal, attempt.conflicting = None, None, False
        if self.means.offers == "secured":
            self._secure()
        all_know_their_plan = self._secured and all(map(self._proposes_secured_plan, self._secured))
        if self.means.trace or not all_know_their_plan:
            self.share_out()

    def share_out(self) -> None:
        if self._is_shared_out:
            return
        self._is_shared_out, offers = True, None
        if self.means.offers == "printed" and self.attempts:
            choices = printed_choices(self.database, [attempt.request for attempt in self.attempts])
            if (offers := self.steps.share_out(choices)) is None:
                self._secure()  # The limit came before any solution. This needs no solver.
        if self._secured:
            choices = secured_choices(self.database, self._secured, self.cost)
            offers = self.steps.share_out(choices) if self.means.offers == "secured" else None
            offers = offers or choices.offers(choices.granted)
        if offers:
            for request, offer in zip(choices.requests, offers, strict=True):
                attempt = self.round.attempt(request)
                attempt.offer = offer
                unoffered = (~slots & ~self.database.airspace.enroute for slots in offer)
                attempt.kept_from = dict(zip(request.steps, unoffered, strict=True))

    def propose(self) -> None:
        """Step 2."""
        for attempt in self.attempts:
            request = attempt.request
            if self._proposes_secured_plan(request):
                attempt.proposal = self._secured[request]
            elif attempt.offer:
                graph = offered_graph(self.database, request, attempt.offer)
                if graph.takeoffs and graph.landings:
                    attempt.outcome = "no_route"
                    own = self.means.proposers.get(request.operator)
                    attempt.proposal = (
                        own(Options(graph, self.cost)) if own else self.steps.propose(graph)
                    )
                if attempt.proposal:
                    self._check(graph, attempt.proposal)
                else:
                    cause = why_no_plan(self.round.graph(request))
                    attempt.cause = cause or "offers_unusable"

    def find_conflicts(self) -> bool:
        proposals = {a.request.flight: a.proposal for a in self.attempts if a.proposal}
        conflicts = overfilled(self.database, proposals)
        self.round.record.conflicts |= conflicts
        in_conflict = {flight for flights in conflicts.values() for flight in flights}
        for attempt in self.attempts:
            attempt.conflicting = attempt.request.flight in in_conflict
        self.conflicting = [attempt for attempt in self.attempts if attempt.conflicting]
        return bool(conflicts)

    def untangle(self) -> bool:
        """Whether Step 3 can be solved with no more than the secured choices.

        If all can keep their cheapest cost and their L, then F is 0 and nothing is better.
        """
        requests = [attempt.request for attempt in self.conflicting]
        if all(map(self._proposes_secured_plan, requests)):
            proposals = [self._secured[request] for request in requests]
            graphs = [secured_graph(self.database, r, self._secured[r]) for r in requests]
            others = [a.proposal for a in self.attempts if a.proposal and not a.conflicting]
            self.plans = untangled(self.database, graphs, proposals, others, self.cost)
            self._without_fairness = self.plans
        return bool(self.plans)

    def deconflict(self) -> None:
        """Step 3. Files the flights that are in no conflict, and finds `plans` for the others."""
        for attempt in self.attempts:
            if attempt.proposal and not attempt.conflicting:
                self.round.file(attempt.request, attempt.proposal)
        if self.plans or not self.conflicting:
            return
        self.contenders = [
            Contender(offered_graph(self.database, a.request, a.offer), a.proposal)
            for a in self.conflicting
            if a.offer and a.proposal
        ]
        found = self._resolve(self.gamma)
        self._without_fairness = found.without_fairness
        graphs = [contender.graph for contender in self.contenders]
        proposals = [contender.proposal for contender in self.contenders]
        self.plans = tidied(self.database, graphs, found.plans, proposals, self.cost)
        for graph, plan in zip(graphs, self.plans, strict=True):
            if plan:
                self._check(graph, plan)

    def compare_without_fairness(self) -> None:
        """Record the same conflict solved at γ = 0, if that is proved. No plan changes."""
        with self.round.timed(None) as effort:
            plans = self._without_fairness or self._resolve(0).plans
        if effort.gap is None:
            self.round.record.resolution_without_fairness = self._measure(plans)

    def _secure(self) -> None:
        requests = [attempt.request for attempt in self.attempts]
        self._secured, refusals = secure(self.database, requests, self.cost)
        for request, cause in refusals.items():
            self.round.attempt(request).cause = cause

    def _proposes_secured_plan(self, request: Request) -> bool:
        """Its offers hold that plan, and nothing that was not there when it was the cheapest."""
        return (
            request in self._secured
            and isinstance(self.steps, FastSteps)
            and request.operator not in self.means.proposers
        )

    def _resolve(self, gamma: float) -> Deconfliction:
        found = self.steps.deconflict(self.contenders, gamma)
        if self.means.solver.effort.gap is None:
            return found
        # What a cut-short solve found can be worse than first come, first served.
        graphs = [contender.graph for contender in self.contenders]
        starts: list[list[Plan | None]] = [found.plans, [None] * len(graphs)]
        filled = (filled_in(self.database, graphs, start, self.cost) for start in starts)
        return Deconfliction(min(filled, key=lambda plans: self._rank(plans, gamma)))

    def _check(self, graph: FlightGraph, plan: Plan) -> None:
        if objection := Options(graph, self.cost).objection(plan):
            raise PlanningError(
                f"The plan for flight {graph.request.flight} is refused: {objection}."
            )

    def _rank(
        self, plans: Sequence[Plan | None], gamma: float
    ) -> tuple[int, list[bool], float, int]:
        deferred = [plan is None for plan in plans]
        found = self._measure(plans) or Resolution(0, 0, 0)
        paid = sum(self.cost.price(self.database.airspace, plan) for plan in plans if plan)
        return sum(deferred), deferred, found.tdc + paid + gamma * found.fairness, found.length

    def _measure(self, plans: Sequence[Plan | None]) -> Resolution | None:
        return Resolution.of(zip(self.conflicting, plans, strict=True), self.cost)
