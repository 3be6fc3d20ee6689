"""A run as an onlooker saw it. Each trip flies once, although each copy of it may hold a plan."""

import polars as pl

from analysis.tables.run import RunTables

COPY = "copy"

_IN_THE_AIR = ("rerouted", "diverted", "breach")


def with_copies_marked(run: RunTables) -> pl.DataFrame:
    """Every flight. One that stands for a trip is its row of `trips`, and any other is a `copy`.

    A copy has no times or delay, and its `reason` names the flight that stands for its trip.
    A fleet's flights that carry no trip are neither, and are as they were.
    """
    reason = pl.format("flight {} stands for this trip", "chosen")
    has_plan = pl.col("departure").is_not_null()
    end = pl.when(has_plan).then(pl.lit("its plan was not flown")).otherwise("reason")
    copies = (
        run.flights.join(run.trips, on="flight", how="anti")
        .join(run.trips.select("original", chosen="flight"), on="original")
        .with_columns(status=pl.lit(COPY), reason=pl.concat_str(reason, end, separator="; "))
        .drop("chosen", "departure", "arrival", "tdc", "tdc_total", "length")
    )
    others = run.flights.join(run.trips, on="original", how="anti")
    return pl.concat([run.trips, others, copies], how="diagonal").sort("flight")


def events_that_happened(run: RunTables) -> pl.DataFrame:
    """`events`, less what the plans of copies met in the air."""
    has_flown = pl.col("flight").is_in(run.flown_paths["flight"].unique().implode())
    return run.events.filter(has_flown | ~pl.col("event").is_in(_IN_THE_AIR))
