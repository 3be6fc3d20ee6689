"""Closures that lift: flights go around them or wait, whichever costs less."""

import polars as pl
import pytest

from faircoplan import Retry, load_scenario, simulate, verify
from tests.simcore.corridor import corridor

METHODS = pytest.mark.parametrize("method", ["fair-coplan", "tfmp"])


def walled_day(folder, window, flights=1, gap=None, **keys):
    """Flights along the top of a 9 × 9 grid, past a wall with a gap in the bottom row."""
    (folder / "ports.csv").write_text("name,row,col,capacity\nA,0,0,1\nB,0,8,1\n")
    (folder / "requests.csv").write_text("origin,destination,departure\n" + "A,B,1\n" * flights)
    wall = [{"cells": [[row, 4] for row in range(8)]} | window]
    wall += [{"cells": [[8, 4]]} | gap] if gap else []
    overrides = {
        "airspace": {
            "vertiports": folder / "ports.csv",
            "rows": 9,
            "cols": 9,
            "restrictions": wall,
        },
        "demand": {"requests": folder / "requests.csv", "time_unit": "steps"},
    }
    overrides |= {key.replace("__", "."): value for key, value in keys.items()}
    run = simulate(load_scenario(overrides=overrides), trace=True)
    assert verify(run) == []
    return run


def flown(run):
    return run.flights.row(0, named=True)


@METHODS
@pytest.mark.parametrize("policy", ["next-period", "first-free", "widen"])
def test_a_long_closure_is_flown_around_and_counts_as_delay(tmp_path, method, policy):
    keys = {"planner__method": method, "resubmission__policy": policy}
    flight = flown(walled_day(tmp_path, {"end": "10:00"}, **keys))
    for_good = flown(walled_day(tmp_path, {}, **keys))
    # Eight sectors down to the gap and seven back up, against seven straight across.
    assert flight["length"] == for_good["length"] == 17
    assert (flight["attempts"], flight["departure"]) == (2, 2)
    assert flight["arrival"] == for_good["arrival"] + 1
    assert flight["tdc_total"] == pytest.approx(1 + 0.3 * 8)
    assert for_good["tdc_total"] == 0


@METHODS
def test_a_short_closure_is_waited_out(tmp_path, method):
    keys = {"planner__method": method, "demand__flexibility": 0}
    open_sky = walled_day(tmp_path, {"end": "00:05"}, **keys)
    crossing = open_sky.paths.filter(pl.col("resource") % 9 == 4)["step"].item()
    flight = flown(walled_day(tmp_path, {"end": f"00:{5 * (crossing + 2)}"}, **keys))
    assert (flight["length"], flight["tdc_total"]) == (9, 2)


def test_a_longer_closure_never_costs_less(tmp_path):
    ends = [f"{minutes // 60}:{minutes % 60:02}" for minutes in range(5, 120, 5)]
    delays = [flown(walled_day(tmp_path, {"end": end}))["tdc_total"] for end in ends]
    assert delays == sorted(delays)
    assert (delays[0], delays[-1]) == (0, pytest.approx(3.4))


@METHODS
def test_a_detour_may_pass_a_sector_before_it_closes(tmp_path, method):
    gap = {"start": "01:15", "end": "10:00"}
    run = walled_day(tmp_path, {"end": "10:00"}, gap=gap, planner__method=method)
    assert flown(run)["tdc_total"] == pytest.approx(3.4)


@pytest.mark.parametrize("policy", ["next-period", "first-free"])
def test_a_flight_gets_away_before_it_is_cut_off(tmp_path, policy):
    run = walled_day(
        tmp_path, {"start": "00:10"}, gap={"start": "01:45"}, resubmission__policy=policy
    )
    assert (flown(run)["departure"], flown(run)["length"]) == (2, 17)


def test_a_detour_must_fit_a_horizon_that_is_set(tmp_path):
    assert flown(walled_day(tmp_path, {"end": "03:00"}, planner__horizon=16))["length"] == 9


def test_time_for_a_detour_is_given_back_once_the_closure_lifts(tmp_path):
    class OnceMoreThenMuchLater:
        def decide(self, failure):
            return Retry(departure=200 if len(failure.history) == 2 else None)

    keys = {"resubmission__policy": OnceMoreThenMuchLater(), "demand__flexibility": 0}
    run = walled_day(tmp_path, {"end": "10:00"}, flights=2, **keys)
    # Both ask for the detour at once, but A sends off only one.
    assert sorted(run.flights.select("departure", "length").rows()) == [(2, 17), (200, 9)]


@METHODS
def test_a_closure_of_weeks_costs_few_rounds(tmp_path, method):
    closure = [{"cells": [[0, 2]], "end": "999:00"}]
    keys = {"airspace__restrictions": closure, "planner__method": method}
    run = simulate(corridor(tmp_path, [("A", "B", 1)], **keys))
    assert run.paths.filter(resource=2)["step"].min() == 999 * 12
    assert run.rounds.height < 10
    assert verify(run) == []
    impatient = simulate(
        corridor(tmp_path, [("A", "B", 1)], resubmission__max_wait_minutes=60, **keys)
    )
    assert impatient.flights["reason"].to_list() == ["gave up: waiting limit"]
