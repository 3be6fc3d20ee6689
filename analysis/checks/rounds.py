"""Each round kept to its steps: offers within capacity, and only conflicts planned again."""

from dataclasses import replace
from typing import Any

import polars as pl
from polars import col

from analysis.checks import PLAN, Faults, broken, filed_plans, negotiated_rounds, unmatched
from analysis.checks.room import SLOT, claimed, with_room
from analysis.saved.run import Run

_VISIT = (*PLAN, "step", "resource")


def faults(run: Run) -> Faults:
    is_labelled = (col("status") == "limit") | ((col("status") == "optimal") & (col("gap") == 0))
    yield from broken(run.rounds, {"A round's status and its gap disagree": is_labelled}, "round")
    plans = filed_plans(run)
    yield "A round filed more than the capacity then known had room for", _overfilling(run, plans)
    if negotiated := negotiated_rounds(run):
        names = ("attempts", "proposals", "conflicts", *["offers"] * (run.offers is not None))
        is_negotiated = col("round").is_in(negotiated)
        theirs: dict[str, Any] = {name: run.tables[name].filter(is_negotiated) for name in names}
        yield from _negotiation_faults(replace(run, **theirs), plans.filter(is_negotiated))


def _negotiation_faults(run: Run, plans: pl.DataFrame) -> Faults:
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
    is_over = pl.len().over("round", *SLOT) > col("room")
    return with_room(run, claimed(run, claims)).filter(is_over).select(_VISIT)
