"""`faircoplan explain`, on days that can be worked out by hand. A step is 5 minutes."""

import re
from pathlib import Path

import polars as pl
import pytest

from analysis.text.story import NO_HOLDUPS, story
from faircoplan import load_run, load_scenario, save_run, simulate
from tests.simcore.corridor import one_a_step

AT_00_10 = ("A", "B", 2)


def told(run, flight):
    return "\n".join(story(run, flight))


def sudden(start, **where):
    return {"airspace__restrictions": [{"start": start, "notice_minutes": 0, **where}]}


def test_a_refused_flight_is_told_who_held_the_place(cli, tmp_path):
    save_run(one_a_step(tmp_path, [AT_00_10] * 2, planner__method="fcfs"), tmp_path / "run")
    status, out, _ = cli("explain", "run", 1)
    assert status == 0
    assert out.splitlines() == [
        "Flight 1, from A to B, of operator default.",
        "00:05  Asked to leave at 00:10 and land at 00:35.",
        "00:05  Refused: no room to take off.",
        "       A was full for departures at 00:10, held by flight 0.",
        "00:10  Given a plan to leave at 00:15 and land at 00:40, as now asked.",
        "00:15  Took off.",
        "00:40  Landed at B.",
        "Against its first request it left 5 minutes late and landed 5 minutes late: "
        "a delay cost of 1 step (5 minutes).",
    ]
    assert cli("explain", "run", 0)[1].endswith("Landed at B.\nIt flew on time.\n")


@pytest.mark.parametrize("flight", ["1", "-1", "0.5", "abc", ""])
def test_a_bad_flight_gets_one_message(cli, tmp_path, flight):
    save_run(one_a_step(tmp_path, [AT_00_10]), tmp_path / "run")
    message = f"faircoplan: run has no flight {flight!r}. Give a number from 0 to 0.\n"
    assert cli("explain", "run", flight) == (2, "", message)


def test_a_long_queue_is_summarised(tmp_path):
    lines = story(one_a_step(tmp_path, [AT_00_10] * 13, planner__method="fcfs"), 12)
    assert lines[2] == "00:05  Refused 12 times, up to 01:00: no room to take off."
    assert "A in 12 rounds" in lines[3]
    assert len(lines) == 9


def test_endings_without_a_flight(tmp_path):
    run = one_a_step(tmp_path, [AT_00_10, AT_00_10, ("A", "A", 3)], resubmission__max_attempts=1)
    assert story(run, 1)[-1] == "00:05  Left without a plan (gave up: attempt limit)."
    assert story(run, 2)[-1] == "00:10  Rejected (origin and destination are the same)."


def test_a_quota_is_named(tmp_path):
    run = one_a_step(tmp_path, [AT_00_10] * 2, planner__quota=1)
    assert "00:05  Kept out of the round by its operator's quota." in story(run, 1)


def test_a_plan_that_was_later_given_up_still_held_its_place(tmp_path):
    run = one_a_step(tmp_path, [AT_00_10] * 2, planner__method="fcfs", disruptions__cancel_share=1)
    assert run.paths.is_empty()
    assert story(run, 0)[-1] == "00:10  Cancelled."
    assert "at 00:10, held by flight 0." in told(run, 1)


def test_a_late_aircraft(tmp_path):
    run = one_a_step(tmp_path, [AT_00_10], disruptions={"late_share": 1, "late_minutes": 15})
    assert story(run, 0)[3:5] == [
        "00:10  Not ready, and lost its plan.",
        "00:10  Given a plan to leave at 00:25 and land at 00:50, as now asked.",
    ]


def test_a_displaced_flight_is_told_by_whom(tmp_path):
    operators = {"X": {"lead_minutes": 20}, "M": {"priority": 1, "lead_minutes": 0}}
    run = one_a_step(tmp_path, [("A", "B", 6, "", name) for name in "XM"], operators=operators)
    assert "00:25  Displaced by flight 1, of higher priority, which took A." in story(run, 0)
    assert story(run, 1)[0].endswith("with priority 1.")


