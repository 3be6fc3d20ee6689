"""Step 3: finding where proposals overfill the airspace, and filing plans that do not."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

from planning.coplan.offers import Offers
from planning.coplan.steps import Deconfliction, Proposal, Steps
from planning.formulations.joint import Fairness
from planning.joint_routing.repair import repaired, rerouted_at_equal_cost, with_ties_broken
from planning.rounds.round import Round, timed_as_step
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan, Request, SlotStep


def overfilled(database: FlightDatabase, plans: Mapping[int, Plan]) -> dict[SlotStep, list[int]]:
    """The keys of the plans in each en-route sector at each step that they overfill together."""
    airspace, enroute = database.airspace, database.airspace.enroute
    users: defaultdict[SlotStep, list[int]] = defaultdict(list)
    for key, plan in plans.items():
        for place in plan.room(airspace):
            if enroute >> place[0] & 1:
                users[place].append(key)
    shared = ((place, keys) for place, keys in users.items() if len(keys) > 1)
    return {place: keys for place, keys in shared if len(keys) > database.free(*place)}


def find_conflicting(round: Round, proposals: Mapping[Request, Plan]) -> dict[Request, Plan]:
    """The proposals that pass through an overfilled sector. The round's record gets them too."""
    conflicts = overfilled(round.database, {r.flight: plan for r, plan in proposals.items()})
    round.record.note_conflicts(conflicts)
    flights = {flight for users in conflicts.values() for flight in users}
    return {request: plan for request, plan in proposals.items() if request.flight in flights}


@timed_as_step(3)
def resolve(
    round: Round, steps: Steps, offers: Offers, conflicting: Mapping[Request, Plan], gamma: float
) -> None:
    """File the plans with the least cost + fairness term, and defer the flights that get none."""
    database, cost, plans = round.database, round.cost, list(conflicting.values())
    proposals, found = list[Proposal](), None
    # If all can keep their cheapest cost and their L, then F is 0 and nothing is better.
    # The worst ratio is then 1, which shorter paths for all could still beat.
    is_range = steps.fairness == "range" or not gamma
    if is_range and all(offers.has_secured_optimum(request, steps) for request in conflicting):
        graphs = list(map(offers.secured_graph, conflicting))
        if rerouted := rerouted_at_equal_cost(database, graphs, plans, cost):
            found = Deconfliction(rerouted, without_fairness=rerouted)
    if not found:
        graphs = list(map(offers.graph, conflicting))
        proposals = list(map(Proposal, graphs, plans))
        found = _optimum(round, steps, proposals, gamma)
        settled = with_ties_broken(database, graphs, found.plans, plans, cost)
        found = found._replace(plans=list(map(steps.checked, graphs, settled)))
    unweighted = {}
    if round.context.counterfactual:  # Solved before filing, so that it meets the same room.
        with round.timed(None) as effort:
            others = found.without_fairness or _optimum(round, steps, proposals, 0).plans
        unweighted = {r.flight: plan for r, plan in zip(conflicting, others, strict=True)}
        round.record.is_counterfactual_proved &= effort.gap is None
    round.file_or_defer(list(conflicting), found.plans)
    round.record.plans_without_fairness |= unweighted


def _optimum(
    round: Round, steps: Steps, proposals: Sequence[Proposal], gamma: float
) -> Deconfliction:
    """If a limit cuts the solve short: the better of it repaired, and first come, first served."""
    found, database, cost = steps.deconflict(proposals, gamma), round.database, round.cost
    if steps.solver.effort.gap is None:
        return found
    fairness = Fairness(gamma, steps.fairness)

    def rank(plans: Sequence[Plan | None]) -> tuple[int, list[bool], Fraction, int]:
        deferred = [plan is None for plan in plans]
        filed = [(graph, u, v) for (graph, u), v in zip(proposals, plans, strict=True) if v]
        units = sum(cost.priced_units(graph.airspace, graph.request, v) for graph, _, v in filed)
        ratios = [Fraction(v.length, u.length) for _, u, v in filed]
        objective = Fraction(units, cost.units_per_step) + fairness.of(ratios)
        return sum(deferred), deferred, objective, sum(v.length for _, _, v in filed)

    graphs = [proposal.graph for proposal in proposals]
    starts: list[list[Plan | None]] = [found.plans, [None] * len(graphs)]
    return Deconfliction(min((repaired(database, graphs, s, cost) for s in starts), key=rank))
