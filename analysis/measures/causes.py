"""Which places caused the delay."""

import polars as pl

from analysis.measures.load import resource_use
from analysis.measures.summary import as_filed
from analysis.saved.run import Run


def delay_shares(run: Run) -> pl.DataFrame:
    """Each planned trip's `tdc_total` in parts: a `delay` for each `round` and `resource`.

    An attempt answers for what the trip lost between asking for it and asking next, or flying. That
    is split evenly among its holdups. What has no holdup gets a null `resource`.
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
    # An aircraft that was not ready has only itself to blame for the wait that followed.
    missed = _missed_plans(run)
    by_attempt = by_attempt.join(missed, on=["flight", "round"], how="left").with_columns(
        pl.coalesce("as_filed", "delay").alias("delay"), own=pl.col("delay") - pl.col("as_filed")
    )
    blamed = by_attempt.join(run.holdups.drop("step"), on=["flight", "round"], how="left").select(
        "flight", "round", "resource", delay=pl.col("delay") / pl.len().over("flight", "round")
    )
    own = by_attempt.drop_nulls("own").select("flight", "round", delay="own")
    parts = pl.concat([blamed, own, held_back], how="diagonal")
    totals = parts.group_by("flight", "round", "resource").agg(pl.col("delay").sum())
    return totals.filter(pl.col("delay").abs() > 1e-12).sort("flight", "round", "resource")


def delay_by_place(run: Run) -> pl.DataFrame:
    """The places that caused delay, worst first. The `delay` adds up to all trips' `tdc_total`.

    Also the `share` of that total, the `flights` held up and, to compare, the place's `share_full`.
    The row with no `resource` is the delay that no full place explains.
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


def _missed_plans(run: Run) -> pl.DataFrame:
    """For each plan that was missed, the TDC with which it had been filed."""
    missed = run.events.filter(event="missed").select("flight", departure="step")
    plans = as_filed(run).join(missed, on=["flight", "departure"])
    # An earlier plan with the same departure was taken back before it.
    last = plans.sort("round").unique(["flight", "departure"], keep="last")
    return last.select("flight", "round", as_filed="tdc")
