"""The days at each level of the searched key, each simulated once."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from analysis.studies.capacity import means_by_level
from analysis.tables.study import STEP
from planning.errors import InputError, PlanningError
from simcore.capacity.searched_key import SearchedKey
from simcore.capacity.trial import Trial, try_day
from simcore.day.progress import Progress
from simcore.scenario_file import ScenarioFile
from simcore.study.controls import of_inputs
from simcore.study.design.resolution import Resolutions
from simcore.study.design.settings import StudySettings
from simcore.study.design.sweep import toml_text
from simcore.study.warm_up import end_of_warm_up
from simcore.study.workers.jobs import DayBuilder, DayJob
from simcore.study.workers.pool import Failed, Workers
from simcore.uncertainty.sampler import Sampler


class Levels:
    """Any other uncertain key is drawn for each replication, alike at every level."""

    def __init__(
        self,
        file: ScenarioFile,
        key: SearchedKey,
        replications: range,
        workers: Workers,
        solver: str,
        settings: StudySettings,
        progress: Progress | None,
    ) -> None:
        self._file, self._key, self._replications = file, key, replications
        self._workers, self._solver = workers, solver
        self._own_measures, self._warm_up = settings.own_measures, settings.warm_up_minutes
        self._progress, self._with_luck = progress, settings.control_variates
        self._trials: dict[tuple[float, int], Trial] = {}
        self._days = DayBuilder()

    def refusal(self, level: float) -> InputError | None:
        """Why the scenario does not allow this level, if it does not."""
        try:
            day = self._days.build(self._sampler(level).typical, {})
            end_of_warm_up(day.problem, self._warm_up)
        except InputError as error:
            return error
        return None

    def warnings_on_resolution(self, levels: Sequence[float]) -> list[str]:
        """As a study of these levels would give, if its days differ in their step or period."""
        if {STEP, "planner.period_minutes"}.isdisjoint(
            [self._key.dotted, *self._file.uncertain.distributions]
        ):
            return []
        resolutions = Resolutions(self._warm_up)
        for sampler in map(self._sampler, levels):
            for number in self._replications:
                resolutions.note(self._days.build(sampler.scenario(number), {}).problem)
        return resolutions.warnings

    def first_day(self, level: float, service_level: float) -> pl.DataFrame | None:
        """Its measures, or None if it was stopped for falling below the service level."""
        self._simulate([day := (level, self._replications[0])], service_level, None)
        return self._trials[day].measures if day in self._trials else None

    def replicated(self, levels: Sequence[float]) -> Trial:
        """The tables of all the days at these levels, with `level` and `replication` first."""
        days = [(level, number) for level in levels for number in self._replications]
        self._simulate([day for day in days if day not in self._trials], 0, self._progress)
        kind = pl.Int64 if self._key.allowed.whole else pl.Float64

        def numbered(table: str, level: float, replication: int) -> pl.DataFrame:
            found: pl.DataFrame = getattr(self._trials[level, replication], table)
            index = {"level": pl.lit(level, kind), "replication": pl.lit(replication, pl.Int64)}
            return found.with_columns(**index).select(*index, *found.columns)

        return Trial(*(pl.concat(numbered(table, *day) for day in days) for table in Trial._fields))

    def mean(self, level: float, measure: str) -> float | None:
        """The one that the answer's table will show."""
        days = self.replicated([level])
        means = means_by_level(days.measures, measure, days.luck if self._with_luck else None)
        mean: float | None = means["mean"].item()
        return mean

    def _sampler(self, level: float) -> Sampler:
        return self._file.with_fixed(self._key.dotted, level).sampler()

    def _simulate(
        self, days: Sequence[tuple[float, int]], give_up_below: float, progress: Progress | None
    ) -> None:
        work = partial(
            try_day,
            service_level=give_up_below,
            warm_up_minutes=self._warm_up,
            with_luck=self._with_luck,
        )
        days = sorted(days, reverse=True)  # The most demand first, or one worker would end alone.
        samplers = {level: self._sampler(level) for level in dict(days)}
        jobs = [
            DayJob.of(work, samplers[level].scenario(n), n, self._solver, self._own_measures)
            for level, n in days
        ]
        total = len(self._trials) + len(jobs)
        for index, trial in self._workers.run(jobs):
            if isinstance(trial, Failed):
                level, number = days[index]
                keys = {self._key.dotted: level, **samplers[level].draw(number)}
                raise PlanningError(
                    f"A day failed: {trial.reason}\nTo run it alone, set "
                    f"{', '.join(f'{key} = {toml_text(value)}' for key, value in keys.items())} "
                    f"and replication = {number} in this scenario."
                )
            if trial:
                level, number = days[index]
                if step := samplers[level].draw(number).get(STEP):  # So it is shown in minutes.
                    drawn = pl.lit(step, pl.Float64).alias(STEP)
                    trial = trial._replace(measures=trial.measures.with_columns(drawn))
                luck = trial.luck.with_columns(**of_inputs(samplers[level], number))
                self._trials[level, number] = trial._replace(luck=luck)
            if progress:
                progress(len(self._trials), total)
