"""Every plan and proposal is legal, and no capacity is exceeded."""

import polars as pl
from polars import col

from analysis.checks import PLAN, REPLANNED, Faults, broken, filed_plans, is_forced_down
from analysis.checks.room import SLOT, with_capacity
from analysis.measures.load import occupancy, use_along
from analysis.measures.room import buffer_steps, places_taken
from analysis.saved.run import Run


def faults(run: Run) -> Faults:
    yield from _route_faults(run, filed_plans(run), "plan")
    yield from _route_faults(run, run.proposals, "proposal")
    last_filing = run.attempts.filter(outcome="filed").group_by("flight").agg(col("round").max())
    yield from _route_faults(run, run.paths.join(last_filing, on="flight"), "flown plan")
    breaches = (
        run.events.filter(event="breach")
        .join(run.paths, on=["flight", "step", "resource"], how="semi")
        .group_by("resource", "step")
        .len("breaches")
    )
    load = occupancy(run).join(breaches, on=["resource", "step"], how="left")
    excused = pl.when(col("use") == "departures").then(0).otherwise(col("breaches").fill_null(0))
    shown = ("resource", "use", "step", "flights", "capacity")
    fits = col("flights") <= col("capacity") + excused
    yield from broken(load, {"A capacity is exceeded": fits}, *shown)
    yield from _room_faults(run)


def _room_faults(run: Run) -> Faults:
    """Whenever a flight came to take a buffer or a pad, there was room as far as was then known.

    So news may cut a capacity below what is already kept. A breach is left out of the count.
    """
    if not buffer_steps(run) and run.resources["pads"].is_null().all():
        return
    breaches = run.events.filter(event="breach").select("flight", "step", is_breach=True).unique()
    visits = run.paths.with_columns(use=use_along("flight"))
    takers = (
        places_taken(run, visits.join(breaches, on=["flight", "step"], how="left"))
        .group_by("flight", *SLOT)
        .agg(col("is_breach").any(), now=col("visited").min())
        .filter(~col("is_breach"))
        .with_columns(flights=col("now").rank("max").over(SLOT))
    )
    fits, use = col("flights") <= col("capacity"), col("use")
    rules = {
        "A sector has no room for a flight and its buffer": fits | (use != "sector"),
        "A vertiport's pads are overused": fits | (use != "pads"),
    }
    yield from broken(with_capacity(run, takers), rules, "resource", "step", "flights", "capacity")


def _route_faults(run: Run, visits: pl.DataFrame, what: str) -> Faults:
    replanned = run.events.filter(REPLANNED)["flight"].implode()
    steps = (
        visits.join(run.resources.select("resource", "kind", "name", "row", "col"), on="resource")
        .join(run.flights.select("flight", "origin", "destination", "status"), on="flight")
        .join(run.attempts, on=PLAN, how="left")
        .sort(*PLAN, "step")
        .with_columns(
            first=pl.struct(PLAN).is_first_distinct(), last=pl.struct(PLAN).is_last_distinct()
        )
    )
    first, last, is_port = col("first"), col("last"), col("kind") == "vertiport"
    is_flown = pl.lit(what == "flown plan")
    is_diverted = is_flown & (col("status") == "diverted")
    ends_rightly = (col("name") == col("destination")) != is_diverted
    ends_rightly |= is_diverted & is_forced_down(run)

    def in_window(asked: str) -> pl.Expr:
        return (col("step") - col(asked)).is_between(0, col("flexibility"))

    rules = {
        "skips a step": first | (col("step").diff() == 1),
        "does not start at its origin": ~first | (is_port & (col("name") == col("origin"))),
        "does not end at its destination": ~last | (is_port & ends_rightly),
        "is at a vertiport in mid-flight": first | last | ~is_port,
        "moves between resources that are not adjacent": first
        | (_is_a_move(run) & ~(is_port & is_port.shift())),
        "departs outside its window": ~first | in_window("requested_departure"),
        "arrives outside its window": ~last
        | in_window("requested_arrival")
        | (is_flown & col("flight").is_in(replanned)),
    }
    for rule, rows in broken(steps, rules, "flight", "step"):
        yield f"A {what} {rule}", rows

    dwell = pl.concat([run.path_dwell] if run.dwell is None else [run.path_dwell, run.dwell])
    stays = (
        steps.group_by(*PLAN, "resource", stay=pl.struct(*PLAN, "resource").rle_id())
        .agg(col("step").min(), stayed=pl.len())
        .join(dwell, on=["flight", "resource"])
    )
    hurried = stays.filter(~(col("stayed") >= col("steps")).fill_null(False))
    rule = f"A {what} leaves a sector before its minimum dwell"
    yield rule, hurried["flight", "resource", "step"].unique()


def _is_a_move(run: Run) -> pl.Expr:
    """Whether a flight may come to each row's resource from that of the row before."""
    if run.links.height:
        move = pl.struct(resource=col("resource").shift(), next=col("resource"))
        return move.is_in(run.links.to_struct().implode()) | (col("resource").diff() == 0)
    rows, cols = col("row").diff().abs(), col("col").diff().abs()
    is_open = run.scenario["airspace"]["neighbours"] == 8
    return (pl.max_horizontal(rows, cols) if is_open else rows + cols) <= 1
