"""Each rule of fleets can fail, and none fails on a sound day."""

from copy import deepcopy
from dataclasses import replace

import polars as pl
import pytest
from polars import col, lit

from analysis.checks.fleet import aircraft, loads, owners, passengers
from faircoplan import load_scenario, simulate, verify
from tests.analysis.checks.tampering import changed, with_row, without
from tests.analysis.fleet_days import (
    eventful_day,
    fleet_day,
    overtaken_day,
    paper_day,
    shuttle_day,
)

IMPATIENT, MEDIC = col("ending") == "out_of_patience", col("operator") == "Medic"


def with_keys(run, section="fleet", **keys):
    info = deepcopy(run.info)
    info["scenario"][section] |= keys
    return replace(run, info=info)


def with_info(run, **info):
    return replace(run, info=run.info | info)


def flight(number, day=paper_day, **values):
    values = {name: lit(value) for name, value in values.items()}
    return lambda: changed(day(), "flights", col("flight") == number, **values)


def party(number, **values):
    values = {name: lit(value) for name, value in values.items()}
    return lambda: changed(paper_day(), "passengers", col("party") == number, **values)


def fleet(day=paper_day, **keys):
    return lambda: with_keys(day(), **keys)


def eventful(table, where, **values):
    return lambda: changed(eventful_day(), table, where, **values)


def flown_singly():
    """With one seat, the second passenger is left for the next flight."""
    return shuttle_day([("A", "B", 1, 1)] * 2, fleet__seats=1, fleet__pool_minutes=0)


def with_no_fleet():
    return shuttle_day([("A", "B", 1, 1)], fleet__aircraft=None)


def one_without_aircraft():
    operators = {"Blue": {"aircraft": 1, "share": 0}, "Red": {}}
    return shuttle_day([("A", "B", 1, 1)] * 2, fleet__aircraft=None, operators=operators)


def called_off():
    return shuttle_day([("A", "B", 1, 3)], disruptions__cancel_share=1)


BREAKAGES = [
    ("not of the scenario's size", fleet(aircraft=2)),
    ("not of the scenario's size", fleet(aircraft=None)),
    ("not of the scenario's size", eventful("aircraft", MEDIC, operator=lit(None))),
    ("counts passengers with no fleet", flight(0, with_no_fleet, passengers=0)),
    ("or does not with one", flight(5, passengers=None)),
    ("starts at no vertiport", eventful("aircraft", MEDIC, start=lit("Nowhere"))),
    ("right proportions", eventful("aircraft", MEDIC, start=lit("Hub NW"))),
    ("right proportions", lambda: with_info(paper_day(), listed_aircraft={"B": 1})),
    ("A flight has no aircraft", flight(4, aircraft=None)),
    ("An empty flight has no aircraft", flight(5, aircraft=None)),
    ("an aircraft that is missing", flight(4, aircraft=7)),
    ("A flight has another fleet's", eventful("flights", MEDIC, operator=lit("Taxi"))),
    ("aboard another fleet's", eventful("passengers", MEDIC, operator=lit("Taxi"))),
    ("not of its aircraft's type", flight(4, aircraft_type="other")),
    ("another type than it asked for", party(2, aircraft_type="other")),
    ("in two places at once", flight(5, departure=7)),
    ("leave from where its aircraft is", flight(2, origin="B")),
    ("leave from where its aircraft is", flight(0, origin="B")),
    ("while it has another", flight(5, due=7)),
    ("while it has another", flight(1, overtaken_day, due=5)),
    ("turnaround short", fleet(turnaround_minutes=16)),
    ("turnaround short", fleet(overtaken_day, turnaround_minutes=1)),
    ("landing that did not change", flight(0, called_off, ending="late_landing")),
    ("landing that did not change", flight(1, overtaken_day, settled=6)),
    ("is late or called off", lambda: with_row(paper_day(), "events", flight=5, event="missed")),
    ("battery might not last", fleet(charge_minutes=41)),
    ("battery might not last", fleet(battery_minutes=29, charge_minutes=0)),
    ("uses its reserve", fleet(overtaken_day, battery_minutes=39)),
    ("Passengers are missing", lambda: without(paper_day(), "passengers", col("party") == 3)),
    ("passengers is repeated", party(0, passenger=0)),
    (
        "not stay together",
        lambda: changed(paper_day(), "passengers", col("passenger") == 0, flight=2),
    ),
    ("status and its flight disagree", party(2, status="diverted")),
    ("status and its flight disagree", party(2, flight=None)),
    ("status and its flight disagree", eventful("passengers", IMPATIENT, status=lit("stranded"))),
    ("party was left without a reason", party(3, reason=None)),
    ("not settled when", party(2, settled=17)),
    ("beyond its patience", fleet(patience_minutes=84)),
    ("before its patience has run out", fleet(eventful_day, patience_minutes=45)),
    ("before its patience has run out", fleet(eventful_day, patience_minutes=None)),
    ("stranded before the day has ended", party(2, status="stranded")),
    ("no aircraft could seat it", fleet(seats=1)),
    ("reason that does not hold", fleet(seats=4)),
    ("reason that does not hold", fleet(eventful_day, battery_minutes=90)),
    ("reason that does not hold", flight(3, ending="no_route")),
    ("reason that does not hold", flight(3, ending="cut_off")),
    ("reason that does not hold", flight(3, ending="same_ends")),
    ("never left has a wait", party(3, wait=0)),
    ("not the time until take-off", party(2, wait=13, wait_aircraft=11)),
    ("not the sum of its parts", party(2, wait_aircraft=11)),
    ("time that its flight was held", party(2, wait_aircraft=11, wait_airspace=1)),
    ("wait for the ground is not its flight's", party(2, wait_aircraft=11, wait_ground=1)),
    ("takes off with too little charge", fleet(charge_minutes=900)),
    ("count of passengers is wrong", flight(0, passengers=2)),
    ("count of passengers is wrong", flight(5, passengers=1)),
    ("more passengers than seats", fleet(seats=2)),
    (
        "share a flight with no",
        lambda: changed(one_without_aircraft(), "passengers", True, flight=0),
    ),
    ("nobody aboard to lose patience", flight(5, ending="out_of_patience")),
    ("other ends or another priority", party(1, destination="A")),
    ("other ends or another priority", party(1, priority=1)),
    ("not its first party's", party(0, operator="Other")),
    ("before a party aboard has asked", party(1, submitted=1.5)),
    ("sooner than it asked to", party(1, requested_departure=3)),
    ("before it is full or due", fleet(seats=4)),
    ("longer than pool_minutes", fleet(pool_minutes=5)),
    ("does not end when its load is due", party(2, wait_pooling=1, wait_aircraft=13)),
    ("had room for", fleet(flown_singly, seats=2)),
]


