"""Relations on who a measure counts, over which hours, through which door, and from which input."""

import os
from copy import deepcopy
from random import Random

import polars as pl
import polars.selectors as cs
import pytest
from polars.testing import assert_frame_equal

from analysis.measures.sample import Sample
from analysis.measures.summary import MEASURES
from analysis.text.cautions import cautions_on_days, share_left_out
from faircoplan import Simulation, load_scenario, queue_over_time, simulate, summarise
from simcore.capacity.trial import try_day
from simcore.day.problem import Problem
from tests.mixes import features
from tests.sampling import sampled

WARM_UP_STEPS = 3


@pytest.fixture(scope="module", params=sampled(range(int(os.environ.get("MIXES", 12))), quick=3))
def keys(request):
    return features.mixed_keys(Random(request.param))


@pytest.fixture(scope="module")
def run(keys):
    return simulate(load_scenario(None, keys))


@pytest.fixture(scope="module")
def short_of_aircraft(keys):
    fleet = {"aircraft": 2, "seats": 2, "patience_minutes": 15, "turnaround_minutes": 0}
    return simulate(load_scenario(None, features.without_a_fleet(keys) | {"fleet": fleet}))


def test_each_trip_ends_in_one_way(run, short_of_aircraft):
    for each in (run, short_of_aircraft):
        day = summarise(each).row(0, named=True)
        shares = sum(day[f"share_{way}"] for way in ("planned", "cancelled", "diverted"))
        assert shares + (day["unplanned"] + day["rejected"]) / day["requests"] == pytest.approx(1)
        assert day["share_given_up"] * day["requests"] <= day["unplanned"] + 1e-9
        assert set(each.trips.filter(status="cancelled")["ending"]) <= {"called_off"}


def test_every_passenger_who_waits_for_an_aircraft_is_in_the_queue(short_of_aircraft):
    people, queue = short_of_aircraft.passengers, queue_over_time(short_of_aircraft)
    unseated = people.filter(pl.col("flight").is_null())
    assert queue["queue"].min() == queue["queue"][-1] == 0
    for step, length in queue["step", "queue"].rows():
        is_there = pl.col("settled") > step
        surely = unseated.filter(is_there, pl.col("requested_departure") - 1 <= step)
        assert (
            surely.height <= length <= people.filter(is_there, pl.col("submitted") <= step).height
        )


def test_a_measure_counts_every_passenger_or_is_said_not_to(short_of_aircraft):
    day = summarise(short_of_aircraft)
    # Those whose own operator called them off were still served at once.
    lost = 1 - short_of_aircraft.passengers["status"].is_in(["flown", "cancelled"]).mean()
    assert lost > 0, "two aircraft must be too few"
    for measure in MEASURES:
        if not share_left_out(measure.name, day):
            assert day[measure.name].item() <= 1 - lost + 1e-9, measure.name
    assert any("not all served" in caution for caution in cautions_on_days(day))


def test_booking_ahead_changes_neither_who_is_measured_nor_where_in_the_hours(keys):
    def sample(lead):
        changed = deepcopy(keys)
        for table in (changed["demand"], *changed["operators"].values()):
            table["lead_minutes"] = lead
        return Sample(simulate(load_scenario(None, changed)), WARM_UP_STEPS)

    def into_the_hours(day):
        travellers = day.passengers if day.run.has_fleet else day.trips
        return sorted(travellers["requested_departure"] - day.hours.start), len(day.hours)

    assert into_the_hours(sample(60)) == into_the_hours(sample(0))


def test_a_capacity_search_measures_a_day_as_python_does(keys, run):
    scenario = load_scenario(None, keys)
    trial = try_day(Simulation(scenario), {}, 0, WARM_UP_STEPS * scenario.step_minutes)
    expected = summarise(run, from_step=WARM_UP_STEPS).drop(cs.ends_with("_seconds"))
    assert_frame_equal(trial.measures.select(expected.columns), expected)
    assert trial.warnings["warning"].to_list() == run.info["warnings"]
    for word in ("overloaded", "solve limit"):
        alone, among_days = " ".join(run.cautions), " ".join(cautions_on_days(summarise(run)))
        assert (word in alone) == (word in among_days)


def test_no_column_of_any_table_is_passed_over_in_silence(keys):
    tables = [
        (section, key)
        for section in ("airspace", "demand", "fleet")
        for key, value in keys.get(section, {}).items()
        if isinstance(value, pl.DataFrame)
    ]
    assert tables
    changed = deepcopy(keys)
    for section, key in tables:
        changed[section][key] = keys[section][key].with_columns(pl.lit("?").alias(f"zq{key}"))
    problem = Problem.of(load_scenario(None, changed))
    said = " ".join([*problem.inputs.notes, *problem.warnings])
    assert [key for _, key in tables if f"zq{key}" not in said] == []
