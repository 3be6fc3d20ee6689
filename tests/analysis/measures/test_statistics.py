import numpy as np
import polars as pl
import pytest
from scipy import stats

from analysis.measures.statistics import mean_interval, paired_interval, quantiles, share_interval

STUDIES = 4000


def coverage(found: pl.DataFrame, truth: float) -> float:
    return ((found["low"] <= truth) & (truth <= found["high"])).mean()


def test_an_interval_by_hand():
    # Mean 4 and standard deviation 2. The tables give t = 4.303 for 2 degrees of freedom.
    found = mean_interval(pl.DataFrame({"x": [2, None, 4, 6]}), "x").row(0, named=True)
    half = 4.303 * 2 / 3**0.5
    expected = {"days": 3, "mean": 4, "std": 2, "low": 4 - half, "high": 4 + half}
    assert found == pytest.approx(expected, abs=1e-3)


def test_too_few_days_give_no_interval():
    days = pl.DataFrame({"point": ["none", "one"], "x": [None, 3.0]})
    found = mean_interval(days, "x", ["point"]).select("days", "mean", "low", "high")
    assert found.rows() == [(0, None, None, None), (1, 3.0, None, None)]


@pytest.mark.parametrize(("days", "confidence"), [(3, 0.95), (30, 0.95), (5, 0.8)])
def test_intervals_cover_a_known_mean(days, confidence):
    values = np.random.default_rng(1).normal(7, 2, STUDIES * days)
    table = pl.DataFrame({"study": np.repeat(range(STUDIES), days), "x": values})
    found = mean_interval(table, "x", ["study"], confidence)
    assert coverage(found, 7) == pytest.approx(confidence, abs=0.02)


def test_pairing_removes_shared_noise_and_still_covers():
    random = np.random.default_rng(2)
    shared, own = random.exponential(100, STUDIES * 6), random.normal(0.5, 1, STUDIES * 6)
    table = pl.DataFrame({"study": np.repeat(range(STUDIES), 6), "a": shared + own, "b": shared})
    found = paired_interval(table, "a", "b", ["study"])
    assert coverage(found, 0.5) == pytest.approx(0.95, abs=0.015)
    assert (found["high"] - found["low"]).mean() < 3


def test_ties_and_undefined_days_are_counted_apart():
    table = pl.DataFrame(
        {"point": 0, "a": [1, 1, 0.1 + 0.2, 5, None], "b": [2, 3, 0.3, 4, 1.0]}, strict=False
    )
    found = paired_interval(table, "a", "b", ["point"]).row(0, named=True)
    assert [found[name] for name in ("days", "lower", "tied", "higher")] == [4, 2, 1, 1]
    interval = stats.binomtest(2, 4).proportion_ci()
    assert (found["lower_low"], found["lower_high"]) == pytest.approx(tuple(interval))


@pytest.mark.parametrize("chance", [0.02, 0.3, 0.5, 0.87])
def test_binomial_intervals_cover_at_least_as_promised(chance):
    found = share_interval(pl.DataFrame({"hits": range(31), "days": 30}), "hits")
    covering = found.filter(pl.col("hits_low") <= chance, pl.col("hits_high") >= chance)
    assert 0.95 <= stats.binom.pmf(covering["hits"].to_numpy(), 30, chance).sum() < 1


def test_binomial_intervals_at_the_ends():
    found = share_interval(pl.DataFrame({"hits": [0, 10, 0], "days": [10, 10, 0]}), "hits")
    edge = 0.025 ** (1 / 10)
    assert found["hits_low"].to_list() == [0, pytest.approx(edge), None]
    assert found["hits_high"].to_list() == [pytest.approx(1 - edge), 1, None]


@pytest.mark.parametrize("size", [1, 20, 1001])
def test_quantiles_agree_with_numpy(size):
    values = np.random.default_rng(size).poisson(30, size) * 0.3
    rows = pl.LazyFrame({"x": [*values, None]})
    found = quantiles(rows, "x", {"half": 50, "most": 95, "all": 100})
    assert list(found.values()) == list(np.percentile(values, [50, 95, 100], method="inverted_cdf"))
    assert quantiles(rows.clear(), "x", {"half": 50}) == {}
