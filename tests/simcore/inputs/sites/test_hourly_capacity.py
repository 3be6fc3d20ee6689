"""A capacity for an hour holds at any length of step, in the plans and in their checks."""

from dataclasses import replace

import polars as pl
import pytest

from faircoplan import load_run, load_scenario, resource_use, save_run, simulate, verify


def sites(header, capacity):
    return pl.DataFrame({"name": ["A", "B"], "row": 1, "col": [1, 8], header: capacity})


@pytest.mark.parametrize("step_minutes", [0.5, 1, 5, 7, 12, 60, 90])
@pytest.mark.parametrize(
    ("header", "value", "an_hour"),
    [
        ("capacity_per_hour", 2, 2),
        ("Capacity (flights/h)", 30, 30),
        ("hourly capacity", 0.5, 0.5),
        ("Capacity per 15 min", 3, 12),
        ("daily_capacity", 48, 2),
        ("capacity_per_hour", 0, 0),
    ],
)
def test_the_steps_add_up_to_the_rate(header, value, an_hour, step_minutes, load):
    airspace = load({"vertiports": sites(header, value)}, step_minutes=step_minutes).airspace
    for slot in airspace.slots(airspace.vertiport("A")):
        steps = range(round(42 * 60 / step_minutes))
        room = [airspace.capacity(slot, step) for step in steps]
        assert sum(room) == 42 * an_hour
        assert max(room) == airspace.capacity(slot) <= min(room) + 1
        assert [airspace.open_slots(step) >> slot & 1 for step in steps] == [n > 0 for n in room]


@pytest.mark.parametrize("step_minutes", [1, 2, 5])
def test_two_an_hour_are_flown_and_checked(step_minutes, tmp_path):
    keys = {
        "step_minutes": step_minutes,
        "airspace.vertiports": sites("capacity_per_hour", 2),
        "demand.requests": pl.DataFrame({"from": "A", "to": "B", "time": ["6:00"] * 4}),
    }
    run = load_run(save_run(simulate(load_scenario(None, keys)), tmp_path))
    minutes = (run.flights["departure"] * step_minutes).sort()
    assert minutes[0] <= 390
    assert minutes.diff()[1:].to_list() == [30, 30, 30]
    assert (verify(run), run.info["warnings"], run.restrictions.height) == ([], [], 0)
    hours = (run.paths["step"].max() - run.paths["step"].min() + 1) * step_minutes / 60
    use = resource_use(run).filter(name="A", use="departures")
    assert use["utilisation"].item() == pytest.approx(4 / (2 * hours))
    slower = run.resources.with_columns(pl.col("departure_rate") / 2)
    assert any("capacity" in str(fault) for fault in verify(replace(run, resources=slower)))


def test_a_likely_capacity_is_warned_of_in_its_own_direction(load):
    both = sites("departures_per_hour", 3).with_columns(arrivals_per_hour=6)
    columns = {"departure_capacity": "departures_per_hour"}
    assert 'departure_capacity = "departures_per_hour"' in load({"vertiports": both}).warnings[0]
    told = load({"vertiports": both, "columns": columns}).warnings[0]
    assert 'arrival_capacity = "arrivals_per_hour"' in told
    columns["arrival_capacity"] = "arrivals_per_hour"
    port = load({"vertiports": both, "columns": columns}).airspace.vertiports[0]
    assert (port.departure_rate, port.arrival_rate) == (3 / 12, 6 / 12)
    assert "{ capacity = " in load({"vertiports": sites("max_ops_hr", 3)}).warnings[0]
