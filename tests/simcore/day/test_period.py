"""Rounds with a period of their own, on days that can be worked out by hand."""

from types import SimpleNamespace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from faircoplan import (
    InputError,
    Retry,
    Simulation,
    load_scenario,
    plan_round,
    simulate,
    summarise,
    verify,
)
from faircoplan.learning import as_policy
from planning.look_ahead import LookAhead
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Dwell, Plan, Request
from tests.simcore.corridor import corridor, one_a_step

EVERY_4 = {"planner__period_minutes": 20}
RIVALS = [("A", "B", 9)] * 2
FINE = {
    "hours": 0.3,
    "step_minutes": 1,
    "planner.period_minutes": 5,
    "airspace.cruise_kmh": 48,
    "demand.flexibility_minutes": 15,
    "airspace.hub_capacity_per_hour": 144,
    "airspace.vertistop_capacity_per_hour": 60,
}


def tries(run, flight):
    """The step of each of its rounds, and the departure that it asked for."""
    attempts = run.attempts.filter(flight=flight).join(run.rounds, on="round").sort("round")
    return attempts["step", "requested_departure"].rows()


def test_in_an_empty_sky_no_departure_waits_for_a_round(tmp_path):
    run = one_a_step(tmp_path, [("A", "B", step) for step in range(9)], **EVERY_4)
    assert run.flights["departure"].to_list() == list(range(9))
    assert run.flights["due"].to_list() == [-4, 0, 0, 0, 0, 4, 4, 4, 4]
    assert summarise(run)["share_first_try", "mean_tdc_total_minutes"].row(0) == (1, 0)
    assert verify(run) == []


def test_finer_steps_meet_the_same_trips_in_the_same_rounds():
    coarse, fine = (simulate(load_scenario(None, FINE | {"step_minutes": s})) for s in (5, 1))
    same = ("origin", "destination", "submitted", "due", "requested_departure")
    rounded_up = (pl.col("requested_departure") + 4) // 5
    in_fives = fine.flights.with_columns(pl.col("submitted") / 5, pl.col("due") // 5, rounded_up)
    assert_frame_equal(in_fives.select(same), coarse.flights.select(same))
    assert fine.flights["requested_departure"].n_unique() > 15  # They are not bunched.
    assert set(fine.attempts["flexibility"]) == {15}
    assert verify(fine) == []


@pytest.mark.parametrize(
    ("policy", "parameters", "second_try"),
    [
        ("next-period", {}, (12, 13)),
        ("own-round", {}, (12, 13)),
        ("no-priority", {}, (12, 13)),
        ("first-free", {}, (12, 13)),
        ("backoff", {"jitter": 0}, (16, 17)),  # Two periods.
        (as_policy(lambda _: 0), {}, (12, 13)),
        (as_policy(lambda _: 6), {}, (24, 25)),  # Four.
    ],
)
def test_a_refused_flight_asks_in_a_later_round(tmp_path, policy, parameters, second_try):
    keys = {"resubmission__policy": policy, "resubmission__parameters": parameters}
    run = one_a_step(tmp_path, RIVALS, **EVERY_4, **keys)
    assert tries(run, 1) == [(8, 9), second_try]
    assert verify(run) == []


@pytest.mark.parametrize(("after", "step"), [(0.1, 12), (4, 12), (4.1, 16), (8, 16)])
def test_after_is_in_steps(tmp_path, after, step):
    class Waits:
        def decide(self, failure):
            assert (failure.period, failure.next_round) == (4, 12)
            return Retry(after=after)

    run = one_a_step(tmp_path, RIVALS, **EVERY_4, resubmission__policy=Waits)
    assert tries(run, 1)[1] == (step, step + 1)


def test_widen_adds_a_period(tmp_path):
    run = one_a_step(tmp_path, RIVALS, **EVERY_4, resubmission__policy="widen")
    assert run.attempts.filter(flight=1)["flexibility"].to_list() == [0, 4]


def test_a_quota_is_for_a_period(tmp_path):
    run = one_a_step(tmp_path, [("A", "B", 9), ("A", "B", 10)], **EVERY_4, planner__quota=1)
    assert tries(run, 1) == [(12, 13)]
    assert verify(run) == []


@pytest.mark.parametrize("policy", ["next-period", "no-priority", "first-free"])
@pytest.mark.parametrize(("notice", "news"), [(10, 9), (5, 10), (0, 11)])
def test_a_plan_is_revoked_at_the_news_and_asks_in_the_next_round(tmp_path, policy, notice, news):
    shut = {"vertiports": ["A"], "start": "00:55", "end": "01:05", "notice_minutes": notice}
    keys = {"airspace__restrictions": [shut], "resubmission__policy": policy}
    run = one_a_step(tmp_path, [("A", "B", 12)], **EVERY_4, **keys)
    assert run.events["step", "event"].rows() == [(news, "revoked")]
    assert tries(run, 0) == [(8, 12), (12, 13)]
    assert verify(run) == []


def test_the_last_requests_get_a_round_with_no_time_to_drain(tmp_path):
    run = one_a_step(tmp_path, **EVERY_4, hours=0.4, drain_hours=0, demand__rate=30)
    assert run.flights["submitted"].max() > 4
    assert run.flights["attempts"].min() == 1


def test_the_horizon_must_hold_the_period_as_well_as_the_flight(tmp_path):
    trips = [("A", "B", 12, 18)]
    fits, too_short = (one_a_step(tmp_path, trips, **EVERY_4, planner__horizon=h) for h in (10, 9))
    assert (tries(fits, 0), fits.info["horizon"]) == ([(8, 12)], 10)
    assert too_short.flights["reason"].item() == "too long for the horizon"


def test_a_refusal_costs_an_account_the_steps_that_it_loses(tmp_path):
    trips = [("A", "B", 10, "", name) for name in ("First", "Second")]
    keys = {"demand__flexibility": 0, "planner__fair_between": "operators"}
    day = Simulation(corridor(tmp_path, trips, capacity=1, **EVERY_4, **keys))
    day.advance(until=9)
    assert day.world.planning._context.accounts.burdens == {"First": 0, "Second": 13 - 10}


def test_a_branch_between_rounds_takes_effect_in_the_next(tmp_path):
    day = Simulation(corridor(tmp_path, RIVALS * 2, capacity=1, demand__flexibility=0, **EVERY_4))
    day.advance(until=10)
    run = day.branch({"resubmission.max_attempts": 1}).finish()
    assert run.flights["attempts"].to_list() == [1, 2, 2, 2]
    assert verify(run) == []
    with pytest.raises(InputError, match=r"planner\.period_minutes holds for the whole day"):
        day.branch({"planner.period_minutes": 10})


def test_verify_finds_a_round_between_periods(tmp_path):
    run = one_a_step(tmp_path, RIVALS, **EVERY_4)
    run.scenario["planner"]["period_minutes"] = 15
    assert any("between two periods" in fault for fault in verify(run))


def test_capacity_by_the_hour_holds_at_a_step_that_does_not_divide_it():
    keys = FINE | {"airspace.hub_capacity_per_hour": 20, "planner.method": "fcfs"}
    run = simulate(load_scenario(None, keys | {"hours": 0.1, "demand.rate": 60}))
    gaps = run.flights.sort("departure").select(pl.col("departure").diff().over("origin"))
    assert gaps["departure"].min() == 3


def test_flexibility_is_rounded_down_and_says_so():
    run = simulate(load_scenario(None, {"hours": 0.1, "demand.flexibility_minutes": 14}))
    assert set(run.attempts["flexibility"]) == {2}
    assert any("14 is rounded down to 10" in warning for warning in run.info["warnings"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"planner.period_minutes": 7}, "7 is not a whole number of steps.*such as 10"),
        ({"planner.period_minutes": 1}, "1 is not a whole number of steps.*such as 5"),
        ({"planner.period_minutes": 1000, "step_minutes": 1}, "1,000 steps.*Lower it to 600"),
        ({"planner.period_minutes": 50, "planner.horizon": 11}, "holds no flight"),
        ({"demand.flexibility_minutes": 15, "step_minutes": 0.2}, "75 steps.*Lower it to 12"),
        ({"demand.flexibility_minutes": 15, "demand.flexibility": 2}, "Remove one of the two"),
        ({"airspace.hub_capacity": 3, "airspace.hub_capacity_per_hour": 9}, "Remove one of"),
    ],
)
def test_keys_that_do_not_go_together_get_one_message(keys, message):
    with pytest.raises(InputError, match=message) as error:
        load_scenario(None, keys)
    assert "\n" not in str(error.value)