@pytest.mark.parametrize(("complaint", "broken"), BREAKAGES, ids=[name for name, _ in BREAKAGES])
def test_each_kind_of_fault_is_caught(complaint, broken):
    assert complaint in "\n".join(verify(broken()))


def test_every_rule_has_such_a_test():
    checks = (owners, aircraft, passengers, loads)
    rules = [rule for check in checks for rule, _ in check.faults(paper_day())]
    assert [rule for rule in rules if not any(words in rule for words, _ in BREAKAGES)] == []


@pytest.mark.parametrize("ending", ["called_off", "gave_up", "late_landing", "out_of_patience"])
def test_no_ending_excuses_a_cancellation_that_the_scenario_does_not_have(ending):
    run = with_keys(called_off(), "disruptions", cancel_share=0)
    status = "gave_up" if ending in ("gave_up", "out_of_patience") else "cancelled"
    run = changed(run, "passengers", True, ending=lit(ending), status=lit(status))
    assert verify(changed(run, "flights", True, ending=lit(ending)))


def test_aircraft_start_by_a_schedules_departures():
    sites = pl.DataFrame({"name": ["A", "B"], "row": 0, "col": [0, 4]})
    trips = [("A", "B", 1, 1)] * 3 + [("B", "A", 1, 1)]
    run = shuttle_day(trips, airspace__vertiports=sites, fleet__aircraft=4)
    assert verify(run) == []
    moved = changed(run, "aircraft", col("aircraft") == 2, start=lit("B"))
    assert "right proportions: start B, found 2, share 1.0" in "\n".join(verify(moved))


@pytest.mark.parametrize(
    "day", [paper_day, overtaken_day, eventful_day, flown_singly, one_without_aircraft, called_off]
)
def test_the_days_that_are_tampered_with_are_sound(day):
    assert verify(day()) == []


def test_a_day_with_no_passengers_is_sound():
    assert verify(simulate(load_scenario(overrides={"hours": 0, "fleet.aircraft": 3}))) == []


@pytest.mark.parametrize("seed", range(12))
def test_a_random_day_under_any_dispatcher_is_sound(seed):
    assert verify(fleet_day(seed)) == []


def test_news_may_come_several_steps_before_the_landing_that_it_changes():
    # The round at step 8 books B to A for an aircraft due at B at 11. B shuts at 9.
    trips = {"origin": ["A", "B"], "destination": ["B", "A"], "departure": ["00:25", "00:55"]}
    sites = {"name": ["A", "B"], "row": 1, "col": [1, 7], "aircraft": [1, 0]}
    closure = {"vertiports": ["B"], "start": "00:45", "end": "02:00", "notice_minutes": 0}
    keys = {
        "airspace": {"vertiports": pl.DataFrame(sites), "restrictions": [closure]},
        "demand.requests": pl.DataFrame(trips),
        "fleet": {"aircraft": 1, "turnaround_minutes": 0},
        "planner.period_minutes": 20,
    }
    run = simulate(load_scenario(overrides=keys))
    assert run.flights.filter(ending="late_landing")["settled"].to_list() == [9]
    assert verify(run) == []
