"""Which points could be the best.

SAMPLES=10000 pytest -s tests/analysis/studies/test_ranking.py   prints closer coverages.
"""

import os
from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy import stats

from analysis.studies.ranking import could_be_best, ranking
from tests.sampling import sampled

SAMPLES = int(os.environ.get("SAMPLES", 1000))


@pytest.mark.parametrize("days", sampled([30, 5]))
@pytest.mark.parametrize("noise", ["normal", "skewed"])
@pytest.mark.parametrize(
    "means",
    [[0, 0], [0] * 7, [0, 0, 0, 9, 9, 9, 9], [0, *[0.01] * 6], [0, 0.1, 0.2, 0.4, 1, 2, 4]],
    ids=["two tie", "seven tie", "three tie", "close", "spread"],
)
def test_every_true_best_is_kept_as_often_as_claimed(means, noise, days):
    random, means = np.random.default_rng(days), np.array(means)[:, np.newaxis]
    shape = (SAMPLES, len(means), days)
    own = random.normal(size=shape) if noise == "normal" else random.gamma(4, 0.5, shape) - 2
    # The days differ far more than the points do, and the points differ in their noise.
    spreads = np.linspace(0.7, 1.3, len(means))[:, np.newaxis]
    costs = means + own * spreads + 50 * random.normal(size=(SAMPLES, 1, days))
    kept = np.array([could_be_best(sample, 0.95) for sample in costs])
    covered = kept[:, means[:, 0] == 0].all(axis=1).mean()
    print(f"{means[:, 0]}, {noise}, {days} days: covered {covered:.3f}")
    assert covered >= 0.935
    if days == 30:
        assert kept[:, means[:, 0] >= 2].sum() <= 0.01 * SAMPLES


def test_two_points_are_told_apart_as_by_a_paired_t_test():
    for costs in np.random.default_rng(0).normal([[0], [0.8]], size=(200, 2, 10)):
        differ = stats.ttest_rel(*costs).pvalue <= 0.05
        assert could_be_best(costs, 0.95).tolist() == [
            not (differ and mean == costs.mean(axis=1).max()) for mean in costs.mean(axis=1)
        ]


def test_exact_ties_are_kept_and_a_constant_excess_is_not():
    day = np.array([0.1, 0.7, 0.3, 0.9])
    costs = np.array([day, day + 1e-13, day + 0.001])
    assert could_be_best(costs, 0.95).tolist() == [True, True, False]
    assert could_be_best(costs[:, :1], 0.95).all()


def ranked(sweep, cost, best="min x"):
    points = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
    info = {
        "points": [{"keys": keys, "simulation": str(keys)} for keys in points],
        "replications": 3,
        "study": {"best": best, "confidence": 0.95},
    }
    rows = [(p, day, cost(*keys.values())) for p, keys in enumerate(points) for day in range(3)]
    days = pl.DataFrame(rows, ["point", "replication", "x"], orient="row")
    return ranking(days, info).sort("point")["could_be_best"].to_list()


@pytest.mark.parametrize(
    "key", ["demand.rate", "airspace.vertiports", "fleet.aircraft", "operators.A.aircraft", "seed"]
)
def test_points_are_ranked_within_each_demand_and_supply(key):
    sweep = {key: [10, 20], "planner.gamma": [1, 2]}
    assert ranked(sweep, lambda a, b: a + b) == [True, False, True, False]
    assert ranked(sweep, lambda a, b: a + b, "max x") == [False, True, False, True]


def test_airspaces_are_compared_if_nothing_else_is():
    sweep = {"demand.rate": [10, 20], "airspace.cell_km": [1, 2]}
    assert ranked(sweep, lambda a, b: a + b) == [True, False, True, False]


def test_a_point_that_never_has_the_measure_is_not_ranked():
    assert ranked({"planner.gamma": [1, 2, 3]}, {1: 5, 2: None, 3: 4}.get) == [False, None, True]
