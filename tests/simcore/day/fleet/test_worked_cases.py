"""Days of a fleet that can be worked out on paper. A step is 5 minutes, and a turnaround 2."""

import polars as pl
import pytest

from faircoplan import InputError, Retry, load_scenario, simulate, stands, summarise

PARTS = ("wait_pooling", "wait_aircraft", "wait_airspace")


def column(run, name):
    return run.passengers[name].to_list()


def shut(port, start, end, **keys):
    times = {
        "start": f"{start * 5 // 60}:{start * 5 % 60:02}",
        "end": f"{end * 5 // 60}:{end * 5 % 60:02}",
    }
    return [{"vertiports": [port], **times, **keys}]


@pytest.mark.parametrize(("minutes", "takeoff"), [(0, 7), (1, 8), (10, 9), (11, 10)])
def test_an_aircraft_leaves_again_a_turnaround_after_it_lands(fly, minutes, takeoff):
    run = fly([("A", "B", 1), ("B", "A", 7)], fleet__turnaround_minutes=minutes)
    assert run.flights["departure"].to_list() == [1, takeoff]
    assert column(run, "wait") == column(run, "wait_aircraft") == [0, takeoff - 7]


def test_an_aircraft_is_fetched_empty_for_whoever_waits(fly):
    run = fly([("B", "A", 3)])
    empty, loaded = run.flights.sort("departure").rows(named=True)
    assert (empty["origin"], empty["departure"], empty["passengers"]) == ("A", 3, 0)
    assert loaded["departure"] == empty["arrival"] + 2
    day = summarise(run).row(0, named=True)
    assert (day["requests"], day["copies"], day["share_empty"]) == (1, 0, 0.5)
    assert (day["mean_passenger_wait"], day["mean_tdc_total"]) == (loaded["departure"] - 3, 0)
    assert (day["share_first_try"], day["share_served_at_once"]) == (1, 0)


def test_an_aircraft_is_fetched_in_time_for_a_passenger_who_books_ahead(fly):
    run = fly([("B", "A", 20)], demand__lead_minutes=90)
    assert column(run, "wait") == [0]


def test_a_late_booking_is_not_kept_from_the_aircraft_by_an_early_one(fly):
    operators = {"Early": {"lead_minutes": 300}, "Late": {}}
    run = fly([("A", "B", 70, 1, "Early"), ("A", "B", 20, 1, "Late")], operators=operators)
    assert column(run, "wait") == [0, 0]


def test_a_load_leaves_when_it_is_full_or_its_first_passenger_has_waited(fly):
    # Three fill it at step 2. The fourth and fifth then wait until 4 steps after the fourth's 3.
    trips = [("A", "B", step) for step in (1, 1, 2, 3, 5)]
    run = fly(trips, (2, 0), fleet__seats=3, fleet__pool_minutes=20)
    assert run.flights.select("departure", "passengers").rows() == [(2, 3), (7, 2)]
    assert column(run, "wait") == column(run, "wait_pooling") == [1, 1, 0, 4, 2]
    assert summarise(run)["load_factor"].item() == pytest.approx(5 / 6)


def test_a_party_stays_together_and_a_smaller_one_takes_the_seat_left(fly):
    trips = [("A", "B", 1, 3), ("A", "B", 1, 2), ("A", "B", 2, 1), ("A", "B", 2, 5)]
    run = fly(trips, (2, 0), fleet__seats=4)
    parties = run.passengers.group_by("party", "flight", "wait", "reason").len().sort("party")
    assert parties.rows() == [
        (0, 0, 1, None, 3),
        (1, 1, 2, None, 2),
        (2, 0, 0, None, 1),
        (3, 3, None, "the party is larger than an aircraft", 5),
    ]
    assert column(run, "passenger") == list(range(11))


def test_a_party_with_no_size_is_one_passenger_and_a_warning(fly):
    run = fly([("A", "B", 1, 2), ("A", "B", 1)], fleet__seats=3)
    assert run.flights["passengers"].to_list() == [3]
    assert any("no size is taken as 1 passenger (row 2)" in each for each in run.info["warnings"])


def test_a_battery_is_charged_for_the_longest_plan_before_the_flight(fly):
    # It holds 8 steps, and each takes 3 to put back. Landing at 7 with 2, it needs 6 + 1.
    keys = {"fleet__battery_minutes": 40, "fleet__charge_minutes": 120, "demand__flexibility": 1}
    run = fly([("A", "B", 1), ("B", "A", 7)], **keys)
    assert run.flights["departure"].to_list() == [1, 7 + 5 * 3]


