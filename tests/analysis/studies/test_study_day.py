from dataclasses import replace

import polars as pl
import pytest

from analysis.studies.day import day_tables
from faircoplan import Scenario, simulate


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
    expected = {
        "rounds_compared": 2,
        "share_rounds_fairer": 0.5,
        "fairness_without_gamma": 0.3,
        "fairness_gained": 0.25,
        "tdc_paid": 0.15,
        "length_added": 1.5,
    }
    run = simulate(Scenario(hours=0))
    run = replace(run, rounds=pl.concat([run.rounds, rounds], how="diagonal"))
    assert day_tables(run)["days"].select(*expected).row(0, named=True) == pytest.approx(expected)
