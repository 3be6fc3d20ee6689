"""Flying around a closure that will lift, where that beats waiting for it."""

from dataclasses import replace

from planning.airspace import Airspace
from planning.empty_sky import FastestTrip, fastest_trip
from planning.flights import Request
from planning.graph import FlightGraph


def is_grounded(airspace: Airspace, request: Request) -> bool:
    """Whether restrictions alone leave the request with no plan."""
    return not FlightGraph.within(airspace, request, airspace.open_slots).has_plan()


def fastest_detour(airspace: Airspace, request: Request) -> FastestTrip | None:
    """The fastest trip through sectors that stay open for all the request's steps."""
    usable = airspace.ever_open_slots(request.departure)
    for step in request.steps:
        usable &= airspace.open_slots(step) | ~airspace.sectors
    return fastest_trip(airspace, request.origin, request.destination, request.dwell, usable)


def with_time_to_detour(airspace: Airspace, request: Request, longest_window: int) -> Request:
    """A grounded request with its arrival put back for a detour, if waiting would land later."""
    if not is_grounded(airspace, request):
        return request
    longer = request
    # A longer window can meet further closures, so grow it until it holds its own detour.
    while trip := fastest_detour(airspace, longer):
        if request.departure + trip.steps <= longer.arrival:
            waits = range(1, longer.arrival - request.arrival - request.flexibility + 1)
            must_detour = all(is_grounded(airspace, request.later(wait)) for wait in waits)
            return longer if must_detour and not is_grounded(airspace, longer) else request
        longer = replace(request, arrival=request.departure + trip.steps)
        if len(longer.steps) > longest_window:
            break
    return request