def test_a_trip_beyond_any_charge_is_rejected(fly):
    run = fly([("A", "B", 1)], fleet__battery_minutes=34, demand__flexibility=1)
    assert run.passengers.select("status", "reason").rows() == [
        ("rejected", "beyond the range of a full battery")
    ]
    assert summarise(run)["share_served"].item() == 0


def test_a_policy_cannot_widen_a_window_beyond_the_battery(fly):
    keys = {"fleet__battery_minutes": 40, "resubmission__policy": "widen"}
    run = fly([("A", "B", 1)], airspace__restrictions=shut("A", 0, 12), **keys)
    assert run.attempts["flexibility"].max() == 2
    assert run.passengers.select(*PARTS).row(0) == (0, 0, 11)


def test_a_policy_cannot_move_a_flight_ahead_of_its_passengers(fly):
    class Sooner:
        def decide(self, failure):
            return Retry(departure=1)

    keys = {"demand__lead_minutes": 40, "resubmission__policy": Sooner}
    run = fly([("A", "B", 10)], airspace__restrictions=shut("A", 10, 12), **keys)
    assert column(run, "wait") == [2]


def test_the_battery_cuts_short_a_hold_in_the_air(fly):
    closure = shut("B", 5, 10, notice_minutes=0)
    assert column(fly([("A", "B", 1)], airspace__restrictions=closure), "status") == ["flown"]
    run = fly([("A", "B", 1)], airspace__restrictions=closure, fleet__battery_minutes=35)
    assert column(run, "status") == ["diverted"]


def test_a_late_landing_delays_the_next_flight(fly):
    closure = shut("B", 5, 10, notice_minutes=0)
    run = fly([("A", "B", 1), ("B", "A", 9)], airspace__restrictions=closure)
    assert run.flights.select("departure", "arrival").rows() == [(1, 10), (12, 18)]


def test_a_landing_put_off_at_the_last_moment_calls_off_the_flight_that_was_to_follow(fly):
    keys = {"airspace__restrictions": shut("B", 7, 9, notice_minutes=0)}
    run = fly([("A", "B", 1), ("B", "A", 7)], fleet__turnaround_minutes=0, **keys)
    assert run.flights["status"].to_list() == ["planned", "cancelled", "planned"]
    assert run.passengers.select("flight", "status", "wait").row(1) == (2, "flown", 2)


def test_a_diverted_aircraft_goes_on_from_where_it_landed(fly):
    closure = shut("B", 3, 14, notice_minutes=0)
    run = fly([("A", "B", 1), ("A", "B", 20)], airspace__restrictions=closure)
    assert column(run, "status") == ["diverted", "flown"]
    assert run.empty_flights.is_empty()


def test_a_cancelled_or_abandoned_flight_frees_its_aircraft(fly):
    trips = [("A", "B", 1), ("A", "B", 4)]
    assert column(fly(trips, disruptions__cancel_share=1), "flight") == [0, 1]
    run = fly(trips, airspace__restrictions=shut("A", 0, 3), resubmission__max_attempts=1)
    assert run.passengers.select("status", "wait").rows() == [("gave_up", None), ("flown", 0)]


def test_an_aircraft_that_is_not_ready_counts_as_no_aircraft(fly):
    run = fly([("A", "B", 1)], disruptions={"late_share": 1, "late_minutes": 15})
    assert run.passengers.select(*PARTS).row(0) == (0, 3, 0)


@pytest.mark.parametrize(("minutes", "status"), [(9, "gave_up"), (10, "flown")])
@pytest.mark.parametrize("flexibility", [0, 3])
def test_nobody_waits_beyond_their_patience(fly, minutes, status, flexibility):
    """Each would wait 2 steps: for the aircraft, for a round, or with a plan that leaves late."""
    keys = {"fleet__patience_minutes": minutes, "demand__flexibility": flexibility}
    assert column(fly([("A", "B", 1), ("B", "A", 7)], **keys), "status") == ["flown", status]
    run = fly([("A", "B", 1)], airspace__restrictions=shut("A", 0, 3), **keys)
    assert column(run, "status") == [status]


