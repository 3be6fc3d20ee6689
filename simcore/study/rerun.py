"""The command that runs one day of a study alone."""

import shlex
from pathlib import Path
from typing import Any

from demand.keys import FileText, locate
from simcore.loading import parse_assignments
from simcore.plugins import plugin_file, with_absolute_path
from simcore.provenance import input_files
from simcore.study.design import Point
from simcore.study.study_file import StudyFile
from simcore.study.sweep import toml_text


def rerun_command(file: StudyFile, point: Point, replication: int) -> str:
    words = ["faircoplan", "run", *([str(file.path)] if file.path else [])]
    inputs = input_files(point.scenario)
    for key, value in {**file.assignments(point.values), "replication": replication}.items():
        words += ["--set", _assignment(key, _anchored(value, inputs))]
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
