"""A trip is one story, told forward in time, however many copies of it were requested.

At each moment its plan is, of those that its flights then hold, the one that leaves first. Any
other is a spare, and what befalls a spare does not befall the trip. With no plan it is waiting.
`run.trips` has the flight that the story ends with.
"""

import polars as pl

from analysis.tables.run import RunTables, once_per_run

TAKEN_AWAY = ("revoked", "displaced")
BACK_IN_THE_QUEUE = ("missed", *TAKEN_AWAY)


@once_per_run
def held_plans(run: RunTables) -> pl.DataFrame:
    """Each plan that a round filed: the `trip`, its `departure`, and the step that it was `filed`.

    If its flight had to ask again, also the step that it was `lost`, and to which `event`.
    """
    nth = pl.int_range(pl.len()).over("flight")
    departures = run.plans.group_by("flight", "round").agg(departure=pl.col("step").min())
    losses = run.events.filter(pl.col("event").is_in(BACK_IN_THE_QUEUE)).sort("step")
    return (
        run.attempts.filter(outcome="filed")
        .sort("round")
        .select("flight", "round", nth=nth)
        .join(run.rounds.select("round", filed="step"), on="round")
        .join(departures, on=["flight", "round"], how="left")
        .join(losses.select("flight", "event", lost="step", nth=nth), ["flight", "nth"], "left")
        .join(run.flights["flight", "original"], on="flight")
        .join(run.trips.select("original", trip="flight"), on="original")
        .select("trip", "flight", "departure", "filed", "lost", "event")
    )


@once_per_run
def trip_events(run: RunTables) -> pl.DataFrame:
    """What befell trips: a `step` and an `event`, under the `flight` that `run.trips` has."""
    held = held_plans(run)
    losses = held.drop_nulls("lost")
    # A loss comes before the rounds that could file its trip at that step.
    was_spare = losses.join(held, on="trip", suffix="_other").filter(
        pl.col("filed_other") < pl.col("lost"),
        (pl.col("lost_other") > pl.col("lost")).fill_null(True),
        (pl.col("departure_other") < pl.col("departure"))
        | (
            (pl.col("departure_other") == pl.col("departure"))
            & (pl.col("flight_other") < pl.col("flight"))
        ),
    )
    on_the_ground = losses.join(was_spare, on=["flight", "lost"], how="anti")
    at_the_end = run.events.filter(~pl.col("event").is_in(BACK_IN_THE_QUEUE))
    events = [
        on_the_ground.select(step="lost", event="event", flight="trip"),
        at_the_end.join(run.trips, on="flight", how="semi").select("step", "event", "flight"),
    ]
    return pl.concat(events).unique().sort("step", "flight", "event")


def waiting_changes(run: RunTables) -> pl.DataFrame:
    """Each `step` at which a `trip` stopped waiting, a `change` of −1, or went back to it, of 1."""
    held = held_plans(run)
    gains = held.select("trip", step="filed", change=-1)
    losses = held.drop_nulls("lost").select("trip", step="lost", change=1)
    in_order = pl.concat([losses, gains]).sort("step", maintain_order=True)
    plans_held = -pl.col("change").cum_sum().over("trip")
    return in_order.filter(plans_held == pl.when(change=1).then(0).otherwise(1))


def service(run: RunTables) -> pl.DataFrame:
    """For each trip's `flight`, whether it was planned at `first_try`, and `served_at_once`.

    At first try, it flew to its destination on a plan from the first round that could take it, and
    lost none on the way. A trip whose own operator gave such a plan back, as called off or not
    ready, was still served at once unless the provider then let it down. One that was put off for
    a stand or a charger is neither.
    """
    events, held = trip_events(run), held_plans(run)
    due = run.trips.select("due", trip="flight")
    refusals = run.attempts.filter(pl.col("outcome") != "filed").join(run.rounds, on="round")

    def among(flights: pl.Series) -> pl.Expr:
        return pl.col("flight").is_in(flights.implode())

    def met(*kinds: str) -> pl.Expr:
        return among(events.filter(pl.col("event").is_in(kinds))["flight"])

    filed_when_due = among(held.join(due, on="trip").filter(filed=pl.col("due"))["trip"])
    refused_later = refusals.join(due, left_on="flight", right_on="trip").filter(
        pl.col("step") > pl.col("due")
    )
    first_try = (
        (pl.col("status") == "planned")
        & (pl.col("settled") == pl.col("due"))
        & ~met(*BACK_IN_THE_QUEUE)
    )
    given_back = (
        filed_when_due
        & met("cancelled", "missed")
        & pl.col("status").is_in(["planned", "cancelled"])
        & ~(met(*TAKEN_AWAY) | among(refused_later["flight"]))
    )
    unhindered = ~among(run.ground_waits["flight"])
    return run.trips.select(
        "flight",
        first_try=first_try & unhindered,
        served_at_once=(first_try | given_back) & unhindered,
    )
