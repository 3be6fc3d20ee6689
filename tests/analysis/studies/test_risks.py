"""Targets, percentiles across days, and the bounds of shares."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from analysis.measures.statistics import percentile_interval
from analysis.measures.targets import Target
from analysis.text.study import study_overview
from analysis.text.terminal import to_text


@pytest.fixture(scope="module")
def study(make_study):
    """So few requests that some days have none, at a pad that refuses some of the rest."""
    keys = {
        "hours": 0.1,
        "airspace.hub_capacity": 1,
        "demand": {"rate": 5, "flexibility": 0, "burst_size": 1.5},
        "study.replications": 8,
        "study.targets": ["share_first_try >= 90%", "requests<3"],
        "study.best": "min mean_tdc_total",
        "study.baseline": {"resubmission.max_attempts": 9},
    }
    return make_study({"resubmission.max_attempts": [9, 1]}, keys)


def test_a_risk_counts_the_days_and_has_the_exact_interval(study):
    days = study.days.filter(point=0)
    shares = days["share_first_try"].to_list()
    counts = [sum(s is not None and s >= 0.9 for s in shares), (days["requests"] < 3).sum()]
    risks = study.risks.filter(point=0).to_dicts()
    assert [risk["target"] for risk in risks] == ["share_first_try >= 90%", "requests<3"]
    assert [risk["unknown"] for risk in risks] == [shares.count(None), 0] and None in shares
    for risk, met in zip(risks, counts, strict=True):
        exact = stats.binomtest(met, 8).proportion_ci()
        found = (risk["days"], risk["share"], risk["low"], risk["high"])
        assert found == pytest.approx((8, met / 8, *exact))


def test_the_interval_of_a_share_stays_within_0_and_1(study):
    for table in (study.summary, study.operator_summary):
        shares = table.filter(pl.col("measure").str.starts_with("share_"), pl.col("days") > 1)
        mean, days = shares["mean"].to_numpy(), shares["days"].to_numpy()
        reach = stats.t.ppf(0.975, days - 1) * shares["std"].to_numpy() / days**0.5
        ends = np.array([mean - reach, mean + reach])
        assert shares["low", "high"].to_numpy() == pytest.approx(ends.clip(0, 1).T)
        assert ends.max() > 1


def test_the_summary_says_what_could_mislead(study):
    text = to_text(study_overview(study))
    assert "days count as missing the target share_first_try >= 90%" in text
    assert "So it may lead only because they did not fly" in text
    assert "A ? is an end that so few days cannot give" in text


def percentiles(values):
    days = pl.DataFrame({"x": values, "point": 0})
    return percentile_interval(days, "x", ["point"])["value", "low", "high"].rows()


def test_percentiles_are_days_with_the_ranks_in_the_textbooks():
    assert percentiles(range(1, 101)) == [(5, 1, 11), (50, 40, 61), (95, 90, 100)]
    # 0.95 ** 71 is above 0.025, so even the worst of 71 days may fall short of the 95th.
    assert percentiles(range(1, 72))[2][2] is None
    assert percentiles(range(1, 73))[2][2] == 72
    assert percentiles([3.0, None]) == [(3, None, None)] * 3
    assert percentiles(pl.Series([None], dtype=pl.Float64)) == [(None, None, None)] * 3


@pytest.mark.parametrize("distribution", [stats.lognorm(1), stats.poisson(2)])
def test_the_intervals_of_percentiles_cover_whatever_the_distribution(distribution):
    values = distribution.rvs(80 * 1000, random_state=np.random.default_rng(2))
    days = pl.DataFrame({"x": values, "study": np.arange(len(values)) // 80})
    for (percent,), found in percentile_interval(days, "x", ["study"]).group_by("percent"):
        true = float(distribution.ppf(percent / 100))
        assert ((found["low"] <= true) & (true <= found["high"])).mean() >= 0.94


@pytest.mark.parametrize(
    ("text", "verdicts"),
    [
        ("x >= 1", [False, True, True]),
        ("x > 1", [False, False, True]),
        ("x ≤ 1e0", [True, True, False]),
        ("share_x<100 %", [True, False, False]),
    ],
)
def test_a_target_compares_as_it_is_written_and_nothing_undefined_meets_it(text, verdicts):
    target, values = Target.parse(text), [0.0, 1.0, 2.0, None, float("nan")]
    found = pl.select(target.is_met_by(pl.lit(pl.Series(values)))).to_series().to_list()
    assert found == list(map(target.is_met, values)) == [*verdicts, False, False]
