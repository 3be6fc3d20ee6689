"""The estimator of first-order indices, on functions whose indices are known.

SAMPLES=1500 pytest -s tests/analysis/studies/test_sensitivity.py   prints closer coverages.
"""

import os

import numpy as np
import polars as pl
import pytest

from analysis.studies.sensitivity import sensitivity
from tests.sampling import wide

SAMPLES = int(os.environ.get("SAMPLES", 250))


def ishigami(random, count):
    """With a = 7 and b = 0.1. The third input acts only with the first, and the fourth is idle."""
    x = random.uniform(-np.pi, np.pi, (4, count))
    first, second = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8
    total = first + second + 8 * np.pi**8 / 22_500
    y = np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2
    return list(x), y, [first / total, second / total, 0, 0]


def skewed(random, count):
    """A lognormal measure, as delay nearly is."""
    x, weights = random.normal(size=(3, count)), np.array([0.6, 0.25, 0])
    y = np.exp(weights @ x + 0.3 * random.normal(size=count))
    return list(x), y, np.expm1(weights**2) / np.expm1(weights @ weights + 0.09)


def choices(random, count):
    """A choice of files, a whole number with a hump in the middle, and an idle switch."""
    file, whole = random.choice(["mon", "sat"], count, p=[0.8, 0.2]), random.integers(3, size=count)
    y = 2.5 * (file == "sat") + 1.5 * (whole == 1) + random.normal(size=count)
    return [file, whole, random.random(count) < 0.5], y, [1 / 2.5, 0.5 / 2.5, 0]


def indices(inputs, values):
    names = [f"x{number}" for number in range(len(inputs))]
    days = pl.DataFrame({**dict(zip(names, inputs, strict=True)), "y": values, "point": 0})
    return sensitivity(days, ["y"], names, 0.95)["share", "low", "high"]


@pytest.mark.parametrize("model", [ishigami, skewed, choices])
def test_many_days_give_the_known_indices(model):
    inputs, values, known = model(np.random.default_rng(1), 20_000)
    assert indices(inputs, values)["share"].to_list() == pytest.approx(known, abs=0.02)


@pytest.mark.parametrize("model", [ishigami, skewed, choices])
@pytest.mark.parametrize(("count", "bias"), [wide(30, 0.16), (100, 0.045), wide(400, 0.03)])
def test_the_intervals_cover_the_known_indices(model, count, bias):
    random = np.random.default_rng(count)
    samples = [model(random, count) for _ in range(SAMPLES)]
    share, low, high = np.array([indices(x, y).to_numpy() for x, y, _ in samples]).T
    known = np.array(samples[0][2])[:, np.newaxis]
    covered = ((low <= known) & (known <= high)).mean(axis=1)
    errors = np.nanmean(share - known, axis=1)
    print(f"{model.__name__}, {count} days: covered {covered.round(3)}, bias {errors.round(3)}")
    chance = 3 * (0.95 * 0.05 / SAMPLES) ** 0.5
    assert covered.min() >= (0.93 if count > 30 else 0.91) - chance
    assert np.abs(errors).max() < bias
    assert (high - low).mean() < 4 / count**0.5


def test_too_few_days_give_no_share_and_a_constant_measure_gives_nothing():
    x = np.arange(40.0)
    assert indices([x[:19]], x[:19]).row(0) == (None, 0, 1)
    assert indices([x.astype(str)], x).row(0) == (None, 0, 1)
    assert indices([x], x == 7).row(0) == (None, 0, 1)
    assert indices([x], np.full(40, 0.1)).row(0) == (None, None, None)


def test_days_on_which_the_measure_is_undefined_are_left_out():
    x = np.arange(60.0)
    days = pl.DataFrame({"x": x, "y": [*x[:40], *[None] * 20], "point": 0})
    found = sensitivity(days, ["y"], ["x"], 0.95)
    assert found["days", "share", "low"].row(0) == pytest.approx((40, 1, 1))