def test_gamma_weighs_against_periods_of_delay():
    trips = simulate(load_scenario(None, {"hours": 0.2})).flights["origin", "destination"]
    asked = trips.with_columns(departure=1)

    def paths(**keys):
        return plan_round(asked, load_scenario(None, {"planner": keys})).paths

    assert paths(gamma=1, period_minutes=100).equals(paths(gamma=20))
    assert not paths(gamma=1).equals(paths(gamma=20))


def test_look_ahead_prices_a_sector_alike_at_any_step():
    """In each round one flight takes a sector of capacity 1 for a period, and has no delay."""
    airspace, cost = Simulation(load_scenario(None, {"hours": 0})).problem.airspace, DelayCost(0.3)
    sector, database = 3 * 15 + 3, FlightDatabase(airspace)
    origin, destination = airspace.vertiport("Hub NW"), airspace.vertiport("Stop NW")

    def price(period):
        look_ahead = LookAhead(airspace, cost, 18 * period, period)
        for step in range(0, 10 * period, period):
            look_ahead.prices(step, database)
            plan = Plan(step + 1, (origin, *[sector] * period, destination))
            request = Request(0, origin, destination, plan.departure, plan.arrival, 0, Dwell({}))
            attempts = {0: SimpleNamespace(request=request, plan=plan)}
            look_ahead.learn(step, SimpleNamespace(attempts=attempts), cost)
        return look_ahead.prices(10 * period, database)(sector, 20 * period)

    rounds = sum(0.97**n for n in range(1, 11))
    assert price(1) == price(5) == round(0.5 * (rounds / (rounds + 1)) ** 3, 2)


@pytest.mark.parametrize(
    ("keys", "departure"),
    [
        ({}, None),
        ({"demand.flexibility_minutes": 4}, 15),
        ({"resubmission.policy": "first-free"}, 15),
    ],
)
def test_steps_that_no_retry_reaches_are_warned_of(keys, departure):
    # A has room at every fifth minute. Retries ask for the minute after, with 3 more to spare.
    day = {
        "step_minutes": 1,
        "drain_hours": 0.5,
        "planner.period_minutes": 5,
        "airspace.hub_capacity_per_hour": 12,
        "airspace.vertiports": pl.DataFrame({"name": ["A", "B"], "row": 1, "col": [1, 5]}),
        "demand.requests": pl.DataFrame(
            {"origin": "A", "destination": "B", "departure": ["00:10"] * 2}
        ),
    }
    run = simulate(load_scenario(overrides=day | keys))
    assert set(run.flights["departure"]) == {10, departure}
    assert ("flexibility_minutes to 4 or more" in " ".join(run.cautions)) == (departure is None)
