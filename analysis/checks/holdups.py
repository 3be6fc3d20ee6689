"""Each holdup names a resource that had no room for that flight then."""

import math

import polars as pl
from polars import col

from analysis.checks import PLAN, Faults, broken, negotiated_rounds, timed_attempts, unmatched
from analysis.checks.room import SLOT, claimed, held_places, with_capacity, with_room, with_use
from analysis.measures.delay import as_filed, delay_cost
from analysis.measures.room import buffer_steps, pad_steps
from analysis.saved.run import Run

_VISIT = (*PLAN, "resource", "step")


def faults(run: Run) -> Faults:
    if run.info.get("migrated_from") == 1:  # It recorded none.
        return
    rules = {
        "A holdup is repeated": pl.struct(pl.all()).is_unique(),
        "A holdup has no resource or step": col("resource").is_not_null()
        & col("step").is_not_null(),
        "A holdup is at pads that have no limit": col("facility").ne_missing("pads")
        | col("resource").is_in(run.resources.drop_nulls("pads")["resource"].implode()),
        "A holdup is at stands that have no limit": col("facility").ne_missing("stands")
        | col("resource").is_in(run.resources.drop_nulls("stands")["resource"].implode()),
    }
    yield from broken(run.holdups, rules, *_VISIT)
    yield from _round_faults(run, run.holdups.filter(col("event").is_null()))
    yield from _event_faults(run, run.holdups.filter(col("event").is_not_null()))


def _round_faults(run: Run, holdups: pl.DataFrame) -> Faults:
    """Those that a round left."""
    delays = as_filed(run).select(*PLAN, "tdc")
    held_up = run.attempts.join(delays, on=PLAN, how="left").filter(
        col("tdc").fill_null(float("inf")) > 0, col("cause").ne_missing("passed_over")
    )
    idle = holdups.join(held_up, on=PLAN, how="anti")
    yield "A holdup belongs to no attempt that was delayed or refused", idle.select(_VISIT)

    holdups = with_use(run, holdups).select(*_VISIT, use=pl.coalesce("facility", "use"))
    rows = (
        _after_the_round(run, holdups)
        .join(held_up, on=PLAN)
        .join(run.flights["flight", "origin", "destination"], on="flight")
        .join(run.resources["resource", "name", "kind"], on="resource")
    )
    is_at_an_end = (col("name") == col("origin")) | (col("name") == col("destination"))
    is_on_the_way = (col("use") == "sector") | is_at_an_end
    rules = {
        "A holdup is at a vertiport that its flight does not use": is_on_the_way,
        "A holdup comes before its flight could leave": col("step") >= col("requested_departure"),
        "A holdup is at a resource that had room for it": col("is_full") | _is_withheld(run),
    }
    yield from broken(rows, rules, *_VISIT)

    proposed = run.proposals.group_by(PLAN).agg(
        departure=col("step").min(), arrival=col("step").max()
    )
    proposed_tdc = delay_cost(run.scenario["planner"]["alpha"])
    lost = held_up.join(proposed, on=PLAN).filter((proposed_tdc < col("tdc")).fill_null(True))
    in_the_way = _after_the_round(run, claimed(run, run.proposals.join(lost, on=PLAN, how="semi")))
    unlisted = in_the_way.filter("is_full").join(holdups, on=[*_VISIT, "use"], how="anti")
    yield "A full resource on a lost proposal is missing from holdups", unlisted.select(_VISIT)


def _after_the_round(run: Run, visits: pl.DataFrame) -> pl.DataFrame:
    """Add whether each visit's slot `is_full` of other flights when its round ends."""
    filed = held_places(run).group_by("round", *SLOT).agg(filed="flight")
    filed_there = col("filed").fill_null([])
    is_full = (filed_there.list.len() >= col("room")) & ~filed_there.list.contains(col("flight"))
    rows = with_room(run, visits).join(filed, on=["round", *SLOT], how="left")
    return rows.with_columns(is_full=is_full)


def _is_withheld(run: Run) -> pl.Expr:
    """Whether Step 1 can have kept the resource from the flight, although it did not fill up.

    That is recorded only if nothing else explains the delay, and only on a plan with no delay.
    """
    if run.proposals.is_empty() and not negotiated_rounds(run):
        return pl.lit(False)
    in_a_sector = pl.when(use="sector").then(buffer_steps(run))
    kept = in_a_sector.when(use="pads").then(math.ceil(pad_steps(run)) - 1).otherwise(0)
    is_rationed = (col("kind") != "enroute") & (col("step") - kept <= col("requested_arrival"))
    offers = claimed(run, run.proposals.clear() if run.offers is None else run.offers)
    is_offered = pl.struct(*_VISIT, "use").is_in(
        offers.select(*_VISIT, "use").to_struct().implode()
    )
    return is_rationed.all().over(PLAN) & ~is_offered


def _event_faults(run: Run, holdups: pl.DataFrame) -> Faults:
    """Those that took a resource from a plan that was already filed."""
    keys = (*PLAN, "resource", "event")
    filings = timed_attempts(run).filter(outcome="filed").select(*PLAN, filed_at="step")
    events = (
        run.events.filter(col("resource").is_not_null(), col("event") != "breach")
        .join(filings, on="flight")
        .filter(col("filed_at") < col("step"))
        .group_by("flight", "resource", "event", now="step")
        .agg(col("round").max())
    )
    strays = unmatched(holdups.select(keys).unique(), events.select(keys).unique(), keys)
    yield "A holdup has no event, or an event no holdup", strays

    # Plans are dated by rounds. News comes before a step's rounds, and a displacement among them.
    steps = run.rounds["step"].sort()
    before, after = (steps.search_sorted(events["now"], side) for side in ("left", "right"))
    events = events.with_columns(first=before, last=after).with_columns(
        last=pl.when(event="displaced").then("last").otherwise("first")
    )
    plans = held_places(run).select(*SLOT, "held_from", "held_until", holder="flight")
    rows = (
        holdups.join(events, on=keys)
        .join(plans, on=["resource", "step"])
        .filter(col("held_from") <= col("last"), col("held_until") >= col("first"))
        .filter(col("facility").eq_missing("pads") == (col("use") == "pads"))
    )
    is_lost = (col("holder") == col("flight")) & (col("held_until") <= col("last"))
    loads = rows.group_by(*keys, "step", "use", "now").agg(
        was_lost=is_lost.any(), load=col("holder").filter(~is_lost).n_unique()
    )
    sound = with_capacity(run, loads).filter(
        "was_lost", col("step") >= col("now"), col("load") >= col("capacity")
    )
    rule = "An event's holdup is not where the plan that was lost had no room"
    in_the_sky = holdups.filter(col("facility").ne_missing("stands"))
    yield rule, in_the_sky.join(sound, on=[*keys, "step"], how="anti").select(*_VISIT, "event")
