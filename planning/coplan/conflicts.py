"""Where plans made apart overfill the airspace together, and how fairly that was mended."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan, most_sparing_like
from planning.sky.bitsets import Bitset
from planning.sky.database import FlightDatabase, Reservations
from planning.sky.flights import DelayCost, Plan, SlotStep


@dataclass(frozen=True)
class Contender:
    """A conflicting flight: the plans still open to it, and the one that it proposed."""

    graph: FlightGraph
    proposal: Plan


@dataclass(frozen=True)
class Deconfliction:
    """Step 3's plans, with None for a deferred flight, and those at γ = 0 if found on the way."""

    plans: list[Plan | None]
    without_fairness: list[Plan | None] | None = None


def enroute_users(
    database: FlightDatabase, plans: Mapping[int, Plan | None]
) -> dict[SlotStep, list[int]]:
    """The keys of the plans in each en-route sector at each step."""
    enroute = database.airspace.enroute
    users: defaultdict[SlotStep, list[int]] = defaultdict(list)
    for key, plan in plans.items():
        if plan:
            for step, resource in plan.visits():
                if enroute >> resource & 1:
                    users[resource, step].append(key)
    return users


def overfilled(
    database: FlightDatabase, plans: Mapping[int, Plan | None]
) -> dict[SlotStep, list[int]]:
    """Like `enroute_users`, but only where the plans together exceed the free capacity."""
    users = enroute_users(database, plans)
    return {
        place: keys
        for place, keys in users.items()
        if len(keys) > 1 and len(keys) > database.free(*place)
    }


def filled_by_others(
    database: FlightDatabase, plans: Mapping[int, Plan | None], key: int
) -> dict[int, Bitset]:
    """For each step, the en-route sectors in which the other plans leave this one no room."""
    filled: defaultdict[int, Bitset] = defaultdict(int)
    for (sector, step), users in enroute_users(database, {**plans, key: None}).items():
        if len(users) >= database.free(sector, step):
            filled[step] |= 1 << sector
    return filled


def tidied(
    database: FlightDatabase, contenders: Sequence[Contender], plans: Sequence[Plan | None]
) -> list[Plan | None]:
    """The same times and lengths, flown as proposed where that fits, or else sparingly.

    Step 3's objective cannot tell these apart. Left to itself it would move flights for no
    reason, and spend en-route sectors that later rounds will need.
    """
    current = dict(enumerate(plans))
    for index, (flight, plan) in enumerate(zip(contenders, plans, strict=True)):
        if plan and plan != flight.proposal:
            graph = flight.graph.without(filled_by_others(database, current, index))
            keeps = _outline(plan) == _outline(flight.proposal) and graph.admits(flight.proposal)
            current[index] = flight.proposal if keeps else most_sparing_like(graph, plan)
    return list(current.values())


def _outline(plan: Plan) -> tuple[int, int, int]:
    return plan.departure, plan.arrival, plan.length


def fairness(pairs: Iterable[tuple[Plan, Plan]]) -> float | None:
    """F over pairs of a proposal and the plan filed in its place. None if there are none."""
    ratios = [Fraction(filed.length, proposal.length) for proposal, filed in pairs]
    return float(max(ratios) - min(ratios)) if ratios else None


def fill_in(
    database: FlightDatabase,
    graphs: Sequence[FlightGraph],
    plans: Sequence[Plan | None],
    cost: DelayCost,
) -> list[Plan | None]:
    """Give each flight without a plan, in priority order, its cheapest in the room left."""
    reservations = Reservations(database)
    for plan in filter(None, plans):
        reservations.take_plan(plan)
    filled = list(plans)
    for index, graph in enumerate(graphs):
        if not filled[index] and (found := cheapest_plan(graph.without(reservations.full), cost)):
            reservations.take_plan(found)
            filled[index] = found
    return filled
