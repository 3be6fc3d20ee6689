"""Changes to flights' joint plans, one flight at a time: tie-breaking, repair and rerouting."""

from collections.abc import Sequence

from planning.routing.graph import FlightGraph
from planning.routing.paths import Ties, cheapest_plan, most_sparing_like
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase, Reservations
from planning.sky.flights import Plan


def with_ties_broken(
    database: FlightDatabase,
    graphs: Sequence[FlightGraph],
    plans: Sequence[Plan | None],
    proposals: Sequence[Plan | None],
    cost: DelayCost,
) -> list[Plan | None]:
    """The same times, lengths and cost, flown as proposed where that fits, or else sparingly.

    The objective cannot tell these apart. Left to itself it would move flights for no reason, and
    spend en-route sectors that later rounds will need.
    """
    reservations, settled = _reserving(database, plans), []
    for graph, plan, proposal in zip(graphs, plans, proposals, strict=True):
        if plan and plan != proposal:
            reservations.give_back(plan)
            clear = graph.also_within(reservations.open_slots)
            if proposal and _is_tied(graph, plan, proposal, cost) and clear.admits(proposal):
                plan = proposal
            else:
                plan = most_sparing_like(clear, plan, cost)
            reservations.take_plan(plan)
        settled.append(plan)
    return settled


def repaired(
    database: FlightDatabase,
    graphs: Sequence[FlightGraph],
    plans: Sequence[Plan | None],
    cost: DelayCost,
) -> list[Plan | None]:
    """Give each flight without a plan, in priority order, its cheapest in the room left."""
    reservations, filled = _reserving(database, plans), list(plans)
    for index, graph in enumerate(graphs):
        if not filled[index] and (
            found := cheapest_plan(graph.also_within(reservations.open_slots), cost)
        ):
            reservations.take_plan(found)
            filled[index] = found
    return filled


def _reserving(database: FlightDatabase, plans: Sequence[Plan | None]) -> Reservations:
    reservations = Reservations(database)
    for plan in filter(None, plans):
        reservations.take_plan(plan)
    return reservations


def rerouted_at_equal_cost(
    database: FlightDatabase,
    graphs: Sequence[FlightGraph],
    plans: Sequence[Plan],
    cost: DelayCost,
) -> list[Plan | None]:
    """These plans made to fit together at the same times, L and cost. Empty if that is not easy."""
    reservations, rerouted = Reservations(database), []
    for plan in plans:
        fits = all(reservations.free(*place) for place in plan.room(database.airspace))
        rerouted.append(plan if fits else None)
        if fits:
            reservations.take_plan(plan)
    for index, (graph, plan) in enumerate(zip(graphs, plans, strict=True)):
        if not rerouted[index]:
            clear = graph.also_within(reservations.open_slots)
            found = cheapest_plan(clear.timed_as(plan), cost, Ties.SPARING)
            if not (found and _is_tied(graph, found, plan, cost)):
                return []
            reservations.take_plan(found)
            rerouted[index] = found
    return rerouted


def _is_tied(graph: FlightGraph, one: Plan, other: Plan, cost: DelayCost) -> bool:
    def outline(plan: Plan) -> tuple[float, ...]:
        return plan.departure, plan.arrival, plan.length, round(cost.price(graph.airspace, plan), 9)

    return outline(one) == outline(other)
