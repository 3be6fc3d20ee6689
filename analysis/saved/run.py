"""A run's tables, as users get them, and reading them back from their folder."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from analysis.saved.files import DamagedResults, ResultsError, read_info, read_table
from analysis.saved.migrations import ADDED_IN_2, migrated_run, schema_of
from analysis.tables.run import RunTables, empty_table
from analysis.tables.schema import FLEET_TABLES, FORMAT, TABLES, TRACE_TABLES
from analysis.text.notebook import to_html
from analysis.text.run import cautions, run_overview

_INFO_KEYS = (
    *("requests", "rows", "horizon", "demand_start_step", "demand_end_step", "start"),
    *("versions", "files", "solver", "skipped_rows", "notes", "warnings"),
    *(f"scenario.{key}" for key in ("replication", "step_minutes", "demand.flexibility")),
    *(f"scenario.planner.{key}" for key in ("method", "alpha", "gamma")),
    *(f"scenario.airspace.{key}" for key in ("cell_km", "neighbours")),
    *(f"scenario.airspace.{kind}_capacity" for kind in ("terminal", "enroute")),
)
_REMEDY = "Run it again, with --overwrite."


@dataclass(frozen=True, repr=False, eq=False)
class Run(RunTables):
    """One simulated day, as Polars frames. Times are steps, counted from midnight.

    flights         a row for each request: who, where, when, its `status` and its delay
    paths           where each flight was at each step, as a `resource`
    trips           `flights` with each trip once, and `flown_paths`: `paths` without unflown copies
    tracks          with `flying` errors, when each flight entered and left each sector
    plans, events   every plan that was filed, and what befell flights after filing
    holdups         the full places that kept flights from prompter plans
    resources       the sectors and vertiports, with their `restrictions` and corridors' `links`
    rounds          the provider's rounds, and `attempts`: each flight's part in them
    proposals       what operators proposed, and `conflicts`: where that overfilled a sector
    path_dwell      minimum stays on each path. A traced run also has `dwell` and `offers`.
    passengers      with a fleet, how each one ended and waited, and `aircraft`: where each began
    ground_waits    flights put off for a stand or a charger, and `charger_queue`: who had none when
    info            run.json: the scenario, versions, `notes` and `warnings`

    `summarise(run)` gives its measures, and docs/reference/tables.md explains every column.
    """

    @property
    def cautions(self) -> list[str]:
        """What `faircoplan run` warns of, which a reader must know before quoting its numbers."""
        return [*self.info["warnings"], *cautions(self)]

    def repeats(self, other: "Run") -> bool:
        """Whether the other run has each of these tables, apart from how long the solves took."""
        theirs, untimed = other.tables, pl.exclude("^.*_seconds$")
        return all(
            name in theirs and table.select(untimed).equals(theirs[name].select(untimed))
            for name, table in self.tables.items()
        )

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {table.height}" for name, table in self.tables.items())
        return f"<Run with rows {sizes}>"

    def _repr_html_(self) -> str:
        return to_html(run_overview(self))


def load_run(folder: str | PathLike[str]) -> Run:
    """Open a folder written by `faircoplan run` or `save_run`, or raise `ResultsError`."""
    return read_run(Path(folder))


def read_run(folder: Path, *, as_found: bool = False) -> Run:
    """`as_found` takes tables that differ from run.json, so that `verify` can say how."""
    info = read_run_info(folder)
    # The tables that a run need not have. A file of that name may be the user's.
    unsaved = {*TRACE_TABLES, *FLEET_TABLES, "restrictions", "lifted", "tracks", "legs"}
    unsaved -= info["rows"].keys()
    is_old = info["format"] == 1
    tables = {"restrictions": empty_table("restrictions")} | {
        name: read_table(
            folder / f"{name}.parquet",
            {} if as_found else info,
            _REMEDY,
            schema_of(name, info["format"]),
        )
        for name in TABLES
        if name not in unsaved and not (is_old and name in ADDED_IN_2)
    }
    if info["format"] < FORMAT:
        tables = migrated_run(info, tables)
        rows = {name: tables[name].height for name in ADDED_IN_2} | info["rows"]
        info |= {"format": FORMAT, "migrated_from": info["format"], "rows": rows}
    info.pop("checksums", None)  # They are of the files, not of the run.
    return Run(info, **tables)


def read_run_info(folder: Path) -> dict[str, Any]:
    file = folder / "run.json"
    if not file.is_file():
        if (folder / "study.json").is_file():
            raise ResultsError(f"{folder} holds a study, not a run. Give a run's folder.")
        if any((folder / f"{name}.parquet").exists() for name in TABLES):
            raise DamagedResults(f"{folder} has no run.json, so it was cut off. {_REMEDY}")
        raise ResultsError(f"{folder} holds no run. Give a folder that `faircoplan run` wrote.")
    return read_info(file, FORMAT, _INFO_KEYS, _REMEDY)
