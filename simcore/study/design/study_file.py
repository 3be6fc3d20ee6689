"""From a study file and overrides to a base scenario's keys, the settings and the sweep."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from planning.errors import InputError, suggestion
from simcore.paths import HOME
from simcore.scenario.loading import (
    STUDY_TABLES,
    lies_within,
    outermost_first,
    read_toml,
    under,
    validated,
)
from simcore.scenario.section import dotted
from simcore.scenario_file import ScenarioFile
from simcore.study.design.settings import StudyKeys, StudySettings
from simcore.study.design.sweep import Axis
from simcore.uncertainty.sampler import Sampler
from simcore.uncertainty.table import read_uncertain

_OURS = {"paper": "paper.toml", "league": "league/league.toml"}


@dataclass(frozen=True)
class StudyFile(ScenarioFile):
    """`baseline` gives, for some swept keys, the position of the value to compare against."""

    settings: StudySettings
    axes: list[Axis]
    baseline: dict[str, int]
    overrides_measures: bool
    has_uncertain_table: bool

    def assignments(self, swept: Mapping[str, Any]) -> dict[str, Any]:
        """What a point sets on top of the file."""
        return outermost_first({**self.overrides, **swept})

    def sampler_at(self, swept: Mapping[str, Any]) -> Sampler:
        return replace(self, overrides=self.assignments(swept)).sampler()


def locate_study(name: str | PathLike[str]) -> Path:
    """The study file. Ours are in the wheel, or else in the checkout."""
    if not isinstance(name, str | PathLike):
        raise TypeError(
            f"A study takes the path of a file, not a {type(name).__name__}. Give keys as "
            'overrides={"demand.rate": 50}.'
        )
    if name not in _OURS:
        return Path(name)
    packaged = Path(__file__).parent / "runs"
    return (packaged if packaged.exists() else HOME / "runs") / _OURS[str(name)]


def read_study(path: Path | None, overrides: Mapping[str, Any]) -> StudyFile:
    keys = read_toml(path) if path else {}
    where = f"{path}: " if path else ""
    # A shell may leave the quotes of sweep."demand.rate" in place.
    overrides = {key.replace('"', ""): value for key, value in overrides.items()}
    for_study, for_sweep = under("study", overrides), under("sweep", overrides)
    others = {k: v for k, v in overrides.items() if k not in for_study | for_sweep}
    uncertain, for_scenario = read_uncertain(keys, others, where)

    lists = _sweep_lists(keys.get("sweep", {}), for_sweep, where)
    # Setting a swept key narrows the sweep to that value.
    lists |= {key: [for_scenario.pop(key)] for key in lists.keys() & for_scenario.keys()}
    if "replication" in {*lists, *for_scenario, *keys}:
        raise InputError(
            f"{where}replication is set by the study, which counts it up from 0. Remove it, and "
            "give study.replications, or another seed for other days."
        )
    axes = [Axis.of(key, values, where) for key, values in lists.items()]
    uncertain.refuse_swept({axis.key: axis.values for axis in axes})
    settings = validated(StudyKeys, {"study": keys.get("study", {})}, for_study, path).study
    base = {key: value for key, value in keys.items() if key not in STUDY_TABLES}
    measures = any(key == "study" or lies_within(key, "study.measures") for key in for_study)
    baseline = _baseline(settings, axes, where)
    return StudyFile(
        path, base, for_scenario, uncertain, settings, axes, baseline, measures, "uncertain" in keys
    )


def _sweep_lists(in_file: object, overrides: dict[str, Any], where: str) -> dict[str, Any]:
    table = overrides.get("sweep", in_file)
    if not isinstance(table, dict):
        raise InputError(
            f"{where}sweep = {table!r}: this is a table of keys. Under [sweep], write lines such "
            'as "demand.rate" = [25, 36, 50].'
        )
    pairs = list(dotted(table))
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"{where}sweep.{key} is given twice. Keep one.")
    changes = {key.removeprefix("sweep."): v for key, v in overrides.items() if key != "sweep"}
    return dict(pairs) | changes


def _baseline(settings: StudySettings, axes: list[Axis], where: str) -> dict[str, int]:
    swept = {axis.key: axis for axis in axes}
    positions = {}
    for key, value in dotted(settings.baseline, stop_at=swept):
        if key not in swept:
            remedy = suggestion(key, swept) if swept else "Add it to [sweep]."
            raise InputError(f"{where}study.baseline names {key}, which is not swept. {remedy}")
        if (position := swept[key].position(value)) is None:
            raise InputError(
                f"{where}study.baseline has {key} = {value!r}, which is not in the sweep. "
                f"Choose from: {', '.join(map(str, swept[key].labels))}."
            )
        positions[key] = position
    return positions
