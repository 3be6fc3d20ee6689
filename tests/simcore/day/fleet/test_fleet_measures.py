"""With a fleet it is passengers who queue, recover and give up."""

import polars as pl
import pytest

from analysis.tables.copies import with_copies_marked
from faircoplan import load_scenario, queue_over_time, recoveries, save_run, simulate, summarise


def test_passengers_queue_for_the_one_aircraft(fly):
    # The party of 2 leaves at once. The party of 3 waits from step 9 until the aircraft is back.
    run = fly([("A", "B", 10, 2), ("A", "B", 10, 3)], fleet__seats=3, fleet__pool_minutes=0)
    second = run.trips.sort("departure")["requested_departure"][1]
    assert queue_over_time(run).rows() == [(9, 5, 2, 3, 2), (second - 1, 0, 3, 0, 0)]
    assert summarise(run)["max_queue"].item() == 3


def test_the_queue_has_recovered_only_once_the_last_passenger_has_a_plan(fly):
    # A is shut for steps 10 to 13, and three passengers then need the one aircraft in turn.
    shut = [{"vertiports": ["A"], "start": "00:50", "end": "01:10", "notice_minutes": 0}]
    trips = [("B", "A", 1), *[("A", "B", 12)] * 3]
    run = fly(trips, at=(0, 1), airspace__restrictions=shut)
    last_filed = run.trips["departure"].max() - 1
    assert last_filed > 35
    assert recoveries(run).rows() == [(10, 13, 0, last_filed - 14)]


def test_a_trip_that_loses_patience_with_its_plan_gave_up_and_was_not_cancelled(fly):
    # One pad delays the second flight by a step, which is filed, and is more than anyone will wait.
    pad = [{"vertiports": ["A"], "capacity": 1}]
    keys = {"airspace__capacities": pad, "demand__flexibility": 3, "fleet__patience_minutes": 0}
    run = fly([("A", "B", 10)] * 2, at=(2, 0), **keys)
    assert run.events["event"].to_list() == ["cancelled"]
    day = summarise(run).select("share_planned", "share_cancelled", "share_given_up", "unplanned")
    assert day.row(0) == (0.5, 0, 0.5, 1)


def test_a_flight_that_a_late_landing_calls_off_is_no_trip_of_its_own(fly, cli, tmp_path):
    shut = [{"vertiports": ["B"], "start": "00:35", "end": "00:45", "notice_minutes": 0}]
    keys = {"airspace__restrictions": shut, "fleet__turnaround_minutes": 0}
    run = fly([("A", "B", 1), ("B", "A", 7)], **keys)
    assert run.flights["ending"].to_list() == ["landed", "late_landing", "landed"]
    day = summarise(run).select("requests", "share_planned", "share_cancelled", "copies")
    assert day.row(0) == (2, 1, 0, 0)
    assert with_copies_marked(run)["status"].to_list() == ["planned", "cancelled", "planned"]
    _, story, error = cli("explain", save_run(run, tmp_path / "run"), 1)
    assert "did not land as planned" in story, error


@pytest.mark.parametrize("lead", [30, 120, [60, 120]])
def test_a_saturated_fleet_is_as_busy_however_early_its_passengers_book(lead):
    def measured(minutes):
        sites = pl.DataFrame({"name": ["A", "B"], "row": 0, "col": [0, 3]})
        keys = {"hours": 2, "airspace.vertiports": sites, "planner.method": "fcfs"}
        keys |= {"demand.rate": 12, "demand.lead_minutes": minutes, "fleet.aircraft": 2}
        return summarise(simulate(load_scenario(None, keys | {"drain_hours": 3}))).row(
            0, named=True
        )

    at_once, ahead = measured(0), measured(lead)
    assert at_once["overloaded"] and ahead["overloaded"]
    assert ahead["utilisation"] == pytest.approx(at_once["utilisation"], abs=0.1)
