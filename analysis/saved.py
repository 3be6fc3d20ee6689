"""A run's tables, in memory or read back from its folder."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from analysis.schema import FORMAT, TABLES, TRACE_TABLES

_INFO_KEYS = ("scenario", "requests", "horizon", "demand_end_step")


class ResultsError(ValueError):
    """A folder that does not hold the results asked for."""


class DamagedResults(ResultsError):
    """Results that are cut off, or that lack a file or a column."""


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """One simulated day. `info` is run.json, and `offers` and `dwell` need a traced run."""

    info: dict[str, Any]
    resources: pl.DataFrame
    restrictions: pl.DataFrame
    flights: pl.DataFrame
    attempts: pl.DataFrame
    rounds: pl.DataFrame
    paths: pl.DataFrame
    proposals: pl.DataFrame
    conflicts: pl.DataFrame
    path_dwell: pl.DataFrame
    offers: pl.DataFrame | None = None
    dwell: pl.DataFrame | None = None

    @property
    def scenario(self) -> dict[str, Any]:
        """Every key, resolved."""
        scenario: dict[str, Any] = self.info["scenario"]
        return scenario

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        return {name: table for name in TABLES if (table := getattr(self, name)) is not None}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {table.height}" for name, table in self.tables.items())
        return f"<Run with rows {sizes}>"


def load_run(folder: str | PathLike[str]) -> Run:
    """Open a folder written by `faircoplan run` or `save_run`."""
    folder = Path(folder)
    info = _read_info(folder)
    tables = {}
    for name, schema in TABLES.items():
        file = folder / f"{name}.parquet"
        if name == "restrictions" and not file.exists():
            tables[name] = pl.DataFrame(schema=schema)
        elif name not in TRACE_TABLES or file.exists():
            try:
                # By name, Polars would read brackets and stars in a folder's name as a pattern.
                table = pl.read_parquet(file.read_bytes())
                tables[name] = table.cast(pl.Schema(schema))
            except (OSError, pl.exceptions.PolarsError) as error:
                cause = str(error).splitlines()[0]
                raise DamagedResults(f"{file} cannot be read: {cause}. Run it again.") from None
    return Run(info, **tables)


def _read_info(folder: Path) -> dict[str, Any]:
    file = folder / "run.json"
    if not file.is_file():
        if (folder / "study.json").is_file():
            raise ResultsError(f"{folder} holds a study, not a run. Give a run's folder.")
        if any((folder / f"{name}.parquet").exists() for name in TABLES):
            raise DamagedResults(f"{folder} has no run.json, so it was cut off. Run it again.")
        raise ResultsError(f"{folder} holds no run. Give a folder that `faircoplan run` wrote.")
    try:
        info = json.loads(file.read_bytes())
        if info["format"] > FORMAT:
            raise ResultsError(
                f"{file} has format {info['format']}, and this version reads up to {FORMAT}. "
                "Upgrade faircoplan."
            )
        return {**info, **{key: info[key] for key in _INFO_KEYS}}
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise DamagedResults(f"{file} is damaged ({error!r}). Run it again.") from None
