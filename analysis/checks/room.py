"""How much room a resource had when a round began."""

import polars as pl
from polars import col

from analysis.measures.load import restricted, slots
from analysis.saved.run import Run

SLOT = ("resource", "use", "step")
_FOREVER = 2**62


def with_room(run: Run, visits: pl.DataFrame) -> pl.DataFrame:
    """Add each visit's `use`, and the `room` that the plans held before its `round` left there."""
    now = run.rounds.select("round", now="step")
    visits = with_capacity(run, _with_use(run, visits, pl.lit(False)).join(now, on="round"))
    is_held = col("round").is_between("held_from", "held_until", closed="left")
    held = (
        visits.select("round", *SLOT)
        .unique()
        .join(held_visits(run).select(*SLOT, "held_from", "held_until"), on=SLOT)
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


def held_visits(run: Run) -> pl.DataFrame:
    """`plans`, with each step's `use`. A plan that was flown is held until after every round."""
    plans = run.plans.with_columns(col("held_until").fill_null(_FOREVER))
    # A diverted flight may land where it took off.
    return _with_use(run, plans, is_return=col("step") > col("step").min().over("plan"))


def _with_use(run: Run, visits: pl.DataFrame, is_return: pl.Expr) -> pl.DataFrame:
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
