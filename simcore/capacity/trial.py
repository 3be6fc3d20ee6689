"""One day at one level of the searched key, as a worker simulates it."""

from collections import Counter
from typing import NamedTuple

import polars as pl

from analysis.measures.delay import failure_causes
from analysis.measures.load import resource_use
from analysis.measures.summary import summarise
from simcore.day.flight import Flight
from simcore.day.simulation import Simulation
from simcore.study.measures import Measures, measured


class Trial(NamedTuple):
    measures: pl.DataFrame
    use: pl.DataFrame
    failures: pl.DataFrame


def try_day(day: Simulation, own: Measures, service_level: float = 0.0) -> Trial | None:
    """The day's tables, or None as soon as it cannot reach `service_level`.

    Overloaded days are by far the slowest, and stopping them early leaves the verdict the same.
    """
    demand = day.demand
    # A trip has surely missed once every request for it has been refused.
    hopes = Counter(booking.original for source in demand.sources for booking in source)
    misses_left = (1 - service_level) * len(hopes) + 1e-9

    def count_miss(flight: Flight) -> None:
        nonlocal misses_left
        if flight.attempts == 1:
            hopes[flight.booking.original] -= 1
            misses_left -= not hopes[flight.booking.original]
        if misses_left < 0:
            raise _ServiceLevelMissed

    day.world.on_refusal.append(count_miss)
    try:
        run = day.finish()
    except _ServiceLevelMissed:
        return None
    measures = summarise(run).with_columns(
        *measured(run, own), solver=pl.lit(day.solver.description)
    )
    return Trial(measures, resource_use(run), failure_causes(run))


class _ServiceLevelMissed(Exception):
    pass
