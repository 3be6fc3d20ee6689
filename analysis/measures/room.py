"""The room that flights take by being somewhere: that place, a buffer behind it, and a pad."""

import math

import polars as pl
from polars import col

from analysis.tables.run import RunTables


def buffer_steps(run: RunTables) -> int:
    """How long a flight keeps a sector after it leaves."""
    minutes = run.scenario["planner"].get("buffer_minutes", 0)
    return math.ceil(float(minutes / run.scenario["step_minutes"]) - 1e-9)


def pad_steps(run: RunTables) -> float:
    """How long a take-off or a landing takes a pad."""
    return float(run.scenario["airspace"].get("pad_minutes", 1) / run.scenario["step_minutes"])


def pad_capacities(run: RunTables) -> pl.DataFrame:
    """The uses that each vertiport's pads allow in a step, and their `rate` if it is not whole."""
    uses = col("pads") / min(pad_steps(run), 1)
    return run.resources.drop_nulls("pads").with_columns(
        use=pl.lit("pads"),
        capacity=uses.round(9).ceil().cast(pl.Int64),
        rate=pl.when(uses.round(9) % 1 > 0).then(uses),
    )


def places_taken(run: RunTables, visits: pl.DataFrame) -> pl.DataFrame:
    """A row for each `resource`, `use` and `step` that a visit takes. `visited` is its own step."""
    visits = visits.with_columns(visited="step")
    with_pads = run.resources.drop_nulls("pads")
    if not (buffer := buffer_steps(run)) and with_pads.is_empty():
        return visits
    on_pads = visits.join(with_pads, on="resource", how="semi").with_columns(use=pl.lit("pads"))
    each = pad_steps(run)
    turn = (col("step") / each + 1e-9).floor()
    on_a_pad = ((turn + 1) * each - 1e-9).ceil() - (turn * each - 1e-9).ceil() if each > 1 else 1
    steps = pl.when(use="sector").then(buffer + 1).when(use="pads").then(on_a_pad).otherwise(1)
    stretches = pl.concat([visits, on_pads]).with_columns(
        step=pl.int_ranges("step", col("step") + steps.cast(pl.Int64))
    )
    return stretches.explode("step")


def room_taken(run: RunTables, visits: pl.DataFrame) -> pl.DataFrame:
    """The same places, each once for a plan. The other columns must tell the plans apart."""
    taken = places_taken(run, visits).drop("visited")
    return taken if taken.height == visits.height else taken.unique(maintain_order=True)
