"""The checks behind `verify`. Each yields a rule in words, and the rows that break it."""

from collections.abc import Iterator
from typing import TypeAlias

import polars as pl

from analysis.saved.run import Run

Faults: TypeAlias = Iterator[tuple[str, pl.DataFrame]]

PLAN = ("round", "flight")


def filed_plans(run: Run) -> pl.DataFrame:
    """The steps of each plan that a round filed."""
    return run.plans.drop_nulls("round").select(*PLAN, "step", "resource")


def breaking(table: pl.DataFrame, rule: pl.Expr, *shown: str) -> pl.DataFrame:
    """The rows for which the rule is false, or cannot be told for want of a value."""
    return table.filter(~rule.fill_null(False)).select(*shown)
