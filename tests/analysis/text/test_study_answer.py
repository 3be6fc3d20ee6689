"""A study's opening sentences, from made-up days whose means and intervals are known."""

from pathlib import Path

import polars as pl
import pytest

from analysis.export.estimates import estimates_to_latex
from analysis.measures.across_days import estimate_tables
from analysis.studies.ranking import ranking
from analysis.tables.study import StudyTables
from analysis.text.labels import key_label, setting_text
from analysis.text.study_answer import StudyAnswer
from analysis.text.terms import Glossary
from faircoplan import run_study

DELAY = "mean_tdc_total_minutes"


def lead(delays, key="planner.method", *, baseline=None, flown=None, **settings):
    """`delays` has each point's days, in minutes."""
    points = [
        {"values": {key: v}, "keys": {key: v}, "simulation": str(v), "baseline": baseline}
        for v in delays
    ]
    rows = [
        (point, day, delay, (flown or {}).get(value, 1.0))
        for point, (value, days) in enumerate(delays.items())
        for day, delay in enumerate(days)
    ]
    schema = {"point": int, "replication": int, DELAY: float, "share_planned": float}
    days = pl.DataFrame(rows, schema, orient="row")
    info = {
        "points": points,
        "sweep": {key: list(delays)},
        "replications": len(rows) // len(points),
        "complete": True,
        "study": {"measures": ["mean_tdc_total"], "confidence": 0.95, "best": None} | settings,
    }
    tables = estimate_tables(days, {}, info)
    unused = ("quantiles", "operators", "operator_summary", "operator_differences")
    tables |= dict.fromkeys(unused, pl.DataFrame())
    study = StudyTables(Path(), info, days, **tables, ranking=ranking(days, info))
    answer = StudyAnswer(study)
    assert len(answer.figures()) <= 6
    return " ".join(answer.sentences())


@pytest.mark.parametrize("baseline", [0, 1])
def test_a_gap_from_the_baseline_has_its_paired_interval(baseline):
    """The gaps are 4, 5 and 6, and t is 4.30, so the interval is 5 ± 4.30 / √3."""
    assert lead({"tfmp": [5, 25, 46], "fcfs": [1, 20, 40]}, baseline=baseline) == (
        "The best is FCFS, with the lowest mean delay cost: 20.3 minutes. That is 5 minutes below "
        "the next, TFMP, and on the same days the gap's 95% confidence interval is 2.5 to 7.5 "
        "minutes."
    )


@pytest.mark.parametrize(
    ("theirs", "keys", "ending"),
    [
        ([1, 5, 3], {"baseline": 0}, "is -3.3 to 5.3 minutes, so it may be chance."),
        ([1, 5, 3], {}, "intervals overlap, so it may be chance."),
        ([11, 12, 13], {}, "intervals do not overlap."),
        ([1, 5, 3], {"best": f"min {DELAY}"}, "neither can be ruled out."),
        ([11, 12, 14], {"best": f"min {DELAY}"}, "every point behind it is ruled out."),
    ],
)
def test_it_says_how_surely(theirs, keys, ending):
    assert lead({"tfmp": theirs, "fcfs": [1, 2, 3]}, **keys).endswith(ending)


def test_one_day_settles_nothing():
    assert lead({"tfmp": [9], "fcfs": [1]}).endswith("no interval, so the gap may be chance.")


def test_the_highest_leads_if_it_is_asked_for():
    found = lead({"tfmp": [9, 9], "fcfs": [1, 2]}, best=f"max {DELAY}")
    assert found.startswith("The best is TFMP, with the highest") and "7.5 minutes above" in found


def test_ties_have_no_winner():
    assert lead({"tfmp": [1, 3], "fcfs": [3, 1]}).startswith("The two points tie")
    found = lead({"tfmp": [5, 5], "fcfs": [1, 3], "coplan": [3, 1]})
    assert found.startswith("FCFS and CoPlan tie for the lowest mean delay cost: 2 minutes.")


def test_a_point_that_turns_trips_away_is_not_called_best():
    found = lead({"tfmp": [0, 0], "fcfs": [3, 4]}, flown={"tfmp": 0.4})
    assert "best" not in found and "only 40.0% of trips arrived, against 100.0% with FCFS" in found


def test_demands_are_no_rivals():
    assert lead({10: [1, 1], 50: [4, 6]}, "demand.rate", flown={50: 0.9}) == (
        "The mean delay cost runs from 1 minute at 10 flights an hour per hub to 5 minutes at 50 "
        "flights an hour per hub. On average 90.0% of trips arrived, at 50 flights an hour per "
        "hub, where fewest did."
    )


def test_one_point_and_no_flights():
    assert lead({"fcfs": [4, 5, 6]}) == (
        "The mean delay cost is 5 minutes over 3 days, with a 95% confidence interval of 2.5 to "
        "7.5 minutes. All trips arrived."
    )
    assert lead({"fcfs": [None]}, flown={"fcfs": 0.0}).startswith("No day has a mean delay cost")


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("fleet.turnaround_minutes", "Turnaround (minutes)"),
        ("aircraft_types.X_1.cruise_kmh", "Cruise of type X_1 (km/h)"),
        ("planner.parameters.my_minutes", "planner.parameters.my_minutes"),
    ],
)
def test_a_keys_label_has_its_unit(key, label):
    assert key_label(key) == label


def test_a_term_is_explained_once():
    terms = Glossary()
    assert [line[:8] for line in terms.new_in("Full sectors, From FCFS")] == [
        "A sector",
        "FCFS is ",
    ]
    assert terms.new_in("A sector, while turning round") == []


def test_an_unset_key_and_a_value_of_one_read_as_english():
    assert "is unlimited aircraft," in lead({"none": [1, 1], "5": [2, 2]}, "fleet.aircraft")
    assert "is quota = none," in lead({"none": [1, 1], "1": [2, 2]}, "planner.quota")
    assert setting_text({"airspace.hub_capacity": "1"}) == "hub capacity = 1 flight a step"


def test_no_point_is_said_to_serve_fewest_when_all_serve_alike():
    found = lead({"tfmp": [1, 3], "fcfs": [3, 1]}, flown={"tfmp": 0.5, "fcfs": 0.5})
    assert found.endswith("On average 50.0% of trips arrived.")


def test_a_delay_cost_of_nothing_does_not_hide_the_wait_for_an_aircraft(tmp_path):
    """The second passenger waits while the one aircraft flies there and back."""
    trips = pl.DataFrame({"origin": "Hub NW", "destination": "Hub NE", "departure": [2, 3]})
    sites = pl.DataFrame({"name": ["Hub NW", "Hub NE"], "row": 0, "col": [0, 4]})
    keys = {"demand.requests": trips, "demand.time_unit": "steps", "airspace.vertiports": sites}
    sweep = {"fleet.aircraft": ["none", 1]}
    study = run_study(overrides=keys | {"study.replications": 1}, sweep=sweep, out=tmp_path, jobs=1)
    assert StudyAnswer(study).sentences()[-1].startswith("But with 1 aircraft passengers waited")
    assert "A step is 5 minutes." in estimates_to_latex(study)
