"""Stands and chargers, on days that are solved on paper. A loaded flight takes 6 steps."""

import math
import warnings
from dataclasses import replace
from random import Random

import numpy as np
import polars as pl
import pytest

from analysis.text.story import story
from faircoplan import (
    InputError,
    aircraft_days,
    delay_by_place,
    find_capacity,
    ground_use,
    load_scenario,
    simulate,
    summarise,
    verify,
)
from simcore.day.clock import Clock
from simcore.day.fleet.battery import Battery
from simcore.day.ground.chargers import Charge, Chargers
from tests.sampling import sampled
from tests.simcore.day.fleet.staying import Stay
from tests.simcore.day.fleet.tight_days import faults_of, stormy_keys

AT_B = "airspace__ground__B__"


def loaded(run, column="departure"):
    return run.flights.filter(pl.col("passengers") > 0).sort("flight")[column].to_list()


def told(run, flight):
    return " ".join(story(run, flight))


@pytest.mark.parametrize("dispatcher", ["on-call", "ahead", Stay])
def test_two_full_vertiports_trade_aircraft(fly, dispatcher):
    trips = [("A", "B", 2), ("B", "A", 2)]
    run = fly(trips, at=(1, 1), airspace__stands=1, fleet__dispatcher=dispatcher)
    assert loaded(run) == [2, 2]
    assert run.flights.height == 2


@pytest.mark.parametrize("dispatcher", ["on-call", "ahead", Stay])
def test_an_idle_aircraft_is_moved_to_the_stand_that_the_other_leaves(fly, dispatcher):
    run = fly([("A", "B", 2)], at=(1, 1), airspace__stands=1, fleet__dispatcher=dispatcher)
    assert loaded(run) == [2]
    assert run.empty_flights["origin", "destination", "departure"].rows() == [("B", "A", 2)]


