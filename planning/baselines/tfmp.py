"""The baseline, after Bertsimas and Stock Patterson (1998): fixed routes and central holds."""

from functools import partial
from itertools import chain
from random import Random

from planning.formulations import arc_flow
from planning.formulations.arc_flow import Arc
from planning.formulations.joint import FlightTerms, JointModel
from planning.milp.model import Terms, added, total
from planning.rounds.round import Round
from planning.routing.causes import why_no_plan
from planning.routing.detours import detours
from planning.routing.empty_sky import FastestTrip, fastest_trip
from planning.sky.airspace import Airspace
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan, Request


class Tfmp:
    """The planner `tfmp`: each flight has a fixed route, and one MILP a round chooses the holds.

    It weighs no prices. As a part of your own planner: `Tfmp().plan(round)`.
    """

    def __init__(self) -> None:
        self._drawn: dict[int, list[tuple[FastestTrip, list[int]]]] = {}

    def plan(self, round: Round) -> None:
        """Plan the requests that still wait."""
        with round.timed(3) as effort:
            database, cost = round.database, DelayCost(round.cost.alpha)
            # A queued flight asks in every round, and drawing its route again would give the same.
            self._drawn = {r.flight: self._drawn.get(r.flight, []) for r in round.waiting}
            routes = {request: self.route(round, request) for request in round.waiting}
            flights = {}
            for request, route in routes.items():
                stays = (sector for sector in route for _ in range(request.dwell.of(sector)))
                wanted = Plan(request.departure, (request.origin, *stays, request.destination))
                round.attempt(request).wanted = wanted if route else None
                if arcs := _arcs_along(database, request, route):
                    flights[request] = partial(
                        arc_flow.encode,
                        airspace=database.airspace,
                        request=request,
                        arcs=arcs,
                        cost=cost,
                    )
                else:
                    cause = why_no_plan(round.graph(request))
                    round.attempt(request).cause = cause or "route_full"
            # Ties go to holds that spare the en-route sectors, as in Step 3, for a fair contest.
            sparing = partial(_steps_en_route, database.airspace)
            joint = JointModel(
                database, cost, round.means.solver, relax_first=True, tie_break=sparing
            )
            plans = joint.route_or_defer(list(flights.values())) if flights else []
            round.file_or_defer(list(flights), plans, effort)
            for request in round.waiting if effort.gap is not None else ():
                if plan := _earliest(_arcs_along(database, request, routes[request])):
                    round.file(request, plan)

    def route(self, round: Round, request: Request) -> list[int]:
        """The flight's own route, unless closures bar it and leave another."""
        airspace = round.database.airspace
        usable = airspace.ever_open_slots(request.departure)
        trip = fastest_trip(airspace, request.origin, request.destination, request.dwell, usable)
        route = self._draw(round, trip, request.flight) if trip else []
        if not airspace.restrictions:
            return route
        empty_sky = FlightDatabase(airspace)
        others = (
            self._draw(round, detour, request.flight) for detour in detours(airspace, request)
        )
        flyable = (one for one in chain([route], others) if _arcs_along(empty_sky, request, one))
        return next(flyable, route)

    def _draw(self, round: Round, trip: FastestTrip, flight: int) -> list[int]:
        drawn = self._drawn.setdefault(flight, [])
        if not (route := next((route for known, route in drawn if known == trip), None)):
            route = trip.draw_route(Random(round.means.route_seed(flight)))
            drawn.append((trip, route))
        return route


def _arcs_along(database: FlightDatabase, request: Request, route: list[int]) -> list[Arc]:
    """The holds and moves along a route that lie on a plan, in order of time."""
    return _on_a_plan(_reachable_arcs(database, request, route), request) if route else []


def _steps_en_route(airspace: Airspace, flight: FlightTerms) -> Terms:
    return added(
        *(total(arcs) for (slot, _), arcs in flight.uses.items() if airspace.enroute >> slot & 1)
    )


def _reachable_arcs(database: FlightDatabase, request: Request, route: list[int]) -> list[Arc]:
    following = dict(zip([request.origin, *route], [*route, request.destination], strict=True))
    arrival_slot = database.airspace.arrival_slot(request.destination)
    at_step: dict[int, set[int]] = {step: set() for step in request.steps}
    for step in request.departures:
        if database.free(request.origin, step) > 0:
            at_step[step].add(request.origin)
    arcs = []
    for step, tails in at_step.items():
        for tail in sorted(tails):
            ahead = following[tail]
            if ahead == request.destination:
                if step + 1 in request.arrivals and database.free(arrival_slot, step + 1) > 0:
                    arcs.append(Arc(tail, step, ahead, 1))
                moves = []
            else:
                moves = [(ahead, request.dwell.of(ahead))]
            for head, duration in moves if tail == request.origin else [*moves, (tail, 1)]:
                stay = range(step + 1, step + duration + 1)
                if stay[-1] in at_step and all(database.free(head, then) > 0 for then in stay):
                    arcs.append(Arc(tail, step, head, duration))
                    at_step[stay[-1]].add(head)
    return arcs


def _on_a_plan(arcs: list[Arc], request: Request) -> list[Arc]:
    leads_home: set[tuple[int, int]] = set()
    kept = []
    for arc in reversed(arcs):
        if arc.head == request.destination or (arc.head, arc.step + arc.duration) in leads_home:
            leads_home.add((arc.tail, arc.step))
            kept.append(arc)
    return kept[::-1]


def _earliest(arcs: list[Arc]) -> Plan | None:
    """Leave at once and hold only where forced: a legal plan for when a solve is cut short."""
    if not arcs:
        return None
    departure, route = arcs[0].step, [arcs[0].tail]
    for arc in arcs:
        if (arc.tail, arc.step) == (route[-1], departure + len(route) - 1):
            route += [arc.head] * arc.duration
    return Plan(departure, tuple(route))
