"""Means across days with the days' known luck regressed out: the method of control variates.

A control is a number for each day whose true mean is 0. So the mean of a measure is estimated by
its regression's value where every control is 0. docs/reference/studies.md gives the method.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl
import scipy  # It imports `scipy.special` on first use.
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FEWEST_DAYS = 15
DAYS_A_CONTROL = 4
NO_GAIN = pl.when(pl.col("high").is_not_null()).then(1.0)
# Below this gain, a plain interval would have needed under half of the days.
_COSTLY = 0.5
# A day that one control singles out decides that control's slope alone.
_MOST_LEVERAGE = 0.99
# The days that a small sample lacks are the extreme ones, at which a straight line is furthest off.
# These two allow for that, and fade as days are added. They were chosen on made-up lognormal days.
_FOR_SKEWNESS, _FOR_CURVATURE = 4, 2


def controlled_means(
    values: Floats, controls: Floats, confidence: float = 0.95
) -> tuple[Floats, Floats] | None:
    """The mean of each column of `values`, and half its interval. Rows are days.

    It is None if the days are too few. The jackknife removes the regression's bias, and gives a
    variance that holds where busy days vary more than quiet ones.
    """
    days = len(values)
    if days < FEWEST_DAYS:
        return None
    varying = controls[:, np.ptp(controls, axis=0) > 0]
    design = np.column_stack([np.ones(days), varying / varying.std(axis=0)])
    weights = np.linalg.pinv(design, rtol=1e-9)
    leverage = np.einsum("ij,ji->i", design, weights)
    slopes = round(leverage.sum()) - 1
    if not slopes or days < DAYS_A_CONTROL * slopes or leverage.max() > _MOST_LEVERAGE:
        return None
    fit = weights @ values
    # By how much each day moves the estimate.
    moves = (weights[0] / (1 - leverage))[:, None] * (values - design @ fit)
    spread = values - values.mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        skewness = np.nan_to_num((spread**3).mean(axis=0) / values.std(axis=0) ** 3)
    variance = (days - 1) * moves.var(axis=0) * (1 + _FOR_SKEWNESS * skewness**2 / days)
    variance += values.var(axis=0, ddof=1) / days * _FOR_CURVATURE / days
    t = scipy.special.stdtrit(days - 1 - slopes, (1 + confidence) / 2)
    return fit[0] + (days - 1) * moves.mean(axis=0), t * np.sqrt(variance)


def with_controls(
    plain: pl.DataFrame,
    values: pl.DataFrame,
    by: Sequence[str],
    controls_of: Callable[[Any], Floats] | None,
    confidence: float = 0.95,
) -> pl.DataFrame:
    """A table of `mean_interval`, adjusted wherever that is sound, and with each row's `gain`.

    `values` has each `value` in order of replication. `controls_of` takes the first key of `by`,
    and gives a row for every replication. So a measure that any day lacks stays plain.
    """
    if controls_of is None:
        return plain.with_columns(gain=NO_GAIN)
    defined = values.filter(pl.col("value").is_finite())
    rows = plain.join(defined.group_by(by).agg("value"), on=by, how="left", maintain_order="left")
    means, halves = np.full((2, plain.height), np.nan)
    for (key,), group in rows.with_row_index("row").filter(pl.col("std") > 0).group_by(by[0]):
        controls = controls_of(key)
        whole = group.filter(pl.col("value").list.len() == len(controls))
        days = whole["value"].list.to_array(len(controls)).to_numpy().T
        if whole.height and (found := controlled_means(days, controls, confidence)):
            # No day lies beyond these, so a share stays a share.
            means[whole["row"]] = found[0].clip(days.min(axis=0), days.max(axis=0))
            halves[whole["row"]] = found[1] + abs(means[whole["row"]] - found[0])
    mean, half = (pl.lit(pl.Series(each, nan_to_null=True)) for each in (means, halves))
    return plain.with_columns(
        mean=pl.coalesce(mean, "mean"),
        low=pl.coalesce(mean - half, "low"),
        high=pl.coalesce(mean + half, "high"),
        gain=pl.coalesce(((pl.col("high") - pl.col("mean")) / half) ** 2, NO_GAIN),
    )


def controls_by(controls: pl.DataFrame, key: str) -> Callable[[Any], Floats]:
    """From a table with this key, `replication` and the controls, in order of replication."""
    parts = controls.drop("replication").partition_by(key, as_dict=True, include_key=False)
    return lambda value: parts[(value,)].fill_null(0).to_numpy().astype(float)


def cautions_on_gain(estimates: pl.DataFrame, places: str, days: int, remedy: str) -> list[str]:
    """Where control variates were asked for, and did not help.

    `estimates` have a `measure` and the `place` that they are at. `places` says how many there are
    in all, and `remedy` names the setting that adds days.
    """

    def where(rows: pl.DataFrame) -> tuple[str, str]:
        measures = ", ".join(rows["measure"].unique(maintain_order=True))
        return f"The interval of {measures}", f"at {rows['place'].n_unique():,} of {places}"

    found = []
    plain = estimates.filter(pl.col("std") > 0, gain=1)
    if plain.height and days < FEWEST_DAYS:
        found.append(
            f"Every interval is the plain one, since control variates need {FEWEST_DAYS} days or "
            f"more. Raise {remedy} from {days}."
        )
    elif plain.height:
        found.append(
            "{} is the plain one {}. ".format(*where(plain))
            + f"Control variates need {DAYS_A_CONTROL} days for each control, demand or inputs "
            "that vary, and the measure on every day."
        )
    if (wider := estimates.filter(pl.col("gain") < _COSTLY)).height:
        found.append(
            "{} is wider than the plain one {}, ".format(*where(wider))
            + f"up to {min(wider['gain']) ** -0.5:.1f} times as wide. Control variates explain too "
            f"little of it in these days. Raise {remedy}, or do without study.control_variates."
        )
    return found
