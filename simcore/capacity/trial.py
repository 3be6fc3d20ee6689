"""One day at one level of demand, as a worker simulates it."""

from typing import NamedTuple

import polars as pl

from analysis.measures.load import resource_use
from analysis.measures.summary import failure_causes, summarise
from planning.rounds import Attempt
from simcore.day.bookings import Flight
from simcore.day.setup import Day, Demand
from simcore.day.simulation import Simulation


class Trial(NamedTuple):
    measures: pl.DataFrame
    use: pl.DataFrame
    failures: pl.DataFrame


def try_day(day: Day, service_level: float = 0.0) -> Trial | None:
    """The day's tables, or None as soon as it cannot reach `service_level`.

    Overloaded days are by far the slowest, and stopping them early leaves the verdict the same.
    """
    try:
        run = _WatchedSimulation(day, day.draw_demand(), service_level).run()
    except _ServiceLevelMissed:
        return None
    measures = summarise(run).with_columns(solver=pl.lit(day.solver.description))
    return Trial(measures, resource_use(run), failure_causes(run))


class _ServiceLevelMissed(Exception):
    pass


class _WatchedSimulation(Simulation):
    def __init__(self, day: Day, demand: Demand, service_level: float) -> None:
        super().__init__(day, demand)
        self._misses_left = (1 - service_level) * demand.count + 1e-9

    def resubmit(self, step: int, flight: Flight, attempt: Attempt) -> None:
        if not flight.history:
            self._misses_left -= 1
            if self._misses_left < 0:
                raise _ServiceLevelMissed
        super().resubmit(step, flight, attempt)
