"""From requests to trips, which differ where a flooding operator asks for copies."""

import polars as pl


def one_per_trip(flights: pl.LazyFrame, *day: str) -> pl.LazyFrame:
    """The row of the request that each trip flies, or of its original if it flies none.

    An operator flies whichever copy delays it least, but cannot undo a diversion of the first to
    leave. That row is held against what the original asked for, and when. `day` names the columns
    that tell days apart, if there are several.
    """
    trip, endings = [*day, "original"], ("planned", "diverted", "cancelled")
    asked_later_by = pl.col("requested_departure") - pl.col("requested_departure").min().over(trip)
    in_order = pl.col("flight").sort_by("departure", "flight", nulls_last=True)
    is_first = pl.col("flight") == in_order.first().over(trip)
    return (
        flights.with_columns(
            pl.col("tdc_total") + asked_later_by,
            pl.col("requested_departure") - asked_later_by,
            pl.col("requested_arrival") - asked_later_by,
            pl.col("due").min().over(trip),
        )
        .sort(
            *trip,
            ~(is_first & (pl.col("status") == "diverted")).fill_null(False),
            *(pl.col("status") != each for each in endings),
            "tdc_total",
            "flight",
            nulls_last=True,
        )
        .unique(trip, keep="first", maintain_order=True)
    )
