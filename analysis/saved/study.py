"""A study's tables, read back from its folder. docs/reference/tables.md explains each column."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from analysis.measures.control_variates import NO_GAIN
from analysis.measures.statistics import percentile_interval
from analysis.saved import format_1
from analysis.saved.files import DamagedResults, ResultsError, read_info, read_table
from analysis.saved.migrations import migrated_flights
from analysis.saved.minutes import add_minutes
from analysis.tables.schema import TABLES
from analysis.tables.study import (
    OPTIONAL_TABLES,
    STEP,
    StudyTables,
    one_row_per_measure,
    with_swept_keys,
)
from analysis.tables.trips import carrying_trips, one_per_trip
from analysis.text.cautions import study_cautions
from analysis.text.notebook import to_html
from analysis.text.study import study_overview

STUDY_FORMAT = 4
TABLES_SINCE_1 = (
    "days",
    "summary",
    "differences",
    "quantiles",
    "operators",
    "operator_summary",
    "operator_differences",
)
_TABLES_SINCE_3 = (*TABLES_SINCE_1, "percentiles", *OPTIONAL_TABLES)
# Each is laid out as one of the operators' is.
_ADDED_IN_4 = {
    "aircraft_types": "operators",
    "aircraft_type_summary": "operator_summary",
    "aircraft_type_differences": "operator_differences",
}
STUDY_TABLES = (*_TABLES_SINCE_3, *_ADDED_IN_4)
DAY_MANIFEST = "day.json"

_INFO_KEYS = ("scenario", "sweep", "study", "versions", "points", "fixed", "complete")
_REMEDY = "Run the same `faircoplan study` command again."


@dataclass(frozen=True, repr=False, eq=False)
class Study(StudyTables):
    """Many simulated days, as Polars frames. `info` is study.json.

    days            a row for each sweep point and replication, with its draws and every measure
    summary         each point's `mean` of each `measure`, with its interval from `low` to `high`
    differences     the same for each point less its baseline, paired by day
    quantiles       of the delays of all flights at each point
    percentiles     the 5th, 50th and 95th of each `measure` across days, with intervals
    risks           the `share` of days that meet each of `study.targets`
    sensitivity     the `share` of each measure's variance that each uncertain `input` explains
    ranking         whether each point `could_be_best`, by `study.best`
    operators       each day by operator, with `operator_summary` and `operator_differences`
    aircraft_types  the same by type, with `aircraft_type_summary` and `aircraft_type_differences`

    Every table starts with the swept keys and ends with `point`, their place in `info["points"]`.
    """

    @property
    def cautions(self) -> list[str]:
        """What `faircoplan study` warns of, which a reader must know before quoting its numbers."""
        return [*self.info["warnings"], *study_cautions(self)]

    def scan_flights(self) -> pl.LazyFrame:
        """Every request of every day, after the warm-up."""
        return self._scan("flights")

    def scan_trips(self) -> pl.LazyFrame:
        """As `scan_flights`, with one row for each trip, however many copies were requested."""
        return self._scan("trips")

    def scan_rounds(self) -> pl.LazyFrame:
        """Every round of every day, after the warm-up."""
        return self._scan("rounds")

    def _scan(self, table: str) -> pl.LazyFrame:
        keys = self.days.select(*self.swept, "point")
        columns = TABLES["flights" if table == "trips" else table]
        empty = pl.LazyFrame(schema={**keys.schema, "replication": pl.Int64, **columns})
        scans = [empty]
        for (point,), days in self.days.group_by("point", maintain_order=True):
            simulation = self.info["points"][point]["simulation"]
            replications = days["replication"].to_list()
            scan = scan_days(self.folder, simulation, replications, table, self.info["format"])
            values = (pl.lit(days[key][0], dtype).alias(key) for key, dtype in keys.schema.items())
            scans.append(scan.with_columns(values))
        order = [*self.swept, "replication", *columns, "point"]
        rows = pl.concat(scan.select(order) for scan in scans)
        if STEP not in self.uncertain:
            return rows
        day = ["point", "replication"]
        steps = self.days.select(*day, STEP).lazy()
        return rows.join(steps, on=day, maintain_order="left").select(STEP, *order)

    def __repr__(self) -> str:
        return f"<Study of {self.days.height} days at {len(self.info['points'])} points>"

    def _repr_html_(self) -> str:
        return to_html(study_overview(self))


def day_folder(folder: Path, simulation: str, replication: int) -> Path:
    return folder / "simulations" / simulation / str(replication)


def scan_days(
    folder: Path,
    simulation: str,
    replications: list[int],
    table: str,
    saved_format: int = STUDY_FORMAT,
) -> pl.LazyFrame:
    """One table of some of a simulation's days. Its `trips` come from its `flights`."""
    if table == "trips":
        flights = scan_days(folder, simulation, replications, "flights", saved_format)
        is_copy = pl.col("flight") != pl.col("original")
        # Picking among copies takes a sort, which holds all these days in memory.
        has_copies = flights.select(is_copy.any()).collect(engine="streaming").item()
        return one_per_trip(flights, "replication") if has_copies else carrying_trips(flights)
    days = [day_folder(folder.resolve(), simulation, number) for number in replications]
    for day in days:
        read_day(day, table)
    scan = pl.scan_parquet([day / f"{table}.parquet" for day in days], glob=False)
    return migrated_flights(scan, saved_format) if table == "flights" else scan


