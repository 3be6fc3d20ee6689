"""A study's [study] keys. docs/reference/keys.md explains each one."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

import polars as pl
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from analysis.measures.summary import MEASURES
from analysis.measures.targets import Target, parse_best
from analysis.studies.day import day_tables
from planning.errors import suggestion
from simcore.day.simulation import simulate
from simcore.plugins.loading import with_absolute_path
from simcore.scenario.keys import Scenario
from simcore.scenario.loading import read_toml, validated
from simcore.scenario.section import Keys
from simcore.scenario.tables import PlannerSettings
from simcore.study.measures import column_of, is_own

MAX_DAYS = 1_000_000
_RESERVED = (
    "point",
    "simulation",
    "baseline",
    "measure",
    "value",
    "level",
    "solver",
    "operator",
    "aircraft_type",
)


@cache
def blank_tables() -> dict[str, pl.DataFrame]:
    """A day's tables with no rows. An empty day is instant, and cannot drift from a real one."""
    run = simulate(Scenario(hours=0, planner=PlannerSettings(solver="highs")))
    return {name: table.clear() for name, table in day_tables(run).items()}


def _built_in_measures() -> list[str]:
    return blank_tables()["days"].drop("replication").columns


def _known_measure(measure: object) -> object:
    measure = with_absolute_path(measure)
    name, known = column_of(measure), _built_in_measures()
    if not is_own(measure) and name not in known:
        raise ValueError(
            f'not a measure. {suggestion(name, known)} For your own, write "file.py:name"'
        )
    if is_own(measure) and not name.isidentifier():
        raise ValueError("a measure is saved under its name, so give a function made with def")
    # A user's own measure in minutes replaces ours of that name.
    taken = {*known, *_RESERVED, *Scenario.model_fields} - {twin.name for twin in MEASURES.twins}
    if is_own(measure) and name in taken:
        raise ValueError(f"a study has a column named {name!r} already. Rename the function")
    return measure


def _target(text: str) -> str:
    Target.parse(text)
    return str(text)


def _best(text: str) -> str:
    parse_best(text)
    return str(text)


def check_measure(name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise ValueError(
            f"{name} is not a measure. {suggestion(name, known)} One of your own must be in "
            "study.measures"
        )


def _half_width(value: object) -> object:
    is_percentage = isinstance(value, str) and re.fullmatch(r"\d*\.?\d+%", value)
    number = float(str(value)[:-1]) if is_percentage else value
    if isinstance(number, bool) or not (isinstance(number, int | float) and number > 0):
        raise ValueError('Give a half-width above 0, such as 0.01, or a percentage such as "5%"')
    return value


class StudySettings(Keys):
    replications: int = Field(default=30, ge=1, le=MAX_DAYS)
    measures: list[Annotated[Any, BeforeValidator(_known_measure)]] = Field(
        default=["mean_tdc_total", "mean_tdc", "mean_fairness"], min_length=1
    )
    baseline: dict[str, Any] = Field(default_factory=dict)
    confidence: float = Field(default=0.95, ge=0.5, lt=1)
    warm_up_minutes: float = Field(default=0.0, ge=0)
    precision: Annotated[float | str, BeforeValidator(_half_width)] | None = None
    max_replications: int | None = Field(default=None, ge=2, le=MAX_DAYS)
    control_variates: bool = False
    paper_tables: bool = False
    targets: list[Annotated[str, AfterValidator(_target)]] = Field(default_factory=list)
    best: Annotated[str, AfterValidator(_best)] | None = None

    @property
    def columns(self) -> list[str]:
        return list(map(column_of, self.measures))

    @property
    def own_measures(self) -> dict[str, object]:
        return {column_of(measure): measure for measure in self.measures if is_own(measure)}

    @model_validator(mode="after")
    def _values_agree(self) -> Self:
        if len(self.own_measures) < sum(map(is_own, self.measures)):
            raise ValueError("two of measures have one name, which is their column's. Rename one")
        if (self.precision is None) != (self.max_replications is None):
            raise ValueError("precision and max_replications go together. Give both, or neither")
        if self.max_replications and not 2 <= self.replications <= self.max_replications:
            raise ValueError(
                f"replications = {self.replications} is where the search for precision starts. "
                f"Give from 2 to max_replications = {self.max_replications}"
            )
        if self.precision and self.columns[0].endswith("_seconds"):
            raise ValueError(
                f"precision applies to the first of measures, and {self.columns[0]} differs "
                "from run to run. Put another measure first"
            )
        if self.paper_tables and not self.baseline:
            raise ValueError(
                'paper_tables needs a baseline. Give baseline = { "planner.method" = "coplan" }'
            )
        return self

    @model_validator(mode="after")
    def _judges_known_measures(self) -> Self:
        if len(set(self.targets)) < len(self.targets):
            raise ValueError("one of targets is given twice. Keep one")
        named = [Target.parse(text).measure for text in self.targets]
        for name in named + [parse_best(text)[0] for text in filter(None, [self.best])]:
            check_measure(name, [*_built_in_measures(), *self.own_measures])
        return self


class StudyKeys(Keys):
    """Holds the table under its name, so that messages say `study.replications`."""

    study: StudySettings = Field(default_factory=StudySettings)


MEASURING_KEYS = ("study.measures", "study.warm_up_minutes", "study.control_variates")


def measuring_keys(file: Path | None, overrides: Mapping[str, Any]) -> StudySettings:
    """Of a file's [study] keys, those that say how days are measured, with these on top."""
    table = read_toml(file).get("study") if file else None
    given = table.items() if isinstance(table, dict) else ()
    kept = {key: value for key, value in given if f"study.{key}" in MEASURING_KEYS}
    return validated(StudyKeys, {"study": kept}, overrides, file).study
