"""A day's control variates: its luck, as numbers whose mean across days is exactly 0.

They come from its draws alone, so a day that is saved can gain them without being simulated again.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from statistics import NormalDist

import numpy as np

from demand.trips import Trip
from simcore.day.drawing import draw_trips
from simcore.day.problem import Problem, crossing_steps
from simcore.day.simulation import Simulation
from simcore.plugins.watch import keeping_watch
from simcore.scenario.streams import Streams, share_of_key
from simcore.uncertainty.sampler import Sampler

Controls = dict[str, float]

# Each day is set against this many other draws of its demand, which costs a 17th of what it tells.
_OTHER_DRAWS = 16
_FIRST_SPARE_REPLICATION = 2**60
# Delay shifts flights, so two count as meeting within the time taken to cross this many cells.
_CROSSINGS_APART = 4
_AMOUNTS_OF_DEMAND = ("demand.rate", "demand.scale")


def of_inputs(sampler: Sampler, replication: int) -> Controls:
    """The normal score of each uncertain key's quantile, whatever its distribution or truncation.

    Delay curves upwards with demand, so an amount of demand has its square too.
    """
    shares = {
        key: share_of_key(sampler.typical.seed, replication, key) for key in sampler.distributions
    }
    scores = {f"score of {key}": NormalDist().inv_cdf(share) for key, share in shares.items()}
    return scores | {
        f"square of {key}": scores[f"score of {key}"] ** 2 - 1
        for key in _AMOUNTS_OF_DEMAND
        if key in shares
    }


def surplus_of_trips(problem: Problem, trips: int) -> Controls:
    """Over those expected, given the day's keys. A user's model tells no expectation."""
    if problem.scenario.demand.model is not None:
        return {}
    return {"trips": float(trips - problem.inputs.requests.expected_requests)}


def of_demand(day: Simulation, _: object = None) -> Controls:
    """Its trips, and the pairs of them that meet, each less what its keys lead one to expect.

    Where no formula gives that, it is the mean of other draws. Those are the day's own, so their
    error is part of the control, and is counted in any interval that comes from it.
    """
    problem, found = day.problem, []
    first = _FIRST_SPARE_REPLICATION + _OTHER_DRAWS * day.scenario.replication
    for replication in (day.scenario.replication, *range(first, first + _OTHER_DRAWS)):
        drawn = replace(problem, streams=Streams(day.scenario.seed, replication))
        with keeping_watch(day.watch):
            sources, _ = draw_trips(drawn, copy.deepcopy(day.actors.model))
        trips = list(chain.from_iterable(sources))
        found.append((len(trips), _meetings(problem, trips)))
    surplus = np.array(found[0]) - np.mean(found[1:], axis=0)
    estimated = dict(zip(("trips", "meetings"), surplus.tolist(), strict=True))
    return estimated | surplus_of_trips(problem, found[0][0])


def _meetings(problem: Problem, trips: Sequence[Trip]) -> int:
    """Pairs that would be in one cell at about one time, if each flew straight when it asked to."""
    if not trips:
        return 0
    origins, destinations, departures = np.array(
        [(trip.origin, trip.destination, trip.departure) for trip in trips]
    ).T
    starts = problem.airspace.topology.points[origins]
    ways = problem.airspace.topology.points[destinations] - starts
    moves = np.maximum(1, np.ceil(np.abs(ways).max(axis=1))).astype(int)
    trip = np.arange(len(trips)).repeat(moves - 1)
    move = np.arange(len(trip)) - trip.searchsorted(trip) + 1
    cells = np.floor(starts[trip] + ways[trip] * (move / moves[trip])[:, None] + 0.5).astype(int)
    times = (departures[trip] / _steps_a_cell(problem) + move).astype(int) // _CROSSINGS_APART
    visits = np.column_stack([cells, times])
    visits -= visits.min(axis=0, initial=0)
    keys = np.ravel_multi_index(tuple(visits.T), visits.max(axis=0, initial=0) + 1)
    counts = np.unique(keys, return_counts=True)[1]
    return int((counts * (counts - 1)).sum()) // 2


def _steps_a_cell(problem: Problem) -> float:
    scenario = problem.scenario
    if speeds := [kind.cruise_kmh for kind in scenario.aircraft_types.values()]:
        return scenario.airspace.cell_km / max(speeds) * 60 / scenario.step_minutes
    return math.ceil(crossing_steps(scenario) - 1e-9)
