import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import binomtest

from analysis.measures.delay import delay_by
from faircoplan import InputError, Plan, load_scenario, plan_round, simulate, verify
from tests.simcore.corridor import corridor, one_a_step


def test_flights_follow_the_market_shares_and_demand_stays_the_same(tmp_path):
    operators = {"big": {"share": 3}, "small": {"share": 1}, "gone": {"share": 0}}
    run = one_a_step(tmp_path, demand__rate=4, hours=150, operators=operators)
    big = run.flights.filter(operator="big").height
    assert binomtest(big, run.flights.height, 0.75).pvalue > 0.001
    assert run.info["warnings"] == ["These operators have no flights: gone."]
    plain = one_a_step(tmp_path, demand__rate=4, hours=150)
    assert_frame_equal(run.flights.drop("operator"), plain.flights.drop("operator"))


def propose_alone(objective, closed=(), **parameters):
    keys = {
        "operators": {"x": {"objective": objective, "parameters": parameters}},
        "airspace.restrictions": list(closed),
    }
    request = {"origin": "Hub NW", "destination": "Hub NE", "departure": 1, "arrival": 9}
    return plan_round([request], load_scenario(overrides=keys))


def test_each_objective_gets_what_it_wants():
    # Row 5 is the straight line. While it is shut, the least TDC goes round and the least
    # distance waits for it.
    shut = [{"cells": [[5, 7]], "end": "00:45"}]
    quick, short = (propose_alone(name, shut) for name in ("least-tdc", "least-distance"))
    rows = [set(run.paths.join(run.resources, on="resource")["row"]) for run in (quick, short)]
    assert quick.flights["tdc"].item() == 0 < short.flights["tdc"].item()
    assert rows[0] != rows[1] == {5}

    # Eight steps leave time to wander, and each step of lateness allows one more sector.
    honest, padded = propose_alone("least-tdc"), propose_alone("padded")
    assert honest.flights["length"].item() == 5 < padded.flights["length"].item()
    assert padded.flights["tdc"].item() == 0
    bolder = propose_alone("padded", extra_tdc=0.3)
    assert bolder.flights.select("tdc", "length").row(0) == (
        0.3,
        padded.flights["length"].item() + 1,
    )


@pytest.mark.parametrize(
    ("forge", "complaint"),
    [
        (lambda plan: Plan(plan.departure + 9, plan.resources), "outside its window"),
        (lambda plan: Plan(plan.departure, plan.resources[::-1]), "does not lead from the origin"),
        (lambda plan: Plan(plan.departure - 1, plan.resources), "not offered"),
        (lambda plan: plan.resources, "not a Plan"),
    ],
)
def test_the_psu_checks_each_proposal(tmp_path, forge, complaint):
    class Forger:
        def propose(self, options, random):
            honest = max(options.plans(), key=lambda plan: plan.departure)
            return forge(honest)

    keys = {
        "operators": {"x": {"objective": Forger}},
        "demand__flexibility": 1,
        "airspace__restrictions": [{"vertiports": ["A"], "end": "00:10"}],
    }
    with pytest.raises(InputError, match=f"operators.x.objective.*flight 0.*{complaint}"):
        simulate(corridor(tmp_path, [("A", "B", 1)], **keys))


def test_a_quota_holds_back_one_operator_and_lets_another_pass(tmp_path):
    requests = [("A", "B", 5, "", "greedy")] * 3 + [("A", "B", 5, "", "modest")]
    roomy = {"airspace__enroute_capacity": 9, "airspace__terminal_capacity": 9}
    run = simulate(corridor(tmp_path, requests, planner__quota=1, **roomy))
    assert run.flights["tdc_total"].to_list() == [0, 1, 2, 0]
    assert run.flights["attempts"].to_list() == [1, 1, 1, 1]
    assert verify(run) == []


def test_flooding_books_slots_that_others_then_wait_for(tmp_path):
    requests = [("A", "B", 5, "", "flood"), ("A", "B", 6, "", "honest")]
    operators = {"flood": {"copies": 2}, "honest": {}}
    run = one_a_step(tmp_path, requests, operators=operators)
    assert run.flights.select("original", "departure").rows() == [(0, 5), (1, 8), (0, 6), (0, 7)]
    by_operator = delay_by(run, "operator").select("operator", "trips", "mean_tdc_total")
    assert by_operator.rows() == [("flood", 1, 0), ("honest", 1, 2)]
    assert verify(run) == []

    limited = one_a_step(tmp_path, requests, operators=operators, planner__quota=1)
    assert limited.flights["departure"].to_list() == [5, 6, None, None]
    assert limited.flights.filter(pl.col("reason").str.starts_with("withdrawn")).height == 2
