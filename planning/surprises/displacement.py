"""Making room for a flight of higher priority."""

from collections.abc import Callable, Sequence

from planning.formulations import arc_flow
from planning.formulations.joint import ways_to_take
from planning.milp.model import Model, Objective, any_of, total
from planning.milp.solver import Solver
from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan
from planning.sky.bitsets import Bitset
from planning.sky.cost import DelayCost
from planning.sky.database import Reservations
from planning.sky.flights import Plan, Request
from planning.surprises.giving_way import Holder, by_filing_order, by_priority, users_of


def fewest_to_displace(
    room: Reservations, request: Request, movable: Sequence[Holder], cost: DelayCost, solver: Solver
) -> tuple[Plan | None, list[Holder]]:
    """A plan for the request, and the plans that must go for it. None go if it has one as it is.

    Among equally few, those of lowest priority go, then those that leave it the least TDC, and then
    the latest filed.
    """
    airspace = room.airspace

    def plan_without(holders: Sequence[Holder]) -> Plan | None:
        return cheapest_plan(FlightGraph.within(airspace, request, _opened(room, holders)), cost)

    if plan := plan_without([]):
        return plan, []
    widest = FlightGraph.within(airspace, request, _opened(room, movable))
    if not widest.has_plan():
        return None, []
    if alone := {holder: plan for holder in movable if (plan := plan_without([holder]))}:
        one = min(alone, key=lambda h: (h.request.priority, cost.of(request, alone[h]), -h.number))
        return alone[one], [one]

    model = Model()
    flight = arc_flow.encode_plan(model, graph=widest, cost=cost)
    model.fix(flight.flies, 1)
    users = users_of(airspace, movable, request.departure)
    ways = ways_to_take(flight.uses, airspace)
    full = [place for place in ways if room.free(*place) < 1]
    blocking = dict.fromkeys(holder for place in full for holder in users[place])
    goes = dict(zip(blocking, model.binaries(len(blocking)), strict=True))
    for place in full:
        freed = total((goes[holder] for holder in users[place]), -1)
        model.require(total(any_of(model, ways[place])) | freed, at_most=0)
    count = Objective(total(goes.values()), unit=1, span=len(goes))
    delay = Objective(flight.tdc, unit=1 / cost.units_per_step, span=cost.span(request))
    point = solver.minimise(model, [count, *by_priority(goes)[:-1], delay, by_filing_order(goes)])
    if point is None:
        return None, []
    return flight.plan(point), [holder for holder in goes if point[goes[holder]]]


def _opened(room: Reservations, holders: Sequence[Holder]) -> Callable[[int], Bitset]:
    return room.open_slots_given_back(p for each in holders for p in each.plan.room(room.airspace))
