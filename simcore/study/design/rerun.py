"""The command that runs one day of a study alone."""

import os
import shlex
from collections.abc import Mapping
from datetime import date, time
from functools import partial
from pathlib import Path
from typing import Any

from analysis.saved.run import Run
from simcore.day.provenance import input_files
from simcore.paths import FileText, locate
from simcore.plugins.loading import plugin_file, with_absolute_path
from simcore.plugins.pickling import dumps
from simcore.scenario.loading import parse_assignments
from simcore.scenario.section import leaves
from simcore.study.design.points import Design, Point
from simcore.study.design.sweep import toml_text
from simcore.study.measures import load_measures, measured

_TOML_VALUE = (str, int, float, list, date, time, Path, type(None))


def rerun_command(
    design: Design, point: Point, replication: int, more: Mapping[str, object], keep_in: Path
) -> str:
    """A shell command or, where that cannot say it all, a line of Python.

    No text stands for a Python object, so the line reads the keys from a file in `keep_in`.
    """
    file, drawn = design.file, point.sampler.draw(replication)
    inputs, more = input_files(point.day(replication)), {"replication": replication, **more}
    # The values are spelt out, since the distributions may not be the file's.
    assignments: dict[str, Any] = {"uncertain": {}} if file.has_uncertain_table else {}
    assignments |= file.assignments(point.values | drawn)
    keys = {key: _anchored(value, inputs) for key, value in assignments.items()}
    path = str(file.path.absolute()) if file.path else None
    roots = sorted(map(str, {*design.bundle.roots.values()} - {Path.cwd()}))
    # `run` takes its measures from the file alone.
    measures = file.settings.own_measures
    if all(isinstance(value, _TOML_VALUE) for _, value in leaves(keys)) and not (
        measures and file.overrides_measures
    ):
        words = ["env", f"PYTHONPATH={os.pathsep.join(roots)}"] if roots else []
        words += ["faircoplan", "run", *([path] if path else [])]
        for key, value in {**keys, **more}.items():
            words += ["--set", _assignment(key, value)]
        return shlex.join(words)
    keep_in.mkdir(parents=True, exist_ok=True)
    kept = keep_in / (f"keys-{replication}.pickle" if drawn else "keys.pickle")
    kept.write_bytes(dumps([keys, partial(_measure, measures)]))
    search = f"import sys; sys.path += {roots!r}; " if roots else ""
    return (
        f"{search}import pathlib, pickle; from faircoplan import load_scenario, simulate; "
        f"keys, measure = pickle.loads(pathlib.Path({str(kept)!r}).read_bytes()); "
        f"measure(simulate(load_scenario({path!r}, keys | {dict(more)!r})))"
    )


def _measure(measures: Mapping[str, object], run: Run) -> Run:
    measured(run, load_measures(measures))
    return run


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
