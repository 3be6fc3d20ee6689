"""Why a flight was not filed."""

from itertools import repeat
from operator import and_, or_
from typing import Literal

from planning.routing.detours import is_grounded
from planning.routing.graph import FlightGraph

Cause = Literal[
    "restricted",
    "origin_full",
    "destination_full",
    "enroute_full",
    "terminal_full",
    "offers_unusable",
    "route_full",
    "conflict",
    "solve_limit",
    "passed_over",
]


def why_no_plan(graph: FlightGraph) -> Cause | None:
    """What leaves a flight with no plan in this room, or None if it has one."""
    if graph.has_plan():
        return None
    airspace, request = graph.airspace, graph.request
    empty = map(and_, map(airspace.open_slots, request.steps), repeat(airspace.enroute))
    if FlightGraph(airspace, request, list(map(or_, graph.room, empty))).has_plan():
        return "enroute_full"
    if is_grounded(airspace, request):
        return "restricted"
    if not graph.takeoffs:
        return "origin_full"
    return "terminal_full" if graph.landings else "destination_full"
