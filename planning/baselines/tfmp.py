"""The baseline, after Bertsimas and Stock Patterson (1998): fixed routes and central holds."""

from collections.abc import Iterable
from itertools import chain, compress, repeat
from random import Random

import numpy as np

from planning.joint_routing.router import Router
from planning.rounds.round import Round
from planning.routing.causes import why_no_plan
from planning.routing.detours import detours
from planning.routing.empty_sky import FastestTrip, fastest_trip
from planning.routing.graph import FlightGraph
from planning.routing.labels import Labels
from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan, Request


class Tfmp:
    """The planner `tfmp`: each flight has a fixed route, and a round's holds are chosen together.

    It weighs no prices. As a part of your own planner: `Tfmp().plan(round)`.
    """

    def __init__(self) -> None:
        self._drawn: dict[int, list[tuple[FastestTrip, list[int]]]] = {}

    def plan(self, round: Round) -> None:
        """Plan the requests that still wait."""
        with round.timed(3) as effort:
            database, cost = round.database, DelayCost(round.cost.alpha, None, round.cost.weights)
            # A queued flight asks in every round, and drawing its route again would give the same.
            self._drawn = {r.flight: self._drawn.get(r.flight, []) for r in round.waiting}
            routes = {r: (round.graph(r), self.route(round, r)) for r in round.waiting}
            network = _along(routes.values())
            flyable = {graph.request: None for graph in network.graphs} if network else {}
            for request, (graph, route) in routes.items():
                stays = chain.from_iterable(map(repeat, route, request.dwell.along(route)))
                wanted = Plan(request.departure, (request.origin, *stays, request.destination))
                attempt = round.attempt(request)
                attempt.wanted = wanted if route else None
                if request not in flyable:
                    attempt.note_refusal("no_route", why_no_plan(graph) or "route_full")
            if network is None:
                return
            # Ties go to holds that spare the en-route sectors, as in Step 3, for a fair contest.
            router = Router(database, network, cost, round.context.solver, sparing=True)
            round.file_or_defer(list(flyable), router.route_or_defer())
            for request in round.waiting if effort.gap is not None else ():
                if alone := _along([(round.graph(request), routes[request][1])]):
                    labels = Labels(alone, alone.node_costs(cost))
                    _, (landing,) = labels.best_landings(alone.landings)
                    round.file(request, alone.plan(labels.path(landing)))

    def route(self, round: Round, request: Request) -> list[int]:
        """The flight's own route, unless closures bar it and leave another."""
        airspace = round.database.airspace
        usable = airspace.ever_open_slots(request.departure)
        trip = fastest_trip(airspace, request.origin, request.destination, request.dwell, usable)
        route = self._draw(round, trip, request.flight) if trip else []
        if not airspace.restrictions:
            return route
        empty_sky = FlightGraph.within(airspace, request, airspace.unshut_slots)
        others = (
            self._draw(round, detour, request.flight) for detour in detours(airspace, request)
        )
        flyable = (one for one in chain([route], others) if _along([(empty_sky, one)]))
        return next(flyable, route)

    def _draw(self, round: Round, trip: FastestTrip, flight: int) -> list[int]:
        drawn = self._drawn.setdefault(flight, [])
        if not (route := next((route for known, route in drawn if known == trip), None)):
            route = trip.draw_route(Random(round.context.route_seed(flight)))
            drawn.append((trip, route))
        return route


def _along(routes: Iterable[tuple[FlightGraph, list[int]]]) -> TimeSpaceNetwork | None:
    """The plans that keep to their routes, for those flights that have any."""
    kept = [(near, route) for graph, route in routes if (near := _near(graph, route)).has_plan()]
    if not kept:
        return None
    network = TimeSpaceNetwork.of([graph for graph, _ in kept])
    order = np.zeros((len(kept), network.graphs[0].airspace.slot_count), dtype=np.intp)
    for flight, (graph, route) in enumerate(kept):
        order[flight, [*route, graph.arrival_slot]] = np.arange(1, len(route) + 2)
    place = order[network.flight, network.slot]
    network = network.only(place[network.head] == place[network.tail] + network.enters)
    # Some flights had a plan only by turning back along their routes.
    least, _ = Labels(network, np.zeros(len(place))).best_landings(network.landings)
    flyable = list(compress(kept, least == 0))
    return network if len(flyable) == len(kept) else _along(flyable)


def _near(graph: FlightGraph, route: list[int]) -> FlightGraph:
    slots = sum(1 << slot for slot in (graph.request.origin, *route, graph.arrival_slot))
    return graph.also_within(lambda _: slots)