def test_a_closure_is_no_holdup_before_it_is_known(tmp_path):
    closure = sudden("00:10", end="00:20", vertiports=["A"])
    lines = story(one_a_step(tmp_path, [AT_00_10], **closure), 0)
    assert lines[2:4] == [
        "00:05  Given a plan to leave at 00:10 and land at 00:35, as asked.",
        "00:10  Plan revoked, on news that A was closed from 00:10 until 00:20.",
    ]


def test_a_closure_with_no_start_is_given_none(tmp_path):
    run = one_a_step(
        tmp_path, [AT_00_10], airspace__restrictions=[{"vertiports": ["A"], "end": "00:15"}]
    )
    assert "       A was closed until 00:15." in story(run, 0)


def test_a_flight_that_holds_in_the_air(tmp_path):
    run = one_a_step(tmp_path, [AT_00_10], **sudden("00:35", end="00:40", vertiports=["B"]))
    assert story(run, 0)[3:6] == [
        "00:10  Took off.",
        "00:35  Rerouted in the air, on news that B was closed from 00:35 until 00:40.",
        "00:40  Landed at B.",
    ]


def test_a_diverted_flight_with_a_breach_has_no_delay(tmp_path):
    run = one_a_step(tmp_path, [AT_00_10], **sudden("00:20", cells=[[0, 1], [0, 2], [0, 3]]))
    assert story(run, 0)[4:] == [
        "00:20  Diverted, on news that r0c1 (4 km east of A) was closed from 00:20.",
        "00:20  Breach: it had no legal way, and entered r0c1 with no room there.",
        "00:25  Landed at A, not at B.",
        "It did not reach its destination, so it counts in no measure of delay.",
    ]


def test_a_copy_names_its_original_and_the_trip_counts_once(tmp_path):
    run = one_a_step(tmp_path, [("A", "B", 2, "", "F")], operators={"F": {"copies": 1}})
    assert "the same trip again as flight 1." in told(run, 0)
    assert "copy of flight 0.\nThe trip counts once, as flight 0," in told(run, 1)


def test_delay_by_prices_blames_no_place():
    keys = {"hours": 0.5, "demand.rate": 60, "planner": {"method": "fcfs", "look_ahead": True}}
    run = simulate(load_scenario(overrides=keys))
    late = run.flights.filter(pl.col("tdc") > 0).join(run.holdups, on="flight", how="anti")
    assert "No full resource is recorded as having held it up. Look-ahead" in told(
        run, late["flight"][0]
    )


def test_format_1_says_that_it_recorded_no_holdups():
    run = load_run(Path(__file__).parents[2] / "formats" / "run-1")
    text = told(run, run.flights.filter(pl.col("tdc") > 0)["flight"][0])
    assert text.endswith(NO_HOLDUPS) and "No full resource" not in text


def test_those_said_to_hold_a_sector_had_filed_through_it_and_filled_it(busy_run):
    run, checked = busy_run, 0
    visits = run.paths.join(run.resources["resource", "name", "capacity"], on="resource")
    filed_in = dict(run.attempts.filter(outcome="filed")["flight", "round"].rows())
    for flight in run.flights.filter(pl.col("tdc") > 0, attempts=1)["flight"][:12]:
        for name, hour, minute, holders in re.findall(
            r"(r\d+c\d+) \(.*?\) was full at (\d+):(\d+), held by (.*)", told(run, flight)
        ):
            there = visits.filter(name=name, step=12 * int(hour) + int(minute) // 5)
            earlier = sorted(each for each in there["flight"] if filed_in[each] <= filed_in[flight])
            assert list(map(int, re.findall(r"\d+", holders))) == earlier
            assert len(earlier) == there["capacity"][0]
            checked += 1
    assert checked >= 10
