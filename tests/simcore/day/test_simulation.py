import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analysis.text.run import cautions
from faircoplan import load_scenario, plan_round, simulate, summarise, verify
from simcore.scenario.loading import InputError
from tests.sampling import sampled, wide
from tests.simcore.corridor import corridor, one_a_step

ASKED = ["flight", "origin", "destination", "requested_departure", "requested_arrival", "submitted"]


def day(trace=False, **keys):
    overrides = {key.replace("__", "."): value for key, value in keys.items()}
    return simulate(load_scenario(overrides={"hours": 0.5} | overrides), trace=trace)


@pytest.mark.parametrize("rate", [25, 36, 50, 100])
def test_days_pass_verification(rate):
    run = day(trace=True, demand__rate=rate, hours=1)
    assert verify(run) == []
    measures = summarise(run).row(0, named=True)
    assert measures["planned"] == measures["requests"] > 2 * rate
    assert measures["rounds_at_limit"] == 0


def test_a_whole_day_at_50_plans_95_percent_at_first_try():
    assert summarise(day(demand__rate=50, hours=4))["share_first_try"].item() >= 0.95


@pytest.mark.parametrize(
    "keys",
    [
        {"planner__offers": "printed"},
        {"planner__method": "tfmp", "demand__rate": 80},
        {"planner__alpha": 2.5, "airspace__neighbours": 4},
        {"planner__alpha": 1 / 3, "planner__gamma": 0.123456789},
        {"planner__solver": "gurobi"},
        wide({"planner__formulation": "arc-flow", "demand__rate": 12}),
        {"planner__formulation": "reference", "demand__rate": 8, "hours": 0.08},
        {"airspace__overflight": True, "airspace__cruise_kmh": 24},
        {"demand__lead_minutes": [0, 120], "demand__burst_size": 4},
    ],
    ids=str,
)
def test_other_settings_pass_verification(keys):
    run = day(trace=True, **keys)
    assert run.paths.height > 0
    assert verify(run) == []


def test_the_same_seed_gives_the_same_tables_and_another_does_not():
    first, again = day(demand__rate=60), day(demand__rate=60, trace=True)
    for name, table in first.tables.items():
        untimed = pl.exclude("^.*_seconds$")
        assert_frame_equal(table.select(untimed), again.tables[name].select(untimed))
    for other in (day(demand__rate=60, seed=2), day(demand__rate=60, replication=1)):
        assert not other.flights.select(ASKED).equals(first.flights.select(ASKED))


def test_demand_and_dwell_do_not_depend_on_the_planner_or_the_policy():
    first = day(trace=True)
    for keys in (
        {"planner__method": "tfmp"},
        {"resubmission__policy": "backoff", "planner__gamma": 5},
    ):
        other = day(trace=True, **keys)
        assert_frame_equal(other.flights.select(ASKED), first.flights.select(ASKED))
        assert_frame_equal(other.dwell, first.dwell)


def test_coplan_is_gamma_zero():
    coplan, zero = day(planner__method="coplan"), day(planner__gamma=0)
    assert coplan.scenario["planner"]["gamma"] == 0
    assert_frame_equal(coplan.paths, zero.paths)


def test_the_counterfactual_changes_no_plan_and_brackets_the_trade():
    plain = day(demand__rate=50, hours=1, planner__gamma=5)
    run = day(demand__rate=50, hours=1, planner__gamma=5, planner__counterfactual=True)
    assert_frame_equal(run.paths, plain.paths)
    gained = run.rounds["fairness_without_gamma"] - run.rounds["fairness"]
    paid = run.rounds["conflict_tdc"] - run.rounds["conflict_tdc_without_gamma"]
    assert gained.max() > 0
    assert paid.min() >= 0
    assert (5 * gained - paid).min() >= -1e-9


