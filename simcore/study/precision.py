"""How many replications a requested precision takes."""

import math

import polars as pl

from analysis.measures.control_variates import controls_by, with_controls
from analysis.measures.statistics import mean_interval
from simcore.study.design.settings import StudySettings


def first_means(
    days: pl.DataFrame, controls: pl.DataFrame | None, settings: StudySettings
) -> pl.DataFrame:
    """Each simulation's mean of the first of the study's measures, as the summary would have it."""
    # A measure of the user's own has no column if every day failed.
    first = days.get_column(settings.columns[0], default=pl.Series(dtype=pl.Float64))
    values = days.select("simulation", value=first.cast(pl.Float64))
    plain = mean_interval(values, "value", ["simulation"], settings.confidence)
    controls_of = None if controls is None else controls_by(controls, "simulation")
    return with_controls(plain, values, ["simulation"], controls_of, settings.confidence)


def shortfall(means: pl.DataFrame, settings: StudySettings) -> float:
    """The widest interval, as a multiple of the width asked for. At most 1 means precise enough."""
    assert settings.precision is not None
    worst = 0.0
    # A point that never has the measure, such as F under TFMP, has nothing to be precise about.
    for mean, high in means.drop_nulls("mean").select("mean", "high").iter_rows():
        wanted = settings.precision
        if isinstance(wanted, str):
            wanted = abs(mean) * float(wanted.removesuffix("%")) / 100
        half_width = math.inf if high is None else high - mean
        if half_width:
            worst = max(worst, half_width / wanted if wanted else math.inf)
    return worst


def next_count(count: int, shortfall: float, cap: int) -> int:
    """Intervals narrow as 1/√n. A few days judge the spread badly, so at most double them."""
    return min(cap, max(count + 1, math.ceil(count * min(2.0, shortfall**2))))
