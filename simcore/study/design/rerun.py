"""The command that runs one day of a study alone."""

import shlex
from datetime import date, time
from pathlib import Path
from typing import Any

from simcore.day.provenance import input_files
from simcore.paths import FileText, locate
from simcore.plugins.loading import plugin_file, with_absolute_path
from simcore.scenario.loading import parse_assignments
from simcore.scenario.section import leaves
from simcore.study.design.points import Point
from simcore.study.design.study_file import StudyFile
from simcore.study.design.sweep import toml_text

_TOML_VALUE = (str, int, float, list, date, time, Path, type(None))


def rerun_command(file: StudyFile, point: Point, replication: int) -> str:
    """A shell command or, where a key holds a Python object, a Python call."""
    inputs = input_files(point.scenario)
    assignments = {**file.assignments(point.values), "replication": replication}
    keys = {key: _anchored(value, inputs) for key, value in assignments.items()}
    path = str(file.path) if file.path else None
    if not all(isinstance(value, _TOML_VALUE) for _, value in leaves(keys)):
        return f"simulate(load_scenario({path!r}, {keys!r}))"
    words = ["faircoplan", "run", *([path] if path else [])]
    for key, value in keys.items():
        words += ["--set", _assignment(key, value)]
    return shlex.join(words)


def _assignment(key: str, value: object) -> str:
    bare = f"{key}={value}"
    if isinstance(value, str) and parse_assignments([bare]) == {key: value}:
        return bare
    return f"{key}={toml_text(value)}"


def _anchored(value: Any, inputs: list[Path]) -> Any:
    """A path in the study file starts from that file, but in --set from the current folder."""
    if isinstance(value, dict):
        return {key: _anchored(inner, inputs) for key, inner in value.items()}
    if isinstance(value, list):
        return [_anchored(inner, inputs) for inner in value]
    if plugin_file(value):
        return with_absolute_path(value)
    if isinstance(value, FileText) and locate(value, value) in inputs:
        return str(locate(value, value))
    return value
