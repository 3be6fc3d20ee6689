"""Why a flight was not filed."""

from collections.abc import Callable
from typing import Literal

from planning.routing.detours import is_grounded
from planning.routing.graph import FlightGraph
from planning.sky.airspace import Airspace
from planning.sky.bitsets import Bitset
from planning.sky.flights import Request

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


def why_no_plan(
    airspace: Airspace, request: Request, open_slots: Callable[[int], Bitset]
) -> Cause | None:
    """What leaves a request with no plan through these slots, or None if it has one."""
    graph = FlightGraph.within(airspace, request, open_slots)
    if graph.has_plan():
        return None
    if is_grounded(airspace, request):
        return "restricted"
    if not graph.takeoffs:
        return "origin_full"
    if not graph.landings:
        return "destination_full"
    with_enroute_empty = FlightGraph.within(
        airspace,
        request,
        lambda step: open_slots(step) | airspace.open_slots(step) & airspace.enroute,
    )
    return "enroute_full" if with_enroute_empty.has_plan() else "terminal_full"
