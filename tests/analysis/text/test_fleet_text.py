"""A fleet's day in words, against days worked out on paper."""

from analysis.text.run import cautions, counts, run_overview
from analysis.text.story import story
from faircoplan import load_scenario, save_run, simulate
from tests.analysis.fleet_days import eventful_day, overtaken_day, paper_day, shuttle_day


def impatient_day():
    """Party 1 would wait for the aircraft until step 10, and gives up at 3 + 4."""
    return shuttle_day([("A", "B", 1, 3), ("B", "A", 3, 2)], fleet__patience_minutes=20)


def test_the_summary_accounts_for_passengers_and_empty_flights():
    overview = run_overview(paper_day())
    lines = dict([*overview.headline, *overview.details])
    expected = {
        "Passengers": "9",
        "Passengers served": "55.6% (5 of 9 passengers)",
        "Left on time": "20.0% (1 of the 5 passengers that arrived)",
        "Passengers rejected": "4 (the party is larger than an aircraft)",
        "Mean passenger wait": "33 minutes (to take off, for the 5 passengers that arrived)",
        "Mean wait for an aircraft": "27 minutes",
        "Requests for empty flights": "1",
        "Requests for loaded flights": "4",
    }
    assert {label: lines[label] for label in expected} == expected
    assert "Copies left out" not in lines


def test_a_mean_wait_that_hides_those_who_gave_up_gets_a_caution():
    run = impatient_day()
    assert dict(counts(run))["Passengers who gave up"] == "2 (out of patience)"
    assert cautions(run)[-1].startswith("2 of 5 passengers gave up or were stranded.")
    assert not any("gave up" in caution for caution in cautions(paper_day()))


def test_a_fleet_with_no_passengers_has_a_summary():
    run = simulate(load_scenario(overrides={"hours": 0, "fleet.aircraft": 3}))
    assert dict(counts(run))["Passengers"] == "0"


def test_a_loaded_flights_story_tells_of_its_aircraft_and_passengers():
    lines = story(paper_day(), 2)
    assert lines[1:4] + lines[-2:] == [
        "It is a flight of aircraft 0, with 1 passenger.",
        "That aircraft came from B as flight 5, empty. It landed at A at 01:10, and had turned "
        "round by 01:20.",
        "It had to charge until 01:30, to hold the 30 minutes that this flight might take.",
        "Party 2 (passenger 3) asked to leave at 00:20, and left after waiting 10 minutes for "
        "others to share with and 60 minutes for an aircraft.",
        "Aircraft 0 next left at 02:30 for A, as flight 4, with 1 passenger.",
    ]


def test_an_empty_flights_story_tells_whom_it_went_for():
    lines = story(paper_day(), 5)
    assert lines[1] == "It is a flight of aircraft 0, empty."
    assert lines[-1] == "Aircraft 0 next left at 01:30 for B, as flight 2, with 1 passenger."


def test_the_story_of_a_flight_that_lost_its_aircraft_follows_its_passengers():
    text = "\n".join(story(overtaken_day(), 1))
    assert "00:35  Cancelled (its aircraft did not land as planned)." in text
    assert "left on flight 2 after waiting 10 minutes for an aircraft." in text


def test_every_way_in_which_a_flight_ends_has_a_story():
    run = eventful_day()
    kinds = run.flights.unique(["status", "reason", "passengers"])
    for number, aboard in kinds["flight", "passengers"].rows():
        assert any(line.startswith("Party") for line in story(run, number)) == (aboard > 0)


def test_explain_takes_a_party_or_passenger_with_no_flight_of_that_number(cli, tmp_path):
    save_run(paper_day(), tmp_path / "paper")
    save_run(impatient_day(), tmp_path / "impatient")
    shared = cli("explain", "paper", 1)[1].splitlines()
    assert shared[1].endswith("asked to leave A for B at 00:10, and left on flight 0 on time.")
    assert shared[3].startswith("Flight 0, from A to B")
    assert "a passenger of that number.\nParty 4 (passenger 8)" in cli("explain", "paper", 8)[1]
    assert cli("explain", "impatient", 1)[1].endswith("gave up at 00:35 (out of patience).\n")
    assert cli("explain", "paper", 9)[0] == 2
