"""A round of Fair-CoPlan: the PSU offers, the operators propose, the PSU deconflicts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter
from typing import Literal

from planning.coplan.conflicts import (
    Contender,
    Deconfliction,
    fairness,
    fill_in,
    overfilled,
    tidied,
)
from planning.coplan.offers import offered_graph, printed_claims, secured_claims
from planning.coplan.steps import FORMULATIONS, FormulationName, Steps
from planning.errors import PlanningError
from planning.formulations.choices import ChoiceProblem
from planning.milp.solver import Solver
from planning.rounds import Attempt, Resolution, Round
from planning.routing.causes import Cause, why_no_plan
from planning.routing.graph import FlightGraph
from planning.routing.options import Options, Proposer
from planning.sky.database import FlightDatabase
from planning.sky.flights import DelayCost, Plan, Request


@dataclass(frozen=True)
class FairCoPlan:
    """CoPlan is this planner with `gamma` at 0.

    `proposers` holds the operators that do not simply take the least TDC. With `counterfactual`,
    each conflict is also solved at γ = 0, for comparison only.
    """

    solver: Solver
    cost: DelayCost
    gamma: float = 1.0
    offers: Literal["secured", "printed"] = "secured"
    formulation: FormulationName = "fast"
    proposers: Mapping[str, Proposer] = field(default_factory=dict)
    counterfactual: bool = False

    def plan_round(
        self, database: FlightDatabase, requests: Sequence[Request], horizon: range
    ) -> Round:
        steps = FORMULATIONS[self.formulation](database, horizon, self.cost, self.solver)
        round_ = Round([Attempt(request) for request in requests])
        with self._timed(round_):
            self.offer(steps, round_.attempts)
        with self._timed(round_):
            self.propose(steps, round_.attempts)
        with self._timed(round_):
            contenders = self.deconflict(steps, round_)
        if not contenders:
            round_.efforts[2] = None
        elif self.counterfactual and not round_.resolution_without_fairness:
            self._compare_without_fairness(steps, round_, contenders)
        for attempt in round_.attempts:
            if attempt.conflicting and attempt.plan:
                database.file(attempt.request, attempt.plan)
        return round_

    def offer(self, steps: Steps, attempts: Sequence[Attempt]) -> None:
        """Step 1."""
        database = steps.database
        requests = [attempt.request for attempt in attempts]
        refusals: dict[int, Cause | None] = {}
        if self.offers == "secured":
            claims, refusals = secured_claims(database, requests, self.cost)
        else:
            claims = printed_claims(database, requests)
        offers = steps.share_out(ChoiceProblem(database, claims))
        if offers is None:  # The limit came before any solution. Secured plans need no solver.
            claims, refusals = secured_claims(database, requests, self.cost)
            offers = [claim.granted for claim in claims]
        flights = (claim.request.flight for claim in claims)
        offered = dict(zip(flights, offers, strict=True))
        for attempt in attempts:
            attempt.offer = offered.get(attempt.request.flight)
            attempt.cause = refusals.get(attempt.request.flight)

    def propose(self, steps: Steps, attempts: Sequence[Attempt]) -> None:
        """Step 2."""
        database = steps.database
        for attempt in attempts:
            if attempt.offer is None:
                continue
            request = attempt.request
            graph = offered_graph(database, request, attempt.offer)
            if graph.takeoffs and graph.landings:
                attempt.outcome = "no_route"
                own = self.proposers.get(request.operator)
                attempt.proposal = own(Options(graph, self.cost)) if own else steps.propose(graph)
            if attempt.proposal:
                self._check(graph, attempt.proposal)
            else:
                cause = why_no_plan(database.airspace, request, database.open_slots)
                attempt.cause = cause or "offers_unusable"

    def deconflict(self, steps: Steps, round_: Round) -> list[Contender]:
        """Step 3. Files the flights that are in no conflict, and finds plans for the others."""
        database = steps.database
        proposing = {a.request.flight: a for a in round_.attempts if a.proposal}
        proposals = {flight: a.proposal for flight, a in proposing.items() if a.proposal}
        round_.conflicts = overfilled(database, proposals)
        in_conflict = {flight for flights in round_.conflicts.values() for flight in flights}
        for flight, attempt in proposing.items():
            attempt.conflicting = flight in in_conflict
            if not attempt.conflicting:
                attempt.outcome, attempt.plan = "filed", attempt.proposal
                database.file(attempt.request, proposals[flight])

        conflicting = [attempt for attempt in proposing.values() if attempt.conflicting]
        contenders = [
            Contender(
                offered_graph(database, a.request, a.offer or []), proposals[a.request.flight]
            )
            for a in conflicting
        ]
        found = self._resolve(steps, contenders, self.gamma) if contenders else Deconfliction([])
        if self.counterfactual and found.without_fairness:
            round_.resolution_without_fairness = self._measure(contenders, found.without_fairness)
        plans = tidied(database, contenders, found.plans)
        for attempt, contender, plan in zip(conflicting, contenders, plans, strict=True):
            attempt.outcome, attempt.plan = "filed" if plan else "deferred", plan
            if plan:
                self._check(contender.graph, plan)
            else:
                attempt.cause = "conflict" if self.solver.effort.gap is None else "solve_limit"
        round_.resolution = self._measure(contenders, plans)
        return contenders

    def _resolve(
        self, steps: Steps, contenders: Sequence[Contender], gamma: float
    ) -> Deconfliction:
        found = steps.deconflict(contenders, gamma)
        if self.solver.effort.gap is None:
            return found
        # What a cut-short solve found can be worse than first come, first served.
        graphs = [contender.graph for contender in contenders]
        starts: list[list[Plan | None]] = [found.plans, [None] * len(contenders)]
        filled = (fill_in(steps.database, graphs, start, self.cost) for start in starts)
        return Deconfliction(min(filled, key=lambda plans: self._rank(contenders, plans, gamma)))

    def _check(self, graph: FlightGraph, plan: Plan) -> None:
        if objection := Options(graph, self.cost).objection(plan):
            raise PlanningError(
                f"The plan for flight {graph.request.flight} is refused: {objection}."
            )

    def _rank(
        self, contenders: Sequence[Contender], plans: Sequence[Plan | None], gamma: float
    ) -> tuple[int, list[bool], float, int]:
        deferred = [plan is None for plan in plans]
        found = self._measure(contenders, plans) or Resolution(0, 0, 0)
        return sum(deferred), deferred, found.tdc + gamma * found.fairness, found.length

    def _measure(
        self, contenders: Sequence[Contender], plans: Sequence[Plan | None]
    ) -> Resolution | None:
        filed = [(flight, plan) for flight, plan in zip(contenders, plans, strict=True) if plan]
        spread = fairness((flight.proposal, plan) for flight, plan in filed)
        if spread is None:
            return None
        units = sum(self.cost.units(f.graph.request, p.departure, p.arrival) for f, p in filed)
        return Resolution(spread, units / self.cost.units_per_step, sum(p.length for _, p in filed))

    def _compare_without_fairness(
        self, steps: Steps, round_: Round, contenders: Sequence[Contender]
    ) -> None:
        plans = self._resolve(steps, contenders, 0).plans
        proved = self.solver.take_effort().gap is None
        if proved:
            round_.resolution_without_fairness = self._measure(contenders, plans)

    @contextmanager
    def _timed(self, round_: Round) -> Iterator[None]:
        start = perf_counter()
        yield
        round_.seconds.append(perf_counter() - start)
        round_.efforts.append(self.solver.take_effort())
