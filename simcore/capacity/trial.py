"""One day at one level of demand, as a worker simulates it."""

from typing import NamedTuple

import polars as pl

from analysis.measures.load import resource_use
from analysis.measures.summary import failure_causes, summarise
from simcore.day.bookings import Flight
from simcore.day.setup import Day
from simcore.day.simulation import run_day


class Trial(NamedTuple):
    measures: pl.DataFrame
    use: pl.DataFrame
    failures: pl.DataFrame


def try_day(day: Day, service_level: float = 0.0) -> Trial | None:
    """The day's tables, or None as soon as it cannot reach `service_level`.

    Overloaded days are by far the slowest, and stopping them early leaves the verdict the same.
    """
    demand = day.draw_demand()
    misses_left = (1 - service_level) * demand.count + 1e-9

    def count_miss(flight: Flight) -> None:
        nonlocal misses_left
        misses_left -= len(flight.history) == 1
        if misses_left < 0:
            raise _ServiceLevelMissed

    try:
        run = run_day(day, demand, on_refusal=count_miss)
    except _ServiceLevelMissed:
        return None
    measures = summarise(run).with_columns(solver=pl.lit(day.solver.description))
    return Trial(measures, resource_use(run), failure_causes(run))


class _ServiceLevelMissed(Exception):
    pass
