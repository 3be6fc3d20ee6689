"""Fleets of several types, and rosters. A step is 5 minutes, and A is 40 km from B."""

import warnings
from copy import deepcopy
from dataclasses import replace

import polars as pl
import pytest

from analysis.export.spreadsheet import passengers_to_csv, to_csv
from analysis.text.fleet_story import FleetStory
from faircoplan import (
    InputError,
    aircraft_days,
    least_fleet,
    load_scenario,
    simulate,
    summarise,
    verify,
)
from tests.simcore.day.fleet.staying import Stay

COLUMNS = ("origin", "destination", "departure", "party_size", "aircraft_type")
# The small one takes 4 steps and the large one 8.
SMALL = {"cruise_kmh": 120, "seats": 2, "turnaround_minutes": 5}
LARGE = {"cruise_kmh": 60, "seats": 6, "turnaround_minutes": 15}


def scenario(trips, small=1, large=1, **keys):
    """Every aircraft starts at A. Keys have __ for a dot."""
    sites = pl.DataFrame({"name": ["A", "B"], "x": [0, 40], "y": 0, "aircraft": [1, 0]})
    schedule = pl.DataFrame([dict(zip(COLUMNS, trip, strict=False)) for trip in trips])
    overrides = {
        "airspace": {"vertiports": sites, "xy_unit": "km", "cell_km": 20},
        "airspace.terminal_capacity": 99,
        "airspace.enroute_capacity": 99,
        "demand": {"requests": schedule, "time_unit": "steps", "flexibility": 0},
        "aircraft_types": {
            "small": SMALL | {"aircraft": small},
            "large": LARGE | {"aircraft": large},
        },
        "fleet": {"dispatcher": "on-call", "pool_minutes": 0},
    }
    return load_scenario(None, overrides | {k.replace("__", "."): v for k, v in keys.items()})


def fly(*arguments, **keys):
    run = simulate(scenario(*arguments, **keys))
    assert verify(run) == []
    return run


def flown(run):
    rows = run.flights.drop_nulls("departure").sort("departure", "flight")
    return rows["aircraft_type", "departure", "arrival", "passengers"].rows()


def test_a_party_goes_in_the_smallest_aircraft_that_can_take_it():
    run = fly([("A", "B", 1, 1), ("A", "B", 2, 5), ("A", "B", 3, 7)])
    assert flown(run) == [("small", 1, 5, 1), ("large", 2, 10, 5)]
    assert run.passengers["ending"][-1] == "party_too_large"
    assert summarise(run)["load_factor"].item() == 6 / 8


def test_a_trip_that_names_its_type_waits_for_it():
    run = fly([("A", "B", 1, 1, "large"), ("A", "B", 2, 1, "large"), ("A", "B", 2, 3, "small")])
    # It turns round for 3 steps at each end.
    assert flown(run) == [("large", 1, 9, 1), ("large", 12, 20, 0), ("large", 23, 31, 1)]
    assert run.passengers["ending"][-1] == "party_too_large"


def test_a_trip_that_names_a_type_with_no_aircraft_is_rejected():
    run = fly([("A", "B", 1, 1, "large"), ("A", "B", 1, 1, None)], large=0)
    assert run.passengers["ending"].to_list() == ["no_such_type", "landed"]


@pytest.mark.parametrize("dispatcher", ["on-call", "ahead", Stay])
def test_several_small_aircraft_share_out_a_large_load_at_once(dispatcher):
    run = fly([("A", "B", 1, 1)] * 11, small=3, fleet__dispatcher=dispatcher)
    assert run.passengers["wait"].to_list() == [0] * 11


def test_each_type_pools_for_its_own_time_and_seats():
    keys = {"fleet__pool_minutes": 20, "aircraft_types__large__pool_minutes": 30}
    run = fly([("A", "B", 1, 1), ("A", "B", 2, 1), ("A", "B", 9, 3)], **keys)
    assert flown(run) == [("small", 2, 6, 2), ("large", 15, 23, 3)]


def test_each_type_has_its_own_battery_which_drains_by_its_true_time():
    battery = {"aircraft_types__small__battery_minutes": 20, "fleet__charge_minutes": 60}
    run = fly([("A", "B", 1, 1, "small"), ("B", "A", 6, 1, "small"), ("A", "B", 1, 4)], **battery)
    assert flown(run)[-1] == ("small", 5 + 12, 21, 1)
    charging = aircraft_days(run).filter(activity="charging").join(run.aircraft, on="aircraft")
    assert set(charging["aircraft_type"]) == {"small"}


