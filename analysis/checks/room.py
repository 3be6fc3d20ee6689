"""How much room a resource had when a round began."""

import polars as pl
from polars import col

from analysis.measures.load import restricted, slots
from analysis.measures.room import room_taken
from analysis.saved.run import Run

SLOT = ("resource", "use", "step")
_FOREVER = 2**62
_NEVER = pl.lit(False)


def claimed(run: Run, visits: pl.DataFrame) -> pl.DataFrame:
    """The places, each with its `use`, that these visits of a `round` and a `flight` would take."""
    return room_taken(run, with_use(run, visits))


def with_room(run: Run, places: pl.DataFrame) -> pl.DataFrame:
    """Add the `room` that the plans held before each place's `round` left there."""
    visits = with_capacity(run, places.join(run.rounds.select("round", now="step"), on="round"))
    is_held = col("round").is_between("held_from", "held_until", closed="left")
    held = (
        visits.select("round", *SLOT)
        .unique()
        .join(held_places(run).select(*SLOT, "held_from", "held_until"), on=SLOT)
        .filter(is_held)
        .group_by("round", *SLOT)
        .len("held")
    )
    both = visits.join(held, on=["round", *SLOT], how="left")
    return both.with_columns(room=col("capacity") - col("held").fill_null(0))


def with_capacity(run: Run, visits: pl.DataFrame) -> pl.DataFrame:
    """Add the `capacity` for each visit's `use`, as it was known at the step `now`."""
    capacities = slots(run).select("resource", "use", "capacity")
    return restricted(visits.join(capacities, on=["resource", "use"]), run)


def held_places(run: Run) -> pl.DataFrame:
    """The room that `plans` take. A plan that was flown is held until after every round."""
    plans = run.plans.with_columns(col("held_until").fill_null(_FOREVER))
    # A diverted flight may land where it took off.
    return room_taken(run, with_use(run, plans, col("step") > col("step").min().over("plan")))


def with_use(run: Run, visits: pl.DataFrame, is_return: pl.Expr = _NEVER) -> pl.DataFrame:
    use = (
        pl.when(col("kind") != "vertiport")
        .then(pl.lit("sector"))
        .when((col("name") == col("origin")) & ~is_return)
        .then(pl.lit("departures"))
        .otherwise(pl.lit("arrivals"))
    )
    return (
        visits.join(run.resources.select("resource", "kind", "name"), on="resource")
        .join(run.flights.select("flight", "origin"), on="flight")
        .select(*visits.columns, use=use)
    )
