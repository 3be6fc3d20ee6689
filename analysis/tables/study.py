"""A study's tables, apart from their files and from how they are shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl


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

    @property
    def swept(self) -> list[str]:
        """The swept keys, which are also columns of every table."""
        return list(self.info["sweep"])

    @property
    def complete(self) -> bool:
        """False if some days failed. The tables then hold the others."""
        return bool(self.info["complete"])


def simulated_days(study: StudyTables) -> pl.DataFrame:
    """`study.days` with each day once, although points that share a simulation share its days."""
    days = study.days.join(point_frame(study.info).select("point", "simulation"), on="point")
    return days.unique(["simulation", "replication"])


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
