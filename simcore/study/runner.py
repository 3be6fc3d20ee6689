"""Running the days that a study still lacks, and summarising them all."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl

from analysis.saved.files import DamagedResults
from analysis.saved.study import DAY_MANIFEST, Study, load_study
from analysis.saved.writing import with_manifest
from analysis.studies.day import day_tables
from analysis.studies.summary import study_frames
from analysis.tables.study import GROUPS
from planning.errors import InputError
from planning.milp.solver import Solver, engine_of
from simcore.day.forks import refuse_hanging_fork
from simcore.day.progress import Progress, or_notebook_bar
from simcore.day.simulation import Simulation
from simcore.study.consistency import day_notes, solvers_used, warnings_of
from simcore.study.controls import Controls, of_demand, of_inputs
from simcore.study.design.draws import draws_table
from simcore.study.design.points import Design
from simcore.study.design.rerun import rerun_command
from simcore.study.design.study_file import locate_study, read_study
from simcore.study.folder import StudyFolder
from simcore.study.measures import Measures, measured
from simcore.study.precision import first_means, next_count, shortfall
from simcore.study.warm_up import end_of_warm_up
from simcore.study.workers.jobs import DayJob
from simcore.study.workers.pool import Failed, Result, Workers
from simcore.study.workers.start import start_workers

DayName: TypeAlias = tuple[str, int]
"""A simulation and a replication."""

_FAILURES_LISTED = 10


def run_study(
    path: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | PathLike[str],
    sweep: Mapping[str, Sequence[Any]] | None = None,
    uncertain: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Simulate many days at each point of a sweep, in the folder `out`, and return the `Study`.

        study = run_study(
            overrides={"hours": 1, "study.replications": 10},
            sweep={"demand.rate": [25, 36, 50]},
            uncertain={"disruptions.late_share": {"uniform": [0, 0.2]}},
            out="results",
        )

    `path` is a study file, or "paper". `overrides` sets dotted keys of the scenario or the study,
    and `sweep` adds to the file's sweep. `uncertain` adds keys that each replication draws anew,
    from a distribution written as in a file or a frozen one from `scipy.stats`. Days run on `jobs`
    processes, by default one for each core, or on the Dask cluster at `scheduler`.
    `progress(done, total)` is called as days end.

    Days already in `out` are reused, so calling it again resumes. If some days fail, the others are
    saved and a `ResultsError` says which.
    """
    refuse_hanging_fork()
    swept = {f"sweep.{key}": values for key, values in (sweep or {}).items()}
    drawn = {f"uncertain.{key}": given for key, given in (uncertain or {}).items()}
    file = None if path is None else locate_study(path)
    design = Design(read_study(file, {**(overrides or {}), **swept, **drawn}))
    with or_notebook_bar(progress, "Days") as shown:
        study = StudyRun(design, Path(out), progress=shown).run(jobs, scheduler)
    if not study.complete:
        raise DamagedResults(failure_report(study))
    for warning in study.cautions:
        if warning not in design.bundle.warnings:  # Those came before the first day.
            warnings.warn(warning, stacklevel=2)
    return study


def failure_report(study: Study) -> str:
    failures = study.info["failures"]
    lines = [
        f"{failure['day']} failed: {failure['reason']}\n  To run it alone: {failure['command']}"
        for failure in failures[:_FAILURES_LISTED]
    ]
    lines.append(
        f"Days that failed: {len(failures):,}. {study.folder / 'study.json'} lists them all. "
        "The others are saved, and running the study again tries only these."
    )
    return "\n".join(lines)


