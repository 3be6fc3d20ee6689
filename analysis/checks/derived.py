"""The numbers saved beside the plans are the ones that the plans give."""

import polars as pl
from polars import col

from analysis.checks import Faults, broken
from analysis.measures.delay import as_filed, plan_delays, round_fairness
from analysis.saved.run import Run


def faults(run: Run) -> Faults:
    planned = plan_delays(run, run.flights)
    flights = run.flights.join(planned, on="flight", suffix="_found")
    for column in ("departure", "arrival", "tdc", "tdc_total", "length", "proposed_length"):
        yield from _compare(flights, "flight", column, "path gives")
    filed = as_filed(run)
    resolved = (
        filed.filter("conflicting")
        .group_by("round")
        .agg(conflict_tdc=col("tdc").sum(), conflict_length=col("length").sum())
        .join(round_fairness(filed), on="round")
    )
    rounds = run.rounds.join(resolved, on="round", how="left", suffix="_found")
    for column in ("fairness", "conflict_tdc", "conflict_length"):
        yield from _compare(rounds, "round", column, "plans give")


def _compare(table: pl.DataFrame, key: str, column: str, source: str) -> Faults:
    saved, found = col(column), col(f"{column}_found")
    agrees = saved.eq_missing(found) | ((saved - found).abs() < 1e-6)
    rule = f"A {key}'s {column} is not what its {source}"
    return broken(table, {rule: agrees}, key, column, f"{column}_found")
