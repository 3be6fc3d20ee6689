"""A study's sweep points, every one checked, and the distinct simulations behind them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any

from analysis.saved.study import STUDY_FORMAT
from analysis.tables.study import STEP
from analysis.text.estimates import value_text
from planning.errors import InputError
from simcore.day.provenance import resolved_keys, versions
from simcore.day.simulation import Simulation
from simcore.plugins.loading import describe
from simcore.scenario.keys import Scenario, with_planner_keys
from simcore.scenario.loading import lies_within
from simcore.scenario.section import dotted
from simcore.scenario.tables import PlannerSettings
from simcore.study.design.draws import identity_of, telling_days, written
from simcore.study.design.resolution import Resolutions, judged_in_minutes
from simcore.study.design.settings import MAX_DAYS
from simcore.study.design.study_file import StudyFile
from simcore.study.design.sweep import Label
from simcore.study.measures import load_measures, warnings_on_warm_up
from simcore.study.warm_up import end_of_warm_up
from simcore.study.workers.bundle import Bundle, fingerprint
from simcore.study.workers.jobs import DayBuilder
from simcore.uncertainty.sampler import Sampler

# A search for precision may stop long before its cap, so later days are checked as they come.
_DAYS_CHECKED_AHEAD = 1_000


@dataclass(frozen=True)
class Point:
    """`keys` have checksums for files. `simulation` names the days that it uses, of `simulated`.

    `floor_from` names those that have its hindsight floor, which many points can share.
    Where keys are uncertain, `scenario` has typical values, and `keys` have their distributions.
    """

    values: dict[str, Any]
    labels: dict[str, Label]
    sampler: Sampler
    keys: dict[str, Any]
    simulated: Scenario
    simulation: str
    floor_from: str | None

    @property
    def scenario(self) -> Scenario:
        return self.sampler.typical

    def day(self, replication: int) -> Scenario:
        """What is simulated."""
        drawn = self.sampler.scenario(replication)
        if self.simulated is self.scenario:
            return drawn
        return drawn.model_copy(update={"planner": self.simulated.planner})

    def __str__(self) -> str:
        return _name(self.labels)


class Design:
    """Building one reads every file and loads every plug-in, so that no fault waits for its day."""

    def __init__(self, file: StudyFile) -> None:
        self.file, self.settings = file, file.settings
        if STEP in (*(axis.key for axis in file.axes), *file.uncertain.distributions):
            self.settings = judged_in_minutes(self.settings)
        self.bundle, self._resolutions = Bundle(), Resolutions(self.settings.warm_up_minutes)
        self.warnings = _replaced_key_warnings(file)
        self.notes = list(file.uncertain.notes)
        self._days = DayBuilder()
        self._check_size()
        own = self.settings.own_measures
        self.warnings += warnings_on_warm_up(load_measures(own), self.settings.warm_up_minutes)
        self._measure_keys = {name: self.bundle.add_code(each) for name, each in own.items()}
        self._floors: dict[str, str] = {}
        self._uncertain: dict[str, Any] = {}
        self._truncated: dict[str, float] = {}
        self._positions = list(product(*(range(len(axis.values)) for axis in file.axes)))
        self.points = [self._point(positions) for positions in self._positions]
        self.simulations: dict[str, Point] = {}
        for point in self.points:
            self.simulations.setdefault(point.simulation, point)
        cap = self.settings.max_replications or 0
        self._checked = 0
        self.check_draws(max(self.settings.replications, min(cap, _DAYS_CHECKED_AHEAD)))
        self.warnings += self._resolutions.warnings

    def check_draws(self, count: int) -> None:
        """Refuse values, in this many replications, that are valid alone but not together."""
        replications, self._checked = range(self._checked, count), max(count, self._checked)
        for point in self.simulations.values() if self.file.uncertain.distributions else ():
            sampler = point.sampler
            with self._blaming(point.labels):
                telling = telling_days(sampler, replications)
                for replication in replications:
                    scenario = sampler.scenario(replication)
                    try:
                        if replication in telling:
                            self._checked_day(scenario)
                    except InputError as error:
                        raise sampler.blamed(error, replication) from None

    def info(self) -> dict[str, Any]:
        """The part of study.json that is known before any day has run."""
        axes, pinned = self.file.axes, self.file.baseline
        baseline = {a.key: a.labels[pinned[a.key]] for a in axes if a.key in pinned}
        numbers = {positions: number for number, positions in enumerate(self._positions)}
        return {
            "format": STUDY_FORMAT,
            "scenario": resolved_keys(self._base_day().problem),
            "sweep": {axis.key: axis.labels for axis in axes},
            "uncertain": self._uncertain,
            "truncated": self._truncated,
            "study": self.settings.model_dump(exclude={"baseline", "measures"})
            | {"baseline": baseline, "measures": self.settings.columns},
            "own_measures": {n: describe(each) for n, each in self.settings.own_measures.items()},
            "versions": versions(),
            "notes": self.notes,
            "files": {str(file): checksum for file, checksum in self.bundle.checksums.items()},
            "fixed": {k: v for k, v in self.points[0].keys.items() if not self._is_swept(k)},
            "points": [
                {
                    "values": point.labels,
                    "keys": {k: v for k, v in point.keys.items() if self._is_swept(k)},
                    "simulation": point.simulation,
                    "floor_from": point.floor_from,
                    "baseline": numbers[self._baseline_of(positions)] if baseline else None,
                }
                for positions, point in zip(self._positions, self.points, strict=True)
            ],
        }

    def _point(self, positions: tuple[int, ...]) -> Point:
        chosen = list(zip(self.file.axes, positions, strict=True))
        values = {axis.key: axis.values[position] for axis, position in chosen}
        labels = {axis.key: axis.labels[position] for axis, position in chosen}
        with self._blaming(labels):
            sampler = self.file.sampler_at(values)
            scenario = sampler.typical
            keys = self._pack(scenario)
            drawn = {key: identity_of(sampler, key, self._pack) for key in sampler.distributions}
        self._note_draws(sampler)
        keys = _with_distributions(keys, drawn)
        if any(lies_within(key, "planner") for key in drawn):  # No other point has its days.
            name = self._name_of(scenario, drawn)
            return Point(values, labels, sampler, keys, scenario, name, name)
        simulated, floor_from = _simplest_equivalent(scenario), None
        if scenario.planner.hindsight:
            # The floor is slow to find and the same for every planner, so the first finds it.
            flown = (key for key in keys if not key.startswith(("planner.", "resubmission.")))
            binding = "planner.alpha", "planner.horizon", "planner.buffer_minutes"
            day = fingerprint({k: keys[k] for k in (*flown, *binding)})
            floor_from = self._floors.setdefault(day, self._name_of(simulated, drawn))
            if floor_from != self._name_of(simulated, drawn):
                simulated = with_planner_keys(simulated, hindsight=False)
        name = self._name_of(simulated, drawn)
        return Point(values, labels, sampler, keys, simulated, name, floor_from)

    @contextmanager
    def _blaming(self, labels: dict[str, Label]) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if not labels:
                raise
            of_file = f" of {self.file.path}" if self.file.path else ""
            raise InputError(
                f"{error}\nThis is at the sweep point {_name(labels)}{of_file}."
            ) from None

    def _name_of(self, simulated: Scenario, drawn: dict[str, str]) -> str:
        keys = _with_distributions(self.bundle.add(simulated), drawn)
        keys["study.warm_up_minutes"] = self.settings.warm_up_minutes
        return fingerprint(keys | {f"measure {n}": code for n, code in self._measure_keys.items()})

    def _note_draws(self, sampler: Sampler) -> None:
        self.notes += [note for note in sampler.notes if note not in self.notes]
        self._truncated |= {key: each.dropped for key, each in sampler.truncated.items()}
        self._uncertain = self._uncertain or written(sampler)

    def _pack(self, scenario: Scenario) -> dict[str, Any]:
        """Check it, keep what it says of its inputs, and give its keys with checksums for files."""
        day = self._checked_day(scenario)
        self.warnings += [warning for warning in day.warnings if warning not in self.warnings]
        self.notes += [note for note in day.problem.inputs.notes if note not in self.notes]
        return self.bundle.add(scenario)

    def _checked_day(self, scenario: Scenario) -> Simulation:
        day = self._days.build(scenario, self.bundle.checksums)
        self._resolutions.note(day.problem)
        end_of_warm_up(day.problem, self.settings.warm_up_minutes)
        return day

    def _check_size(self) -> None:
        points = math.prod(len(axis.values) for axis in self.file.axes)
        replications = self.settings.max_replications or self.settings.replications
        if points * replications > MAX_DAYS:
            raise InputError(
                f"{points:,} sweep points × {replications:,} replications is over the limit of "
                f"{MAX_DAYS:,} days. Shorten the sweep, or lower the replications."
            )

    def _base_day(self) -> Simulation:
        try:
            return self._days.build(self.file.sampler_at({}).typical, self.bundle.checksums)
        except InputError:  # Some keys make sense only beside a swept one.
            return self._days.build(self.points[0].scenario, self.bundle.checksums)

    def _baseline_of(self, positions: tuple[int, ...]) -> tuple[int, ...]:
        chosen = zip(self.file.axes, positions, strict=True)
        return tuple(self.file.baseline.get(axis.key, position) for axis, position in chosen)

    def _is_swept(self, key: str) -> bool:
        return any(lies_within(key, axis.key) for axis in self.file.axes)


def _simplest_equivalent(scenario: Scenario) -> Scenario:
    """The same simulation, with the keys that its planner ignores set one way."""
    planner = scenario.planner
    if any(change.planner for change in scenario.changes):  # A later planner may heed them.
        return scenario
    ignored: dict[str, Any] = {"parameters": {}} if planner.is_built_in else {}
    if planner.is_built_in and not planner.effective_gamma:
        ignored |= {"gamma": 0.0, "counterfactual": False}
        if planner.method in ("fair-coplan", "coplan"):
            ignored["method"] = "coplan"
        else:
            ignored["offers"] = PlannerSettings().offers
        if planner.method == "tfmp":
            ignored["look_ahead"] = False
    return with_planner_keys(scenario, **ignored)


def _with_distributions(keys: dict[str, Any], drawn: dict[str, str]) -> dict[str, Any]:
    return {k: v for k, v in keys.items() if not any(lies_within(k, t) for t in drawn)} | drawn


def _name(labels: dict[str, Label]) -> str:
    return ", ".join(f"{key} = {value_text(label)}" for key, label in labels.items())


def _replaced_key_warnings(file: StudyFile) -> list[str]:
    return [
        f"{key} has no effect, since the sweep replaces the whole of {axis.key}."
        for key, _ in dotted(file.keys)
        for axis in file.axes
        if key != axis.key and lies_within(key, axis.key)
    ]
