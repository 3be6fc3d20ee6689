"""Three ways to solve the same three steps, from the fastest to the paper's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from planning.coplan.fairness import IntervalSearch
from planning.errors import PlanningError
from planning.formulations import arc_flow, dense
from planning.formulations.choices import Choices, Offer, allocate, encode_sparse
from planning.formulations.joint import Encoding, Fairness, FairnessName, JointModel
from planning.joint_routing.router import Router
from planning.milp.solver import Solver
from planning.rounds.round import FormulationName, Round
from planning.routing.graph import FlightGraph
from planning.routing.options import Options
from planning.routing.paths import cheapest_plan
from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan


class Proposal(NamedTuple):
    """A conflicting flight: the plans still open to it, and the one that it proposed."""

    graph: FlightGraph
    plan: Plan


class Deconfliction(NamedTuple):
    """Step 3's plans, with None for a deferred flight, and those at γ = 0 if found on the way."""

    plans: list[Plan | None]
    without_fairness: list[Plan | None] | None = None


@dataclass(frozen=True)
class Steps:
    """The formulation `fast`: an LP first, then shortest paths, then branch-and-price."""

    database: FlightDatabase
    horizon: range
    cost: DelayCost
    solver: Solver
    fairness: FairnessName
    takes_shortcuts = True

    def allocate(self, choices: Choices) -> list[Offer] | None:
        """Step 1. None if a limit came before any solution."""
        return allocate(choices, encode_sparse, self.solver, relax_first=self.takes_shortcuts)

    def propose(self, graph: FlightGraph) -> Plan | None:
        """Step 2, for an operator that wants the least TDC."""
        return cheapest_plan(graph, self.cost)

    def deconflict(self, proposals: Sequence[Proposal], gamma: float) -> Deconfliction:
        """Step 3."""
        network = TimeSpaceNetwork.of([proposal.graph for proposal in proposals])
        router = Router(self.database, network, self.cost, self.solver)
        plans, lengths = router.route_or_defer(), [each.plan.length for each in proposals]
        search = IntervalSearch(router, plans, lengths, Fairness(gamma, self.fairness))
        return Deconfliction(search.solve(), plans)

    def checked(self, graph: FlightGraph, plan: Plan | None) -> Plan | None:
        if plan and (objection := Options(graph, self.cost).objection(plan)):
            flight = graph.request.flight
            raise PlanningError(f"The plan for flight {flight} is refused: {objection}.")
        return plan


class ArcFlowSteps(Steps):
    """Each step is a MILP, handed to the solver as it is."""

    takes_shortcuts = False

    def encoding(self, graph: FlightGraph) -> Encoding:
        return partial(arc_flow.encode_plan, graph=graph, cost=self.cost)

    def propose(self, graph: FlightGraph) -> Plan | None:
        joint, cheapest = JointModel(self.database, self.cost, self.solver), super().propose(graph)
        (plan,) = self._doubted(
            lambda: joint.route_all([self.encoding(graph)]) or [None], joint, [graph], [cheapest]
        )
        return cheapest if plan is None and self.solver.effort.gap is not None else plan

    def deconflict(self, proposals: Sequence[Proposal], gamma: float) -> Deconfliction:
        lengths = {graph.request.flight: plan.length for graph, plan in proposals}
        fairness, graphs = Fairness(gamma, self.fairness), [graph for graph, _ in proposals]
        joint = JointModel(self.database, self.cost, self.solver, fairness, lengths)
        apart = Solver("highs", self.solver.limits)  # Its effort is no part of the round's record.
        fast = Steps(self.database, self.horizon, self.cost, apart, self.fairness)
        solve = partial(joint.route_or_defer, list(map(self.encoding, graphs)))
        rival = fast.deconflict(proposals, gamma).plans
        return Deconfliction(self._doubted(solve, joint, graphs, rival))

    def _doubted(
        self,
        solve: Callable[[], Sequence[Plan | None]],
        joint: JointModel,
        graphs: Sequence[FlightGraph],
        rival: Sequence[Plan | None],
    ) -> list[Plan | None]:
        """Presolve has cut the optimum off these MILPs, which only a better solution can show.

        The rival's plans are never returned, so the formulations still check each other.
        """
        plans, rank = solve(), partial(joint.rank, [graph.request for graph in graphs])
        if self.solver.effort.gap is None and rank(rival) < rank(plans):
            with self.solver.without_presolve():
                plans = min(plans, solve(), key=rank)
        return list(plans)


class ReferenceSteps(ArcFlowSteps):
    """The same, with the paper's dense MILPs."""

    def allocate(self, choices: Choices) -> list[Offer] | None:
        return allocate(choices, partial(dense.encode_choices, horizon=self.horizon), self.solver)

    def encoding(self, graph: FlightGraph) -> Encoding:
        return partial(dense.encode_plan, graph=graph, horizon=self.horizon, cost=self.cost)


def steps_for(round: Round, formulation: FormulationName) -> Steps:
    kind = {"fast": Steps, "arc-flow": ArcFlowSteps, "reference": ReferenceSteps}[formulation]
    last = max([round.step + round.context.horizon, *(r.steps[-1] for r in round.waiting)])
    horizon, context = range(round.step + 1, last + 1), round.context
    return kind(round.database, horizon, round.cost, context.solver, context.fairness)
