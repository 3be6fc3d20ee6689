"""How many replications a requested precision takes."""

import math

import polars as pl

from analysis.measures.statistics import mean_interval
from simcore.study.design.settings import StudySettings


def shortfall(days: pl.DataFrame, settings: StudySettings) -> float:
    """The widest interval, as a multiple of the width asked for. At most 1 means precise enough."""
    assert settings.precision is not None
    means = mean_interval(days, settings.columns[0], ["simulation"], settings.confidence)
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
