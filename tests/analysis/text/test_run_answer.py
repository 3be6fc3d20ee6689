"""A day's opening sentences, against days worked out on paper."""

import gzip
import json
from base64 import b64decode

import polars as pl
import pytest

from analysis.measures.causes import delay_by_place
from analysis.report.run.replay import replay_data
from analysis.report.run.tables import cause_tables, stands_table
from analysis.text.layout import minutes_text
from analysis.text.places import describe_place, whereabouts
from analysis.text.run import run_overview
from analysis.text.story import story
from analysis.text.terminal import to_text
from faircoplan import load_scenario, simulate, summarise
from tests.analysis.fleet_days import eventful_day, paper_day, shuttle_day


def row_day(departures, **keys):
    """A | r0c1 r0c2 r0c3 | B, where r0c2 holds one flight. A flight lands 4 steps after leaving."""
    sites = pl.DataFrame({"name": ["A", "B"], "row": 0, "col": [0, 4]})
    trips = pl.DataFrame({"origin": "A", "destination": "B", "departure": departures})
    overrides = {
        "airspace": {"vertiports": sites, "rows": 1, "cols": 5},
        "aircraft_types.taxi.cruise_kmh": 48,
        "demand": {"requests": trips, "time_unit": "steps"},
        "planner.method": "fcfs",
    }
    changes = {key.replace("__", "."): value for key, value in keys.items()}
    return simulate(load_scenario(overrides=overrides | changes))


def lead(run):
    return run_overview(run).lead


def test_a_day_with_no_delay_names_no_limit():
    assert lead(row_day([2, 8])) == [
        "All 2 trips arrived.",
        "None landed later than it had asked to.",
    ]


def test_three_flights_through_one_sector_land_0_5_and_10_minutes_late():
    assert lead(row_day([2, 2, 2]))[1:] == [
        "Of them, 2 landed later than first asked, by 7.5 minutes on average and 10 minutes at "
        "worst.",
        "The airspace was the limit, and its worst place was the sector 8 km east of A (r0c2), "
        "which was full (100.0% of flights' delay).",
    ]


def test_a_sector_that_was_shut_is_not_called_full():
    shut = [{"sectors": ["r0c2"], "start": "00:15", "end": "00:30"}]
    alone, queued = (row_day(each, airspace__restrictions=shut) for each in ([2], [2, 12, 12]))
    assert "(r0c2), which was shut from 00:15 until 00:30 (100" in lead(alone)[2]
    sector = queued.resources.filter(name="r0c2")["resource"].item()
    assert describe_place(queued, sector).endswith("until 00:30, and full at other times")


def test_a_pad_that_delays_flights_makes_the_ground_the_limit():
    run = row_day([2, 2], airspace__pads=1, airspace__pad_minutes=10)
    assert lead(run)[2].startswith("The ground was the limit") and "pads were full" in lead(run)[2]


def test_those_that_gave_up_name_the_limit_although_nobody_who_flew_was_late():
    run = row_day([2, 2], demand__flexibility=0, resubmission__max_attempts=1)
    assert lead(run) == [
        "Of 2 trips, 1 arrived and 1 got no plan.",
        "None landed later than it had asked to.",
        "For those that got no plan, the airspace was the limit.",
    ]


def test_days_on_which_nobody_flies():
    assert lead(simulate(load_scenario(overrides={"hours": 0}))) == ["Nobody asked to fly."]
    overview = run_overview(row_day([2, 3], airspace__restrictions=[{"sectors": ["r0c2"]}]))
    assert overview.lead == [
        "Of 2 trips, none arrived and 2 could not have flown even with no traffic."
    ]
    assert [label for label, _ in overview.headline] == ["Trips flown", "Longest queue"]


def test_a_fleets_wait_names_the_fleet():
    assert lead(paper_day()) == [
        "Of 9 passengers, 5 arrived and 4 could not have flown even with no traffic.",
        "Those who arrived waited 33 minutes on average, mostly for an aircraft, so the fleet was "
        "the limit.",
    ]


