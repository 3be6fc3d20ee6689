"""All of a round's flights routed together, with no negotiation."""

from planning.joint_routing.repair import repaired, with_ties_broken
from planning.joint_routing.router import Router
from planning.rounds.round import Round
from planning.routing.time_space import TimeSpaceNetwork


class Central:
    """The planner `central`: the least Σ TDC for the whole round, through all the room left.

    As few flights as possible are deferred, those of lowest priority first. As a part of your own
    planner: `Central().plan(round)`.
    """

    def plan(self, round: Round) -> None:
        """Plan the requests that still wait."""
        database, cost = round.database, round.cost
        with round.timed(3) as effort:
            graphs = [graph for graph in map(round.graph, round.waiting) if graph.has_plan()]
            if not graphs:
                return
            network = TimeSpaceNetwork.of(graphs)
            plans = Router(database, network, cost, round.context.solver).route_or_defer()
            if effort.gap is not None:
                plans = repaired(database, graphs, plans, cost)
            plans = with_ties_broken(database, graphs, plans, [None] * len(plans), cost)
            round.file_or_defer([graph.request for graph in graphs], plans)
