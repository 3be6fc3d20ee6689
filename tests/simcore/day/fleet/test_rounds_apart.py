"""Fleets whose rounds are 4 steps apart."""

import pytest

EVERY_4 = {"planner__period_minutes": 20}


@pytest.mark.parametrize("turnaround", range(6))
@pytest.mark.parametrize("first", range(1, 5))
def test_an_aircraft_leaves_as_soon_as_it_is_ready(fly, first, turnaround):
    """Whether the last round before that finds it in the air or on the ground."""
    trips = [("A", "B", first), ("B", "A", first + 6)]
    run = fly(trips, **EVERY_4, fleet__turnaround_minutes=5 * turnaround)
    assert run.passengers["wait"].to_list() == [0, turnaround]
    assert run.passengers["wait_airspace"].to_list() == [0, 0]


@pytest.mark.parametrize("period", [5, 20])
def test_a_flight_at_midnight_leaves_on_time(fly, period):
    assert fly([("A", "B", 0)], planner__period_minutes=period).passengers["wait"].item() == 0


def test_patience_runs_out_between_rounds(fly):
    run = fly([("A", "B", 1), ("A", "B", 5)], **EVERY_4, fleet__patience_minutes=10)
    assert run.passengers["status", "settled"].rows() == [("flown", 1), ("gave_up", 7)]


def test_a_load_that_waits_for_others_leaves_when_it_is_due(fly):
    run = fly([("A", "B", 1)], **EVERY_4, fleet__seats=2, fleet__pool_minutes=30)
    assert run.passengers["wait", "wait_pooling"].row(0) == (6, 6)
