"""What a measure is, and the registry that every table, summary and figure takes them from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import polars as pl

from analysis.measures.sample import Sample
from analysis.tables.study import STEP

Formula: TypeAlias = Callable[[Sample], object]

# Units that change how a value is written. A share is saved from 0 to 1, and shown in percent.
STEPS, MINUTES, SHARE, SHARE_OF_TRIPS = "steps", "minutes", "%", "% of trips"

# A study's tables give the main measures that `study.measures` names, and each other topic whole.
MAIN, DISRUPTIONS, OTHER = "Main measures", "Disruptions", "Other measures"
FLEET, SAFETY = "Passengers and aircraft", "Safety"
PRICE_OF_FAIRNESS = "The same conflicts, solved with and without γ"


def where_defined(value: pl.Expr) -> pl.Expr:
    return value.is_not_null()


def where_above_zero(value: pl.Expr) -> pl.Expr:
    return value > 0


@dataclass(frozen=True)
class Measure:
    """One number for each day. Its `formula` gives None on a day that does not define it.

    heading       a short form of `label`, for the head of a column
    topic         where it is shown unasked. With None, a study shows it only if asked to.
    applies       from its column to whether it is worth showing for each day
    in_summarise  False for one that only a study's `days` have
    """

    name: str
    label: str
    unit: str
    meaning: str
    formula: Formula
    heading: str
    dtype: type[pl.DataType] = pl.Float64
    topic: str | None = OTHER
    applies: Callable[[pl.Expr], pl.Expr] = where_defined
    in_summarise: bool = True

    @property
    def is_share(self) -> bool:
        return self.unit in (SHARE, SHARE_OF_TRIPS)

    @property
    def is_in_steps(self) -> bool:
        return self.unit.startswith(STEPS)

    @property
    def in_minutes(self) -> "Measure":
        """One in steps as `NAME_minutes`, which means the same at any step. Any other as it is."""
        if not self.is_in_steps:
            return self

        def formula(day: Sample) -> object:
            steps: Any = self.formula(day)
            return None if steps is None else steps * day.run.scenario["step_minutes"]

        return replace(
            self,
            name=f"{self.name}_minutes",
            unit=self.unit.replace(STEPS, MINUTES),
            heading=f"{self.heading} (min)",
            formula=formula,
            dtype=pl.Float64,
        )

    @property
    def label_with_unit(self) -> str:
        unit = SHARE if self.is_share else self.unit
        return f"{self.label} ({unit})" if unit else self.label

    def days_that_apply(self, days: pl.DataFrame) -> pl.DataFrame:
        """Days that were saved before this measure was declared have no such column."""
        return days.filter(self.applies(pl.col(self.name))) if self.name in days else days.clear()


class Registry:
    """Measures in the order of their columns, which is the order in which they were declared.

    Each one in steps has a twin in minutes. The twins come last, and iterating leaves them out.
    """

    def __init__(self) -> None:
        self._by_name: dict[str, Measure] = {}
        self._twins: dict[str, Measure] = {}

    def __iter__(self) -> Iterator[Measure]:
        return iter(self._by_name.values())

    def declare(self, label: str, unit: str = "", **fields: Any) -> Callable[[Formula], Measure]:
        """Makes a function a measure. It gives the name, and its docstring gives the meaning."""

        def add(formula: Formula) -> Measure:
            name, meaning = formula.__name__, " ".join((formula.__doc__ or "").split())
            assert name not in self._by_name, f"{name} is declared twice"
            fields.setdefault("heading", label)
            self._by_name[name] = new = Measure(name, label, unit, meaning, formula, **fields)
            if new.is_in_steps:
                self._twins[new.in_minutes.name] = new.in_minutes
            return new

        return add

    def named(self, name: str) -> Measure:
        """Any other column, such as a user's own measure, is labelled with its name."""
        unit = SHARE if name.startswith("share_") else ""
        known = self._by_name.get(name) or self._twins.get(name)
        return known or Measure(name, name, unit, "", lambda _: None, name)

    @property
    def twins(self) -> Iterable[Measure]:
        return self._twins.values()

    def comparable(self, name: str, days: pl.DataFrame) -> Measure:
        """The measure or, for days whose step was swept or drawn, its twin in minutes."""
        measure = self.named(name)
        return measure.in_minutes if STEP in days and measure.in_minutes.name in days else measure

    def with_minutes(self, table: pl.DataFrame, step_minutes: float | pl.Series) -> pl.DataFrame:
        """The table with the twin of each of its columns that is a measure in steps."""
        return table.with_columns(
            (pl.col(each.name).cast(pl.Float64) * step_minutes).alias(each.in_minutes.name)
            for each in self
            if each.name in table and each.in_minutes.name not in table
        )

    def shown(self, days: pl.DataFrame) -> dict[str, list[Measure]]:
        """By topic, the measures to show unasked: those that apply to one of these days."""
        topics: dict[str, list[Measure]] = {}
        for measure in self:
            if measure.topic and measure.days_that_apply(days).height:
                topics.setdefault(measure.topic, []).append(self.comparable(measure.name, days))
        return topics

    def evaluate(self, day: Sample, *, for_study: bool = False) -> pl.DataFrame:
        """The day's row. A study's has a few more columns than that of `summarise`."""
        wanted = (measure for measure in self if measure.in_summarise or for_study)
        row = pl.DataFrame([pl.Series(m.name, [m.formula(day)], m.dtype) for m in wanted])
        return self.with_minutes(row, day.run.scenario["step_minutes"])
