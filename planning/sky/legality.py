"""The rules that make a sequence of resources a plan."""

import operator

from planning.sky.airspace import Airspace
from planning.sky.flights import Plan, Request


def broken_rule(airspace: Airspace, request: Request, plan: Plan) -> str | None:
    """The first rule that the plan breaks, in words, or None. Capacity is the database's job."""
    route = plan.resources
    if len(route) < 3 or (route[0], route[-1]) != (request.origin, request.destination):
        return "it does not lead from the origin through a sector to the destination"
    if plan.departure not in request.departures or plan.arrival not in request.arrivals:
        return "it departs or arrives outside its window"
    is_sector, here, sectors, stays = airspace.sectors, route[0], [], list[int]()
    for there in route[1:-1]:
        if there < 0 or not is_sector >> there & 1:
            return "it uses something other than a sector between its two ends"
        if there == here:
            stays[-1] += 1
        elif airspace.after(here) >> there & 1:
            sectors.append(here := there)
            stays.append(1)
        else:
            return _not_adjacent(airspace, here, there)
    if not airspace.before(route[-1]) >> here & 1:
        return _not_adjacent(airspace, here, route[-1])
    for sector, stay, least in zip(sectors, stays, request.dwell.along(sectors), strict=True):
        if stay < least:
            return f"it leaves {airspace.name(sector)} before its minimum dwell of {least} steps"
    return None


def _not_adjacent(airspace: Airspace, here: int, there: int) -> str:
    return f"{airspace.name(here)} and {airspace.name(there)} are not adjacent, in that order"


def as_plan(answer: object) -> Plan:
    """A user's plan in plain integers, since NumPy's would overflow in bit sets."""
    if not isinstance(answer, Plan):
        raise TypeError(f"{answer!r} is not a Plan")
    return Plan(operator.index(answer.departure), tuple(map(operator.index, answer.resources)))
