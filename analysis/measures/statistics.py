"""Estimates across independent days, with their confidence intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
import scipy  # It imports `scipy.special` on first use, which one day does not come to.

# Two days' means that differ by less than this differ only by rounding.
TIE = 1e-9
PERCENTS = (5, 50, 95)


def mean_interval(
    days: pl.DataFrame, column: str, by: Sequence[str] = (), confidence: float = 0.95
) -> pl.DataFrame:
    """For each group: `days`, `mean`, `std`, and Student's t interval from `low` to `high`.

    Nulls are left out, and not counted in `days`. One day gives no interval.
    """
    value = pl.col(column).cast(pl.Float64)
    moments = {"days": value.count().cast(pl.Int64), "mean": value.mean(), "std": value.std()}
    found = days.group_by(by, maintain_order=True).agg(**moments) if by else days.select(**moments)
    t = pl.Series(scipy.special.stdtrit(found["days"].to_numpy() - 1, (1 + confidence) / 2))
    half_width = (t * pl.col("std") / pl.col("days").sqrt()).fill_nan(None)
    return found.with_columns(low=pl.col("mean") - half_width, high=pl.col("mean") + half_width)


def within_bounds(means: pl.DataFrame, is_share: pl.Expr, least: float = 0.0) -> pl.DataFrame:
    """Cut the intervals of shares at `least` and 1. The truth is never in the part that goes.

    A measure of a user's may be named as a share and be none, so its mean must look like one.
    """
    ends, is_bounded = pl.col("low", "high"), is_share & pl.col("mean").is_between(least, 1)
    return means.with_columns(pl.when(is_bounded).then(ends.clip(least, 1)).otherwise(ends))


def share_interval(
    counts: pl.DataFrame, column: str, out_of: str = "days", confidence: float = 0.95
) -> pl.DataFrame:
    """Add `COLUMN_low` and `COLUMN_high`: the Clopper-Pearson interval of `column` / `out_of`."""
    hits, total, tail = counts[column].to_numpy(), counts[out_of].to_numpy(), (1 - confidence) / 2
    low = pl.Series(scipy.special.betaincinv(hits, total - hits + 1, tail))
    high = pl.Series(scipy.special.betaincinv(hits + 1, total - hits, 1 - tail))
    count, defined = pl.col(column), pl.col(out_of) > 0
    return counts.with_columns(
        pl.when(defined & (count == 0)).then(0.0).when(defined).then(low).alias(f"{column}_low"),
        pl.when(defined & (count == pl.col(out_of)))
        .then(1.0)
        .when(defined)
        .then(high)
        .alias(f"{column}_high"),
    )


def paired_interval(
    pairs: pl.DataFrame, column: str, baseline: str, by: Sequence[str], confidence: float = 0.95
) -> pl.DataFrame:
    """The mean of `column` − `baseline`, and the days on which it was `lower`, `tied` or `higher`.

    The shares of days lower and higher are out of all paired days, ties included.
    """
    difference = pl.col("difference")
    pairs = pairs.with_columns(difference=pl.col(column) - pl.col(baseline)).with_columns(
        difference=pl.when(difference.abs() < TIE).then(0.0).otherwise(difference)
    )
    signs = pairs.group_by(by, maintain_order=True).agg(
        lower=(difference < 0).sum().cast(pl.Int64),
        tied=(difference == 0).sum().cast(pl.Int64),
        higher=(difference > 0).sum().cast(pl.Int64),
    )
    found = mean_interval(pairs, "difference", by, confidence).hstack(signs.drop(by))
    for side in ("lower", "higher"):
        found = share_interval(found, side, confidence=confidence)
    return found


def percentile_interval(
    days: pl.DataFrame,
    column: str,
    by: Sequence[str],
    confidence: float = 0.95,
    percents: Sequence[int] = PERCENTS,
) -> pl.DataFrame:
    """For each group and `percent`: the least `value` that so many of its `days` do not exceed.

    `low` and `high` are two of the days' own values, which hold the true percentile between them
    whatever the distribution. An end is null if the days are too few to give one.
    """
    ordered = pl.col(column).cast(pl.Float64).fill_nan(None).drop_nulls().sort()
    groups = days.group_by(by, maintain_order=True).agg(ordered=ordered, days=ordered.len())
    ranks = pl.DataFrame(
        [
            (count, percent, *_ranks(count, percent, confidence))
            for count in groups["days"].unique()
            for percent in percents
        ],
        dict.fromkeys(("days", "percent", "value", "low", "high"), pl.Int64),
        orient="row",
    )
    found = groups.cast({"days": pl.Int64}).join(ranks, on="days", maintain_order="left_right")
    at_rank = {
        rank: pl.col("ordered").list.get(pl.col(rank) - 1, null_on_oob=True)
        for rank in ("value", "low", "high")
    }
    return found.select(*by, "percent", "days", **at_rank)


def _ranks(count: int, percent: int, confidence: float) -> tuple[int, int | None, int]:
    """Counted from 1. The number of days below a true percentile is binomial."""
    tail = (1 - confidence) / 2
    below, above = (
        int((scipy.special.bdtr(np.arange(count), count, share / 100) <= tail).sum())
        for share in (percent, 100 - percent)
    )
    return max(1, -(-count * percent // 100)), below or None, count + 1 - above


def quantiles(rows: pl.LazyFrame, column: str, percents: Mapping[str, int]) -> dict[str, float]:
    """For each percentage, the least value that so many of the rows do not exceed.

    Delays take few distinct values, so counting each one is exact and needs little memory.
    """
    counts = rows.select(column).drop_nulls().group_by(column).len("rows")
    tally = counts.collect(engine="streaming").sort(column)
    if tally.is_empty():
        return {}
    at_most = tally["rows"].cast(pl.Int64).cum_sum()
    return {
        name: tally[column].filter(100 * at_most >= percent * at_most[-1])[0]
        for name, percent in percents.items()
    }
