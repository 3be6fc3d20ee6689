"""Full vertiports, of which only A has a charger. A flight takes 3 to 5 steps, and 3 to spare."""

import polars as pl
import pytest

from faircoplan import load_scenario, simulate, verify
from tests.simcore.day.fleet.staying import Stay

OUT_AND_ACROSS = [("A", "B", 2), ("A", "C", 2), ("B", "C", 18)]


def day(trips, battery, stands=(2, 1, 1), at=None, **fleet):
    sites = pl.DataFrame(
        {"name": list("ABC"), "row": [1, 1, 4], "col": [1, 4, 1], "chargers": [2, 0, 0]}
    ).with_columns(stands=pl.Series(stands), aircraft=pl.Series(at or stands))
    schedule = pl.DataFrame(trips, ["origin", "destination", "departure"], orient="row")
    fleet = {"dispatcher": "on-call", "charge_minutes": 10, "battery_minutes": battery} | fleet
    keys = {
        "drain_hours": 6,
        "airspace": {"vertiports": sites, "rows": 7, "cols": 7},
        "demand": {"requests": schedule, "time_unit": "steps"},
        "fleet": {"aircraft": sum(at or stands)} | fleet,
    }
    run = simulate(load_scenario(overrides=keys))
    assert verify(run) == []
    return run


@pytest.mark.parametrize("dispatcher", ["on-call", "ahead", Stay])
def test_an_aircraft_too_low_for_the_free_stand_makes_room_by_way_of_a_charger(dispatcher):
    run = day(OUT_AND_ACROSS, 100, dispatcher=dispatcher)
    assert run.passengers["status"].to_list() == ["flown"] * 3


def test_an_aircraft_charges_for_the_load_that_it_fetches():
    run = day([*OUT_AND_ACROSS, ("C", "B", 18), ("B", "C", 20)], 100, charge_minutes=200)
    assert run.passengers["status"].to_list() == ["flown"] * 5


def test_an_aircraft_that_could_come_but_not_leave_again_charges_first():
    # It has the charge to get from B to C, but not to bring the load back.
    run = day([("A", "B", 2), ("C", "B", 12)], 110, at=(1, 0, 0), charge_minutes=40)
    assert run.passengers["status"].to_list() == ["flown"] * 2
    assert run.empty_flights["origin", "destination"].rows() == [("B", "A"), ("A", "C")]


def test_no_aircraft_goes_to_charge_for_a_trip_that_it_could_never_make():
    # Of 14 steps, at most 11 are left at B. The trip and the way on to A need 7 each, or more.
    run = day(OUT_AND_ACROSS, 70)
    assert run.passengers.sort("party")["status"].to_list() == ["flown", "flown", "stranded"]
    assert run.empty_flights["origin", "destination"].rows() == [("B", "A"), ("C", "A")]
    assert any("left at B, which has no charger" in each for each in run.cautions)


def test_a_flat_aircraft_that_blocks_a_stand_is_warned_of():
    run = day([("A", "B", 2), ("A", "B", 12)], 40)
    assert run.passengers.sort("party")["status"].to_list() == ["flown", "stranded"]
    assert any("ran low at B" in each for each in run.cautions)


def test_trips_in_no_fleet_are_said_to_take_no_stand(fly):
    keys = {"fleet__aircraft": None, "operators__Own__aircraft": 1, "airspace__stands": 1}
    own, other = ("A", "B", 2, 1, "Own"), ("A", "B", 2, 1, "Other")
    assert any("take no stand" in each for each in fly([own, other], **keys).cautions)
    assert not any("take no stand" in each for each in fly([own], **keys).cautions)
