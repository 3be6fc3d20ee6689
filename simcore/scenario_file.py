"""From a scenario file or a study file, and overrides, to one day's scenario."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from simcore.scenario.keys import Scenario
from simcore.scenario.loading import STUDY_TABLES, read_toml
from simcore.uncertainty.sampler import Sampler
from simcore.uncertainty.table import Uncertain, read_uncertain


def load_scenario(
    path: str | PathLike[str] | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a TOML scenario file, or start from the defaults, and set dotted keys on top.

        load_scenario("day.toml", {"demand.rate": 50, "resubmission.policy": MyPolicy})

    `help(Scenario)` lists the main keys. A study file's [study] and [sweep] tables are passed over,
    and its [uncertain] keys get the values that the study draws for this `replication`. Raises
    `InputError` for a key or a value that is not accepted.
    """
    file = ScenarioFile.read(path, overrides or {})
    sampler = file.sampler()
    for warning in file.warm_up_warnings:
        warnings.warn(warning, stacklevel=2)
    return sampler.scenario(sampler.typical.replication)


@dataclass(frozen=True)
class ScenarioFile:
    """`keys` are the file's and `overrides` the caller's, both without the tables of a study."""

    path: Path | None
    keys: dict[str, Any]
    overrides: dict[str, Any]
    uncertain: Uncertain

    @classmethod
    def read(cls, path: str | PathLike[str] | None, overrides: Mapping[str, Any]) -> "ScenarioFile":
        file = None if path is None else Path(path)
        keys = read_toml(file) if file else {}
        uncertain, others = read_uncertain(keys, overrides, f"{file}: " if file else "")
        base = {key: value for key, value in keys.items() if key not in STUDY_TABLES}
        return cls(file, base, others, uncertain)

    @property
    def warm_up_warnings(self) -> list[str]:
        """For whoever takes the scenario alone, and so gets other numbers than the study does."""
        table = read_toml(self.path).get("study") if self.path else None
        if not (isinstance(table, dict) and table.get("warm_up_minutes")):
            return []
        return [
            f"{self.path} sets study.warm_up_minutes, which is ignored here, so whole days are "
            "measured. A study applies it, as does a capacity search that is given the file."
        ]

    def with_fixed(self, key: str, value: object) -> "ScenarioFile":
        others = {name: each for name, each in self.uncertain.distributions.items() if name != key}
        uncertain = replace(self.uncertain, distributions=others)
        return replace(self, overrides={**self.overrides, key: value}, uncertain=uncertain)

    def sampler(self) -> Sampler:
        return Sampler(self.uncertain, self.keys, self.overrides, self.path)
