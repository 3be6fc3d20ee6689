"""The checks behind `verify`. Each yields a rule in words, and the rows that break it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import polars as pl

from analysis.saved.run import Run

Faults: TypeAlias = Iterator[tuple[str, pl.DataFrame]]

PLAN = ("round", "flight")
REPLANNED = pl.col("event").is_in(["rerouted", "diverted"])


def filed_plans(run: Run) -> pl.DataFrame:
    """The steps of each plan that a round filed."""
    return run.plans.drop_nulls("round").select(*PLAN, "step", "resource")


def negotiated_rounds(run: Run) -> list[int]:
    """Those with just our three steps. A user's planner may file other plans beside them."""
    return [
        number
        for number, step in run.rounds["round", "step"].rows()
        if step is None or run.planner_key("method", step) in ("fair-coplan", "coplan")
    ]


def timed_attempts(run: Run) -> pl.DataFrame:
    """`attempts`, with the `step` of each one's round."""
    return run.attempts.join(run.rounds["round", "step"], on="round")


def broken(table: pl.DataFrame, rules: Mapping[str, pl.Expr], *shown: str) -> Faults:
    """For each rule, the rows for which it is false, or cannot be told for want of a value."""
    for rule, holds in rules.items():
        yield rule, table.filter(~holds.fill_null(False)).select(shown)


def unmatched(one: pl.DataFrame, other: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The keys that only one of two tables has."""
    return pl.concat([one.select(keys), other.select(keys)]).unique(keep="none")


def is_forced_down(run: Run) -> pl.Expr:
    """Whether each row's flight landed at a vertiport that was shut."""
    landings = run.paths.join(run.flights.select("flight", step="arrival"), on=["flight", "step"])
    closures = landings.join(run.restrictions.filter(capacity=0), on="resource")
    forced = closures.filter(pl.col("step").is_between("first_step", "last_step"))
    return pl.col("flight").is_in(forced["flight"].implode())