class StudyRun:
    def __init__(
        self,
        design: Design,
        folder: Path,
        *,
        progress: Progress | None = None,
        tell: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.design, self.settings = design, design.settings
        self.folder = StudyFolder(folder)
        self.progress, self.tell = progress or (lambda done, total: None), tell
        self.count = 0
        self.failures: dict[DayName, Failed] = {}
        self._tried = 0
        self._luck: dict[DayName, Controls] = {}
        self._solvers: dict[str, str] = {}

    def run(self, jobs: int | None, scheduler: str | None) -> Study:
        info = self.design.info() | {"folder": str(self.folder.path.resolve())}
        with self.folder.claimed(info) as saved:
            self._solvers = solvers = self._settle_solvers(saved)
            bundle = self.design.bundle
            with start_workers(bundle, jobs, scheduler, solvers.values(), self.tell) as workers:
                self.folder.begin(info | {"complete": False})
                precise = self._replicate(workers)
            days = self.folder.read("days", self._done)
            split = {name: self.folder.read(name, self._done) for name in GROUPS}
            controls, is_asked = self._controls(), self.settings.control_variates
            gains = first_means(days, controls, self.settings).filter(pl.col("std") > 0)["gain"]
            info |= {
                "gain_forgone": None if is_asked else gains.min(),
                "complete": not self.failures,
                "replications": self.count,
                "precision_reached": precise,
                **self._solver_and_warnings(),
                "failures": [self._failure(*day) for day in self._days(0) if day in self.failures],
            }
            draws = draws_table([point.sampler for point in self.design.points], self.count)
            used = controls if is_asked else None
            self.folder.finish(info, study_frames(self.folder.path, info, days, split, draws, used))
            return load_study(self.folder.path)

    def _settle_solvers(self, saved: list[dict[str, Any]]) -> dict[str, str]:
        """For each value of `planner.solver`, what solves it: what did before, if anything."""
        settled: dict[str, str] = {}
        for asked in sorted({point.scenario.planner.solver for point in self.design.points}):
            settled[asked] = now = Solver(asked).description
            used = solvers_used([day for day in saved if day.get("solver_asked_for") == asked])
            if not used or engine_of(now) in used:
                continue
            settled[asked] = f"{used[0]} (as on the days already saved)"
            days = product(self.design.simulations, range(self.settings.replications))
            if used[0] != "HiGHS" and not all(self.folder.has_day(*day) for day in days):
                raise InputError(
                    f"The days in {self.folder.path} were solved by {used[0]}, and the rest would "
                    f"be by {now}. Resume with the same licence, or give another folder with --out."
                )
        return settled

    def _job(self, day: DayName) -> DayJob[dict[str, bytes]]:
        point, replication = self.design.simulations[day[0]], day[1]
        asked = point.scenario.planner.solver
        work = partial(
            _simulate_day,
            warm_up_minutes=self.settings.warm_up_minutes,
            asked=asked,
            packed=set(self.design.bundle.checksums.values()),
            told=set(self.design.warnings),
        )
        scenario, measures = point.day(replication), self.settings.own_measures
        return DayJob.of(work, scenario, replication, self._solvers[asked], measures)

    def _replicate(self, workers: Workers) -> bool | None:
        """Simulate in stages, and say whether the precision was reached, if one was asked for.

        Each stage's size follows from the stages before it alone. So neither the number of workers
        nor days saved earlier can change where the study stops.
        """
        self._extend_to(self.settings.replications, workers)
        while (cap := self.settings.max_replications) and not self.failures:
            controls = self._controls() if self.settings.control_variates else None
            means = first_means(self.folder.read("days", self._done), controls, self.settings)
            too_wide = shortfall(means, self.settings)
            if too_wide <= 1 or self.count == cap:
                return too_wide <= 1
            self._extend_to(next_count(self.count, too_wide, cap), workers)
        return None

    def _extend_to(self, count: int, workers: Workers) -> None:
        self.design.check_draws(count)
        first, self.count = self.count, count
        wanted = self._days(first)
        missing = [day for day in wanted if not self.folder.has_day(*day)]
        self.tell(
            f"Replications {first} to {count - 1}: {len(missing):,} days to simulate, "
            f"{len(wanted) - len(missing):,} already saved."
        )
        total = self._tried + len(missing)
        self.progress(self._tried, total)
        for index, files in workers.run(_MadeWhenAsked(self._job, missing)):
            if isinstance(files, Failed):
                if not self.failures:
                    self.tell(f"A day failed, and the others go on: {files.reason}")
                self.failures[missing[index]] = files
            else:
                self.folder.save_day(*missing[index], files)
            self._tried += 1
            self.progress(self._tried, total)
        if self.settings.control_variates:
            self._draw_luck([day for day in wanted if day not in self.failures], workers)

    def _draw_luck(self, days: list[DayName], workers: Workers) -> None:
        def job(day: DayName) -> DayJob[Controls]:
            point = self.design.simulations[day[0]]
            solver = self._solvers[point.scenario.planner.solver]
            return DayJob.of(of_demand, point.day(day[1]), day[1], solver, {})

        for index, luck in workers.run(_MadeWhenAsked(job, days)):
            if isinstance(luck, Failed):
                reason = f"Its demand could not be drawn again for control variates. {luck.reason}"
                self.failures[days[index]] = Failed(reason)
            else:
                self._luck[days[index]] = luck

    def _controls(self) -> pl.DataFrame:
        """A study that uses none still has the cheap ones, by which to tell what it forgoes."""
        rows = []
        for name, number in self._days(0):
            day, luck = (name, number), self._luck.get((name, number))
            if luck is None:
                luck = {} if day in self.failures else self.folder.notes(*day).get("luck", {})
            inputs = of_inputs(self.design.simulations[name].sampler, number)
            rows.append({"simulation": name, "replication": number, **luck, **inputs})
        return pl.DataFrame(rows, infer_schema_length=None)

    def _days(self, first: int) -> list[DayName]:
        """Replication by replication, so that slow points are spread and the time left is fair."""
        return [(name, n) for n in range(first, self.count) for name in self.design.simulations]

    @property
    def _done(self) -> list[DayName]:
        return [day for day in self._days(0) if day not in self.failures]

    def _solver_and_warnings(self) -> dict[str, Any]:
        days = [self.folder.notes(*day) for day in self._done]
        with_reason = {engine_of(solver): solver for solver in self._solvers.values()}
        return {
            "solver": "; ".join(with_reason.get(s, s) for s in solvers_used(days)) or "none",
            "warnings": [
                *self.design.warnings,
                *self.design.bundle.warnings,
                *self.folder.warnings,
                *warnings_of(days, len(self._solvers)),
            ],
        }

    def _failure(self, simulation: str, replication: int) -> dict[str, Any]:
        point = self.design.simulations[simulation]
        reason, asked = self.failures[simulation, replication].reason, point.scenario.planner.solver
        keys: dict[str, object] = {}
        if engine_of(self._solvers[asked]) == "HiGHS" != engine_of(Solver(asked).description):
            # The study stayed on the solver that it began with.
            keys["planner.solver"] = "highs"
        keep_in = self.folder.path.resolve() / "simulations" / simulation
        return {
            "day": f"Replication {replication}" + (f" at {point}" if point.labels else ""),
            "simulation": simulation,
            "replication": replication,
            "reason": reason,
            "command": rerun_command(self.design, point, replication, keys, keep_in),
        }


@dataclass(frozen=True)
class _MadeWhenAsked(Sequence[DayJob[Result]]):
    """Each job holds its whole scenario, tables and all, so they are not all kept at once."""

    make: Callable[[DayName], DayJob[Result]]
    days: Sequence[DayName]

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, index: Any) -> Any:
        return self.make(self.days[index])


def _simulate_day(
    day: Simulation,
    measures: Measures,
    warm_up_minutes: float,
    asked: str,
    packed: set[str],
    told: set[str],
) -> dict[str, bytes]:
    # No holdups are saved, and only a measure of the user's own could read them.
    day.world.recorder.with_holdups = bool(measures)
    run = day.finish()
    from_step = end_of_warm_up(day.problem, warm_up_minutes)
    tables = day_tables(run, from_step)
    tables["days"] = tables["days"].with_columns(measured(run, measures, from_step))
    untold = [warning for warning in run.info["warnings"] if warning not in told]
    return with_manifest(tables, DAY_MANIFEST, day_notes(day, untold, asked, packed))
