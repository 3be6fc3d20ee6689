"""Who bears the delay: operators, vertiports, and flights that lose their place in line."""

import math

import numpy as np
import polars as pl


def gini(values: pl.Series) -> float | None:
    """0 when all values are equal, and towards 1 when one holds everything.

    It is undefined for fewer than two values, and where one is negative.
    """
    ordered = np.sort(values.drop_nulls().to_numpy())
    count = len(ordered)
    if count < 2 or ordered[0] < 0:
        return None
    if ordered[-1] == 0:
        return 0.0
    return float((2 * np.arange(1, count + 1) - count - 1) @ ordered / (count * ordered.sum()))


def quarter_of_pairs(planned: pl.DataFrame, *, worst: bool) -> object:
    """The mean of the pairs' mean total TDC, over the worst or best quarter of them, rounded up."""
    pairs = planned.group_by("origin", "destination").agg(pl.col("tdc_total").mean().round(12))
    return pairs["tdc_total"].sort(descending=worst).head(math.ceil(pairs.height / 4)).mean()


def order_changes(planned: pl.DataFrame) -> pl.DataFrame:
    """The `reversals` and `overtaking` at each destination, from the table that `delays` gives.

    A reversal is a pair of flights in which the one that first asked to arrive earlier lands
    later. Overtaking adds up, over those pairs, by how many steps it lands later.
    """
    # Counting by pairs of steps keeps the join small, however many flights there are.
    slots = planned.group_by("destination", "requested_arrival", "arrival").agg(
        flights=pl.len().cast(pl.Int64)
    )
    # An overtaker asked for a later step, so it lands after this one unless it is early.
    most_early = (pl.col("requested_arrival") - pl.col("arrival")).max().over("destination")
    overtaken = slots.with_columns(
        step=pl.int_ranges(pl.col("requested_arrival") + 1 - most_early, "arrival")
    )
    pairs = pl.col("flights") * pl.col("flights_right")
    counts = (
        overtaken.explode("step")
        .join(slots, left_on=["destination", "step"], right_on=["destination", "arrival"])
        .filter(pl.col("requested_arrival_right") > pl.col("requested_arrival"))
        .group_by("destination")
        .agg(reversals=pairs.sum(), overtaking=(pairs * (pl.col("arrival") - pl.col("step"))).sum())
    )
    destinations = planned.select(pl.col("destination").unique().sort())
    return destinations.join(counts, on="destination", how="left", maintain_order="left").fill_null(
        0
    )
