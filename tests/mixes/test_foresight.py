"""Who could have known, and did it help? Two relations that any mix of features must keep."""

import os
from random import Random

import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal

from faircoplan import load_scenario, simulate, verify
from tests.mixes import features
from tests.sampling import sampled
from tests.simcore.day.fleet.staying import Stay

SEEDS = sampled(range(int(os.environ.get("MIXES", 12))), quick=3)


def day(keys):
    return simulate(load_scenario(None, keys))


def scheduled(seed):
    """A mix with a schedule. Its aircraft are placed, or they would start by the whole schedule."""
    keys, random = features.mixed_keys(Random(seed)), Random(-seed - 1)
    if "requests" not in keys["demand"]:
        features._use_a_schedule(keys, random)
    sites = keys["airspace"]["vertiports"]
    counts = pl.Series(random.randint(1, 3) for _ in range(sites.height))
    keys["airspace"]["vertiports"] = sites.with_columns(aircraft=counts)
    return keys, random


def before(run, step, trips):
    """All that was decided before a step. Flights after the `trips` are numbered from 1,000."""
    number = col("flight")
    renumbered = pl.when(number >= trips).then(number - trips + 1000).otherwise(number)
    rounds = run.rounds.filter(col("step") < step).select("round")
    tables = [table.join(rounds, on="round") for table in (run.attempts, run.proposals)]
    tables.append(run.plans.join(rounds, on="round").drop("held_until"))
    tables.append(run.events.filter(col("step") < step, col("event") != "breach").drop("by"))
    return [table.with_columns(flight=renumbered) for table in tables]


@pytest.mark.parametrize("seed", SEEDS)
def test_later_trips_change_nothing_earlier(seed):
    keys, _ = scheduled(seed)
    keys["hours"], early = 2, keys["demand"]["requests"]
    # Their late arrivals need a longer horizon than any earlier trip does.
    late = early.head(4).with_columns(departure=pl.lit("01:50"), arrival=pl.lit("04:00"))
    runs = []
    for schedule in (early, pl.concat([early, late], how="diagonal")):
        keys["demand"]["requests"] = schedule
        runs.append(day(keys))
    trips = [_trips(run) for run in runs]
    news = trips[1].filter(col("requested_departure") >= 22)["submitted"].min()
    first, second = (before(run, news, each.height) for run, each in zip(runs, trips, strict=True))
    assert first[0].height
    for one, other in zip(first, second, strict=True):
        assert_frame_equal(one, other, check_row_order=False)


def _trips(run):
    if run.has_fleet:
        return run.passengers.unique("party")
    return run.flights.filter(col("flight") == col("original"))


@pytest.mark.parametrize("seed", SEEDS)
def test_only_what_flew_is_replanned_in_the_air(seed):
    keys = features.without_a_fleet(features.mixed_keys(Random(seed)))
    keys["operators"]["Taxi"]["copies"], keys["disruptions"]["closures_per_hour"] = 2, 8
    run = day(keys)
    in_the_air = run.events.filter(col("event").is_in(["rerouted", "diverted", "breach"]))
    assert in_the_air.join(run.trips, on="flight", how="anti").is_empty()
    assert verify(run) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_no_dispatcher_serves_fewer_than_leaving_aircraft_where_they_stand(seed):
    """Everyone asks at once and nothing comes as a surprise, so a loss could not be bad luck."""
    keys, random = scheduled(seed)
    if "fleet" not in keys:
        features._use_a_fleet(keys, random)
    schedule = keys["demand"]["requests"].head(random.randint(3, 20))
    keys["demand"] |= {"requests": schedule.with_columns(departure=pl.lit("00:10")), "scale": 1}
    keys["demand"]["lead_minutes"], keys["drain_hours"], keys["disruptions"] = 0, 12, {}
    keys["operators"]["Taxi"]["late_share"] = None
    for restriction in keys["airspace"]["restrictions"]:
        del restriction["notice_minutes"]

    def served(dispatcher):
        run = day(keys | {"fleet": keys["fleet"] | {"dispatcher": dispatcher}})
        return run.passengers.filter(status="flown").height

    assert min(served("on-call"), served("ahead")) >= served(Stay)
