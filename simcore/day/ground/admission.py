"""Which of the flights that ask have a stand to land on, and so may join a round."""

from collections import defaultdict
from collections.abc import Sequence

from planning.sky.airspace import FOREVER
from simcore.day.flight import Flight
from simcore.day.ground.stands import Move, Stands


def admitted(stands: Stands, asking: Sequence[Flight]) -> dict[Flight, int]:
    """The next to be planned, each with the first departure that would find a stand.

    Their plans free more stands, so ask again until none is left. `asking` is in order of priority.
    """
    promised: defaultdict[int, list[Move]] = defaultdict(list)
    origins = {flight.request.origin for flight in asking if flight.aircraft}
    now, hopeful = dict[Flight, int](), dict[Flight, int]()
    without, full = list[Flight](), set[int]()
    for flight in asking:
        request, port = flight.request, flight.request.destination
        if not (flight.aircraft and port in stands.limits):
            now[flight] = request.departure
        elif port in full or (free := stands.free_from(port, promised[port])) == FOREVER:
            full.add(port)
            without.append(flight)
        else:
            late = max(0, free - request.arrival)
            promised[port].append((request.arrival + late, 1))
            # A flight that is about to be planned may free a stand sooner.
            (hopeful if late and port in origins else now)[flight] = request.departure + late
    return now or hopeful or _trade(stands, without)


def _trade(stands: Stands, flights: Sequence[Flight]) -> dict[Flight, int]:
    """A ring of flights between full vertiports, each of which takes the stand that the next frees.

    All leave before any lands. If one then gets no plan, the others lose theirs before they leave.
    Each new try staggers them differently, in case they were in each other's way.
    """
    able = [each for each in flights if stands.excess(each.request.destination, FOREVER) == 0]
    if not (ring := _ring(sorted(able, key=lambda each: len(each.history)))):
        return {}
    requests = [flight.request for flight in ring]
    shortest = min(each.arrival - each.departure for each in requests)
    slack = max(0, shortest - max(each.flexibility for each in requests))
    first = max(each.departure for each in requests) - slack
    departures = {flight: max(first, flight.request.departure) for flight in ring}
    stagger, turn = divmod(max(flight.attempts for flight in ring), len(ring))
    late = sorted(ring, key=lambda flight: flight.number)[turn]
    soonest = min(departures.values())
    departures[late] = max(departures[late], soonest + stagger % (shortest + 1))
    return departures


def _ring(flights: Sequence[Flight]) -> list[Flight]:
    """The shortest through the first flight that is in any, by a breadth-first search."""
    leaving: defaultdict[int, dict[int, Flight]] = defaultdict(dict)
    for flight in flights:
        leaving[flight.request.origin].setdefault(flight.request.destination, flight)
    for first in flights:
        origin, destination = first.request.origin, first.request.destination
        if leaving[origin][destination] is not first:
            continue
        ways, frontier = {destination: [first]}, [destination]
        for port in frontier:
            for onward, flight in leaving[port].items():
                if onward not in ways:
                    ways[onward] = [*ways[port], flight]
                    frontier.append(onward)
            if origin in ways:
                return ways[origin]
    return []
