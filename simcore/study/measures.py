"""Users' own measures: functions from a day's `Run` to a number."""

import inspect
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import TypeAlias

import numpy as np
import polars as pl

from analysis.saved.run import Run
from planning.errors import InputError
from simcore.plugins.loading import blamed_on, describe, load

Measures: TypeAlias = Mapping[str, Callable[..., object]]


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


def warnings_on_warm_up(measures: Measures, minutes: float) -> list[str]:
    return [
        f"Your measure {name!r} covers whole days, in spite of study.warm_up_minutes. To be told "
        "the step at which the warm-up ends, give it an argument from_step=None."
        for name, measure in measures.items()
        if minutes and not _takes_warm_up(measure)
    ]


def _takes_warm_up(measure: Callable[..., object]) -> bool:
    try:
        return "from_step" in inspect.signature(measure).parameters
    except ValueError:  # A compiled function need not have a signature.
        return False


def measured(run: Run, measures: Measures, from_step: int | None = None) -> list[pl.Expr]:
    """A column for each measure. None and NaN mean that it is undefined on this day."""
    columns = []
    for name, measure in measures.items():
        with blamed_on(f"study.measures: {name!r} failed"):
            value = measure(run, from_step=from_step) if _takes_warm_up(measure) else measure(run)
            if not isinstance(value, Real | np.bool_ | None) or value in (math.inf, -math.inf):
                raise TypeError(f"it returned {str(value)[:60]!r}, not a finite number or None")
        number = None if value is None or math.isnan(value) else float(value)
        columns.append(pl.lit(number, pl.Float64).alias(name))
    return columns
