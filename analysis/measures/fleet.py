"""What a fleet did with its day: where its aircraft stood, and who waited for them."""

import polars as pl

from analysis.tables.run import RunTables


def legs(run: RunTables) -> pl.DataFrame:
    """The fleets' flights that took off, each aircraft's in order, and where each `landed`."""
    ends = run.paths.group_by("flight").agg(pl.col("resource").sort_by("step").last())
    landed = ends.join(run.resources, on="resource").select("flight", landed="name")
    flown = run.flights.drop_nulls(["aircraft", "departure"])
    return flown.join(landed, on="flight").sort("aircraft", "departure")


def stays(run: RunTables) -> pl.DataFrame:
    """Each stay of an `aircraft` at a `vertiport`, from step `landed` to step `left`.

    The first of a day has no landing, and the last no leaving.
    """
    starts = run.aircraft.select("aircraft", vertiport="start")
    later = legs(run).select("aircraft", "departure", vertiport="landed", landed="arrival")
    return (
        pl.concat([starts, later], how="diagonal")
        .sort("aircraft", "landed")
        .with_columns(left=pl.col("departure").shift(-1).over("aircraft"))
        .drop("departure")
    )


def stands(run: RunTables) -> pl.DataFrame:
    """For each vertiport, the most aircraft on the ground at once: the `stands` that it needs.

    An aircraft counts at the steps of its landing and of its take-off. `at_start` and `at_end`
    are the aircraft there when the day begins and when it is over.
    """
    stood = stays(run)
    changes = pl.concat(
        [
            stood.select("vertiport", step="landed", change=1),
            stood.drop_nulls("left").select("vertiport", step=pl.col("left") + 1, change=-1),
        ]
    )
    by_step = changes.group_by("vertiport", "step").agg(pl.col("change").sum()).sort("step")
    on_the_ground = pl.col("change").cum_sum()
    counts = by_step.group_by("vertiport").agg(
        stands=on_the_ground.max(),
        at_start=pl.col("change").filter(pl.col("step").is_null()).sum(),
        at_end=on_the_ground.last(),
    )
    ports = run.resources.filter(kind="vertiport").select(vertiport="name")
    listed = ports.join(counts, on="vertiport", how="left", maintain_order="left")
    return listed.with_columns(pl.exclude("vertiport").fill_null(0).cast(pl.Int64))


def waiting_for_aircraft(run: RunTables) -> pl.DataFrame:
    """For each step at which it changed, the `queue` of parties who are due and have no flight."""
    asked = run.flights.select("flight", boarded="due")
    parties = run.passengers.unique("party").join(asked, on="flight", how="left")
    spans = parties.select(
        start=pl.col("requested_departure") - 1 + pl.col("wait_pooling").fill_null(0),
        end=pl.coalesce("boarded", "settled"),
    ).filter(pl.col("end") > pl.col("start"))
    changes = pl.concat([spans.select(step="start", change=1), spans.select(step="end", change=-1)])
    by_step = changes.group_by("step").agg(pl.col("change").sum()).sort("step")
    return by_step.select("step", queue=pl.col("change").cum_sum())


def share_boarded_at_once(passengers: pl.DataFrame, trips: pl.DataFrame) -> object:
    """Of these passengers, those whose flight was asked for when due, and was `served_at_once`."""
    flights = trips.select("flight", "served_at_once", asked="requested_departure")
    when_due = pl.col("asked") == pl.col("requested_departure") + pl.col("wait_pooling")
    is_served = when_due & pl.col("served_at_once") & (pl.col("status") != "gave_up")
    aboard = passengers.join(flights, on="flight", how="left")
    return aboard.select(is_served.fill_null(False).mean()).item()
