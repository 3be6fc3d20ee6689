"""A study's tables, apart from their files and from how they are shown."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import polars as pl

from analysis.tables.schema import Schema

STEP = "step_minutes"
# The tables that split each day, with the column that names a group. Each has a
# `COLUMN_summary` and `COLUMN_differences`.
GROUPS = {"operators": "operator", "aircraft_types": "aircraft_type"}

# Points that differ in these meet different days, or fly in different skies, and are no rivals.
_DEMAND = ("demand", "aircraft_types", "hours", "seed", "step_minutes")
_SUPPLY = (
    *("airspace", "changes.*.restrictions", "disruptions", "flying"),
    *("fleet.aircraft", "operators.*.aircraft", "aircraft_types.*.aircraft", "fleet.roster"),
)

_SHARE = dict.fromkeys(("share", "low", "high"), pl.Float64)
# The tables that have rows only if a study asks for them. Each also has the swept keys.
OPTIONAL_TABLES: dict[str, Schema] = {
    "risks": {
        "point": pl.Int64,
        "target": pl.String,
        **dict.fromkeys(("days", "met", "unknown"), pl.Int64),
        **_SHARE,
    },
    "sensitivity": {
        "point": pl.Int64,
        **dict.fromkeys(("measure", "input"), pl.String),
        "days": pl.Int64,
        **_SHARE,
    },
    "ranking": {
        **dict.fromkeys(("point", "group", "days"), pl.Int64),
        "mean": pl.Float64,
        "could_be_best": pl.Boolean,
    },
}


@dataclass(frozen=True, repr=False, eq=False)
class StudyTables:
    """What summaries read. Users get the subclass `Study`, which describes each table."""

    folder: Path
    info: dict[str, Any]
    days: pl.DataFrame
    summary: pl.DataFrame
    differences: pl.DataFrame
    quantiles: pl.DataFrame
    operators: pl.DataFrame
    operator_summary: pl.DataFrame
    operator_differences: pl.DataFrame
    percentiles: pl.DataFrame = field(default_factory=pl.DataFrame)
    risks: pl.DataFrame = field(default_factory=pl.DataFrame)
    sensitivity: pl.DataFrame = field(default_factory=pl.DataFrame)
    ranking: pl.DataFrame = field(default_factory=pl.DataFrame)
    aircraft_types: pl.DataFrame = field(default_factory=pl.DataFrame)
    aircraft_type_summary: pl.DataFrame = field(default_factory=pl.DataFrame)
    aircraft_type_differences: pl.DataFrame = field(default_factory=pl.DataFrame)

    @property
    def swept(self) -> list[str]:
        """The swept keys, which are also columns of every table."""
        return list(self.info["sweep"])

    @property
    def uncertain(self) -> list[str]:
        """The uncertain keys, which are also columns of `days`."""
        return list(self.info.get("uncertain", {}))

    @property
    def complete(self) -> bool:
        """False if some days failed. The tables then hold the others."""
        return bool(self.info["complete"])


def varies_the_step(info: Mapping[str, Any]) -> bool:
    return STEP in info["sweep"] or STEP in info.get("uncertain", {})


def fixed_steps(info: Mapping[str, Any]) -> list[float]:
    """Each point's `step_minutes`. It is empty if each day draws its own."""
    if STEP in info.get("uncertain", {}):
        return []
    return [(info["fixed"] | point["keys"])[STEP] for point in info["points"]]


def with_step(table: pl.DataFrame, info: Mapping[str, Any]) -> pl.DataFrame:
    """A table of points with their `step_minutes`, which makes figures and headings use minutes."""
    if STEP in table or not (steps := fixed_steps(info)):
        return table
    return table.with_columns(pl.Series(STEP, steps, pl.Float64).gather(table["point"]))


def simulated_days(study: StudyTables) -> pl.DataFrame:
    """`study.days` with each day once, although points that share a simulation share its days."""
    days = study.days.join(point_frame(study.info).select("point", "simulation"), on="point")
    return days.unique(["simulation", "replication"])


def one_row_per_measure(table: pl.DataFrame, by: Sequence[str] = ()) -> pl.DataFrame:
    """From a column for each measure, to the columns `measure` and `value`."""
    index = ["point", "replication", *by]
    numbers = table.with_columns(pl.exclude(index).cast(pl.Float64))
    return numbers.unpivot(index=index, variable_name="measure")


def with_swept_keys(table: pl.DataFrame, info: Mapping[str, Any]) -> pl.DataFrame:
    """As a study's tables are saved: the swept keys first, and `point` last and in order."""
    swept = list(info["sweep"])
    return (
        table.sort("point", maintain_order=True)
        .join(point_frame(info).select(*swept, "point"), on="point", maintain_order="left")
        .select(*swept, *table.drop("point").columns, "point")
    )


def point_frame(info: Mapping[str, Any]) -> pl.DataFrame:
    """One row for each sweep point: its swept values, `simulation`, `baseline` and `point`."""
    points = info["points"]
    return pl.DataFrame(
        {
            **{key: [point["values"][key] for point in points] for key in info["sweep"]},
            "simulation": [point["simulation"] for point in points],
            "baseline": pl.Series([point["baseline"] for point in points], dtype=pl.Int64),
            "point": range(len(points)),
        }
    )


def rival_groups(points: list[dict[str, Any]]) -> list[list[int]]:
    """Points are ranked within each demand and supply, unless the sweep compares only supplies."""
    tables: tuple[str, ...] = (*_DEMAND, *_SUPPLY)
    if all(_is_in(key, tables) for point in points for key in point["keys"]):
        tables = _DEMAND
    groups: dict[str, list[int]] = {}
    for number, point in enumerate(points):
        conditions = {key: value for key, value in point["keys"].items() if _is_in(key, tables)}
        groups.setdefault(json.dumps(conditions, sort_keys=True), []).append(number)
    return list(groups.values())


def _is_in(key: str, tables: tuple[str, ...]) -> bool:
    return any(fnmatchcase(f"{key}.", f"{table}.*") for table in tables)
