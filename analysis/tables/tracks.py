"""What the `tracks` table would hold if every flight kept exactly to its plan."""

import polars as pl

LEAST_PACE = 0.1
"""However large its error in speed, a flight takes at least this share of its planned time."""


def planned_stays(paths: pl.DataFrame) -> pl.DataFrame:
    """Each stay in a sector. That of step t lasts from t up to t + 1, and a hold lengthens it."""
    flight, resource, step = pl.col("flight"), pl.col("resource"), pl.col("step")
    is_in_the_air = (flight == flight.shift(1)) & (flight == flight.shift(-1))
    is_entry = (flight != flight.shift()) | (resource != resource.shift())
    return (
        paths.lazy()
        .sort("flight", "step")
        .with_columns(is_in_the_air=is_in_the_air)
        .filter(is_entry)
        .select("flight", "resource", "is_in_the_air", enter=step, leave=step.shift(-1))
        .filter("is_in_the_air")
        .select("flight", "resource", pl.col("enter", "leave").cast(pl.Float64))
        .collect()
    )