def test_a_trip_beyond_one_types_range_goes_in_another():
    run = fly([("A", "B", 1, 1)], aircraft_types__small__battery_minutes=19)
    assert flown(run) == [("large", 1, 9, 1)]


def test_a_type_in_no_fleet_has_an_aircraft_for_each_trip():
    run = fly([("B", "A", 1, 1, "large")] * 3 + [("A", "B", 1, 1, "small")], large=None)
    assert run.flights["aircraft"].to_list() == [None, None, None, 0]
    assert any("large is in no fleet" in each for each in run.info["warnings"])


def test_the_types_divide_a_fleet_by_share():
    run = fly([("A", "B", 1, 1)], None, None, fleet__aircraft=4, aircraft_types__small__share=3)
    assert sorted(run.aircraft["aircraft_type"]) == ["large", "small", "small", "small"]


def test_a_dispatcher_that_knows_nothing_of_types_still_works():
    class Unaware:
        def dispatch(self, fleet):
            for aircraft in fleet.aircraft[::-1]:
                _, vertiport, _, _, is_free = aircraft
                if is_free and (load := next(fleet.loads(vertiport), None)) and load.can_board:
                    fleet.board(aircraft, load)

    run = fly([("A", "B", 1, 5)], fleet__dispatcher=Unaware)
    assert flown(run) == [("large", 1, 9, 5)]
    assert any("type 'small' flights that only another" in w for w in run.info["warnings"])


@pytest.mark.parametrize(
    ("key", "value", "complaint"),
    [
        ("seats", 4, "more passengers than seats"),
        ("turnaround_minutes", 20, "turnaround short"),
        ("battery_minutes", 39, "battery might not last"),
        ("aircraft", 2, "not of the scenario's size"),
    ],
)
def test_verify_holds_each_aircraft_to_its_own_limits(key, value, complaint):
    run = fly([("A", "B", 1, 5), ("B", "A", 2, 5)])
    for name, is_caught in [("large", True), ("small", key == "aircraft")]:
        info = deepcopy(run.info)
        info["scenario"]["aircraft_types"][name][key] = value
        assert (complaint in "\n".join(verify(replace(run, info=info)))) == is_caught


def test_the_least_fleet_of_a_mix_adds_up_its_types_and_says_so():
    # The small one is back in time, at 1 + 4 + 1 + 4 + 1. The large one is not.
    trips = [("A", "B", step, 1, name) for step in (1, 11) for name in ("small", "large")]
    with pytest.warns(UserWarning, match="1 of 'small', 2 of 'large'"):
        assert least_fleet(scenario(trips)) == 3


def rostered(tmp_path, text, **keys):
    (path := tmp_path / "aircraft.csv").write_text(text)
    return fly([("B", "A", 1, 2), ("A", "B", 1, 4)], None, None, fleet__roster=path, **keys)


def test_a_roster_gives_each_aircraft_its_name_type_place_and_owner(tmp_path):
    text = (
        "Tail number,Type,Base,Operator,Seats\nG-A,Small,b,,2\nG-B,large,,,6\nG-C,small,A,Red,2\n"
    )
    run = rostered(tmp_path, text, operators={"Red": {"share": 0}, "Blue": {}})
    assert run.aircraft["aircraft_name", "aircraft_type", "start", "operator"].rows() == [
        ("G-A", "small", "B", None),
        ("G-B", "large", "A", None),
        ("G-C", "small", "A", "Red"),
    ]
    assert run.passengers["wait"].to_list() == [0] * 6
    assert any(name.endswith("aircraft.csv") for name in run.info["files"])
    assert any("no use is made of 'Seats'" in each for each in run.info["warnings"])


def test_a_row_of_a_roster_may_count_several_aircraft(tmp_path):
    run = rostered(tmp_path, "aircraft_type,vertiport,count\nsmall,B,3\nlarge,A,2\n")
    assert run.aircraft["start"].to_list() == [*"BBBAA"]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("name,aircraft_type\nX,smal\n", {}, "line 2: aircraft_type 'smal' .*'small'"),
        ("name,aircraft_type\nX,\n", {}, "line 2: aircraft_type is empty"),
        ("name,aircraft_type,vertiport\nX,small,C\n", {}, "'C' is not a vertiport"),
        ("name,aircraft_type\nX,small\nx,large\n", {}, "line 3: name 'x' is also on line 2"),
        ("name,aircraft_type,operator\nX,small,Red\n", {}, "'Red' is no operator"),
        ("name,vertiport\nX,A\n", {}, "no column for aircraft_type"),
        ("name,aircraft_type,depot\nX,small,A\n", {}, "'depot' seems to hold vertiports"),
        ("name,aircraft_type\n", {}, "no rows"),
        ("name,aircraft_type\nX,small\n", {"fleet__aircraft": 3}, "Remove fleet.aircraft"),
    ],
)
def test_a_bad_roster_gets_one_clear_message(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        rostered(tmp_path, text, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fleet__aircraft": 3}, "both give the fleet's size"),
        ({"small": 0, "large": 0}, "leaves no"),
    ],
)
def test_a_fleet_has_one_size_above_zero(keys, message):
    with pytest.raises(InputError, match=message):
        scenario([("A", "B", 1, 1)], **keys)


