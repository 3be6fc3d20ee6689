"""Whole days on corridors."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.network import large_network
from faircoplan import find_capacity, load_scenario, run_study, simulate, verify
from simcore.day.problem import Problem

LONDON = Path(__file__).parents[3] / "runs" / "london"
BUSY = {"hours": 0.5, "demand.start": "07:45", "demand.profile": [1], "demand.scale": 0.2}
METHODS = pytest.mark.parametrize("method", ["fair-coplan", "coplan", "tfmp", "fcfs", "central"])


def london(**keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    run = simulate(load_scenario(LONDON / "corridors.toml", BUSY | keys), trace=True)
    assert verify(run) == []
    return run


@pytest.fixture
def one_line(tmp_path):
    """Ten sectors of 2 km, and three flights that ask to leave together."""
    files = {
        "ports.csv": "name,x_km,y_km\nA,0,0\nB,12,16",
        "line.csv": "x_km,y_km\n0,0\n12,16",
        "flights.csv": "origin,destination,departure\nA,B,6:00\nA,B,6:00\nB,A,6:00",
        "day.toml": """step_minutes = 1
            airspace = { vertiports = "ports.csv", corridors = "line.csv", cruise_kmh = 120 }
            demand.requests = "flights.csv"
        """,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "day.toml"


@METHODS
def test_flights_follow_each_other_and_pass_those_that_come_the_other_way(one_line, method):
    scenario = load_scenario(one_line, {"planner.method": method})
    run = simulate(scenario)
    assert verify(run) == [] and not Problem.of(scenario).warnings
    flights = run.flights
    # Ten sectors and the landing, and each of the two terminal sectors may take a step more.
    assert (flights["requested_arrival"] - flights["requested_departure"]).is_between(11, 13).all()
    assert flights.filter(origin="B")["tdc_total"].item() == 0
    en_route = run.paths.join(run.resources.filter(kind="enroute"), on="resource")
    assert en_route["resource"].n_unique() == 16
    assert not en_route.select("resource", "step").is_duplicated().any()


@METHODS
@pytest.mark.parametrize("look_ahead", [False, True])
def test_every_planner_flies_a_busy_day(method, look_ahead):
    flights = london(planner__method=method, planner__look_ahead=look_ahead).flights
    assert (flights["status"] == "planned").all()
    assert flights["tdc_total"].sum() > 0


@METHODS
def test_every_planner_meets_surprises(method):
    shares = {"cancel_share": 0.1, "late_share": 0.2, "closures_per_hour": 6}
    shut = {"sectors": ["Thames*"], "start": "08:10", "end": "08:30", "notice_minutes": 0}
    keys = {"airspace__restrictions": [shut], "demand__lead_minutes": 6}
    run = london(planner__method=method, disruptions=shares, **keys)
    assert {"cancelled", "missed", "revoked"} <= set(run.events["event"])
    assert {"rerouted", "diverted"} & set(run.events["event"])


def test_a_saved_scenario_flies_the_same_day_again():
    run = london()
    again = simulate(load_scenario(overrides=run.scenario))
    assert_frame_equal(run.paths, again.paths)
    assert str((LONDON / "made-up-corridors.geojson").resolve()) in run.info["files"]


def test_a_study_compares_corridors_with_free_routing(tmp_path):
    keys = BUSY | {"study.replications": 2}
    days = run_study(LONDON / "corridors.toml", keys, out=tmp_path, jobs=1).days
    found = dict(days.group_by("airspace.corridors").agg(pl.mean("mean_length")).rows())
    assert found["made-up-corridors.geojson"] > found["none"] + 1


def test_the_capacity_of_one_track_is_a_flight_a_step(one_line):
    rows = "".join(f"A,B,6:{minute:02}\n" for minute in range(0, 60, 4))
    one_line.with_name("flights.csv").write_text(f"origin,destination,departure\n{rows}")
    keys = {"resubmission.max_attempts": 1, "planner.method": "fcfs", "demand.flexibility": 6}
    found = find_capacity(load_scenario(one_line, keys), service_level=0.9, replications=2, jobs=1)
    # Four times the schedule fills the track, and with a tenth refused, 4.4 times can be asked.
    assert 3 < found.estimate < 5


def test_the_large_network_is_as_large_as_it_says(tmp_path):
    day = Problem.of(load_scenario(overrides=large_network(tmp_path)))
    assert len(day.airspace.vertiports) == 50 and not day.warnings
    assert day.airspace.sector_count == pytest.approx(2000, rel=0.05)
    assert day.inputs.requests.expected_requests == pytest.approx(5000)