def test_a_wait_for_others_to_share_with_names_no_limit():
    assert lead(shuttle_day([("A", "B", 1, 1)]))[1:] == [
        "Passengers waited 10 minutes on average, all of it for others to share with."
    ]


def test_passengers_who_gave_up_name_the_fleet_although_nobody_who_flew_waited():
    run = shuttle_day([("A", "B", 1, 3), ("B", "A", 3, 2)], fleet__patience_minutes=20)
    assert lead(run)[1:] == [
        "Nobody who arrived had waited to take off.",
        "Most of those who waited in vain were never given an aircraft, so the fleet was their "
        "limit.",
    ]


def test_the_fleet_is_not_blamed_for_an_aircraft_that_a_closure_kept_away():
    shut = [{"vertiports": ["A"], "start": "00:00", "end": "03:00"}]
    found = lead(shuttle_day([("B", "A", 20, 3)], airspace__restrictions=shut))
    assert "for an aircraft" in found[1] and "the fleet was" not in " ".join(found)
    assert found[2].startswith("A vertiport was shut")


@pytest.mark.parametrize(
    ("hours", "words"), [(1.5, "ran out of stands"), (2, "ground was a limit")]
)
def test_the_ground_is_named_where_lifting_its_limit_removes_most_of_the_wait(hours, words):
    keys = {"hours": hours, "demand.rate": 12, "fleet.aircraft": 48, "planner.method": "fcfs"}
    free, tight = (
        simulate(load_scenario(overrides=keys | {"airspace.stands": n})) for n in (None, 5)
    )
    assert 2 * free.passengers["wait"].sum() < tight.passengers["wait"].sum()
    assert words in lead(tight)[2] and "the fleet" not in lead(tight)[1]
    assert "ground" not in " ".join(lead(free))


def test_the_terminal_has_six_figures_in_minutes_and_the_timings_last(stormy_run):
    for run in (stormy_run, eventful_day()):
        overview = run_overview(run)
        text = to_text(overview)
        assert 2 <= len(overview.lead) <= 3 and len(overview.headline) <= 6
        assert text.startswith(overview.lead[0]) and " steps" not in text
        assert text.splitlines()[-1].startswith("Time per round")


def test_sectors_lie_where_they_are_said_to(stormy_run, corridor_run):
    """Hub NW is at row 5 and column 5, and rows run southwards."""
    numbers = dict(stormy_run.resources["name", "resource"].rows())
    found = [whereabouts(stormy_run, numbers[name]) for name in ("r4c5", "r6c4", "Hub NW")]
    assert found == ["4 km north of Hub NW", "6 km south-west of Hub NW", "Hub NW"]
    sectors = corridor_run.resources.filter(pl.col("kind") != "vertiport")["resource"]
    sides = {whereabouts(corridor_run, sector).partition(" km ")[2] for sector in sectors}
    assert sides == {"east of West", "west of East"}


@pytest.mark.parametrize(
    ("minutes", "text"),
    [(0, "0 minutes"), (0.004, "0.004 minutes"), (0.999, "1 minute"), (1234.56, "1,234.6 minutes")],
)
def test_a_small_delay_never_reads_as_none(minutes, text):
    assert minutes_text(minutes) == text


LATE = {"disruptions__late_share": 1, "disruptions__late_minutes": 20}


def test_a_late_aircraft_is_not_a_fleet_that_is_too_small():
    assert lead(shuttle_day([("A", "B", 2, 3)], **LATE))[1:] == [
        "Passengers waited 20 minutes on average, all of it for an aircraft that was not ready "
        "in time."
    ]


def test_delay_that_no_place_caused_is_put_down_to_its_cause():
    late, rationed = row_day([2], **LATE), row_day([2, 2], planner__quota=1)
    assert lead(late)[2] == "Most of the delay came from aircraft that were not ready in time."
    assert lead(rationed)[2].endswith("like the quota.")


