"""The least stays of flights that have an aircraft type, worked out from the `legs` table."""

import polars as pl
from polars import col


def stays(visits: pl.DataFrame, legs: pl.DataFrame, *plan: str) -> pl.DataFrame:
    """Each stay in a sector, with its first `step`, the steps `stayed`, and the `least` allowed.

    The columns `plan` tell one plan's visits from another's. `least` is null if a leg is unknown.
    """
    stayed = (
        visits.sort(*plan, "step")
        .group_by(*plan, "resource", stay=pl.struct(*plan, "resource").rle_id())
        .agg(col("step").min(), stayed=pl.len().cast(pl.Int64))
        .sort("stay")
        .with_columns(before=col("resource").shift().over(plan))
        .drop_nulls("before")
    )
    moves = legs.select("flight", "steps", before="resource", resource="next")
    is_last = col("stay") == col("stay").max().over(plan)
    whole = (col("steps").cum_sum().over(plan) + 1e-9).floor().cast(pl.Int64)
    # The landing is flown in the last sector too.
    until = pl.when(is_last.shift(-1)).then(col("whole").shift(-1)).otherwise("whole")
    return (
        stayed.join(moves, on=["flight", "before", "resource"], how="left", maintain_order="left")
        .with_columns(whole=whole)
        .with_columns(least=until - col("whole").shift(fill_value=0).over(plan))
        .filter(~is_last)
        .select(*plan, "resource", "step", "stayed", "least")
    )
