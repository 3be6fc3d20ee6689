"""Each round kept to its steps: offers within capacity, and only conflicts planned again."""

import polars as pl
from polars import col

from analysis.checks import PLAN, Faults, broken, filed_plans, unmatched
from analysis.measures.load import restricted, slots
from analysis.saved.run import Run

_VISIT = (*PLAN, "step", "resource")


def faults(run: Run) -> Faults:
    is_labelled = (col("status") == "limit") | ((col("status") == "optimal") & (col("gap") == 0))
    yield from broken(run.rounds, {"A round's status and its gap disagree": is_labelled}, "round")
    plans = filed_plans(run)
    yield "A round filed more than the capacity then known had room for", _overfilling(run, plans)
    # A user's planner may file other plans before, between or after its negotiations.
    if run.scenario["planner"]["method"] not in ("fair-coplan", "coplan"):
        return

    unopposed = run.attempts.filter(col("outcome") == "filed", ~col("conflicting"))
    changed = unmatched(plans, run.proposals, _VISIT).join(unopposed, on=PLAN, how="semi")
    yield "A flight in no conflict was not filed as proposed", changed.select(PLAN).unique()

    enroute = run.resources.filter(kind="enroute")
    clashes = _overfilling(run, run.proposals.join(enroute, on="resource", how="semi"))
    marks = run.attempts.join(clashes.select(*PLAN, found=True).unique(), on=PLAN, how="left")
    rule = "A flight is wrongly marked as conflicting, or as not"
    yield from broken(marks, {rule: col("conflicting") == col("found").is_not_null()}, *PLAN)
    yield "A conflict is wrongly listed, or missing", unmatched(clashes, run.conflicts, _VISIT)

    if run.offers is not None:
        both = pl.concat([plans, run.proposals.select(_VISIT)])
        rationed = both.join(enroute, on="resource", how="anti")
        unoffered = rationed.join(run.offers, on=_VISIT, how="anti").unique()
        yield "A flight uses a choice that it was not offered", unoffered
        yield "Offers exceed the free capacity", _overfilling(run, run.offers)


def _overfilling(run: Run, claims: pl.DataFrame) -> pl.DataFrame:
    """The claims that exceed a capacity, with their round's others and the plans held then."""
    place = ("resource", "use", "step")
    claims = _with_use(run, claims)
    earlier = (
        claims.select("round", *place)
        .unique()
        .join(_with_use(run, run.plans, "held_from", "held_until"), on=place)
        .filter(
            col("round") >= col("held_from"), (col("round") < col("held_until")).fill_null(True)
        )
        .group_by("round", *place)
        .len("filed")
    )
    capacities = slots(run).select("resource", "use", "capacity")
    now = run.rounds.select("round", now="step")
    load = pl.len().over("round", *place) + col("filed").fill_null(0)
    return (
        restricted(claims.join(capacities, on=["resource", "use"]).join(now, on="round"), run)
        .join(earlier, on=["round", *place], how="left")
        .filter(load > col("capacity"))
        .select(_VISIT)
    )


def _with_use(run: Run, visits: pl.DataFrame, *kept: str) -> pl.DataFrame:
    # A diverted flight may land where it took off.
    is_return = col("step") > col("step").min().over("plan") if "plan" in visits else pl.lit(False)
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
        .select(*_VISIT, *kept, use=use)
    )
