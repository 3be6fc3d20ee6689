"""Fitting a pace to a trip, so that it takes climb + distance ÷ speed + landing.

Moves between centres make a way a little longer than the straight line, by how much depends on its
bearing. So a trip's moves are shortened to suit it, as far as the topology's `stretch` allows. What
is still left over, as when a vertiport lies off its cell's centre, goes to the climb and landing.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from planning.sky.aircraft.cruise import Cruise
from planning.sky.aircraft.pace import End, Pace
from planning.sky.airspace import Airspace
from planning.sky.arrays import Floats, Ints

# Each part of a step is one more phase to route through, so the fewest that will do are used.
_MOST_PARTS = 12
# The moves of a trip may be out by one step in all, or by this share. Each may be out by the next.
_TRIP_OUT, _MOVE_OUT = 0.02, 0.085
_PACES_KEPT = 2_000


@dataclass(frozen=True)
class Performance:
    """An aircraft type in steps: those to fly one unit of distance, to climb and to land."""

    per_unit: float
    climb: float = 0.0
    landing: float = 0.0


class Fit(NamedTuple):
    """A trip takes `steps` in an empty sky, and `true_steps` at its speed. With no route, 0."""

    pace: Pace
    steps: int
    true_steps: float


class Timing:
    """The paces of one airspace, whatever its restrictions."""

    def __init__(self, airspace: Airspace) -> None:
        self._airspace, self._topology = airspace, airspace.topology
        self._cruise = cache(partial(Cruise, airspace))
        self._tree = lru_cache(maxsize=100)(self._shortest_ways)
        self.fit = lru_cache(maxsize=_PACES_KEPT)(self._fit)

    def _fit(self, aircraft: Performance, origin: int, destination: int) -> Fit:
        topology, route = self._topology, self._direct_route(origin, destination)
        lengths = topology.lengths(route[:-1], route[1:])
        distance = topology.trip_length(origin, destination) if len(lengths) else 0.0
        stretch = float(np.clip(distance / max(lengths.sum(), 1e-9), *topology.stretch))
        cruise = self._cruise_for(lengths[1:-1], aircraft.per_unit, stretch)
        per_step, rate = cruise.per_step, cruise.per_step * aircraft.per_unit * stretch
        if not len(lengths):
            ends = End(0, rate, per_step), End(0, rate, 0)
            return Fit(Pace(cruise, origin, destination, *ends), 0, 0.0)

        true_steps = aircraft.climb + distance * aircraft.per_unit + aircraft.landing
        # One step is spent at the origin. Half a step more makes every route round to the nearest.
        wanted = math.floor((true_steps - 0.5) * per_step + 1e-9)
        left = max(wanted - int(cruise.parts(route[1:-2], route[2:-1]).sum()), per_step)
        out, back = rate * lengths[0], rate * lengths[-1]
        first, last = out + (aircraft.climb - 1) * per_step, back + aircraft.landing * per_step
        climb = min(max(round((left + first - last) / 2), per_step), left)
        takeoff, landing = End(climb - out, rate, per_step), End(left - climb - back, rate, 0)

        # Rounding may have made another route quicker, and a planner would find it.
        moves, parts = topology.moves_into, cruise.move_parts.copy()
        for at, end in ((moves.tails == origin, takeoff), (moves.heads == route[-1], landing)):
            parts[at] = end.parts(self._lengths[at])
        quickest = round(self._shortest(origin, parts)[0][route[-1]])
        gained = max(wanted - quickest, 0)
        ends = takeoff.longer(gained // 2), landing.longer(gained - gained // 2)
        steps = (quickest + gained) // per_step + 1
        return Fit(Pace(cruise, origin, destination, *ends), steps, true_steps)

    def _cruise_for(self, links: Floats, per_unit: float, stretch: float) -> Cruise:
        """The fewest parts to a step that time these links well, and any others of a detour."""
        lengths, (shortest, longest) = self._topology.link_lengths, self._topology.stretch
        per_step = np.arange(1, _MOST_PARTS + 1)[:, np.newaxis]
        true = per_step * lengths * per_unit
        # No stay is shorter than a step, however fast the aircraft.
        wanted, low, high = (
            np.maximum(true * share, per_step) for share in (stretch, shortest, longest)
        )
        low, high = np.ceil(low - 1e-9), np.floor(high + 1e-9)
        parts = np.where(low <= high, np.clip(np.rint(wanted), low, high), np.rint(wanted))
        counts = np.bincount(lengths.searchsorted(links), minlength=len(lengths))
        allowed = np.maximum(per_step[:, 0], _TRIP_OUT * (wanted @ counts))
        will_do = ((low <= high) & (abs(parts - wanted) <= _MOVE_OUT * wanted)).all(axis=1)
        will_do &= abs((parts - wanted) @ counts) <= allowed
        will_do[-1] = True
        best = int(will_do.argmax())
        return self._cruise(best + 1, tuple(parts[best].astype(int).tolist()))

    def _direct_route(self, origin: int, destination: int) -> Ints:
        """The slots of a shortest route, or just the origin if there is none."""
        route, before = [self._airspace.arrival_slot(destination)], self._tree(origin).item
        while (slot := before(route[-1])) >= 0:
            route.append(slot)
        return np.array(route[::-1] if route[1:] else [origin])

    def _shortest_ways(self, origin: int) -> Ints:
        """The slot before each on a shortest way. Of equal ways it takes one with fewest moves."""
        is_landing = self._topology.moves_into.heads >= self._topology.count  # It may be below 0.
        return self._shortest(origin, self._lengths + is_landing + 1e-5)[1]

    def _shortest(self, origin: int, weights: Floats | Ints) -> tuple[Floats, Ints]:
        """The least weight of a way to each slot, and the slot before it on that way."""
        from scipy.sparse import csc_array
        from scipy.sparse.csgraph import dijkstra

        moves, count = self._topology.moves_into, len(self._topology.points)
        starts = np.append(moves.starts, len(weights)).astype(np.int32)
        columns = weights + 1e-9, moves.tails.astype(np.int32), starts  # A weight of 0 is no move.
        graph = csc_array(columns, (count, count))
        least, before = dijkstra(graph, indices=origin, return_predecessors=True)
        return least, before

    @cached_property
    def _lengths(self) -> Floats:
        moves = self._topology.moves_into
        return self._topology.lengths(moves.tails, moves.heads)