def read_day(day: Path, table: str) -> pl.DataFrame:
    manifest = read_day_info(day)
    file, remedy = day / f"{table}.parquet", _REMEDY if "rows" in manifest else format_1.REMEDY
    found = read_table(file, manifest, remedy)
    if "rows" not in manifest:
        measures = read_table(day / "days.parquet", {"rows": {"days": 1}}, remedy)
        format_1.check_day(file, found, measures)
    if "replication" in found and (found["replication"].cast(pl.String) != day.name).any():
        raise DamagedResults(f"{day} holds another day's {table}. {remedy}")
    return found


def read_day_info(day: Path) -> dict[str, Any]:
    return read_info(day / DAY_MANIFEST, None, ("solver", "source", "warnings"), _REMEDY)


def load_study(folder: str | PathLike[str]) -> Study:
    """Open a folder written by `faircoplan study` or `run_study`, or raise `ResultsError`."""
    folder = Path(folder)
    info = read_study_info(folder)
    if "failures" not in info:
        raise DamagedResults(f"The study in {folder} has not finished. {_REMEDY}")
    read_info(folder / "study.json", None, ("replications", "warnings"), _REMEDY)
    # Version 0.1 counted no rows, but those of `days` follow from the design.
    failed = Counter(failure["simulation"] for failure in info["failures"])
    days = sum(info["replications"] - failed[point["simulation"]] for point in info["points"])
    manifest = {"rows": {"days": days}} | info
    remedy = format_1.REMEDY if info["format"] == 1 else _REMEDY
    saved = {4: STUDY_TABLES, 3: _TABLES_SINCE_3}.get(info["format"], TABLES_SINCE_1)
    tables = {name: read_table(folder / f"{name}.parquet", manifest, remedy) for name in saved}
    if info["format"] == 1:

        def read(simulation: str, replication: int, table: str) -> pl.DataFrame:
            return read_day(day_folder(folder, simulation, replication), table)

        format_1.check_study(folder, info, tables, read)
    if info["format"] < 3:
        tables |= _added_in_3(info, tables["days"])
    if info["format"] < 4:
        for name in (name for name in tables if name.endswith(("summary", "differences"))):
            tables[name] = tables[name].select(pl.exclude("point"), NO_GAIN.alias("gain"), "point")
        add_minutes(info, tables)
        for name, like in _ADDED_IN_4.items():
            tables[name] = tables[like].clear().rename({"operator": "aircraft_type"})
    return Study(folder, info, **tables)


def _added_in_3(info: dict[str, Any], days: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Earlier studies had no uncertain keys, targets or best point."""
    values, groups = one_row_per_measure(days.drop(list(info["sweep"]))), ["point", "measure"]
    tables = {
        "percentiles": percentile_interval(values, "value", groups, info["study"]["confidence"]),
        **{name: pl.DataFrame(schema=schema) for name, schema in OPTIONAL_TABLES.items()},
    }
    return {name: with_swept_keys(table, info) for name, table in tables.items()}


def read_study_info(folder: Path) -> dict[str, Any]:
    file = folder / "study.json"
    if not file.is_file():
        raise ResultsError(f"{folder} holds no study. Give a folder that `faircoplan study` wrote.")
    return read_info(file, STUDY_FORMAT, _INFO_KEYS, f"Delete it. {_REMEDY}")