@pytest.mark.parametrize(("stands", "turnaround"), [(1, 8), (2, 8), (3, 12), (2, 2)])
def test_a_saturated_vertiport_turns_round_its_stands_in_each_turnaround(fly, stands, turnaround):
    # The next aircraft leaves once the last has landed and filed, so a cycle is at least 1 + 6.
    keys = {f"{AT_B}stands": stands, "fleet__turnaround_minutes": 5 * turnaround}
    run = fly([("A", "B", 2)] * 4 * stands, at=(12, 0), drain_hours=9, **keys)
    cycle = max(turnaround, 7)
    landings = [8 + cycle * (n // stands) for n in range(4 * stands)]
    assert loaded(run, "arrival") == landings
    assert run.passengers["wait_ground"].to_list() == [step - 8 for step in landings]
    assert summarise(run)["share_served_at_once"].item() == 0.25
    worst = delay_by_place(run).row(0, named=True)
    assert (worst["name"], worst["kind"], worst["share"]) == ("B", "stands", 1)
    assert "for a stand: B's stands were held by aircraft 0" in told(run, stands)


def test_a_flight_that_holds_for_a_stand_may_take_the_pad_of_another():
    sites = {"name": list("ABC"), "row": [1, 1, 4], "col": [1, 4, 1]}
    sites |= {"stands": [2, 2, 1], "chargers": [1, 0, 2], "pads": [1, 2, 2]}
    fleet = {"aircraft": 3, "turnaround_minutes": 0, "patience_minutes": 15}
    keys = {
        "seed": 76,
        "hours": 1,
        "airspace": {"vertiports": pl.DataFrame(sites), "rows": 7, "cols": 7, "pad_minutes": 12},
        "demand": {"rate": 3, "lead_minutes": [0, 50]},
        "planner": {"solver": "highs", "buffer_minutes": 5},
        "operators": {"x": {"priority": 1}, "y": {}},
        "disruptions": {"cancel_share": 0.3, "late_share": 0.4},
        "fleet": fleet | {"battery_minutes": 90, "charge_minutes": 40},
    }
    run = simulate(load_scenario(overrides=keys))
    assert run.restrictions.is_empty()
    assert run.holdups.filter(event="revoked", facility="pads").height
    assert verify(run) == []


def test_a_flight_whose_stand_is_lost_does_not_take_off(fly):
    # B closes to the aircraft that was to leave it, just as both are due to trade.
    closure = {"vertiports": ["B"], "start": "00:10", "end": "00:25", "notice_minutes": 0}
    trips = [("A", "B", 2), ("B", "A", 2)]
    run = fly(trips, at=(1, 1), airspace__stands=1, airspace__restrictions=[closure])
    assert min(loaded(run)) >= 4
    assert "the stand that it was to have at B would not be free" in told(run, 0)
    assert "breach" not in run.events["event"]


def three_ports(stands_at_c, stands_at_a):
    """B shuts for good under a flight from A. C is the nearer to divert to, and has an aircraft."""
    sites = pl.DataFrame(
        {"name": ["A", "B", "C"], "row": [0, 0, 1], "col": [0, 6, 4], "aircraft": [1, 0, 1]}
    ).with_columns(stands=pl.Series([stands_at_a, 1, stands_at_c]))
    trips = pl.DataFrame({"origin": ["A"], "destination": "B", "departure": 1})
    closure = {"vertiports": ["B"], "start": "00:25", "notice_minutes": 0}
    return {
        "airspace": {"vertiports": sites, "rows": 2, "cols": 7, "restrictions": [closure]},
        "demand": {"requests": trips, "time_unit": "steps"},
        "fleet": {"aircraft": 2, "dispatcher": Stay},
    }


@pytest.mark.parametrize(("stands_at_c", "lands"), [(2, "C"), (1, "A")])
def test_a_diversion_prefers_a_free_stand(stands_at_c, lands):
    run = simulate(load_scenario(None, three_ports(stands_at_c, 1)))
    assert verify(run) == []
    assert run.flights["reason"].to_list() == [f"landed at {lands}"]
    assert "breach" not in run.events["event"]


def test_a_landing_without_a_stand_is_a_breach():
    keys = three_ports(1, 1)
    keys["airspace"]["restrictions"][0]["vertiports"].append("A")
    run = simulate(load_scenario(None, keys))
    assert verify(run) == []
    assert "Breach: it had no legal way, and landed at C with no stand free." in told(run, 0)


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ((3, 2), "5 aircraft, and the 2 vertiports have 4 stands"),
        ((3, 0), "3 aircraft start at 'A'"),
    ],
)
def test_a_fleet_that_cannot_be_parked_is_refused(shuttle, at, message):
    with pytest.raises(InputError, match=message):
        simulate(shuttle([("A", "B", 2)], at=at, airspace__stands=2))


def test_passengers_for_a_vertiport_with_no_stands_are_rejected(fly):
    run = fly([("A", "B", 2)], **{f"{AT_B}stands": 0})
    assert run.passengers["status", "ending"].rows() == [("rejected", "no_stand")]


def test_a_dispatcher_sees_what_is_free(fly):
    seen = []

    class Watching(Stay):
        def dispatch(self, fleet):
            super().dispatch(fleet)
            seen.append((*map(fleet.free_stands, "AB"), *map(fleet.free_chargers, "AB")))

    keys = {f"{AT_B}stands": 3, f"{AT_B}chargers": 2, "fleet__battery_minutes": 60}
    fly([("A", "B", 2)], fleet__dispatcher=Watching, hours=1, **keys)
    assert list(dict.fromkeys(seen))[-2:] == [
        (math.inf, 2, math.inf, 2),
        (math.inf, 2, math.inf, 1),
    ]


# A battery holds 8 steps, and each takes 2 to put back. So a flight leaves 2, and the next needs 8.
SLOW = {"fleet__battery_minutes": 40, "fleet__charge_minutes": 80, "fleet__turnaround_minutes": 5}


@pytest.mark.parametrize("dispatcher", ["on-call", Stay])
def test_an_aircraft_with_enough_gives_way_to_one_without(fly, dispatcher):
    trips = [("A", "B", 2), ("A", "B", 2), ("B", "A", 9), ("B", "A", 9)]
    keys = {f"{AT_B}chargers": 1, "fleet__dispatcher": dispatcher}
    run = fly(trips, at=(2, 0), **SLOW, **keys)
    assert loaded(run) == [2, 2, 16, 24]
    waits = run.passengers["wait_aircraft", "wait_ground"].rows()
    assert waits[2:] == [(7, 0), (7, 8)]
    assert "for a charger: B's chargers were held by aircraft 0" in told(run, 3)
    at_b = ground_use(run).filter(vertiport="B", facility="chargers")
    assert at_b["step", "used", "waiting"].rows() == [(8, 1, 1), (16, 1, 0), (24, 0, 0)]