def test_a_shared_flight_goes_on_without_whoever_gave_up(fly):
    keys = {"fleet__seats": 2, "fleet__patience_minutes": 15}
    run = fly([("A", "B", 1), ("A", "B", 3)], airspace__restrictions=shut("A", 0, 6), **keys)
    assert run.passengers.select("status", "flight").rows() == [("gave_up", None), ("flown", 0)]
    assert run.flights["passengers"].to_list() == [1]


def test_whoever_is_left_when_the_day_ends_is_stranded(fly):
    run = fly([("A", "B", 1)] * 3, drain_hours=0.25)
    assert column(run, "status") == ["flown", "stranded", "stranded"]


def test_an_operator_keeps_its_own_aircraft_to_itself(fly):
    trips = [("A", "B", 1, 1, name) for name in ("Blue", "Red", "Red")]
    operators = {"Blue": {"aircraft": 2}, "Red": {}}
    run = fly(trips, (3, 0), operators=operators, fleet__aircraft=1)
    assert run.aircraft["aircraft", "operator", "start"].rows() == [
        (0, None, "A"),
        (1, "Blue", "A"),
        (2, "Blue", "A"),
    ]
    assert run.trips["aircraft"].to_list() == [1, 0, 0]
    alone = fly(trips, (2, 0), operators=operators, fleet__aircraft=None)
    assert alone.trips["aircraft"].to_list() == [0, None, None]
    assert column(alone, "wait") == [0, 0, 0]


def test_a_higher_priority_boards_first_and_shares_with_no_lower_one(fly):
    operators = {"Taxi": {}, "Medic": {"priority": 1}}
    trips = [("A", "B", 1, 1, "Taxi"), ("A", "B", 1, 1, "Medic")]
    run = fly(trips, operators=operators, fleet__seats=2, fleet__pool_minutes=0)
    assert run.flights.sort("departure").select("operator", "passengers").row(0) == ("Medic", 1)


def test_stands_and_utilisation(fly):
    # Both land at B, at steps 7 and 8, and the first leaves again at step 9.
    run = fly([("A", "B", 1), ("A", "B", 2), ("B", "A", 9)], (2, 0), hours=1)
    assert stands(run).rows() == [("A", 2, 2, 1), ("B", 2, 0, 1)]
    assert summarise(run)["utilisation"].item() == (6 + 6 + 3) / (2 * 12)


def test_aircraft_start_in_proportion_to_expected_departures():
    sites = pl.DataFrame({"name": ["A", "B", "C"], "row": 0, "col": [0, 4, 8]})
    counts = pl.DataFrame({"origin": ["A", "B"], "destination": "C", "count": [7, 3]})
    keys = {"airspace.vertiports": sites, "demand": {"od_counts": counts, "od_hours": 1}}
    run = simulate(load_scenario(overrides=keys | {"fleet.aircraft": 4}))
    assert run.aircraft["start"].to_list() == ["A", "A", "A", "B"]


def test_a_column_of_aircraft_gives_proportions_to_a_fleet_of_another_size(fly):
    run = fly([("A", "B", 1)], (1, 3), fleet__aircraft=8)
    assert run.aircraft["start"].to_list() == [*"AA", *"BBBBBB"]
    assert "list 4 aircraft, and the scenario has 8" in run.info["warnings"][0]


def test_the_fleets_columns_are_read_only_for_a_fleet(shuttle):
    sites = pl.DataFrame({"name": ["A", "B"], "row": 0, "col": [0, 4], "aircraft": ["H125", "2"]})
    for trip, keys, message in [
        (("A", "B", 1, 0), {}, "party_size|passengers"),
        (("A", "B", 1), {"airspace__vertiports": sites}, "H125"),
    ]:
        with pytest.raises(InputError, match=message):
            simulate(shuttle([trip], **keys))
        assert simulate(shuttle([trip], fleet__aircraft=None, **keys)).flights.height == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fleet.aircraft": 0}, "fleet.aircraft"),
        ({"fleet.seats": 1.5}, "fleet.seats"),
        ({"fleet.dispatcher": "oncall"}, "on-call"),
        ({"fleet.parameters": {"safety": -1}}, "safety"),
        ({"operators.Blue.copies": 1}, "copies cannot be used with a fleet"),
        ({"planner.hindsight": True}, "planner.hindsight"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(load_scenario(overrides={"hours": 0.1, "fleet.aircraft": 5} | keys))
