"""Which resources caused the delay."""

import polars as pl

from analysis.measures.delay import as_filed
from analysis.measures.load import resource_use
from analysis.tables.run import RunTables

_PLACE = ("resource", "facility")


def delay_shares(run: RunTables) -> pl.DataFrame:
    """Each planned trip's `tdc_total` in parts: a `delay` for each `round` and `resource`.

    An attempt answers for what the trip lost between asking for it and asking next, or flying. What
    its round gave it is split evenly among that round's holdups, and what came after filing among
    those of the events. If a trip flew a copy, the original's attempts answer in the same way for
    the steps between their requests. What has no holdup, as a late aircraft has not, gets a null
    `resource`. `facility` is as in `holdups`. A wait for a stand or a charger is no attempt's.
    """
    stretches = _stretches(run)
    moved = pl.col("requested_departure") - pl.col("first_departure")
    in_the_air = pl.col("requested_arrival") - pl.col("first_arrival") - moved
    lost = moved + run.scenario["planner"]["alpha"] * in_the_air
    attempts = (
        run.attempts.join(stretches, on="flight")
        .sort("flight", "round")
        .with_columns(lost=pl.when("is_flown").then(lost).otherwise(lost.clip(None, "total")))
    )
    lost_next = pl.col("lost").shift(-1).over("flight")
    steps = pl.min_horizontal("end", "departure") - pl.max_horizontal("start", "first_departure")
    grounded = (
        run.ground_waits.join(stretches, on="flight")
        .join(run.flights["flight", "departure"], on="flight")
        .with_columns(delay=steps.clip(0).cast(pl.Float64))
    )

    def with_grounded(rows: pl.DataFrame, attempts: pl.Expr) -> pl.DataFrame:
        after = grounded.group_by("flight", "attempts").agg(grounded=pl.col("delay").sum())
        rows = rows.with_columns(attempts=attempts).join(
            after, on=["flight", "attempts"], how="left", maintain_order="left"
        )
        return rows.with_columns(pl.col("grounded").fill_null(0))

    attempts = with_grounded(attempts, pl.int_range(1, pl.len() + 1).over("flight"))
    by_attempt = attempts.with_columns(
        delay=lost_next.fill_null(pl.col("total")) - pl.col("lost") - pl.col("grounded"),
        is_flown=pl.col("is_flown") & lost_next.is_null(),
    ).join(as_filed(run)["flight", "round", "tdc"], on=["flight", "round"], how="left")
    # Of a plan that was not flown, only the delay that the trip then bore counts.
    in_round = pl.when("is_flown").then("tdc").otherwise(pl.min_horizontal("delay", "tdc"))
    # A quota can hold a request back before any round sees it.
    held_back = stretches.join(attempts.unique("flight", keep="first"), on="flight", how="left")
    held_back = with_grounded(held_back.drop("grounded"), pl.lit(0, pl.Int64))
    by_event = pl.col("event").is_not_null()
    parts = pl.concat(
        [
            _split(by_attempt, in_round, run.holdups.filter(~by_event)),
            _split(by_attempt, pl.col("delay") - in_round, run.holdups.filter(by_event)),
            held_back.select("trip", delay=pl.coalesce("lost", "total") - pl.col("grounded")),
            grounded.select("trip", *_PLACE, "delay"),
        ],
        how="diagonal",
    )
    totals = parts.group_by(pl.col("trip").alias("flight"), "round", *_PLACE).agg(
        pl.col("delay").sum()
    )
    return totals.filter(pl.col("delay").abs() > 1e-12).sort("flight", "round", *_PLACE)


def delay_by_place(run: RunTables) -> pl.DataFrame:
    """The resources that caused delay, worst first. `delay` adds up to all trips' `tdc_total`.

    Also the `share` of that total, the `flights` held up and, to compare, its `share_full`.
    A vertiport's pads, stands and chargers each have a row of their own, whose `kind` says so.
    The row with no `resource` is the delay that no full resource explains. Empty flights fill
    resources, but their own delay is left out, and so is a passenger's wait for an aircraft.
    """
    totals = (
        delay_shares(run)
        .group_by(_PLACE)
        .agg(pl.col("delay").sum(), flights=pl.col("flight").n_unique().cast(pl.Int64))
    )
    facility = pl.when(use="pads").then("use").alias("facility")
    busiest = resource_use(run).group_by("resource", facility).agg(pl.col("share_full").max())
    return (
        totals.join(run.resources.select("resource", "name", "kind"), on="resource", how="left")
        .join(busiest, on=_PLACE, how="left", nulls_equal=True)
        .with_columns(
            share=pl.col("delay") / pl.col("delay").sum(), kind=pl.coalesce("facility", "kind")
        )
        .select("resource", "name", "kind", "delay", "share", "flights", "share_full")
        .sort(pl.col("resource").is_null(), -pl.col("delay").round(9), "resource", "kind")
    )


def _stretches(run: RunTables) -> pl.DataFrame:
    """The flights that answer for each planned `trip`'s delay, and the `total` that each does."""
    trips = run.trips.filter(status="planned").select(
        "original", trip="flight", trip_total="tdc_total"
    )
    flights = run.flights.join(trips, on="original").with_columns(
        is_flown=pl.col("flight") == pl.col("trip")
    )
    own = pl.col("tdc_total").filter("is_flown").first().over("trip")
    return flights.filter(pl.col("is_flown") | (pl.col("flight") == pl.col("original"))).select(
        *("trip", "flight", "is_flown"),
        first_departure="requested_departure",
        first_arrival="requested_arrival",
        total=pl.when("is_flown").then(own).otherwise(pl.col("trip_total") - own),
    )


def _split(attempts: pl.DataFrame, delay: pl.Expr, holdups: pl.DataFrame) -> pl.DataFrame:
    return attempts.join(holdups, on=["flight", "round"], how="left").select(
        "trip", "round", *_PLACE, delay=delay / pl.len().over("flight", "round")
    )