def test_one_that_tops_up_gives_way_to_one_that_lands_later(fly):
    # The first has no flight to come. The second lands at 9, and needs 8 steps for its own.
    trips = [("A", "B", 2, 1, "Early"), ("A", "B", 3, 1, "Late"), ("B", "A", 10, 1, "Late")]
    own = {"operators": {"Early": {"aircraft": 1}, "Late": {"aircraft": 1}}}
    run = fly(trips, at=(2, 0), fleet__aircraft=None, airspace__chargers=1, **own, **SLOW)
    assert loaded(run) == [2, 3, 17]
    assert run.charger_queue["start", "end"].rows() == [(9, 17)]


def test_no_more_is_flown_than_the_chargers_put_back(fly):
    # Two chargers put back 1 step of flight in each step, and four full batteries hold 32.
    trips = [("A", "B", 2), ("B", "A", 2)] * 20
    run = fly(trips, at=(2, 2), airspace__chargers=1, drain_hours=48, **SLOW)
    flown = run.flights.sort("departure").with_columns(
        steps=(pl.col("arrival") - pl.col("departure")).cum_sum()
    )
    spare = 32 + (flown["departure"] - 8).clip(0) - flown["steps"]
    assert flown.height == 40
    assert spare.min() >= 0
    # Once they are saturated, what is not flown is what the four batteries still hold.
    assert spare[-1] <= 4 * 8 - 2 * 6


def test_an_aircraft_leaves_for_where_there_is_no_charger_with_enough_to_come_back(fly):
    trips = [("A", "B", 2), ("B", "A", 9), ("A", "B", 16), ("B", "A", 20)]
    keys = SLOW | {"fleet__battery_minutes": 60, "fleet__charge_minutes": 60}
    run = fly(trips, drain_hours=9, **{f"{AT_B}chargers": 0}, **keys)
    # It is back at 15 with nothing left, and needs 12 steps for the way there and back.
    assert loaded(run) == [2, 9, 27, 34]


def test_charging_in_a_turnaround_shows(fly):
    keys = {"fleet__battery_minutes": 40, "fleet__charge_minutes": 20}
    run = fly([("A", "B", 2), ("B", "A", 14)], fleet__turnaround_minutes=25, **keys)
    on_the_ground = aircraft_days(run).filter(vertiport="B")["activity", "start", "end"].rows()
    assert on_the_ground == [("charging", 8, 11), ("turning round", 11, 13), ("standing", 13, 14)]
    assert summarise(run)["max_chargers"].item() == 1


@pytest.mark.parametrize(("count", "is_steady"), [(1, True), (1, False), (3, False)])
def test_the_queue_for_chargers_agrees_with_queueing_theory(count, is_steady):
    """M/D/1 by Pollaczek and Khinchine, and M/M/c by Erlang, each 60% busy."""
    random, clock, waits = np.random.default_rng(1), Clock(), []
    mean, load, aircraft = 100, 0.6 * count, 12_000
    chargers = Chargers(count, clock, lambda done: waits.append(sum(b - a for a, b in done.waits)))
    landings = random.exponential(mean / load, aircraft).cumsum().round().astype(int).tolist()
    needs = [mean] * aircraft if is_steady else random.exponential(mean, aircraft).tolist()
    for number, (landed, need) in enumerate(zip(landings, needs, strict=True)):
        chargers.catch_up(landed)
        chargers.add(Charge(number, Battery(1, 1), landed, landed + need, chargers))
    chargers.catch_up(math.inf)
    all_busy = load**count / math.factorial(count) / 0.4
    queues = all_busy / (all_busy + sum(load**n / math.factorial(n) for n in range(count)))
    expected = queues * mean / (count - load) / (1 + is_steady)
    batches = np.reshape(waits, (20, -1)).mean(axis=1)
    error = batches.std(ddof=1) / math.sqrt(20)
    assert abs(batches.mean() - expected) < 3 * error < 0.3 * expected


