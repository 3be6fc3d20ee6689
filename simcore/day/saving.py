"""Writing a run's folder, so that nothing is overwritten unasked and nothing looks done early."""

import json
import shutil
from collections.abc import Mapping
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from analysis.report.figure_folder import remove_figures
from analysis.saved.run import Run
from analysis.saved.schema import TABLES
from planning.errors import InputError
from simcore.day.provenance import changed_files

_STAGING = ".unfinished"
_FILES = ("run.json", *(f"{name}.parquet" for name in TABLES))
_IDENTITY = ("format", "scenario", "versions", "solver", "trace")


def save_run(run: Run, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a run's tables and run.json to a folder, which is made if need be, and return its path.

    A folder that holds another run raises `InputError`, unless `overwrite` is set.
    """
    folder = Path(folder)
    check_folder(folder, run.info, overwrite=overwrite)
    staging = folder / _STAGING
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    for name, table in run.tables.items():
        table.write_parquet(staging / f"{name}.parquet")
    (staging / "run.json").write_text(json.dumps(run.info, indent=2, ensure_ascii=False), "utf-8")

    # run.json goes first and comes back last, so its presence vouches for every table.
    if (folder / "run.json").exists():
        (folder / "report.html").unlink(missing_ok=True)
        remove_figures(folder / "figures")
    for name in _FILES:
        (folder / name).unlink(missing_ok=True)
    for name in reversed(_FILES):
        if (staging / name).exists():
            (staging / name).replace(folder / name)
    staging.rmdir()
    return folder


def check_folder(folder: Path, identity: Mapping[str, Any], *, overwrite: bool) -> None:
    """Refuse a folder where saving would lose something."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder} is a file, or lies inside one. Give a folder.")
    if (folder / "study.json").exists():
        raise InputError(f"{folder} holds a study. Give another folder.")
    if overwrite or not any((folder / name).exists() for name in _FILES):
        return
    was_cut_off = (folder / _STAGING).exists() and not (folder / "run.json").exists()
    if not (was_cut_off or _holds_same_run(folder, identity)):
        raise InputError(
            f"{folder} already holds other results. Give another folder, or replace them with "
            "--overwrite (overwrite=True in Python)."
        )


def unused_folder(name: str) -> Path:
    """Claim runs/out/NAME, or NAME-2, NAME-3 and so on if that is taken."""
    for number in count(1):
        folder = Path("runs", "out", name if number == 1 else f"{name}-{number}")
        folder.parent.mkdir(parents=True, exist_ok=True)
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder
    raise AssertionError("count() never ends")


def _holds_same_run(folder: Path, identity: Mapping[str, Any]) -> bool:
    try:
        saved = json.loads((folder / "run.json").read_bytes())
        return (
            all(saved[key] == identity[key] for key in _IDENTITY)
            and identity["files"].items() <= saved["files"].items()
            and not changed_files(saved["files"].items())
            and "(Python object)" not in json.dumps(identity["scenario"])
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False
