"""One day's work, as a worker receives it and does it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Generic

from planning.errors import InputError, PlanningError
from planning.milp import seat
from planning.milp.solver import NoLicence, engine_of
from simcore.day.problem import Problem
from simcore.day.provenance import DECISIVE_PACKAGES, versions
from simcore.day.simulation import Simulation
from simcore.inputs.memo import Memo
from simcore.plugins.pickling import dumps
from simcore.scenario.keys import Scenario, with_planner_keys
from simcore.study.measures import Measures, load_measures
from simcore.study.workers.bundle import Bundle
from simcore.study.workers.pool import Failed, Result

# Beside one for each file, so that a choice among files reads each of them once.
_READINGS_KEPT = 8


class DayBuilder:
    """Builds days, and reads an input file again only if it is to be read in another way."""

    def __init__(self) -> None:
        self._files: Mapping[Path, str] = {}
        self._memo = Memo()

    def build(self, scenario: Scenario, files: Mapping[Path, str]) -> Simulation:
        """`files` has the checksums of the study's files, as a worker may serve many studies."""
        if files != self._files:
            self._memo = Memo()
        self._files, self._memo.size = files, _READINGS_KEPT + len(files)
        return Simulation.of(Problem.of(scenario, self._memo))


_DAYS = DayBuilder()


@dataclass(frozen=True)
class DayJob(Generic[Result]):
    """The scenario and own measures stay pickled until the bundle has made them importable.

    `solver` was settled by the process that hands out the work, and no worker may choose another.
    """

    work: Callable[[Simulation, Measures], Result]
    pickled_keys: bytes
    replication: int
    solver: str
    versions: dict[str, str]

    @classmethod
    def of(
        cls,
        work: Callable[[Simulation, Measures], Result],
        scenario: Scenario,
        replication: int,
        solver: str,
        measures: Mapping[str, object],
    ) -> "DayJob[Result]":
        engine = engine_of(solver)
        name = "highs" if engine == "HiGHS" else "gurobi"
        pinned = [with_planner_keys(scenario, solver=name), dict(measures)]
        return cls(work, dumps(pinned), replication, engine, versions())

    def __call__(self, bundle: Bundle) -> Result | Failed:
        for package in DECISIVE_PACKAGES:
            if (own := versions()[package]) != (wanted := self.versions[package]):
                return Failed(f"A worker has {package} {own}. Install {wanted} on every worker.")
        try:
            if self.solver != "HiGHS":
                seat.keep(_DAYS)  # For as long as this worker has work.
                seat.environment(seat.SHORT_WAIT)
            with bundle.opened(self.pickled_keys) as (scenario, measures):
                numbered = scenario.model_copy(update={"replication": self.replication})
                day = _DAYS.build(numbered, bundle.checksums)
                if day.solver.description != self.solver:
                    return Failed(
                        f"A worker's licence gives {day.solver.description}, not {self.solver}. "
                        "Give every worker the same licence, or set planner.solver to 'highs'."
                    )
                return self.work(day, load_measures(measures))
        except (NoLicence, seat.NoSeat) as error:
            return Failed(str(error), lacked_seat=True)
        except (InputError, PlanningError) as error:
            return Failed(str(error))
        except Exception as error:  # Whatever ends one day, the others go on.
            return Failed(f"{type(error).__name__}: {error}")
