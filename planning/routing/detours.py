"""Flying around a closure that will lift, where that beats waiting for it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from planning.routing.empty_sky import FastestTrip, fastest_trip
from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan
from planning.sky.airspace import Airspace, share_of
from planning.sky.cost import DelayCost
from planning.sky.flights import Request


def is_grounded(airspace: Airspace, request: Request) -> bool:
    """Whether closures alone leave the request with no plan. A wait for a rate is no closure."""
    return not FlightGraph.within(airspace, request, airspace.unshut_slots).has_plan()


def detours(airspace: Airspace, request: Request) -> Iterator[FastestTrip]:
    """The fastest trips that avoid more and more of the closures ahead, shortest first."""
    usable = airspace.ever_open_slots(request.departure)
    step, last, ends = request.departure, request.steps[-1], (request.origin, request.destination)
    while step <= last + airspace.footprint.buffer:
        still_open = usable & (airspace.open_slots(step) | ~airspace.sectors)
        if still_open != usable:
            usable = still_open
            if (trip := fastest_trip(airspace, *ends, request.dwell, usable)) is None:
                return
            yield trip
            last = max(last, request.departure + trip.steps + request.flexibility)
        step = airspace.next_change(step)


def with_time_to_detour(
    airspace: Airspace, request: Request, cost: DelayCost, longest_window: int
) -> Request:
    """A grounded request with its arrival put back for a detour, if waiting would cost more."""

    def delay(asked: Request) -> float:
        plan = cheapest_plan(FlightGraph.within(airspace, asked, airspace.open_slots), cost)
        return cost.of(request, plan) if plan else math.inf

    if not is_grounded(airspace, request):
        return request
    for trip in detours(airspace, request):
        longer = replace(request, arrival=max(request.arrival, request.departure + trip.steps))
        if len(longer.steps) <= longest_window and (by_detour := delay(longer)) < math.inf:
            waits = range(1, min(math.floor(by_detour), longest_window) + 1)
            by_waiting = (delay(request.later(wait)) for wait in waits)
            soonest = next(filter(math.isfinite, by_waiting), math.inf)
            return longer if by_detour < soonest else request
    return request


def with_time_to_land(airspace: Airspace, request: Request, longest_window: int) -> Request:
    """The request with its arrival put back to reach a landing, where a rate makes those rare.

    Its two windows move together, so waiting on the ground might never bring one in reach.
    """
    if (slot := airspace.arrival_slot(request.destination)) not in airspace.rates:
        return request
    takeoffs = (step for step in request.departures if airspace.capacity(request.origin, step))
    if (takeoff := next(takeoffs, None)) is None:
        return request
    steps = range(takeoff + request.arrival - request.departure, request.departure + longest_window)
    landing = next((t for t in steps if share_of(airspace.rates[slot], t)), request.arrival)
    return replace(request, arrival=max(request.arrival, landing - request.flexibility))
