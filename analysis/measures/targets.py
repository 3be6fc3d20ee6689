"""A bound that a measure should keep, as in "share_first_try >= 0.95"."""

import math
import operator
import re
from dataclasses import dataclass
from typing import Any, Self

import polars as pl

from analysis.measures.summary import MEASURES

_COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_FORM = re.compile(r"\s*(\w+)\s*([<>]=?)\s*([^\s%]+)\s*(%?)\s*")


@dataclass(frozen=True)
class Target:
    measure: str
    comparison: str
    value: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """Raises `ValueError`, with a remedy."""
        match = _FORM.fullmatch(text.replace("≥", ">=").replace("≤", "<="))
        try:
            measure, comparison, number, percent = match.groups() if match else ()
            value = float(f"{number}e-2" if percent else number)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(
                'Write a measure, then <=, >=, < or >, then a number, as in "mean_wait <= 0.5"'
            )
        is_share = MEASURES.named(measure).is_share
        if is_share and not 0 <= value <= 1:
            raise ValueError(f"{measure} is a share from 0 to 1. Write 95% as 0.95, or with its %")
        if percent and not is_share:
            raise ValueError(f"{measure} is not a share. Leave out the %")
        return cls(measure, comparison, value)

    @property
    def wants_more(self) -> bool:
        return self.comparison.startswith(">")

    def is_met(self, value: float | None) -> bool:
        """A measure that is undefined meets no target."""
        return value is not None and bool(self._compare(value))

    def is_met_by(self, column: pl.Expr) -> pl.Expr:
        met: pl.Expr = self._compare(column.cast(pl.Float64).fill_nan(None))
        return met.fill_null(False)

    def _compare(self, value: Any) -> Any:
        return _COMPARISONS[self.comparison](value, self.value)

    def __str__(self) -> str:
        return f"{self.measure} {self.comparison} {self.value:.12g}"


def parse_best(text: str) -> tuple[str, bool]:
    """From "min MEASURE" or "max MEASURE" to the measure, and whether more of it is better."""
    if not (match := re.fullmatch(r"\s*(min|max)\s+(\w+)\s*", text)):
        raise ValueError('Write min or max and then a measure, as in "min mean_tdc_total"')
    return match[2], match[1] == "max"