@pytest.mark.parametrize("seed", sampled(range(24), quick=6))
def test_no_tight_day_locks_up_or_breaks_a_rule(seed):
    assert faults_of(seed) == []


@pytest.mark.parametrize("seed", sampled(range(1, 24, 2), quick=3))
def test_a_stand_and_a_charger_for_every_aircraft_are_the_same_as_no_limit(seed):
    keys = stormy_keys(Random(seed))
    keys["airspace"] |= {"stands": None, "chargers": None, "ground": {}}
    free = simulate(load_scenario(None, keys))
    keys["airspace"] |= dict.fromkeys(("stands", "chargers"), free.aircraft.height)
    limited = simulate(load_scenario(None, keys))
    assert replace(limited, resources=free.resources).repeats(free)


def test_a_search_finds_the_stands_that_one_vertiport_needs(shuttle):
    # Three land together, so nobody waits only if each has a stand.
    scenario = shuttle([("A", "B", 2)] * 3, at=(6, 0))
    question = {"vary": "airspace.ground.B.stands", "target": "mean_passenger_wait <= 0"}
    with warnings.catch_warnings(action="ignore"):
        assert find_capacity(scenario, **question, replications=2, jobs=1).estimate == 3


def test_a_vertiport_that_does_not_exist_is_refused(shuttle):
    with pytest.raises(InputError, match=r"airspace\.ground\.Z: there is no such vertiport"):
        simulate(shuttle([("A", "B", 2)], airspace__ground__Z__stands=1))


def test_a_flight_in_the_air_takes_a_stand_that_was_kept_for_one_on_the_ground(fly):
    # Due at A at step 8, it may hold until 12. A opens at 13, and B is kept for a later flight.
    closure = {"vertiports": ["A"], "start": "00:35", "end": "01:05", "notice_minutes": 0}
    keys = {f"{AT_B}stands": 1, "airspace__restrictions": [closure], "demand__lead_minutes": 60}
    run = fly([("B", "A", 2), ("A", "B", 14)], at=(1, 1), **keys)
    assert loaded(run, "ending") == ["landed_elsewhere", "landed"]
    assert "breach" not in run.events["event"]


@pytest.mark.parametrize("copies", [1, 2])
def test_steps_in_which_the_origin_is_closed_anyway_are_the_airspaces(fly, copies):
    # The second is due at 10, and B's stand is free for a take-off at 14. A is closed until 16.
    closure = {"vertiports": ["A"], "start": "00:50", "end": "01:20"}
    keys = {"airspace__restrictions": [closure] * copies, "fleet__turnaround_minutes": 60}
    trips = [("A", "B", 2), ("A", "B", 10)]
    free = fly(trips, at=(2, 0), **keys)
    run = fly(trips, at=(2, 0), **keys, **{f"{AT_B}stands": 1})
    assert run.ground_waits.height
    assert run.passengers.equals(free.passengers)
    assert run.passengers["wait_ground", "wait_airspace"].row(1) == (0, 6)


def test_steps_before_the_origin_closes_are_still_the_grounds(fly):
    closure = {"vertiports": ["A"], "start": "01:00", "end": "01:20"}
    keys = {"airspace__restrictions": [closure], "fleet__turnaround_minutes": 60}
    run = fly([("A", "B", 2), ("A", "B", 10)], at=(2, 0), **keys, **{f"{AT_B}stands": 1})
    assert run.passengers["wait_ground", "wait_airspace"].row(1) == (2, 4)


def test_an_empty_flight_is_said_to_free_a_stand_only_if_that_was_needed(fly):
    run = fly([("A", "B", 2)], at=(1, 1), airspace__stands=1)
    assert "to free a stand at B for flight 0." in told(run, run.empty_flights["flight"].item())
    assert "to free a stand" not in told(run, 0)
    # This one leaves to fetch a party, and the flight that lands behind it has room anyway.
    run = fly([("A", "B", 2), ("A", "B", 2)], at=(1, 1), airspace__stands=3)
    assert "to free a stand" not in told(run, run.empty_flights["flight"].item())
