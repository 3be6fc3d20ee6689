"""A study's folder: one writer at a time, and nothing that looks finished before it is."""

import io
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock, Timeout

from analysis.saved_study import STUDY_TABLES, day_folder, read_study_info
from planning.errors import InputError
from simcore.study.differences import differences
from simcore.study.settings import blank_tables

_WARNINGS = "warnings.json"


def parquet_bytes(table: pl.DataFrame) -> bytes:
    stream = io.BytesIO()
    table.write_parquet(stream)
    return stream.getvalue()


def day_files(tables: Mapping[str, pl.DataFrame], warnings: list[str]) -> dict[str, bytes]:
    files = {f"{name}.parquet": parquet_bytes(table) for name, table in tables.items()}
    return files | {_WARNINGS: json.dumps(warnings).encode()}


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

    def finish(self, info: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> None:
        for name, table in tables.items():
            _replace(self.path / f"{name}.parquet", parquet_bytes(table))
        self._write_info(info)

    def has_day(self, simulation: str, replication: int) -> bool:
        """Whether the day is there whole. One that was damaged since is simulated again."""
        day = day_folder(self.path, simulation, replication)
        try:
            json.loads((day / _WARNINGS).read_bytes())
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
        blank = blank_tables()[table]
        frames = [blank.with_columns(simulation=pl.lit(""))]
        for simulation, replication in days:
            file = day_folder(self.path, simulation, replication) / f"{table}.parquet"
            frame = pl.read_parquet(file.read_bytes())
            frames.append(frame.with_columns(simulation=pl.lit(simulation)))
        return pl.concat(frames, how="vertical_relaxed", rechunk=True)

    def warnings(self, simulation: str, replication: int) -> list[str]:
        file = day_folder(self.path, simulation, replication) / _WARNINGS
        return list(json.loads(file.read_bytes()))

    def _refuse_other_results(self, info: Mapping[str, Any]) -> None:
        if (self.path / "study.json").exists():
            has_days = any((self.path / "simulations").glob("*/*"))
            if has_days and (found := differences(read_study_info(self.path), info)):
                raise InputError(
                    f"{self.path} holds a different study: {'; '.join(found)}. "
                    "Give another folder with --out, or delete this one."
                )
        elif not (self.path / "simulations").exists():
            for file in filter(Path.exists, [*self._table_files(), self.path / "report.html"]):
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
