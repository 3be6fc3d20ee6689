"""A study's folder: one writer at a time, and nothing that looks finished before it is."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock, Timeout

from analysis.report.own_files import remove_report
from analysis.saved.files import DamagedResults, columns_of
from analysis.saved.study import (
    DAY_MANIFEST,
    STUDY_TABLES,
    day_folder,
    read_day,
    read_day_info,
    read_study_info,
)
from analysis.saved.writing import keep_edited, replacing, with_manifest, write_files
from planning.errors import InputError
from simcore.day.saving import check_place
from simcore.study.consistency import differences
from simcore.study.design.settings import blank_tables

_MANIFEST = "study.json"


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self._tables = [path / f"{name}.parquet" for name in STUDY_TABLES]

    @contextmanager
    def claimed(self, info: Mapping[str, Any]) -> Iterator[list[dict[str, Any]]]:
        """Hold the folder for this study, and give the notes of all the days saved in it."""
        for place in (self.path, self.path / "simulations"):
            check_place(place)
        self._refuse_users_files(info)
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".faircoplan-lock")  # Freed even if the process is killed.
        try:
            held = lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"Another study is writing to {self.path}. Wait for it, or give another folder."
            ) from None
        with held:
            saved = list(self._saved_days())
            self._refuse_another_study(info, saved)
            yield saved

    def begin(self, info: Mapping[str, Any]) -> None:
        """Mark the study as unfinished, and remove the tables that described an earlier one."""
        with replacing(self.path, with_manifest({}, _MANIFEST, info)):
            remove_report(self.path)
            self.warnings += keep_edited(self.path / _MANIFEST)
            for file in self._tables:
                file.unlink(missing_ok=True)

    def finish(self, info: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> None:
        write_files(self.path, with_manifest(tables, _MANIFEST, info))

    def has_day(self, simulation: str, replication: int) -> bool:
        """Whether the day is there whole. One that was damaged since is simulated again."""
        try:
            for name in blank_tables():
                read_day(day_folder(self.path, simulation, replication), name)
        except DamagedResults:
            return False
        return True

    def save_day(self, simulation: str, replication: int, files: Mapping[str, bytes]) -> None:
        folder = day_folder(self.path, simulation, replication)
        with replacing(folder, files):
            self.warnings += keep_edited(folder / DAY_MANIFEST)

    def read(self, table: str, days: Iterable[tuple[str, int]]) -> pl.DataFrame:
        """One small table of many days, with a `simulation` column."""
        frames = [blank_tables()[table].with_columns(simulation=pl.lit(""))]
        for simulation, replication in days:
            frame = read_day(day_folder(self.path, simulation, replication), table)
            frames.append(frame.with_columns(simulation=pl.lit(simulation)))
        return pl.concat(frames, how="diagonal", rechunk=True)

    def notes(self, simulation: str, replication: int) -> dict[str, Any]:
        return read_day_info(day_folder(self.path, simulation, replication))

    def _saved_days(self) -> Iterator[dict[str, Any]]:
        for file in (self.path / "simulations").glob(f"*/*/{DAY_MANIFEST}"):
            with suppress(DamagedResults):
                yield read_day_info(file.parent)

    def _refuse_users_files(self, info: Mapping[str, Any]) -> None:
        """A file is ours if a finished study lists it, or if it has the look of a study's."""
        if (self.path / "run.json").exists():
            raise InputError(f"{self.path} holds a run. Give another folder with --out.")
        has_days, saved = any(self._saved_days()), {}
        theirs = [file for file in self._tables if str(file.resolve()) in info["files"]]
        if os.path.lexists(self.path / _MANIFEST):
            try:
                saved = read_study_info(self.path)
            except DamagedResults:
                if has_days:
                    raise
                theirs.append(self.path / _MANIFEST)
        if "failures" not in saved:
            tables = filter(os.path.lexists, self._tables)
            theirs += [f for f in tables if not ((saved or has_days) and "point" in columns_of(f))]
        if theirs:
            raise InputError(f"{theirs[0]} is not from a study. Give another folder with --out.")

    def _refuse_another_study(self, info: Mapping[str, Any], days: list[dict[str, Any]]) -> None:
        saved = read_study_info(self.path) if days and (self.path / _MANIFEST).exists() else {}
        if found := differences(self.path, saved, days, info):
            raise InputError(
                f"{self.path} holds a different study: {'; '.join(found)}. "
                "Give another folder with --out, or delete this one."
            )