def warned(run, words):
    return any(words in each for each in run.info["warnings"])


UNLISTED = pl.DataFrame({"name": ["A", "B", "C"], "x": [0, 40, 20], "y": [0, 0, 30]})


@pytest.mark.parametrize("large", [3, None])
def test_each_type_starts_where_its_own_trips_do(large):
    trips = [("A", "C", 1, 1, "large")] * 3 + [("B", "C", 1, 1, "small")] * 2
    run = fly(trips, 2, large, airspace__vertiports=UNLISTED)
    assert set(run.aircraft["aircraft_type", "start"].rows()) <= {("large", "A"), ("small", "B")}
    assert run.passengers["wait"].to_list() == [0] * 5


def test_spare_aircraft_move_only_to_where_their_type_is_asked_for():
    trips = [("A", "C", step, 1, "large") for step in range(1, 40, 2)]
    trips += [("B", "C", step, 1, "small") for step in range(1, 40, 4)]
    run = fly(trips, 6, 12, airspace__vertiports=UNLISTED, fleet__dispatcher="ahead")
    moves = set(run.empty_flights["aircraft_type", "destination"].rows())
    assert moves == {("large", "A"), ("small", "B")}


def test_naming_a_fleets_only_type_keeps_nobody_from_sharing():
    run = fly([("A", "B", 1, 1, "large"), ("A", "B", 1, 1, None)], small=0)
    assert flown(run) == [("large", 1, 9, 2)]
    assert warned(run, "no aircraft type may go in any of its fleet's")


def test_of_two_types_of_one_size_the_faster_goes():
    assert flown(fly([("A", "B", 1, 1)], aircraft_types__large__seats=2)) == [("small", 1, 5, 1)]


def test_shares_that_leave_a_type_out_or_decide_nothing_are_told():
    trip, idle = [("A", "B", 1, 1)], "shares do not decide"
    assert warned(fly(trip, None, None, fleet__aircraft=1), "no aircraft of type 'small'")
    assert not warned(fly(trip, None, None, fleet__aircraft=2), "no aircraft of type")
    assert warned(fly(trip, aircraft_types__small__share=0), idle)
    assert not warned(fly(trip), idle)
    assert not warned(fly(trip, large=None, aircraft_types__large__share=0), idle)


@pytest.mark.parametrize(("battery", "is_told"), [(15, False), (20, True), (25, False)])
def test_a_trip_that_only_its_flexibility_puts_out_of_range_is_told(battery, is_told):
    run = fly([("A", "B", 1, 1)], large=0, demand__flexibility=1, fleet__battery_minutes=battery)
    assert run.passengers["ending"].item() == ("landed" if battery == 25 else "out_of_range")
    assert warned(run, "their flexibility") == is_told


def test_the_least_fleet_doubts_itself_only_if_a_type_could_stand_in():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for named, large in (("small", None), ("small", 1), (None, 1)):
            least_fleet(scenario([("A", "B", 1, 1, named)], large=large))
    assert ["stand in" in str(each.message) for each in said] == [False, True]
    with pytest.raises(TypeError, match="is not a Scenario"):
        least_fleet({"hours": 1})


def test_a_rosters_names_are_distinct_and_reach_the_exports_and_the_story(tmp_path):
    run = rostered(tmp_path, "name,aircraft_type,vertiport,quantity\nS,small,B,2\n=L,large,A,1\n")
    assert run.aircraft["aircraft_name"].to_list() == ["S 1", "S 2", "=L"]
    for text in (to_csv(run), passengers_to_csv(run)):
        rows = pl.read_csv(text.encode())["aircraft_type", "aircraft_name"].rows()
        assert set(rows) == {("small", "S 1"), ("large", "'=L")}
    story = FleetStory(run).aircraft_before(run.flights.row(0, named=True))
    assert "aircraft 0 (S 1)," in next(story)