@pytest.mark.parametrize("formulation", sampled(["fast", "arc-flow"]))
def test_the_counterfactual_is_the_same_round_at_gamma_zero(formulation):
    def conflict(requests, gamma):
        planner = {"gamma": gamma, "formulation": formulation, "counterfactual": True}
        rounds = plan_round(requests, load_scenario(overrides={"planner": planner})).rounds
        totals = ["conflict_tdc", "conflict_length"]
        return rounds[totals].row(0), rounds[[f"{name}_without_gamma" for name in totals]].row(0)

    rng, hubs = random.Random(1), ["Hub NW", "Hub NE", "Hub SW", "Hub SE"]
    for _ in range(20):
        pairs = [rng.sample(hubs, 2) for _ in range(10)]
        requests = [{"origin": a, "destination": b, "departure": 1} for a, b in pairs]
        fair, without_gamma = conflict(requests, gamma=50)
        assert without_gamma == conflict(requests, gamma=0)[0]
        if fair != without_gamma:
            return
    pytest.fail("γ never changed a round")


def test_dwell_is_two_in_half_the_terminal_sectors(busy_run):
    terminal = busy_run.resources.filter(kind="terminal", name="r6c6")["resource"].item()
    slow = busy_run.dwell.filter(resource=terminal).height / busy_run.flights.height
    assert slow == pytest.approx(0.5, abs=0.13)
    kinds = busy_run.dwell.join(busy_run.resources, on="resource")
    assert kinds.select("kind", "steps").unique().rows() == [("terminal", 2)]


def test_a_cruise_speed_keeps_trip_times_when_the_step_shrinks(tmp_path):
    minutes = []
    for step in (5, 1):
        keys = {"step_minutes": step, "airspace__cruise_kmh": 48}
        flight = simulate(corridor(tmp_path, [("A", "B", 0)], **keys)).flights.row(0, named=True)
        minutes.append((flight["arrival"] - flight["departure"] - 1) * step)
    assert minutes[0] == minutes[1]
    assert minutes[0] in (15, 20, 25)


@pytest.mark.wide
def test_waiting_matches_the_slotted_md1_queue(tmp_path):
    # With Poisson arrivals at ρ a step and one departure a step, a flight waits ρ / 2(1 − ρ)
    # steps on average, and a share (1 − ρ)(e^ρ − 1) / ρ waits not at all.
    run = one_a_step(tmp_path, demand__rate=6, hours=1000)
    measures = summarise(run).row(0, named=True)
    assert measures["mean_tdc_total"] == pytest.approx(0.5, abs=0.06)
    assert measures["share_first_try"] == pytest.approx(0.6487, abs=0.025)
    assert measures["mean_tdc"] == 0
    assert not measures["overloaded"]


def test_a_growing_queue_is_called_overloaded_and_the_day_still_ends(tmp_path):
    run = one_a_step(tmp_path, demand__rate=30, hours=4, drain_hours=1)
    measures = summarise(run).row(0, named=True)
    assert measures["overloaded"]
    assert run.rounds["step"].max() == 60
    assert (
        measures["unplanned"]
        == run.flights.filter(reason="still waiting when the day ended").height
        > 0
    )
    assert verify(run) == []


def test_a_schedule_gets_its_steps_however_far_apart(tmp_path):
    run = simulate(corridor(tmp_path, [("A", "B", 0), ("B", "A", 100_000)]))
    assert run.flights["departure"].to_list() == [0, 100_000]
    assert run.rounds["step"].to_list() == [-1, 99_999]


def test_a_request_waits_for_the_horizon(tmp_path):
    scenario = corridor(tmp_path, [("A", "B", 50, 58)], demand__lead_minutes=200)
    run = simulate(scenario)
    assert run.rounds["step"].to_list() == [58 + 3 - 18]
    assert summarise(run)["share_first_try"].item() == 1


def test_the_horizon_grows_unless_it_is_set(tmp_path):
    requests = [("A", "B", 1, 40), ("A", "B", 1), ("A", "A", 1)]
    grown = simulate(corridor(tmp_path, requests))
    assert grown.info["horizon"] == 43
    assert grown.flights["reason"].to_list() == [None, None, "origin and destination are the same"]
    fixed = simulate(corridor(tmp_path, requests, planner__horizon=18))
    assert fixed.flights["reason"][0] == "too long for the horizon"
    assert verify(grown) == verify(fixed) == []


