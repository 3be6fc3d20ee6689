"""Every plan and proposal is legal, and no capacity is exceeded."""

import polars as pl
from polars import col

from analysis.checks import PLAN, Faults, breaking, filed_plans
from analysis.measures.load import occupancy
from analysis.saved.run import Run


def faults(run: Run) -> Faults:
    yield from _route_faults(run, filed_plans(run), "plan")
    yield from _route_faults(run, run.proposals, "proposal")
    within = col("flights") <= col("capacity")
    shown = ("resource", "use", "step", "flights", "capacity")
    yield "A capacity is exceeded", breaking(occupancy(run), within, *shown)


def _route_faults(run: Run, visits: pl.DataFrame, what: str) -> Faults:
    steps = (
        visits.join(run.resources.select("resource", "kind", "name", "row", "col"), on="resource")
        .join(run.flights.select("flight", "origin", "destination"), on="flight")
        .join(run.attempts, on=PLAN, how="left")
        .sort(*PLAN, "step")
        .with_columns(
            first=pl.struct(PLAN).is_first_distinct(), last=pl.struct(PLAN).is_last_distinct()
        )
    )
    first, last, is_port = col("first"), col("last"), col("kind") == "vertiport"
    rows, cols = col("row").diff().abs(), col("col").diff().abs()
    apart = (
        pl.max_horizontal(rows, cols)
        if run.scenario["airspace"]["neighbours"] == 8
        else rows + cols
    )

    def in_window(asked: str) -> pl.Expr:
        return (col("step") - col(asked)).is_between(0, col("flexibility"))

    rules = {
        "skips a step": first | (col("step").diff() == 1),
        "does not start at its origin": ~first | (is_port & (col("name") == col("origin"))),
        "does not end at its destination": ~last | (is_port & (col("name") == col("destination"))),
        "is at a vertiport in mid-flight": first | last | ~is_port,
        "moves between resources that are not adjacent": first
        | ((apart <= 1) & ~(is_port & is_port.shift())),
        "departs outside its window": ~first | in_window("requested_departure"),
        "arrives outside its window": ~last | in_window("requested_arrival"),
    }
    for rule, holds in rules.items():
        yield f"A {what} {rule}", breaking(steps, holds, "flight", "step")

    dwell = pl.concat([run.path_dwell] if run.dwell is None else [run.path_dwell, run.dwell])
    stays = (
        steps.group_by(*PLAN, "resource", stay=pl.struct(*PLAN, "resource").rle_id())
        .agg(col("step").min(), stayed=pl.len())
        .join(dwell, on=["flight", "resource"])
    )
    yield (
        f"A {what} leaves a sector before its minimum dwell",
        breaking(stays, col("stayed") >= col("steps"), "flight", "resource", "step").unique(),
    )
