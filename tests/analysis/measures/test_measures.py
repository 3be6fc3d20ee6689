from itertools import permutations
from random import Random
from statistics import fmean, pvariance
from types import SimpleNamespace

import polars as pl
import pytest

from analysis.measures.delay import delays, failure_causes
from analysis.measures.equity import gini, order_changes
from analysis.measures.load import queue_over_time, resource_use
from analysis.measures.summary import p95_wait, summarise
from analysis.text.run import counts
from tests.simcore.corridor import one_a_step


def test_a_day_worked_by_hand(tmp_path):
    # Four ask for step 5 and one leaves a step. The last gives up after its third attempt.
    run = one_a_step(tmp_path, [("A", "B", 5)] * 4, resubmission__policy="give-up")
    day = summarise(run).row(0, named=True)
    expected = {
        "requests": 4,
        "planned": 3,
        "share_first_try": 0.25,
        "share_given_up": 0.25,
        "mean_attempts": (1 + 2 + 3 + 3) / 4,
        "mean_tdc": 0,
        "mean_tdc_total": 1,
        "mean_wait": 1,
        "p95_wait": 2,
        "max_queue": 3,
        "mean_fairness": None,
    }
    assert {name: day[name] for name in expected} == expected
    assert queue_over_time(run).rows() == [(4, 4, 1, 3), (5, 0, 1, 2), (6, 0, 1, 0)]
    assert failure_causes(run).rows() == [("no_offer", "origin_full", 6)]
    busiest = resource_use(run).row(0, named=True)
    steps = run.flights["arrival"].max() - 5 + 1
    assert (busiest["name"], busiest["use"]) == ("A", "departures")
    assert busiest["share_full"] == busiest["utilisation"] == 3 / steps


def test_a_trip_counts_once_whichever_copy_it_flies(tmp_path):
    # The honest flight takes step 5. The other asks for 5, 7 and 9, is refused the first and
    # gives it up, and so flies the copy at 7: two steps later than it wanted.
    requests = [("A", "B", 5, "", "honest"), ("A", "B", 5, "", "flood")]
    operators = {"honest": {}, "flood": {"copies": 2, "copy_spacing": 2}}
    run = one_a_step(tmp_path, requests, operators=operators, resubmission__max_attempts=1)
    expected = {
        "requests": 2,
        "copies": 2,
        "planned": 2,
        "share_planned": 1,
        "share_given_up": 0,
        "mean_tdc": 0,
        "mean_tdc_total": 1,
        "max_wait": 2,
    }
    assert summarise(run).select(*expected).row(0, named=True) == expected
    assert delays(run).select("flight", "ground_delay", "airborne_delay").rows() == [
        (0, 0, 0),
        (2, 2, 0),
    ]
    assert queue_over_time(run).rows() == [(4, 2, 2, 0)]
    lines = dict(counts(run))
    assert lines["Copies left out"] == "2 (1 filed, but not flown)" and "Unplanned" not in lines


def test_fairness_is_the_mean_over_rounds_in_which_step_3_filed(busy_run):
    filed = busy_run.attempts.filter(conflicting=True, outcome="filed").join(
        busy_run.flights, on="flight"
    )
    ratios = {}
    for row in filed.iter_rows(named=True):
        ratios.setdefault(row["round"], []).append(row["length"] / row["proposed_length"])
    day = summarise(busy_run).row(0, named=True)
    assert day["mean_fairness"] == pytest.approx(fmean(max(r) - min(r) for r in ratios.values()))
    assert day["mean_ratio_variance"] == pytest.approx(fmean(map(pvariance, ratios.values())))
    assert day["mean_fairness"] > 0


def test_a_warm_up_is_left_out(busy_run):
    kept = busy_run.flights.filter(pl.col("submitted") >= 3)
    day = summarise(busy_run, from_step=3).row(0, named=True)
    assert 0 < day["requests"] == kept.height < busy_run.flights.height
    assert day["mean_tdc"] == pytest.approx(kept["tdc"].mean())


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([2, 2, 2], 0),
        ([0, 0], 0),
        ([0, 0, 0, 8], 0.75),
        ([3, 1, None], 0.25),
        ([5], None),
        ([-1, 2], None),
    ],
)
def test_gini(values, expected):
    assert gini(pl.Series(values, dtype=pl.Float64)) == expected


def test_reversals_and_overtaking_match_a_count_of_all_pairs():
    random = Random(1)
    asked = [random.randrange(20) for _ in range(120)]
    flights = [(random.choice("XY"), step, step + random.randrange(-4, 6)) for step in asked]
    table = pl.DataFrame(flights, ["destination", "requested_arrival", "arrival"], orient="row")
    for port, reversals, overtaking in order_changes(table).iter_rows():
        here = [flight for flight in flights if flight[0] == port]
        gaps = [a[2] - b[2] for a, b in permutations(here, 2) if a[1] < b[1] and a[2] > b[2]]
        assert (reversals, overtaking) == (len(gaps), sum(gaps))
        assert reversals > 0


@pytest.mark.parametrize(("count", "expected"), [(1, 1), (20, 19), (21, 20), (100, 95)])
def test_a_quantile_is_the_least_value_that_covers_the_share(count, expected):
    assert (
        p95_wait.formula(SimpleNamespace(delays=pl.DataFrame({"wait": range(1, count + 1)})))
        == expected
    )