def test_a_widened_request_grows_the_horizon(tmp_path):
    keys = {"resubmission__policy": "widen", "resubmission__parameters": {"by": 30, "widest": 30}}
    run = one_a_step(tmp_path, [("A", "B", 1, 9)] * 2, **keys)
    assert run.info["horizon"] == 1 + 8 + 30
    assert verify(run) == []


def test_hours_to_spare_are_spent_holding_on_a_shortest_route():
    run = plan_round(
        [{"origin": "Hub NW", "destination": "Hub SE", "departure": 1, "arrival": 150}]
    )
    assert run.flights.select("departure", "arrival", "length", "tdc").row(0) == (1, 150, 5, 0)


def test_one_round_keeps_a_departure_whatever_its_operators_lead_time():
    row = {"origin": "Hub NW", "destination": "Hub SE", "departure": 1, "operator": "A"}
    run = plan_round([row], load_scenario(overrides={"operators.A.lead_minutes": 30}))
    assert run.flights.select("requested_departure", "departure").row(0) == (1, 1)


def test_a_negative_delay_is_pointed_out(tmp_path):
    run = simulate(corridor(tmp_path, [("A", "B", 1, 14)], planner__alpha=2))
    assert run.flights["tdc"].to_list() == [-3]
    assert "TDC is below 0 for 1 of" in cautions(run)[0]


def test_impossible_arrivals_are_moved_with_one_warning(tmp_path):
    run = simulate(corridor(tmp_path, [("A", "B", 1, 2), ("A", "B", 20, 21), ("A", "B", 40, 50)]))
    assert [warning[:10] for warning in run.info["warnings"]] == ["2 requests"]
    assert run.flights["tdc"].to_list() == [0, 0, 0]


@pytest.mark.parametrize("method", ["fair-coplan", "tfmp"])
@pytest.mark.parametrize(
    ("window", "status", "reason"),
    [
        ({}, "rejected", "cut off by restrictions"),
        ({"start": "00:10"}, "rejected", "cut off by restrictions"),
        ({"end": "20:00"}, "planned", None),
    ],
)
def test_restrictions_delay_or_cut_off(tmp_path, method, window, status, reason):
    keys = {"airspace__restrictions": [{"cells": [[0, 2]]} | window], "planner__method": method}
    run = simulate(corridor(tmp_path, [("A", "B", 1)], **keys))
    assert run.flights.select("status", "reason").row(0) == (status, reason)
    assert verify(run) == []
    if status == "planned":
        assert run.paths.filter(resource=2)["step"].min() == 240


def test_no_route_and_no_demand(tmp_path):
    walled = simulate(corridor(tmp_path, [("A", "B", 1)], airspace__enroute_capacity=0))
    assert walled.flights["reason"].to_list() == ["no route"]
    empty = day(demand__rate=0)
    assert summarise(empty).select("requests", "mean_tdc").row(0) == (0, None)
    assert verify(walled) == verify(empty) == []


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"planner__method": "tfmp"},
        {"planner__formulation": "arc-flow"},
        {"planner__offers": "printed"},
    ],
)
def test_a_solve_limit_still_files_legal_plans(keys):
    run = day(trace=True, demand__rate=70, planner__time_limit_seconds=1e-9, **keys)
    assert verify(run) == []
    assert run.flights["status"].unique().to_list() == ["planned"]
    assert run.rounds.filter(status="limit")["gap"].min() > 0


def test_one_round_without_the_simulator(tmp_path):
    requests = pl.DataFrame(
        {"origin": "A", "destination": "B", "departure": [7] * 3, "arrival": 13}
    )
    scenario = corridor(tmp_path, demand__flexibility=0, capacity=2, airspace__enroute_capacity=9)
    run = plan_round(requests, scenario)
    assert run.attempts["outcome"].to_list() == ["filed", "filed", "no_offer"]
    assert run.flights["reason"][2] == "origin_full"
    assert verify(run) == []
    with pytest.raises(InputError, match=r"Request 0: .* named 'a'\. Did you mean 'A'"):
        plan_round([{"origin": "a", "destination": "B", "departure": 1}], scenario)
