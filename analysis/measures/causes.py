"""Which resources caused the delay."""

import polars as pl

from analysis.measures.delay import as_filed
from analysis.measures.load import resource_use
from analysis.tables.run import RunTables


def delay_shares(run: RunTables) -> pl.DataFrame:
    """Each planned trip's `tdc_total` in parts: a `delay` for each `round` and `resource`.

    An attempt answers for what the trip lost between asking for it and asking next, or flying. What
    its round gave it is split evenly among that round's holdups, and what came after filing among
    those of the events. What has no holdup, as a late aircraft has not, gets a null `resource`.
    """
    alpha = run.scenario["planner"]["alpha"]
    trips = run.trips.filter(status="planned").select(
        "flight",
        "tdc_total",
        first_departure="requested_departure",
        first_arrival="requested_arrival",
    )
    moved = pl.col("requested_departure") - pl.col("first_departure")
    lost_before = moved + alpha * (pl.col("requested_arrival") - pl.col("first_arrival") - moved)
    attempts = (
        run.attempts.join(trips, on="flight").sort("flight", "round").with_columns(lost=lost_before)
    )
    lost_after = pl.col("lost").shift(-1).over("flight").fill_null(pl.col("tdc_total"))
    by_attempt = attempts.select("flight", "round", delay=lost_after - pl.col("lost"))
    # A quota can hold a request back before any round sees it.
    held_back = attempts.unique("flight", keep="first").select("flight", delay="lost")
    filed = as_filed(run).select("flight", "round", "tdc")
    in_round = pl.min_horizontal("delay", "tdc")
    by_attempt = by_attempt.join(filed, on=["flight", "round"], how="left")
    by_event = pl.col("event").is_not_null()
    parts = pl.concat(
        [
            _split(by_attempt, in_round, run.holdups.filter(~by_event)),
            _split(by_attempt, pl.col("delay") - in_round, run.holdups.filter(by_event)),
            held_back,
        ],
        how="diagonal",
    )
    totals = parts.group_by("flight", "round", "resource").agg(pl.col("delay").sum())
    return totals.filter(pl.col("delay").abs() > 1e-12).sort("flight", "round", "resource")


def delay_by_place(run: RunTables) -> pl.DataFrame:
    """The resources that caused delay, worst first. `delay` adds up to all trips' `tdc_total`.

    Also the `share` of that total, the `flights` held up and, to compare, its `share_full`.
    The row with no `resource` is the delay that no full resource explains.
    """
    totals = (
        delay_shares(run)
        .group_by("resource")
        .agg(pl.col("delay").sum(), flights=pl.col("flight").n_unique().cast(pl.Int64))
    )
    busiest = resource_use(run).group_by("resource").agg(pl.col("share_full").max())
    return (
        totals.join(run.resources.select("resource", "name", "kind"), on="resource", how="left")
        .join(busiest, on="resource", how="left")
        .with_columns(share=pl.col("delay") / pl.col("delay").sum())
        .select("resource", "name", "kind", "delay", "share", "flights", "share_full")
        .sort(pl.col("resource").is_null(), -pl.col("delay").round(9), "resource")
    )


def _split(attempts: pl.DataFrame, delay: pl.Expr, holdups: pl.DataFrame) -> pl.DataFrame:
    return attempts.join(holdups, on=["flight", "round"], how="left").select(
        "flight", "round", "resource", delay=delay / pl.len().over("flight", "round")
    )
