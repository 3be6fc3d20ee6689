"""Noticing damage in a study of format 1, whose tables have no checksums.

Each table is worked out again from those that it was made from. The rules are that format's, and
must not follow later changes to how studies are summarised.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl
from polars import col
from polars.testing import assert_frame_equal

from analysis.measures.statistics import mean_interval, paired_interval, quantiles
from analysis.saved.files import DamagedResults
from analysis.tables.study import point_frame

# Such a study cannot be resumed, so the command that made it would be refused.
REMEDY = "Restore it from a copy, or run the study again with a new folder as --out."

# From a simulation, a replication and a table's name to that table.
_ReadDay: TypeAlias = Callable[[str, int, str], pl.DataFrame]

_PERCENTS = {"p50": 50, "p90": 90, "p95": 95, "p99": 99, "max": 100}
_DELAYS = ("tdc", "tdc_total")
_KEYS = ("point", "replication", "operator", "measure")
# The table of each day that a study's table is made from.
_SOURCES = {"days": "days", "operators": "operators", "quantiles": "flights"}
# The measures of a day that its other tables give.
_MEASURES = {
    "flights": {
        "requests": pl.len(),
        **{end: (col("status") == end).sum() for end in ("planned", "unplanned", "rejected")},
        **{f"mean_{name}": col(name).mean() for name in ("attempts", "length", *_DELAYS)},
    },
    "rounds": {
        "rounds": pl.len(),
        "rounds_at_limit": (col("status") == "limit").sum(),
        "mean_fairness": col("fairness").mean(),
        **{f"step{step}_seconds": col(f"step{step}_seconds").mean() for step in (1, 2, 3)},
    },
}


def check_day(file: Path, table: pl.DataFrame, measures: pl.DataFrame) -> None:
    """Hold one of a day's tables to the day's measures."""
    if formulas := _MEASURES.get(file.stem):
        with _comparing(file, "the days.parquet beside it"):
            _assert_same(table.select(**formulas), measures.select(formulas.keys()))


def check_study(
    folder: Path, info: Mapping[str, Any], tables: Mapping[str, pl.DataFrame], read_day: _ReadDay
) -> None:
    """Hold each table to the days' own files, and each summary to the table that it summarises."""
    points = point_frame(info)
    swept = points.drop("simulation", "baseline")
    for name, parts in _from_the_days(info, read_day).items():
        with _comparing(folder / f"{name}.parquet", "the days in simulations/"):
            found = pl.concat(parts, how="diagonal_relaxed").join(points, on="simulation")
            _assert_same(tables[name], found.drop("simulation", "baseline"))
    with _comparing(folder / "quantiles.parquet", "days.parquet"):
        delays = pl.DataFrame({"measure": _DELAYS})
        rows = tables["days"].select("point").unique().join(delays, how="cross")
        _assert_same(tables["quantiles"]["point", "measure"], rows)
    for name in _SOURCES:
        with _comparing(folder / f"{name}.parquet", "study.json"):
            table = tables[name]
            _assert_same(table, table.drop(list(info["sweep"])).join(swept, on="point"))
    for source, prefix in (("days", ""), ("operators", "operator_")):
        for name, estimate in (("summary", _summary), ("differences", _differences)):
            with _comparing(folder / f"{prefix}{name}.parquet", f"{source}.parquet"):
                table = tables[source].drop(list(info["sweep"]))
                keys = [key for key in _KEYS if key in table]
                values = table.cast(dict.fromkeys(table.drop(keys).columns, pl.Float64))
                found = estimate(values.unpivot(index=keys, variable_name="measure"), info)
                _assert_same(tables[prefix + name], found.join(swept, on="point"))


def _from_the_days(info: Mapping[str, Any], read_day: _ReadDay) -> dict[str, list[pl.DataFrame]]:
    """The parts of the study's tables, by `simulation`.

    A study is often passed on without its days' files, so it opens if they are missing or damaged.
    That is reported when they are scanned.
    """
    failed = {(failure["simulation"], failure["replication"]) for failure in info["failures"]}
    parts = defaultdict(list)
    try:
        for simulation in dict.fromkeys(point["simulation"] for point in info["points"]):
            days = [day for day in range(info["replications"]) if (simulation, day) not in failed]
            for name, source in _SOURCES.items() if days else ():
                tables = [read_day(simulation, day, source) for day in days]
                table = pl.concat(tables, how="diagonal_relaxed")
                part = _quantiles(table) if name == "quantiles" else table
                parts[name].append(part.with_columns(simulation=pl.lit(simulation)))
    except DamagedResults:
        return {}
    return parts


def _quantiles(flights: pl.DataFrame) -> pl.DataFrame:
    rows = [{"measure": delay, **quantiles(flights.lazy(), delay, _PERCENTS)} for delay in _DELAYS]
    return pl.DataFrame(rows, {"measure": pl.String, **dict.fromkeys(_PERCENTS, pl.Float64)})


def _summary(values: pl.DataFrame, info: Mapping[str, Any]) -> pl.DataFrame:
    groups = values.drop("replication", "value").columns
    return mean_interval(values, "value", groups, info["study"]["confidence"])


def _differences(values: pl.DataFrame, info: Mapping[str, Any]) -> pl.DataFrame:
    groups = values.drop("replication", "value").columns
    compared = point_frame(info).filter(col("baseline") != col("point"))["point", "baseline"]
    there = values.rename({"point": "baseline", "value": "there"})
    pairs = values.join(compared, on="point").join(there, on=there.drop("there").columns)
    return paired_interval(pairs, "value", "there", groups, info["study"]["confidence"])


def _assert_same(saved: pl.DataFrame, found: pl.DataFrame) -> None:
    """Up to rounding, and in any order."""
    if keys := [key for key in _KEYS if key in found]:
        saved, found = saved.sort(keys), found.sort(keys)
    assert_frame_equal(saved, found, check_column_order=False, check_dtypes=False)


@contextmanager
def _comparing(file: Path, source: str) -> Iterator[None]:
    """A table that has lost a column fails before it can be compared."""
    try:
        yield
    except (AssertionError, pl.exceptions.PolarsError):
        raise DamagedResults(
            f"{file} does not agree with {source}, so one of them has been cut or changed since "
            f"it was saved. {REMEDY}"
        ) from None
