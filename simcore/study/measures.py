"""Users' own measures: functions from a day's `Run` to a number."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import TypeAlias

import numpy as np
import polars as pl

from analysis.saved.run import Run
from planning.errors import InputError
from simcore.plugins.loading import blamed_on, describe, load

Measures: TypeAlias = Mapping[str, Callable[[Run], object]]


def is_own(measure: object) -> bool:
    return not isinstance(measure, str) or ":" in measure


def column_of(measure: object) -> str:
    """What a measure is saved as. A function's is its name."""
    if isinstance(measure, str):
        return measure.rpartition(":")[2]
    return str(getattr(measure, "__name__", type(measure).__name__))


def load_measures(own: Mapping[str, object]) -> Measures:
    found = {name: load(each, built_in={}, key="study.measures") for name, each in own.items()}
    for name, measure in found.items():
        if isinstance(measure, type) or not callable(measure):
            raise InputError(
                f"study.measures: {describe(own[name])!r} is not a function. Give one that takes a "
                "run and returns a number."
            )
    return found


def measured(run: Run, measures: Measures) -> list[pl.Expr]:
    """A column for each measure. None and NaN mean that it is undefined on this day."""
    columns = []
    for name, measure in measures.items():
        with blamed_on(f"study.measures: {name!r} failed"):
            value = measure(run)
            if not isinstance(value, Real | np.bool_ | None) or value in (math.inf, -math.inf):
                raise TypeError(f"it returned {str(value)[:60]!r}, not a finite number or None")
        number = None if value is None or math.isnan(value) else float(value)
        columns.append(pl.lit(number, pl.Float64).alias(name))
    return columns
