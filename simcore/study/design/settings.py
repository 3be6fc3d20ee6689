"""A study's [study] keys. docs/studies.md says what each one means."""

import re
from functools import cache
from typing import Annotated, Any, Self

import polars as pl
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from analysis.studies.day import day_tables
from demand.keys import Keys
from planning.errors import suggestion
from simcore.day.simulation import simulate
from simcore.scenario.keys import PlannerSettings, Scenario

MAX_DAYS = 1_000_000


@cache
def blank_tables() -> dict[str, pl.DataFrame]:
    """A day's tables with no rows. An empty day is instant, and cannot drift from a real one."""
    run = simulate(Scenario(hours=0, planner=PlannerSettings(solver="highs")))
    return {name: table.clear() for name, table in day_tables(run).items()}


def _known_measure(name: str) -> str:
    if name not in (known := blank_tables()["days"].drop("replication").columns):
        raise ValueError(f"not a measure. {suggestion(name, known).removesuffix('.')}")
    return str(name)


def _half_width(value: object) -> object:
    is_percentage = isinstance(value, str) and re.fullmatch(r"\d*\.?\d+%", value)
    number = float(str(value)[:-1]) if is_percentage else value
    if isinstance(number, bool) or not (isinstance(number, int | float) and number > 0):
        raise ValueError('Give a half-width above 0, such as 0.01, or a percentage such as "5%"')
    return value


class StudySettings(Keys):
    replications: int = Field(default=30, ge=1, le=MAX_DAYS)
    measures: list[Annotated[str, AfterValidator(_known_measure)]] = Field(
        default=["mean_tdc_total", "mean_tdc", "mean_fairness"], min_length=1
    )
    baseline: dict[str, Any] = Field(default_factory=dict)
    confidence: float = Field(default=0.95, ge=0.5, lt=1)
    warm_up_minutes: float = Field(default=0.0, ge=0)
    precision: Annotated[float | str, BeforeValidator(_half_width)] | None = None
    max_replications: int | None = Field(default=None, ge=2, le=MAX_DAYS)
    paper_tables: bool = False

    @model_validator(mode="after")
    def _values_agree(self) -> Self:
        if (self.precision is None) != (self.max_replications is None):
            raise ValueError("precision and max_replications go together. Give both, or neither")
        if self.max_replications and not 2 <= self.replications <= self.max_replications:
            raise ValueError(
                f"replications = {self.replications} is where the search for precision starts. "
                f"Give from 2 to max_replications = {self.max_replications}"
            )
        if self.precision and self.measures[0].endswith("_seconds"):
            raise ValueError(
                f"precision applies to the first of measures, and {self.measures[0]} differs "
                "from run to run. Put another measure first"
            )
        if self.paper_tables and not self.baseline:
            raise ValueError(
                'paper_tables needs a baseline. Give baseline = { "planner.method" = "coplan" }'
            )
        return self


class StudyKeys(Keys):
    """Holds the table under its name, so that messages say `study.replications`."""

    study: StudySettings = Field(default_factory=StudySettings)
