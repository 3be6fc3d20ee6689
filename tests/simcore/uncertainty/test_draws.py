"""What each replication draws, held to the distributions' own formulas."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from faircoplan import InputError, load_scenario
from simcore.scenario.loading import value_of
from simcore.scenario_file import ScenarioFile

GRID = (np.arange(1200) + 0.5) / 1200


def sampler_of(uncertain, **keys):
    return ScenarioFile.read(None, {"uncertain": uncertain, **keys}).sampler()


def evenly(key, given, **keys):
    """The values at evenly spaced shares, which follow the distribution with no noise."""
    distribution = sampler_of({key: given}, **keys).distributions[key]
    return [distribution.value_at(share) for share in GRID]


@pytest.mark.parametrize(
    ("given", "mean", "deviation"),
    [
        ({"normal": [45, 9]}, 45, 9),
        ({"lognormal": [45, 18]}, 45, 18),
        ({"uniform": [10, 22]}, 16, 12**0.5),
        ({"triangular": [5, 8, 20]}, 11, 10.5**0.5),
        ({"choice": [10, 20, 99], "weights": [3, 1, 0]}, 12.5, 18.75**0.5),
        (stats.gamma(9, scale=2), 18, 6),
        (stats.poisson(16), 16, 4),
        (stats.Normal(mu=45, sigma=9), 45, 9),
    ],
)
def test_a_distribution_has_the_mean_and_deviation_that_it_is_given(given, mean, deviation):
    values = evenly("demand.rate", given)
    assert (np.mean(values), np.std(values)) == pytest.approx((mean, deviation), rel=0.005)


def test_draws_are_uniform_and_independent_between_keys_days_and_seeds():
    keys = {"disruptions.late_share": {"uniform": [0, 1]}, "planner.gamma": {"uniform": [0, 1]}}
    one, other = (
        np.array([list(sampler.draw(day).values()) for day in range(600)]).T
        for sampler in (sampler_of(keys, seed=1), sampler_of(keys, seed=2))
    )
    assert stats.kstest(np.concatenate([*one, *other]), "uniform").pvalue > 0.01
    correlations = np.corrcoef([*one, *other, np.roll(one[0], 1)]) - np.eye(5)
    assert np.abs(correlations).max() < 0.13


def test_a_draw_depends_on_no_other_key():
    rate = {"demand.rate": {"normal": [45, 9]}}
    more = {"demand.flexibility": {"choice": [1, 2]}, **rate, "hours": {"uniform": [1, 2]}}
    alone, among = sampler_of(rate), sampler_of(more, **{"planner.method": "fcfs"})
    assert [alone.draw(day)["demand.rate"] for day in (7, 0)] == [
        among.draw(day)["demand.rate"] for day in (7, 0)
    ]


def test_the_draws_of_a_seed_never_change():
    drawn = sampler_of({"demand.scale": {"lognormal": [1, 0.2]}}).draw(0)
    assert drawn == {"demand.scale": pytest.approx(0.8488503619445258, rel=1e-12)}


def test_truncation_is_exact_and_is_told():
    given = {"normal": [0.1, 0.2]}
    exact = stats.truncnorm(-0.5, 4.5, 0.1, 0.2).ppf(GRID)
    assert evenly("disruptions.late_share", given) == pytest.approx(exact)
    (note,) = sampler_of({"disruptions.late_share": given}).notes
    assert "takes 0 to 1" in note and "30.9%" in note
    assert sampler_of({"disruptions.late_share": {"uniform": [0, 1]}}).notes == []


def test_a_discrete_distribution_keeps_the_end_of_the_range():
    # Truncated to 1 or more, a Poisson count of mean 1 is 1 with the chance 1 / (e - 1).
    for key in ("planner.quota", "demand.burst_size"):
        values = evenly(key, stats.poisson(1))
        assert min(values) == 1 and values.count(1) / 1200 == pytest.approx(0.582, abs=0.001)


@pytest.mark.parametrize(
    ("key", "given", "keys"),
    [
        ("demand.flexibility", {"uniform": [0, 3]}, {}),
        ("fleet.aircraft", {"uniform": [0.5, 4.2]}, {}),
        ("operators.Blue.copies", stats.uniform(2, 3), {}),
        ("demand.flexibility", stats.randint(1, 5), {}),
        (
            "resubmission.parameters.attempts",
            {"uniform": [0, 4]},
            {"resubmission.policy": "give-up"},
        ),
        (
            "airspace.restrictions.0.capacity",
            {"uniform": [1, 4]},
            {"airspace.restrictions": [{"cells": [[1, 1]]}]},
        ),
    ],
)
def test_four_whole_numbers_are_equally_likely(key, given, keys):
    counts = Counter(evenly(key, given, **keys))
    assert list(counts.values()) == [300] * 4 and set(map(type, counts)) == {int}
    scenario = load_scenario(None, {"uncertain": {key: given}, **keys})
    assert value_of(scenario, key) in counts


def test_other_distributions_of_whole_numbers_keep_their_shape():
    assert np.mean(evenly("demand.flexibility", {"normal": [8, 2]})) == pytest.approx(8, abs=0.01)
    peaked = evenly("demand.flexibility", {"triangular": [1, 2, 6]})
    assert set(peaked) == set(range(1, 7)) and np.mean(peaked) == pytest.approx(3, abs=0.02)
    falling = Counter(evenly("demand.flexibility", {"triangular": [0, 0, 3]}))
    assert list(falling.values()) == [525, 375, 225, 75]


def test_a_plug_in_says_by_its_annotations_which_parameters_are_whole():
    class Mine:
        def __init__(self, tries: int = 1, share=0):
            pass

    for name, kind in (("tries", int), ("share", float)):
        key = f"resubmission.parameters.{name}"
        values = evenly(key, {"uniform": [0, 2]}, **{"resubmission.policy": Mine})
        assert set(map(type, values)) == {kind}


def test_a_choice_may_be_of_anything(tmp_path):
    (tmp_path / "s.toml").write_text("""
        [uncertain]
        demand.requests.choice = ["a.csv"]
        "demand.lead_minutes" = { choice = [[5, 10]] }
        "planner.look_ahead" = { choice = [true] }
        "planner.quota" = { choice = ["none"] }
        resubmission = { choice = [{ policy = "widen" }] }
    """)
    scenario = load_scenario(tmp_path / "s.toml", {"resubmission.max_attempts": 2})
    assert scenario.demand.requests == tmp_path / "a.csv"
    assert scenario.demand.lead_minutes == [5, 10]
    assert (scenario.planner.look_ahead, scenario.planner.quota) == (True, None)
    assert (scenario.resubmission.policy, scenario.resubmission.max_attempts) == ("widen", 2)


def test_an_override_fixes_a_key_of_the_file_and_a_distribution_replaces_a_value(tmp_path):
    file = tmp_path / "s.toml"
    file.write_text('demand.rate = 5\nuncertain."demand.rate".uniform = [10, 20]')
    assert 10 < load_scenario(file).demand.rate < 20
    assert "is not used" in ScenarioFile.read(file, {}).uncertain.notes[0]
    for overrides in ({"demand.rate": 7}, {"demand": {"rate": 7}}):
        assert load_scenario(file, overrides).demand.rate == 7
    assert load_scenario(file, {"uncertain": {}}).demand.rate == 5
    both = {"demand.rate": 7, "uncertain.demand.rate.uniform": [30, 40]}
    assert 30 < load_scenario(file, both).demand.rate < 40


@pytest.mark.parametrize(
    ("uncertain", "message"),
    [
        (3, "table of keys"),
        ({"demand.rate": 45}, "demand.rate = 45 is not a distribution"),
        ({"demand.rate": {}}, "is not a distribution"),
        ({"demand.rate": {"normall": [4, 1]}}, "Did you mean 'normal'"),
        ({"demand.rat": {"normal": [4, 1]}}, "Did you mean 'rate'"),
        ({"demand.rate": {"normal": [4, 0]}}, "the second above 0"),
        ({"demand.rate": {"normal": [4, "1"]}}, "normal takes"),
        ({"demand.rate": {"normal": 4}}, "normal takes"),
        ({"demand.rate": {"lognormal": [0, 1]}}, "both above 0"),
        ({"demand.rate": {"uniform": [2, 1]}}, "first below the second"),
        ({"demand.rate": {"uniform": [1, float("inf")]}}, "uniform takes"),
        ({"demand.rate": {"triangular": [1, 5, 3]}}, "in that order"),
        ({"demand.rate": {"normal": [4, 1], "uniform": [1, 2]}}, "give one distribution"),
        ({"demand.rate": {"normal": [4, 1], "weights": [1]}}, "Only choice takes weights"),
        ({"demand.rate": {"choice": []}}, "one or more values"),
        ({"demand.rate": {"choice": [1, 2], "weights": [1]}}, "each of the 2 choices"),
        ({"demand.rate": {"choice": [1, 2], "weights": [0, 0]}}, "not all 0"),
        ({"demand.rate": {"choice": [1, 2], "weights": [2, -1]}}, "0 or more"),
        ({"demand.rate": stats.norm(4, -1)}, "valid parameters"),
        ({"demand.rate": stats.gamma}, "valid parameters"),
        ({"demand.rate": stats.norm([1, 2], 1)}, "one number"),
        ({"demand.rate": stats.norm(), "demand": {"rate": stats.norm()}}, "given twice"),
        ({"disruptions.late_share": {"uniform": [0, 20]}}, "95% of the distribution lies outside"),
        ({"demand.flexibility": {"uniform": [0.2, 0.8]}}, "none in that range"),
        ({"airspace.neighbours": {"uniform": [4, 8]}}, "Give a choice"),
        ({"planner.method": {"normal": [1, 1]}}, "Give a choice"),
        ({"seed": {"choice": [1, 2]}}, "decides the draws"),
        (
            {"planner": {"choice": [{"gamma": 1}]}, "planner.gamma": {"uniform": [0, 1]}},
            "set by the choices of planner",
        ),
    ],
)
def test_bad_input(uncertain, message):
    with pytest.raises(InputError, match=message):
        load_scenario(None, {"uncertain": uncertain})


NORMAL = stats.Normal(mu=30, sigma=5)


@pytest.mark.parametrize("key", ["fleet.seats", "demand.rate"])
@pytest.mark.parametrize(
    ("newer", "older"),
    [
        (stats.Binomial(n=4, p=0.3), stats.binom(4, 0.3)),
        (stats.make_distribution(stats.poisson)(mu=2), stats.poisson(2)),
        (stats.Uniform(a=1, b=4), stats.uniform(1, 3)),
        (3 * stats.Uniform(a=0, b=1) + 1, stats.uniform(1, 3)),
        (4 * stats.make_distribution(stats.triang)(c=0.25) + 1, stats.triang(0.25, 1, 4)),
        (stats.truncate(NORMAL, 20, 40), stats.truncnorm(-2, 2, 30, 5)),
        (stats.exp(stats.Normal(mu=1, sigma=0.5)), stats.lognorm(0.5, scale=np.e)),
        (stats.abs(stats.Normal(mu=0, sigma=5)), stats.halfnorm(scale=5)),
        (stats.order_statistic(stats.Uniform(a=0, b=9), r=2, n=3), stats.beta(2, 2, scale=9)),
        (stats.Mixture([NORMAL, NORMAL]), stats.norm(30, 5)),
    ],
)
def test_scipys_newer_distributions_draw_what_its_older_ones_do(key, newer, older):
    one, other = (sampler_of({key: each}).distributions[key] for each in (newer, older))
    assert one.dropped == pytest.approx(other.dropped, abs=1e-9)
    for share in GRID[40::80]:
        assert one.value_at(share) == pytest.approx(other.value_at(share))


def test_a_binomial_that_loses_its_zero_keeps_its_other_odds():
    seats = evenly("fleet.seats", stats.Binomial(n=4, p=0.3))
    assert seats.count(1) / len(seats) == pytest.approx(0.4116 / 0.7599, abs=0.001)
