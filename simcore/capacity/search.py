"""Single days bracket the capacity cheaply. Replicated days around it then measure it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from analysis.studies.capacity import SERVICE, Capacity
from planning.errors import InputError, PlanningError
from simcore.capacity.searched_key import SearchedKey, refuse_hopeless_demand
from simcore.capacity.trial import Trial, try_day
from simcore.day.drawing import draw_demand
from simcore.day.progress import Progress, or_notebook_bar
from simcore.day.setup import Day
from simcore.scenario.keys import Scenario
from simcore.scenario.loading import validated
from simcore.study.design.settings import StudyKeys
from simcore.study.measures import load_measures
from simcore.study.workers.bundle import Bundle
from simcore.study.workers.jobs import DayJob
from simcore.study.workers.pool import Failed, Workers
from simcore.study.workers.start import start_workers

_BRACKET_FACTOR = 1.5
# Levels this close are joined by straight lines, which errs far less than the days vary.
_SPACING = 1.12
_MOST_LEVELS = 12


def find_capacity(
    scenario: Scenario | None = None,
    *,
    service_level: float = 0.95,
    replications: int = 6,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda _: None,
    measures: Sequence[object] = (),
) -> Capacity:
    """Find the highest demand at which `service_level` of the requests are planned at first try.

        find_capacity(load_scenario("city.toml"), service_level=0.9).estimate

    It varies `demand.rate`, or `demand.scale` if the flights are given, with `replications` days at
    each level near the answer. `jobs`, `scheduler` and `progress` are as for `run_study`, and
    `tell` is given a line on each level tried. `measures` are more to give for each level, as
    in `study.measures`.
    """
    if not 0 < service_level < 1:
        raise InputError(
            f"--service-level {service_level:g}: give a share above 0 and below 1, such as 0.95."
        )
    if replications < 2:
        raise InputError(f"--replications {replications}: an interval needs 2 days or more.")
    bundle, day = Bundle(), Day(scenario or Scenario())
    demand = draw_demand(day)
    key = SearchedKey.of(day, demand)
    for warning in demand.warnings:
        tell(f"Warning: {warning}")
    refuse_hopeless_demand(demand, service_level)
    asked = {"study.measures": list(measures)} if measures else {}
    settings = validated(StudyKeys, {}, asked, None).study
    load_measures(settings.own_measures)
    bundle.add(day.scenario)
    for measure in settings.own_measures.values():
        bundle.add_code(measure)
    with (
        start_workers(bundle, jobs, scheduler, [day.solver.description], tell) as workers,
        or_notebook_bar(progress, "Days") as shown,
    ):
        search = _Search(
            key, day, service_level, replications, workers, tell, settings.own_measures
        )
        found = search.measure(search.bracket(), shown)
    return replace(found, measures=tuple(settings.columns) if measures else ())


class _Search:
    def __init__(
        self,
        key: SearchedKey,
        day: Day,
        service_level: float,
        replications: int,
        workers: Workers,
        tell: Callable[[str], None],
        own_measures: Mapping[str, object],
    ) -> None:
        self.own_measures = own_measures
        self.key, self.hours, self.service_level = key, day.inputs.hours, service_level
        self.solver = day.solver.description
        first = key.scenario.replication
        self.replications = range(first, first + replications)
        self.workers, self.tell = workers, tell
        self.trials: dict[tuple[float, int], Trial] = {}

    def bracket(self) -> list[float]:
        """Two close levels that one day meets and misses, or the level where the range ends."""
        level = self.key.level(self.key.start)
        is_met = self._one_day_meets(level)
        while (other := self.key.level(level * _BRACKET_FACTOR ** (1 if is_met else -1))) != level:
            if self._one_day_meets(other) != is_met:
                return self._bisected(*sorted((level, other)))
            level = other
        return [level]

    def _bisected(self, met: float, missed: float) -> list[float]:
        while missed / met > _SPACING:
            middle = self.key.level(math.sqrt(met * missed))
            met, missed = (middle, missed) if self._one_day_meets(middle) else (met, middle)
        return [met, missed]

    def _one_day_meets(self, level: float) -> bool:
        day = (level, self.replications[0])
        self._simulate([day], give_up_below=self.service_level)
        share = self.trials[day].measures[SERVICE][0] if day in self.trials else 0.0
        is_met = share is None or share >= self.service_level
        verdict = "meets" if is_met else "misses"
        self.tell(f"{self.key.dotted} = {level:g}: a first day {verdict} the service level.")
        return is_met

    def measure(self, levels: list[float], progress: Progress | None) -> Capacity:
        """Replicate these levels, and add more until the interval lies between them."""
        while True:
            days = [(level, number) for level in levels for number in self.replications]
            self._simulate([day for day in days if day not in self.trials], progress=progress)
            capacity = self._capacity(days)
            further = {self.key.level(level) for level in self._wanted(capacity)} - set(levels)
            if not further or len(levels) >= _MOST_LEVELS:
                return capacity
            levels = sorted({*levels, *further})

    def _wanted(self, capacity: Capacity) -> list[float]:
        least, most = (capacity.levels.row(end, named=True) for end in (0, -1))
        wanted = []
        if least["low"] is not None and least["low"] < self.service_level:
            wanted.append(least["level"] / _SPACING)
        if most["high"] is None or most["high"] >= self.service_level:
            wanted.append(most["level"] * _SPACING)
        return wanted

    def _simulate(
        self,
        days: Sequence[tuple[float, int]],
        *,
        give_up_below: float = 0.0,
        progress: Progress | None = None,
    ) -> None:
        work = partial(try_day, service_level=give_up_below)
        days = sorted(days, reverse=True)  # The slowest first, so that no worker finishes alone.
        jobs = [
            DayJob.of(work, self.key.set_to(level), number, self.solver, self.own_measures)
            for level, number in days
        ]
        total = len(self.trials) + len(jobs)
        for index, trial in self.workers.run(jobs):
            if isinstance(trial, Failed):
                level, number = days[index]
                raise PlanningError(
                    f"A day failed: {trial.reason}\nTo run it alone, set {self.key.dotted} = "
                    f"{level!r} and replication = {number} in this scenario."
                )
            if trial:
                self.trials[days[index]] = trial
            if progress:
                progress(len(self.trials), total)

    def _capacity(self, days: Sequence[tuple[float, int]]) -> Capacity:
        measures, use, failures = (
            pl.concat(
                _numbered(getattr(self.trials[level, number], table), level, number)
                for level, number in days
            )
            for table in Trial._fields
        )
        return Capacity(
            self.key.dotted,
            self.service_level,
            self.hours,
            self.key.requests_per_level,
            days=measures,
            use=use,
            failures=failures,
        )


def _numbered(table: pl.DataFrame, level: float, replication: int) -> pl.DataFrame:
    numbered = table.with_columns(level=level, replication=pl.lit(replication, pl.Int64))
    return numbered.select("level", "replication", *table.columns)
