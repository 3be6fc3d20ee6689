import polars as pl
import pytest

from analysis.studies.day import price_of_fairness


def test_only_rounds_proved_both_ways_are_compared():
    rounds = pl.DataFrame(
        {
            "status": ["optimal", "optimal", "limit", "optimal", "optimal"],
            "fairness": [0.0, 0.1, 0.9, 0.9, None],
            "fairness_without_gamma": [0.5, 0.1, 0.0, None, None],
            "conflict_tdc": [1.3, 2.0, 9.0, 9.0, None],
            "conflict_tdc_without_gamma": [1.0, 2.0, 0.0, None, None],
            "conflict_length": [23, 30, 99, 99, None],
            "conflict_length_without_gamma": [20, 30, 0, None, None],
        }
    )
    assert price_of_fairness(rounds).row(0, named=True) == pytest.approx(
        {
            "rounds_compared": 2,
            "share_rounds_fairer": 0.5,
            "fairness_without_gamma": 0.3,
            "fairness_gained": 0.25,
            "tdc_paid": 0.15,
            "length_added": 1.5,
        }
    )
