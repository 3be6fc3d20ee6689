"""The minimum fleet problem (Dantzig and Fulkerson, 1954), as a maximum flow.

Every flight needs an aircraft of its own, except those that can take over one that has landed. So
the least fleet is the flights less the most such handovers. Aircraft flow from landings to
take-offs through a network of vertiports and steps, which stays small however busy the day.
"""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import maximum_flow, shortest_path

from planning.sky.airspace import FOREVER
from planning.sky.arrays import Floats, Ints
from simcore.day.bookings import Booking, RequestRules
from simcore.day.clock import steps_within
from simcore.day.problem import Problem
from simcore.day.simulation import Simulation, given
from simcore.scenario.keys import Scenario

_SOURCE, _SINK = 0, 1


def least_fleet(scenario: Scenario | None = None) -> int:
    """The fewest aircraft that could fly all of a day's trips at the times asked for.

        least_fleet(load_scenario(overrides={"fleet.turnaround_minutes": 10}))

    The sky is empty, and batteries are ignored. Aircraft start where it suits, fly empty at their
    fastest where it helps, and keep their turnaround. Trips with the same ends and departure share
    seats. An operator with its own aircraft shares none. Trips that would be rejected need no
    aircraft, and `fleet.aircraft` need not be set.

    With several types, each trip keeps to one, and the types' least fleets are added up. A warning
    then gives them. Aircraft that stand in for other types could make do with fewer.
    """
    problem = _with_lifted_caps_ending(Problem.of(given(scenario), for_fleet=True))
    fleets, rules, least = defaultdict(list), RequestRules(problem), Counter[str]()
    seats = {kind: problem.scenario.fleet_of(kind).seats for kind in problem.fleets.types}
    for trip in Simulation.of(problem).demand.trips:
        if (kind := _type_for(trip, seats)) is not None:
            flown = rules.checked(trip._replace(aircraft_type=kind)) if kind else trip
            if not flown.refusal:
                fleets[kind, problem.fleets.owner(trip.operator)].append(flown)
    for (kind, _), trips in fleets.items():
        minutes = problem.scenario.fleet_of(kind).turnaround_minutes
        turnaround = steps_within(minutes, 0, problem.scenario.step_minutes)
        flights = np.array(list(_flights(problem, trips, seats[kind], turnaround)))
        least[kind] += fewest_aircraft(flights, _ferry_steps(problem, kind, turnaround))
    if len(seats) > 1:
        parts = ", ".join(f"{least[kind]:,} of {kind!r}" for kind in seats)
        warning = f"least_fleet keeps each trip to one type, and adds up {parts}."
        if not all(each.trip.aircraft_type for trips in fleets.values() for each in trips):
            warning += " Aircraft that stand in for other types could make do with fewer."
        warnings.warn(warning, stacklevel=2)
    return least.total()


def _type_for(booking: Booking, seats: Mapping[str, int]) -> str | None:
    """Its own if that seats it. Otherwise the smallest that does, unless the trip names its own."""
    own, size = booking.aircraft_type, booking.trip.passengers
    if own not in seats:
        return None
    others = [] if booking.trip.aircraft_type else sorted(seats, key=lambda k: (seats[k], k))
    return next((kind for kind in (own, *others) if seats[kind] >= size), None)


def _with_lifted_caps_ending(problem: Problem) -> Problem:
    """A closure that a change lifts cuts no trip off for good."""
    caps = [cap for cap in problem.restrictions.held if cap.known_step == -FOREVER]
    return replace(problem, inputs=replace(problem.inputs, airspace=problem.airspace.under(caps)))


def _flights(
    problem: Problem, trips: Sequence[Booking], seats: int, turnaround: int
) -> Iterator[Sequence[int]]:
    """Parties are seated by first-fit decreasing, which is optimal for up to six seats."""
    together, first_port = defaultdict(list), problem.airspace.sector_count
    for each in trips:
        ends = each.trip.origin - first_port, each.trip.destination - first_port
        together[*ends, each.trip.departure, each.priority].append(each)
    for (origin, destination, departure, _), parties in together.items():
        rooms: list[int] = []
        for size in sorted((party.trip.passengers for party in parties), reverse=True):
            if (at := next((at for at, room in enumerate(rooms) if room >= size), None)) is None:
                at = len(rooms)
                rooms.append(seats)
            rooms[at] -= size
        for arrival in sorted(party.arrival or 0 for party in parties)[: len(rooms)]:
            yield origin, departure, destination, arrival + turnaround


def _ferry_steps(problem: Problem, aircraft_type: str, turnaround: int) -> Floats:
    """From being ready at one vertiport to being so at another, with stops where they help."""
    ports = [problem.airspace.vertiport(port.name) for port in problem.airspace.vertiports]
    rules, start = RequestRules(problem), problem.inputs.first_step
    fastest = partial(rules.empty_steps, step=start, slowest=False, aircraft_type=aircraft_type)
    steps = np.array([[fastest(a, b) or 0 for b in ports] for a in ports])
    return np.asarray(shortest_path(np.where(steps, steps + turnaround, 0)))


def fewest_aircraft(flights: Ints, ferries: Floats) -> int:
    """Each row has a flight's origin, departure, destination, and when its aircraft is ready."""
    takeoffs, needed = np.unique(flights[:, :2], axis=0, return_counts=True)
    landings, freed = np.unique(flights[:, 2:], axis=0, return_counts=True)
    takeoff_nodes = 2 + np.arange(len(takeoffs))
    landing_nodes = 2 + len(takeoffs) + np.arange(len(landings))
    arcs: list[tuple[ArrayLike, ...]] = [
        (_SOURCE, landing_nodes, freed),
        (takeoff_nodes, _SINK, needed),
    ]
    for port in np.unique(takeoffs[:, 0]):
        nodes, steps = takeoff_nodes[here := takeoffs[:, 0] == port], takeoffs[here, 1]
        first_in_reach = steps.searchsorted(landings[:, 1] + ferries[landings[:, 0], port])
        in_time = first_in_reach < len(steps)
        arcs.append((landing_nodes[in_time], nodes[first_in_reach[in_time]], len(flights)))
        arcs.append((nodes[:-1], nodes[1:], len(flights)))  # Standing until the next take-off.
    tails, heads, capacities = np.hstack([np.broadcast_arrays(*arc) for arc in arcs])
    size = int(landing_nodes[-1]) + 1
    network = coo_array((capacities, (tails, heads)), (size, size), dtype=np.int32).tocsr()
    return len(flights) - int(maximum_flow(network, _SOURCE, _SINK).flow_value)
