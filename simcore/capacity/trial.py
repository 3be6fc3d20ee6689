"""One day at one level of the searched key, as a worker simulates it."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from analysis.measures.delay import failure_causes
from analysis.measures.load import resource_use
from analysis.measures.sample import Sample
from analysis.measures.summary import MEASURES
from simcore.day.flight import Flight
from simcore.day.simulation import Simulation
from simcore.study.controls import of_demand
from simcore.study.measures import Measures, measured
from simcore.study.warm_up import end_of_warm_up


class Trial(NamedTuple):
    measures: pl.DataFrame
    use: pl.DataFrame
    failures: pl.DataFrame
    warnings: pl.DataFrame
    luck: pl.DataFrame


def try_day(
    day: Simulation,
    own: Measures,
    service_level: float = 0.0,
    warm_up_minutes: float = 0.0,
    with_luck: bool = False,
) -> Trial | None:
    """The day's tables, or None as soon as it cannot reach `service_level`.

    Overloaded days are by far the slowest, and stopping them early leaves the verdict the same.
    """
    luck = of_demand(day) if with_luck else {}  # Before a model has drawn, and so changed.
    demand, from_step = day.demand, end_of_warm_up(day.problem, warm_up_minutes)
    # A trip has surely missed once every request for it has been refused.
    hopes = Counter(booking.original for source in demand.sources for booking in source)
    sizes = {each.original: each.trip.passengers for each in demand.trips}
    if from_step is not None:
        for each in demand.trips:
            if each.trip.with_lead(0).submitted < from_step:
                del sizes[each.original]
    misses_left = (1 - service_level) * sum(sizes.values()) + 1e-9

    def count_miss(flight: Flight) -> None:
        nonlocal misses_left
        trip = flight.booking.original
        if flight.attempts == 1:
            hopes[trip] -= 1
            misses_left -= 0 if hopes[trip] else sizes.get(trip, 0)
        if misses_left < 0:
            raise _ServiceLevelMissed

    day.world.on_refusal.append(count_miss)
    try:
        run = day.finish()
    except _ServiceLevelMissed:
        return None
    sample = Sample(run, from_step)
    measures = MEASURES.evaluate(sample, for_study=True).with_columns(
        *measured(run, own, from_step), solver=pl.lit(day.solver.description)
    )
    return Trial(
        measures,
        resource_use(run, from_step=from_step),
        failure_causes(replace(run, attempts=sample.attempts)),
        pl.DataFrame({"warning": run.info["warnings"]}, {"warning": pl.String}),
        pl.DataFrame([luck]),
    )


class _ServiceLevelMissed(Exception):
    pass
