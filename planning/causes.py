"""Why a flight was not filed."""

from collections.abc import Callable
from typing import Literal

from planning.airspace import Airspace
from planning.bitsets import Bitset
from planning.detours import is_grounded
from planning.flights import Request
from planning.graph import FlightGraph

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