def test_those_who_gave_up_on_a_late_aircraft_do_not_blame_the_airspace():
    trips = row_day([2, 2, 2], resubmission__max_wait_minutes=10, **LATE)
    people = shuttle_day([("A", "B", 2, 3)], fleet__patience_minutes=5, **LATE)
    for run in (trips, people):
        assert lead(run)[-1].endswith("had a plan, but their aircraft was not ready.")
        assert "flatter" not in to_text(run_overview(run))  # Nobody flew.


def test_giving_up_before_a_load_is_due_does_not_blame_the_fleet():
    run = shuttle_day([("A", "B", 2, 1)], fleet__patience_minutes=5, fleet__pool_minutes=30)
    assert lead(run)[1].startswith("Passengers give up sooner than a part-filled load")


@pytest.mark.parametrize("aircraft", [None, 100])
def test_waiting_for_late_aircraft_is_no_overload(aircraft):
    keys = {"hours": 0.7, "demand.rate": 15, "planner.method": "fcfs", "fleet.aircraft": aircraft}
    late = {"disruptions.late_share": 1, "disruptions.late_minutes": 180}
    day = summarise(simulate(load_scenario(overrides=keys | late))).row(0, named=True)
    assert day["max_queue"] == day["requests"] and not day["overloaded"]


def test_closures_that_overlap_are_one_spell():
    shut = [{"sectors": ["r0c2"], "start": "00:15", "end": end} for end in ("00:25", "00:30")]
    assert "shut from 00:15 until 00:30 (" in lead(row_day([2], airspace__restrictions=shut))[2]


def test_a_story_says_where_each_sector_is():
    shut = [{"sectors": ["r0c2"], "start": "00:15", "end": "01:00"}]
    told = "\n".join(story(row_day([2], airspace__restrictions=shut), 0))
    assert "Most often in its way: r0c2 (8 km east of A) in " in told


def test_stands_that_ran_out_are_not_called_all_that_were_needed():
    keys = {"hours": 0.5, "demand.rate": 10, "fleet.aircraft": 12, "airspace.stands": 1}
    table = stands_table(simulate(load_scenario(overrides=keys)))
    assert {row["Stands used"] for row in table.rows} == {"1"}


@pytest.mark.parametrize(("routes", "is_overloaded"), [(["AB", "BA"], False), (["BA"] * 8, True)])
def test_only_those_who_could_fill_a_load_can_overload_a_fleet(routes, is_overloaded):
    """Six seats stay unfilled by five a route, and one aircraft cannot take forty."""
    trips = [("A", "B", 1, 6)] + [(*route, step, 1) for route in routes for step in range(16, 21)]
    keys = {"fleet__patience_minutes": 25, "fleet__pool_minutes": 60, "fleet__seats": 6}
    run = shuttle_day(trips, fleet__turnaround_minutes=200 if is_overloaded else 0, **keys)
    assert summarise(run)["overloaded"].item() == is_overloaded


def test_a_closure_is_not_called_the_vertiports_capacity():
    shut = [{"vertiports": ["A"], "start": "00:00", "end": "00:30"}]
    said = lead(row_day([2], airspace__restrictions=shut))[2]
    assert said.startswith("The closure of vertiports was the limit")
    keys = {"airspace__hub_capacity": 1, "airspace__vertistop_capacity": 1}
    full = lead(row_day([2, 2], airspace__enroute_capacity=9, **keys))[2]
    assert full.startswith("The vertiports' capacity was the limit")


def test_a_sector_that_only_unflown_plans_filled_is_not_shown_as_never_full(monkeypatch):
    run = row_day([2, 2])
    assert cause_tables(run)[0].rows[0]["Time full"] == "33.3%"
    unflown = delay_by_place(run).with_columns(share_full=0.0)
    monkeypatch.setattr("analysis.report.run.tables.delay_by_place", lambda _: unflown)
    row = cause_tables(run)[0].rows[0]
    assert (row["It was"], row["Time full"]) == ("full", "under 0.1%")


def test_the_replay_says_where_a_sector_is():
    data = json.loads(gzip.decompress(b64decode(replay_data(row_day([2, 2])))))
    assert list(data["located"].values()) == ["r0c2 (8 km east of A)"]
