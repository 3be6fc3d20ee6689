"""Writing a run's folder, so that nothing is overwritten unasked and nothing looks done early."""

import os
import warnings
from collections.abc import Mapping
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from analysis.report.own_files import remove_report
from analysis.saved.files import ResultsError, columns_of
from analysis.saved.run import Run, load_run, read_run_info
from analysis.saved.writing import check_writable, keep_edited, move_aside, replacing, with_manifest
from analysis.tables.schema import TABLES, tables_of
from planning.errors import InputError
from planning.milp.solver import engine_of
from simcore.plugins.watch import changed_files

DEFAULT_PARENT = Path("runs", "out")

_MANIFEST = "run.json"
_CUT_OFF = ".unfinished-run"
_SAME = ("format", "scenario", "versions", "trace")
_COLUMNS_COMPARED = 9


def save_run(run: Run, folder: str | PathLike[str], overwrite: bool = False) -> Path:
    """Write a run's tables and run.json to a folder, which is made if need be, and return its path.

    A folder that holds another run raises `InputError`, unless `overwrite` is set.
    """
    folder = Path(folder)
    check_folder(folder, run.info, overwrite=overwrite)
    if not overwrite and _holds_other_tables(folder, run):
        raise _refusal(folder, "the same scenario gave other flights there")
    ours, theirs = _files_at_stake(folder, run.info)
    with replacing(folder, with_manifest(run.tables, _MANIFEST, run.info)):
        (folder / _CUT_OFF).touch()
        remove_report(folder)
        kept = keep_edited(folder / _MANIFEST)
        for file in ours:  # run.json goes first and comes back last, so it vouches for the rest.
            file.unlink(missing_ok=True)
        kept += map(move_aside, theirs)
    (folder / _CUT_OFF).unlink(missing_ok=True)
    for warning in kept:
        warnings.warn(warning, stacklevel=2)
    return folder


def check_place(folder: Path) -> None:
    """Refuse, before any work, a folder that cannot be written."""
    try:
        check_writable(folder)
    except NotADirectoryError:
        raise InputError(f"{folder} is a file, or lies inside one. Give a folder.") from None
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}. Give another place with --out."
        ) from None


def check_folder(folder: Path, identity: Mapping[str, Any], *, overwrite: bool) -> None:
    """Refuse a folder where saving would fail, or lose something."""
    check_place(folder)
    if (folder / "study.json").exists():
        raise InputError(f"{folder} holds a study. Give another folder.")
    ours, theirs = _files_at_stake(folder, identity)
    if inputs := [file for file in (*ours, *theirs) if str(file.resolve()) in identity["files"]]:
        raise InputError(f"{inputs[0]} is an input of this run. Give another folder.")
    if overwrite:
        return
    if theirs:
        raise _refusal(folder, f"{theirs[0].name} is not from a whole run")
    was_cut_off = (folder / _CUT_OFF).exists() and not (folder / _MANIFEST).exists()
    if ours and not was_cut_off and (difference := _difference(folder, identity)):
        raise _refusal(folder, difference)


def unused_folder(name: str) -> Path:
    """Claim runs/out/NAME, or NAME-2, NAME-3 and so on if that is taken."""
    DEFAULT_PARENT.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        folder = DEFAULT_PARENT / (name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder
    raise AssertionError("count() never ends")


def _files_at_stake(folder: Path, identity: Mapping[str, Any]) -> tuple[list[Path], list[Path]]:
    """The files of an earlier run, and others that have a name which this run needs."""
    try:
        saved = read_run_info(folder)
    except ResultsError:
        saved = {}
    ours, theirs = [], []
    for name, schema in TABLES.items():
        if not os.path.lexists(file := folder / f"{name}.parquet"):
            continue
        if not saved:
            # Later formats add columns, so only the first few tell an unlisted table of ours.
            is_ours = {*list(schema)[:_COLUMNS_COMPARED]} <= columns_of(file) <= schema.keys()
        else:
            is_ours = name in saved["rows"] and (
                "checksums" in saved or columns_of(file) <= schema.keys()
            )
        if is_ours:
            ours.append(file)
        elif name in tables_of(identity["scenario"], trace=identity["trace"]):
            theirs.append(file)
    if os.path.lexists(folder / _MANIFEST):
        (ours if saved else theirs).insert(0, folder / _MANIFEST)
    return ours, theirs


def _difference(folder: Path, identity: Mapping[str, Any]) -> str | None:
    try:
        saved = read_run_info(folder)
    except ResultsError:
        return f"it has no {_MANIFEST}"
    if engine_of(saved["solver"]) != engine_of(identity["solver"]):
        return "the solver differs"
    if key := next((key for key in _SAME if saved.get(key) != identity[key]), None):
        return f"{_MANIFEST} differs in its {key}"
    # What a plug-in opens as it goes is known only from the saved run.
    changed = [file for file, now in identity["files"].items() if saved["files"].get(file) != now]
    changed += changed_files(saved["files"].items())
    return f"{changed[0]} has changed" if changed else None


def _holds_other_tables(folder: Path, run: Run) -> bool:
    """Catches what no checksum does, such as an object's state, a time limit or our own edits."""
    try:
        return not run.repeats(load_run(folder))
    except ResultsError:
        return False


def _refusal(folder: Path, why: str) -> InputError:
    return InputError(
        f"{folder} already holds other results: {why}. Give another folder, or replace them with "
        "--overwrite (overwrite=True in Python)."
    )
