import numpy as np
import polars as pl
import pytest

from analysis.studies.capacity import Capacity
from analysis.studies.capacity_overview import _headline


def capacity(shares: dict[float, list[float]]) -> Capacity:
    days = pl.DataFrame({"level": list(shares), "share_first_try": list(shares.values())})
    nothing = pl.DataFrame()
    return Capacity("demand.rate", 0.95, 4, 16, days.explode("share_first_try"), nothing, nothing)


def test_the_crossings_by_hand():
    # Two days 0.002 apart give ± 12.706 × 0.001. The mean falls by 0.01 for each unit of demand.
    found = capacity({60: [0.989, 0.991], 70: [0.889, 0.891]})
    assert (found.low, found.estimate, found.high) == pytest.approx((62.7294, 64, 65.2706))
    lines = dict(_headline(found))
    assert lines["95% confidence interval"] == "62.7 to 65.3"
    assert lines["In the whole airspace"].startswith("256 requests an hour")


def test_an_interval_does_not_reach_below_0():
    found = capacity({0: [0.92, 1], 10: [0.499, 0.501]})
    assert found.low is None
    assert dict(_headline(found))["95% confidence interval"].startswith("0 to ")


def test_nothing_is_extrapolated():
    for shares, words in (([0.99, 0.99], "above 70"), ([0.5, 0.5], "below 60")):
        found = capacity({60: shares, 70: shares})
        assert (found.low, found.estimate, found.high) == (None, None, None)
        assert words in dict(_headline(found))["Capacity"]


def test_the_interval_covers_a_known_capacity():
    random = np.random.default_rng(3)
    levels = [45, 50, 56, 63, 70, 78, 88]

    def share(level):  # 0.95 at 66
        return 1 - 0.05 * (level / 66) ** 4

    found = [
        capacity({level: list(random.normal(share(level), 0.01, 6)) for level in levels})
        for _ in range(200)
    ]
    assert np.mean([each.low <= 66 <= each.high for each in found]) >= 0.93
