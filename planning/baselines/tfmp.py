"""The baseline, after Bertsimas and Stock Patterson (1998): fixed routes and central holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from random import Random
from time import perf_counter

from planning.formulations import arc_flow
from planning.formulations.arc_flow import Arc
from planning.formulations.joint import FlightTerms, JointModel
from planning.milp.model import Terms, added, total
from planning.milp.solver import Solver
from planning.rounds import Attempt, Round
from planning.routing.causes import why_no_plan
from planning.routing.detours import detours
from planning.routing.empty_sky import FastestTrip, fastest_trip
from planning.sky.airspace import Airspace
from planning.sky.database import FlightDatabase
from planning.sky.flights import DelayCost, Plan, Request


@dataclass(frozen=True)
class Tfmp:
    """`route_seed` gives each flight the seed that draws its route, the same at every attempt."""

    solver: Solver
    cost: DelayCost
    route_seed: Callable[[int], int]
    _routes: dict[int, tuple[FastestTrip, list[int]]] = field(default_factory=dict)

    def plan_round(
        self, database: FlightDatabase, requests: Sequence[Request], horizon: range
    ) -> Round:
        start = perf_counter()
        attempts = [Attempt(request, "no_route") for request in requests]
        flyable: list[tuple[Attempt, list[Arc]]] = []
        for attempt in attempts:
            if arcs := self._arcs(database, attempt.request):
                flyable.append((attempt, arcs))
            else:
                cause = why_no_plan(database.airspace, attempt.request, database.open_slots)
                attempt.cause = cause or "route_full"

        encode = partial(arc_flow.encode, airspace=database.airspace, cost=self.cost)
        flights = [partial(encode, request=attempt.request, arcs=arcs) for attempt, arcs in flyable]
        # Ties go to holds that spare the en-route sectors, as in Step 3, for a fair contest.
        sparing = partial(_steps_en_route, database.airspace)
        joint = JointModel(database, self.cost, self.solver, relax_first=True, tie_break=sparing)
        plans = joint.route_or_defer(flights) if flights else []
        effort = self.solver.take_effort()
        for (attempt, _), plan in zip(flyable, plans, strict=True):
            attempt.outcome = "deferred"
            attempt.cause = "conflict" if effort.gap is None else "solve_limit"
            _file(database, attempt, plan)
        if effort.gap is not None:
            for attempt, _ in flyable:
                if not attempt.plan:
                    _file(database, attempt, _earliest(self._arcs(database, attempt.request)))
        for attempt in attempts:
            if attempt.plan:
                del self._routes[attempt.request.flight]
        return Round(attempts, [0.0, 0.0, perf_counter() - start], [None, None, effort])

    def route(self, database: FlightDatabase, request: Request) -> list[int]:
        """The flight's own route, unless closures bar it and leave another."""
        airspace = database.airspace
        usable = airspace.ever_open_slots(request.departure)
        trip = fastest_trip(airspace, request.origin, request.destination, request.dwell, usable)
        route = self._draw(trip, request)
        if not airspace.restrictions:
            return route
        empty_sky = FlightDatabase(airspace)
        others = (self._draw(detour, request) for detour in detours(airspace, request))
        flyable = (one for one in chain([route], others) if _arcs_along(empty_sky, request, one))
        return next(flyable, route)

    def _draw(self, trip: FastestTrip | None, request: Request) -> list[int]:
        if trip is None:
            return []
        # A queued flight asks in every round, and drawing its route again would give the same.
        drawn_from, route = self._routes.get(request.flight, (None, []))
        if trip != drawn_from:
            route = trip.draw_route(Random(self.route_seed(request.flight)))
            self._routes[request.flight] = trip, route
        return route

    def _arcs(self, database: FlightDatabase, request: Request) -> list[Arc]:
        return _arcs_along(database, request, self.route(database, request))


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


def _file(database: FlightDatabase, attempt: Attempt, plan: Plan | None) -> None:
    if plan:
        database.file(attempt.request, plan)
        attempt.outcome, attempt.cause, attempt.plan = "filed", None, plan
