"""A study's folder: one writer at a time, and nothing that looks finished before it is."""

import io
import json
import os
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock, Timeout

from analysis.report.figure_folder import remove_figures
from analysis.saved.study import STUDY_TABLES, day_folder, read_study_info, scan_days
from planning.errors import InputError
from simcore.study.design.settings import blank_tables
from simcore.study.differences import differences

_REMARKS = "day.json"


def parquet_bytes(table: pl.DataFrame) -> bytes:
    stream = io.BytesIO()
    table.write_parquet(stream)
    return stream.getvalue()


def day_files(tables: Mapping[str, pl.DataFrame], remarks: Mapping[str, Any]) -> dict[str, bytes]:
    files = {f"{name}.parquet": parquet_bytes(table) for name, table in tables.items()}
    return files | {_REMARKS: json.dumps(remarks).encode()}


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def claimed(self, info: Mapping[str, Any]) -> Iterator[None]:
        """Hold the folder for this study. The system frees the lock if the process is killed."""
        if any(path.exists() and not path.is_dir() for path in (self.path, *self.path.parents)):
            raise InputError(f"{self.path} is a file, or lies inside one. Give a folder.")
        if (self.path / "run.json").exists():
            raise InputError(f"{self.path} holds a run. Give another folder with --out.")
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"Another study is writing to {self.path}. Wait for it, or give another folder."
            ) from None
        try:
            self._refuse_other_results(info)
            yield
        finally:
            lock.release()

    def begin(self, info: Mapping[str, Any]) -> None:
        """Mark the study as unfinished, and remove the tables that described an earlier one."""
        for file in self._table_files():
            file.unlink(missing_ok=True)
        self._write_info(info)
        (self.path / "report.html").unlink(missing_ok=True)
        remove_figures(self.path / "figures")

    def finish(self, info: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> None:
        for name, table in tables.items():
            _replace(self.path / f"{name}.parquet", parquet_bytes(table))
        self._write_info(info)

    def has_day(self, simulation: str, replication: int) -> bool:
        """Whether the day is there whole. One that was damaged since is simulated again."""
        day = day_folder(self.path, simulation, replication)
        try:
            self.remarks(simulation, replication)
            for name in blank_tables():
                pl.read_parquet_schema((day / f"{name}.parquet").read_bytes())
        except (OSError, ValueError, pl.exceptions.PolarsError):
            return False
        return True

    def save_day(self, simulation: str, replication: int, files: Mapping[str, bytes]) -> None:
        day = day_folder(self.path, simulation, replication)
        staging = day.with_suffix(".unfinished")
        for leftover in (staging, day):
            shutil.rmtree(leftover, ignore_errors=True)
        staging.mkdir(parents=True)
        for name, content in files.items():
            _write(staging / name, content)
        staging.rename(day)

    def read(self, table: str, days: Iterable[tuple[str, int]]) -> pl.DataFrame:
        """One small table of many days, with a `simulation` column."""
        replications = defaultdict(list)
        for simulation, replication in days:
            replications[simulation].append(replication)
        frames = [blank_tables()[table].with_columns(simulation=pl.lit(""))]
        for simulation, numbers in replications.items():
            scan = scan_days(self.path, simulation, numbers, table)
            frames.append(scan.with_columns(simulation=pl.lit(simulation)).collect().rechunk())
        return pl.concat(frames, rechunk=True)

    def remarks(self, simulation: str, replication: int) -> dict[str, Any]:
        file = day_folder(self.path, simulation, replication) / _REMARKS
        return dict(json.loads(file.read_bytes()))

    def _refuse_other_results(self, info: Mapping[str, Any]) -> None:
        if (self.path / "study.json").exists():
            has_days = any((self.path / "simulations").glob("*/*"))
            if has_days and (found := differences(read_study_info(self.path), info)):
                raise InputError(
                    f"{self.path} holds a different study: {'; '.join(found)}. "
                    "Give another folder with --out, or delete this one."
                )
        elif not (self.path / "simulations").exists():
            at_risk = [*self._table_files(), self.path / "report.html"]
            if file := next(filter(Path.exists, at_risk), None):
                raise InputError(f"{file} is not from a study. Give another folder with --out.")

    def _table_files(self) -> list[Path]:
        return [self.path / f"{name}.parquet" for name in STUDY_TABLES]

    def _write_info(self, info: Mapping[str, Any]) -> None:
        _replace(self.path / "study.json", json.dumps(info, indent=2, ensure_ascii=False).encode())


def _replace(file: Path, content: bytes) -> None:
    staging = file.with_suffix(".unfinished")
    _write(staging, content)
    staging.replace(file)


def _write(file: Path, content: bytes) -> None:
    with file.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())  # Or a power cut could keep the rename and lose the content.
