"""Three ways to solve the same three steps, from the paper's own to the fastest."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from planning.coplan.conflicts import Contender, Deconfliction
from planning.coplan.fairness import fairest
from planning.formulations import arc_flow, dense
from planning.formulations.choices import Choices, Offer, encode_sparse, share_out
from planning.formulations.joint import Encoding, Fairness, JointModel
from planning.joint_routing.router import Router
from planning.milp.solver import Solver
from planning.rounds.round import FormulationName
from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan
from planning.routing.time_space import Lattice
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan


@dataclass(frozen=True)
class Steps(ABC):
    database: FlightDatabase
    horizon: range
    cost: DelayCost
    solver: Solver

    @abstractmethod
    def share_out(self, choices: Choices) -> list[Offer] | None:
        """Step 1. None if a limit came before any solution."""

    @abstractmethod
    def propose(self, graph: FlightGraph) -> Plan | None:
        """Step 2, for an operator that wants the least TDC."""

    @abstractmethod
    def deconflict(self, contenders: Sequence[Contender], gamma: float) -> Deconfliction:
        """Step 3."""


class MilpSteps(Steps):
    """Steps 2 and 3 as MILPs, handed to the solver as they are."""

    @abstractmethod
    def encoding(self, graph: FlightGraph) -> Encoding: ...

    def propose(self, graph: FlightGraph) -> Plan | None:
        plans = JointModel(self.database, self.cost, self.solver).route_all([self.encoding(graph)])
        if plans is None and self.solver.effort.gap is not None:
            return cheapest_plan(graph, self.cost)
        return plans[0] if plans else None

    def deconflict(self, contenders: Sequence[Contender], gamma: float) -> Deconfliction:
        proposed = {flight.graph.request.flight: flight.proposal.length for flight in contenders}
        joint = JointModel(
            self.database, self.cost, self.solver, fairness=Fairness(gamma, proposed)
        )
        flights = [self.encoding(flight.graph) for flight in contenders]
        return Deconfliction(joint.route_or_defer(flights))


class ReferenceSteps(MilpSteps):
    def share_out(self, choices: Choices) -> list[Offer] | None:
        return share_out(choices, partial(dense.encode_choices, horizon=self.horizon), self.solver)

    def encoding(self, graph: FlightGraph) -> Encoding:
        return partial(dense.encode_plan, graph=graph, horizon=self.horizon, cost=self.cost)


class ArcFlowSteps(MilpSteps):
    def share_out(self, choices: Choices) -> list[Offer] | None:
        return share_out(choices, encode_sparse, self.solver)

    def encoding(self, graph: FlightGraph) -> Encoding:
        return arc_flow.encoding(graph, self.cost)


class FastSteps(Steps):
    """The same optima, from cheapest paths and small LPs. A MILP settles what those leave open."""

    def share_out(self, choices: Choices) -> list[Offer] | None:
        return share_out(choices, encode_sparse, self.solver, relax_first=True)

    def propose(self, graph: FlightGraph) -> Plan | None:
        return cheapest_plan(graph, self.cost)

    def deconflict(self, contenders: Sequence[Contender], gamma: float) -> Deconfliction:
        lattice = Lattice.of([each.graph for each in contenders])
        router = Router(self.database, lattice, self.cost, self.solver)
        plans = router.route_or_defer()
        proposed = [flight.proposal.length for flight in contenders]
        return Deconfliction(fairest(router, plans, proposed, gamma), without_fairness=plans)


FORMULATIONS: dict[FormulationName, type[Steps]] = {
    "fast": FastSteps,
    "arc-flow": ArcFlowSteps,
    "reference": ReferenceSteps,
}
