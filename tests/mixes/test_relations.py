"""Metamorphic tests: relations that hold for any mix of features, and need no oracle.

MIXES=300 pytest tests/mixes   searches more widely.
"""

import os
from random import Random

import polars as pl
import polars.selectors as cs
import pytest
from polars.testing import assert_frame_equal

from faircoplan import delay_by_place, load_scenario, queue_over_time, simulate, summarise, verify
from tests.mixes import features
from tests.sampling import sampled

TIMES = cs.by_name(
    *("step", "departure", "arrival", "submitted", "due", "settled"),
    *("requested_departure", "requested_arrival", "enter", "leave"),
    require_all=False,
) | (cs.by_name("start", "end", require_all=False) & cs.numeric())
AIRSPACE = ("resources", "restrictions", "links")


def day(keys):
    return simulate(load_scenario(None, keys))


@pytest.fixture(scope="module", params=sampled(range(int(os.environ.get("MIXES", 12))), quick=3))
def keys(request):
    return features.mixed_keys(Random(request.param))


@pytest.fixture(scope="module")
def run(keys):
    return day(keys)


def assert_same_day(run, other, translate=lambda table: table, minutes_times=1):
    for name, table in run.tables.items():
        if name not in AIRSPACE:
            expected, found = translate(table), other.tables[name]
            timings = cs.ends_with("_seconds")
            assert_frame_equal(found.drop(timings), expected.drop(timings), abs_tol=1e-5)
    expected, found = (summarise(each).drop(cs.ends_with("_seconds")) for each in (run, other))
    assert_frame_equal(found, expected.with_columns(cs.ends_with("_minutes") * minutes_times))


def test_the_day_verifies(run):
    assert verify(run) == []


def test_the_ways_in_which_trips_end_add_up_to_all_trips(run):
    row = summarise(run).row(0, named=True)
    lost = (row["share_cancelled"] + row["share_diverted"]) * row["requests"]
    no_trips = run.flights.filter(
        (pl.col("passengers") == 0) | (pl.col("ending") == "late_landing")
    ).height
    assert row["planned"] + row["unplanned"] + row["rejected"] + lost == pytest.approx(
        run.flights["original"].n_unique() - no_trips
    )
    assert row["requests"] + row["copies"] + no_trips == run.flights.height
    assert row["share_first_try"] <= row["share_planned"] + row["share_cancelled"] + 1e-9
    assert not run.trips["reason"].str.starts_with("withdrawn").any()


def test_delay_by_place_adds_up_to_all_delay(run):
    flown = run.trips.filter(status="planned")
    assert delay_by_place(run)["delay"].sum() == pytest.approx(flown["tdc_total"].sum(), abs=1e-6)


def test_renaming_the_sites_changes_nothing(keys, run):
    names = {"P0": "Zürich", "P1": "=1+1", "P2": "Mid town", "P3": "Aa"}
    said = {f"landed at {old}": f"landed at {new}" for old, new in names.items()}
    assert_same_day(
        run,
        day(features.renamed(keys, names)),
        lambda table: table.with_columns(cs.string().replace(names | said)),
    )


def test_shifting_the_clock_by_whole_hours_changes_nothing(keys, run):
    later = day(features.shifted(keys, hours=7))
    assert_same_day(run, later, lambda table: table.with_columns(TIMES + 7 * 12))


def test_in_slow_motion_every_step_is_the_same_and_minutes_double(keys, run):
    assert_same_day(run, day(features.in_slow_motion(keys)), minutes_times=2)


@pytest.mark.parametrize(
    "rewritten",
    [
        features.with_hourly_capacity,
        features.with_keys_in_minutes,
        features.with_capacity_as_a_key,
        features.with_keys_drawn,
        features.with_planner_wrapped,
    ],
)
def test_another_way_to_write_the_same_day_changes_nothing(keys, run, rewritten):
    assert_same_day(run, day(rewritten(keys)))


def test_ample_pads_stands_and_chargers_are_the_same_as_no_limit(keys):
    limits = (dict.fromkeys(("pads", "stands", "chargers"), n) for n in (10_000, None))
    ample, none = ({**keys, "airspace": keys["airspace"] | each} for each in limits)
    assert_same_day(day(none), day(ample))


def test_a_roster_of_the_same_aircraft_changes_nothing(keys, run):
    if not run.has_fleet:
        pytest.skip("this mix has no fleet")
    assert_same_day(run, day(features.with_a_roster(keys, run.aircraft)))


def test_with_ample_aircraft_on_call_passengers_fare_as_trips_do_with_no_fleet(keys):
    plain = features.without_a_fleet(keys)
    if "aircraft_types" in plain:  # A fleet would be free to fly a trip in another type.
        del plain["aircraft_types"]["Drone"]
        if (schedule := plain["demand"].get("requests")) is not None:
            plain["demand"]["requests"] = schedule.drop("aircraft_type", strict=False)
    ample = {"aircraft": 1000, "dispatcher": "on-call", "turnaround_minutes": 0}
    alone, carried = day(plain), day(plain | {"fleet": ample})
    trips = alone.flights
    assert_frame_equal(queue_over_time(carried).drop("parties"), queue_over_time(alone))
    same = cs.exclude("aircraft", "passengers")
    assert_frame_equal(carried.flights.select(same), trips.select(same))
    waits = trips["departure"] - trips["requested_departure"]
    assert carried.passengers["wait"].to_list() == waits.to_list()
