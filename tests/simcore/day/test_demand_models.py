"""Demand models of one's own."""

import pandas as pd
import polars as pl
import pytest

from faircoplan import InputError, find_capacity, load_scenario, run_study, simulate, verify

ROW = {"origin": "Hub NW", "destination": "Stop N", "departure": 12.5}
SHUTTLE = """
class Shuttle:
    def __init__(self, trips=20):
        self.trips = trips

    def draw(self, vertiports, minutes, random):
        return [
            {"origin": vertiports[0], "destination": vertiports[1], "departure": time}
            for time in random.uniform(0, minutes, size=self.trips)
        ]
"""


def giving(table, **keys):
    model = type("Fixed", (), {"draw": lambda *_: table})
    return simulate(load_scenario(None, {"demand.model": model, "hours": 1} | keys))


@pytest.fixture
def shuttle(tmp_path):
    (tmp_path / "mine.py").write_text(SHUTTLE)
    return {"demand.model": f"{tmp_path}/mine.py:Shuttle", "hours": 0.5}


@pytest.mark.parametrize("form", [list, iter, pl.DataFrame, pl.LazyFrame, pd.DataFrame])
def test_times_are_minutes_after_the_start(form):
    rows = [ROW | {"arrival": 60.0, "operator": "Medic", "priority": 2}, ROW | {"departure": 0}]
    run = giving(form(rows), **{"demand.start": "06:00"})
    found = run.flights.select("requested_departure", "operator", "priority", "destination")
    assert found.rows() == [(72, "default", 0, "Stop N"), (75, "Medic", 2, "Stop N")]
    assert run.flights["requested_arrival"][1] == 84
    assert (verify(run), run.info["warnings"]) == ([], [])


def test_nothing_is_left_out_in_silence():
    run = giving([ROW | {"arival": 3}, ROW | {"departure": 61}, ROW | {"departure": -1}])
    assert run.flights.height == 1
    assert [("2 departures" in w, "arival" in w) for w in run.info["warnings"]] == [
        (True, False),
        (False, True),
    ]
    assert giving([]).flights.height == 0


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ([ROW, ROW | {"origin": "Hub NX"}], "request 1.*origin is not a vertiport. Did you mean"),
        ([ROW | {"departure": "06:00"}], "departure must be a number of minutes"),
        ([ROW | {"departure": None}], "needs a departure"),
        ([ROW | {"arrival": 1}], "arrival must come after"),
        ([ROW | {"arrival": 1.8e30}], "arrival must be a number of minutes after the start"),
        (None, "not a frame or a dict"),
    ],
)
def test_a_bad_draw_names_the_model_and_the_request(table, complaint):
    with pytest.raises(InputError, match=f"demand.model = 'Fixed.*{complaint}"):
        giving(table)


def test_a_scale_past_the_limit_is_refused_at_once():
    with pytest.raises(InputError, match="about 3,000,000 requests"):
        giving([ROW] * 3, **{"demand.scale": 1e6})


def test_a_plug_in_may_extend_a_built_in_type():
    model = type("Memo", (dict,), {"draw": lambda *_: [ROW]})
    assert simulate(load_scenario(None, {"demand.model": model})).flights.height == 1


def test_keys_that_a_model_would_ignore_are_refused(shuttle):
    with pytest.raises(InputError, match="rate has no effect"):
        load_scenario(None, shuttle | {"demand.rate": 9})
    with pytest.raises(InputError, match="parameters has no effect"):
        load_scenario(None, {"demand.parameters.trips": 9})


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_is_swept_and_planners_meet_the_same_draws(shuttle, tmp_path):
    sweep = {
        "demand.parameters.trips": [5, 9],
        "demand.scale": [1, 2],
        "planner.method": ["fcfs", "tfmp"],
    }
    study = run_study(
        None, shuttle | {"study.replications": 2}, sweep=sweep, out=tmp_path / "o", jobs=1
    )
    days = study.days
    assert (days["requests"] == days["demand.parameters.trips"] * days["demand.scale"]).all()
    times = (
        study.scan_flights().filter(pl.col("demand.parameters.trips") == 9).collect()["submitted"]
    )
    assert times.n_unique() == 2 * 2 * 9


def test_a_capacity_search_scales_it(shuttle):
    capacity = find_capacity(
        load_scenario(None, shuttle | {"planner.method": "fcfs"}), replications=2, jobs=1
    )
    assert (capacity.key, capacity.requests_per_level) == ("demand.scale", 20)
    assert capacity.estimate > 1
