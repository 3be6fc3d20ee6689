"""The rules that make a sequence of resources a plan."""

import operator
from itertools import groupby, pairwise

from planning.sky.airspace import Airspace
from planning.sky.flights import Plan, Request


def broken_rule(airspace: Airspace, request: Request, plan: Plan) -> str | None:
    """The first rule that the plan breaks, in words, or None. Capacity is the database's job."""
    route = plan.resources
    if len(route) < 3 or (route[0], route[-1]) != (request.origin, request.destination):
        return "it does not lead from the origin through a sector to the destination"
    if plan.departure not in request.departures or plan.arrival not in request.arrivals:
        return "it departs or arrives outside its window"
    sectors = route[1:-1]
    if not all(
        0 <= cell < airspace.sector_count and airspace.sectors >> cell & 1 for cell in sectors
    ):
        return "it uses something other than a sector between its two ends"
    stays = [(sector, len(list(steps))) for sector, steps in groupby(sectors)]
    for here, there in pairwise([route[0], *(sector for sector, _ in stays), route[-1]]):
        is_landing = there >= airspace.sector_count
        if (
            not (airspace.before(there) >> here if is_landing else airspace.after(here) >> there)
            & 1
        ):
            return (
                f"{airspace.name(here)} and {airspace.name(there)} are not adjacent, in that order"
            )
    for sector, steps in stays:
        if steps < request.dwell.of(sector):
            return f"it leaves {airspace.name(sector)} before its minimum dwell"
    return None


def as_plan(answer: object) -> Plan:
    """A user's plan in plain integers, since NumPy's would overflow in bit sets."""
    if not isinstance(answer, Plan):
        raise TypeError(f"{answer!r} is not a Plan")
    return Plan(operator.index(answer.departure), tuple(map(operator.index, answer.resources)))
