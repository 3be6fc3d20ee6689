"""Every plan and proposal is legal, and no capacity is exceeded."""

import polars as pl
from polars import col

from analysis.checks import Faults, breaking
from analysis.load import occupancy, restricted
from analysis.saved import Run

_PLAN = ("round", "flight")


def faults(run: Run) -> Faults:
    filed = run.attempts.filter(col("outcome") == "filed").select(_PLAN)
    plans = run.paths.join(filed, on="flight")
    yield from _route_faults(run, plans, "plan")
    yield from _route_faults(run, run.proposals, "proposal")
    within = col("flights") <= col("capacity")
    shown = ("resource", "use", "step", "flights", "capacity")
    yield "A capacity is exceeded", breaking(occupancy(run), within, *shown)

    if run.scenario["planner"]["method"] != "tfmp":
        unopposed = run.attempts.filter(col("outcome") == "filed", ~col("conflicting"))
        keys = [*_PLAN, "step", "resource"]
        both = pl.concat([plans.select(keys), run.proposals.select(keys)])
        yield (
            "A flight in no conflict was not filed as proposed",
            breaking(
                both.join(unopposed, on=_PLAN, how="semi"), pl.struct(keys).is_duplicated(), *_PLAN
            ).unique(),
        )
        yield (
            "A flight is wrongly marked as conflicting, or as not",
            _wrong_conflict_marks(run, plans),
        )
        if run.offers is not None:
            rationed = run.resources.filter(col("kind") != "enroute")
            unoffered = both.join(rationed, on="resource", how="semi").join(
                run.offers, on=keys, how="anti"
            )
            yield "A flight uses a choice that it was not offered", unoffered.unique()


def _wrong_conflict_marks(run: Run, plans: pl.DataFrame) -> pl.DataFrame:
    """A proposal conflicts where, with its round's others and earlier plans, it overfills."""
    place = ("resource", "step")
    proposed = run.proposals.join(run.resources.filter(kind="enroute"), on="resource")
    earlier = (
        proposed.select("round", *place)
        .unique()
        .join(plans, on=place, suffix="_filed")
        .filter(col("round_filed") < col("round"))
        .group_by("round", *place)
        .len("filed")
    )
    load = pl.len().over("round", *place) + col("filed").fill_null(0)
    conflicting = (
        restricted(proposed, run)
        .join(earlier, on=["round", *place], how="left")
        .filter(load > col("capacity"))
        .select(*_PLAN, found=pl.lit(True))
        .unique()
    )
    marks = run.attempts.join(conflicting, on=_PLAN, how="left")
    return breaking(marks, col("conflicting") == col("found").is_not_null(), *_PLAN)


def _route_faults(run: Run, visits: pl.DataFrame, what: str) -> Faults:
    steps = (
        visits.join(run.resources.select("resource", "kind", "name", "row", "col"), on="resource")
        .join(run.flights.select("flight", "origin", "destination"), on="flight")
        .join(run.attempts, on=_PLAN, how="left")
        .sort(*_PLAN, "step")
        .with_columns(
            first=pl.struct(_PLAN).is_first_distinct(), last=pl.struct(_PLAN).is_last_distinct()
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
        steps.group_by(*_PLAN, "resource", stay=pl.struct(*_PLAN, "resource").rle_id())
        .agg(col("step").min(), stayed=pl.len())
        .join(dwell, on=["flight", "resource"])
    )
    yield (
        f"A {what} leaves a sector before its minimum dwell",
        breaking(stays, col("stayed") >= col("steps"), "flight", "resource", "step").unique(),
    )
