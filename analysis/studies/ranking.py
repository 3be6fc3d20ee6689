"""Which points could be the best: multiple comparisons with the best, on paired days."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
import scipy  # It imports `scipy.special` on first use, which a worker does not come to.
from numpy.typing import NDArray

from analysis.measures.statistics import TIE
from analysis.measures.targets import parse_best
from analysis.tables.study import OPTIONAL_TABLES, rival_groups


def ranking(days: pl.DataFrame, info: Mapping[str, Any]) -> pl.DataFrame:
    """A row for each point. `could_be_best` is null where no day has the measure."""
    schema = OPTIONAL_TABLES["ranking"]
    if not info["study"]["best"]:
        return pl.DataFrame(schema=schema)
    measure, wants_more = parse_best(info["study"]["best"])
    values = np.full((len(info["points"]), info["replications"]), np.nan)
    values[days["point"], days["replication"]] = days[measure].cast(pl.Float64)
    costs, counts = -values if wants_more else values, np.isfinite(values).sum(axis=1)
    rows = []
    for group, points in enumerate(rival_groups(info["points"])):
        # Points that share a simulation are one rival, not several.
        rivals = {info["points"][point]["simulation"]: point for point in points if counts[point]}
        kept = could_be_best(costs[list(rivals.values())], info["study"]["confidence"])
        verdicts = dict(zip(rivals, kept.tolist(), strict=True))
        for point in points:
            mean = float(np.nanmean(values[point])) if counts[point] else None
            verdict = verdicts.get(info["points"][point]["simulation"])
            rows.append((point, group, int(counts[point]), mean, verdict))
    return pl.DataFrame(rows, schema, orient="row")


def could_be_best(costs: NDArray[np.float64], confidence: float) -> NDArray[np.bool_]:
    """Which rows may have the least expected cost. Each column is a day, and NaN is undefined.

    With this confidence, every row that has the least is kept, however many tie for it. A row is
    tested against each rival with Bonferroni's correction, and the rows together by Holm's method.
    """
    count = len(costs)
    chances = np.array([(count - 1) * _chances_if_no_worse(row - costs).min() for row in costs])
    kept = np.ones(count, dtype=bool)
    for place, row in enumerate(chances.argsort()[:-1]):
        if chances[row] > (1 - confidence) / (count - place):
            break
        kept[row] = False
    return kept


def _chances_if_no_worse(excess: NDArray[np.float64]) -> NDArray[np.float64]:
    """The p-value of a one-sided paired t test, for each row of daily excesses over a rival."""
    excess = np.where(np.abs(excess) < TIE, 0, excess)
    days = np.isfinite(excess).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.nansum(excess, axis=1) / days
        variance = np.nansum((excess - mean[:, np.newaxis]) ** 2, axis=1) / (days - 1)
        chances = scipy.special.stdtr(days - 1, -mean / np.sqrt(variance / days))
    # Days that all tie give no t, and neither does a single day.
    return np.where(np.isnan(chances), 1.0, chances)
