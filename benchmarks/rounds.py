"""Time the three formulations side by side, on the same saved rounds."""

import copy
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean, median
from time import process_time

from planning.coplan.planner import FairCoPlan
from planning.coplan.steps import FORMULATIONS, FormulationName
from planning.rounds import Attempt, Planner, Round
from planning.sky.database import FlightDatabase
from planning.sky.flights import Request
from simcore.day.setup import Day
from simcore.day.simulation import run_day
from simcore.scenario.loading import load_scenario

LABELS: dict[FormulationName, str] = {
    "reference": "(a) dense",
    "arc-flow": "(b) arc-flow",
    "fast": "(c) default",
}


@dataclass(frozen=True)
class SavedRound:
    database: FlightDatabase
    requests: Sequence[Request]
    horizon: range


@dataclass
class Timing:
    """One formulation on one round. `objectives` holds Step 2's, then Step 3's."""

    seconds: list[float] = field(default_factory=list)
    settled_by: list[str] = field(default_factory=list)
    objectives: list[list[float]] = field(default_factory=list)
    cut_short: bool = False


@dataclass
class _Saving:
    planner: Planner
    rounds: list[SavedRound] = field(default_factory=list)

    def plan_round(
        self, database: FlightDatabase, requests: Sequence[Request], horizon: range
    ) -> Round:
        self.rounds.append(SavedRound(_copy(database), requests, horizon))
        return self.planner.plan_round(database, requests, horizon)


def _copy(database: FlightDatabase) -> FlightDatabase:
    return copy.deepcopy(database, {id(database.airspace): database.airspace})


def save_rounds(rate: float) -> tuple[FairCoPlan, list[SavedRound]]:
    """The rounds of a default day at this rate, up to the end of its demand."""
    day = Day(load_scenario(overrides={"demand.rate": rate, "planner.solver": "highs"}))
    planner, saving = day.planner, _Saving(day.planner)
    assert isinstance(planner, FairCoPlan)
    day.planner = saving
    run_day(day, day.draw_demand())
    return planner, saving.rounds[: day.inputs.end_step]


def time_round(planner: FairCoPlan, saved: SavedRound, formulation: FormulationName) -> Timing:
    """Each step starts from the default path's result of the step before, so all solve the same."""
    timing = Timing()
    shared = Round([Attempt(request) for request in saved.requests])
    fast = FORMULATIONS["fast"](saved.database, saved.horizon, planner.cost, planner.solver)
    for number in (1, 2, 3):
        own = Round([replace(attempt) for attempt in shared.attempts])
        steps = FORMULATIONS[formulation](
            _copy(saved.database), saved.horizon, planner.cost, planner.solver
        )
        start = process_time()
        if number == 3:
            planner.deconflict(steps, own)
        else:
            (planner.offer if number == 1 else planner.propose)(steps, own.attempts)
        timing.seconds.append(process_time() - start)
        effort = planner.solver.take_effort()
        timing.settled_by.append(
            effort.settled_by if number < 3 or own.conflicts else "no conflict"
        )
        timing.cut_short |= effort.gap is not None
        if number > 1:
            timing.objectives.append(_objectives(planner, own, number))
        if number < 3:
            (planner.offer if number == 1 else planner.propose)(fast, shared.attempts)
            planner.solver.take_effort()
    return timing


def _objectives(planner: FairCoPlan, round_: Round, number: int) -> list[float]:
    if number == 2:
        proposals = [(a.request, a.proposal) for a in round_.attempts if a.proposal]
        return [
            x for r, plan in proposals for x in (r.flight, planner.cost.of(r, plan), plan.length)
        ]
    deferred = [a.request.flight for a in round_.attempts if a.outcome == "deferred"]
    found = round_.resolution
    return [
        *deferred,
        *((found.tdc + planner.gamma * found.fairness, found.length) if found else ()),
    ]


def agree(one: Timing, other: Timing) -> bool:
    return all(
        len(ours) == len(theirs)
        and all(math.isclose(a, b, abs_tol=1e-6) for a, b in zip(ours, theirs, strict=True))
        for ours, theirs in zip(one.objectives, other.objectives, strict=True)
    )


def speed_up(slow: dict[int, Timing], fast: dict[int, Timing], steps: slice) -> float:
    """Total time over total time, on the rounds that the slower one was timed on."""
    return sum(sum(t.seconds[steps]) for t in slow.values()) / sum(
        sum(fast[index].seconds[steps]) for index in slow
    )


def table_row(rate: float, formulation: FormulationName, timings: Sequence[Timing]) -> str:
    columns = [[timing.seconds[step] for timing in timings] for step in range(3)]
    columns.append([sum(timing.seconds) for timing in timings])
    cells = [" / ".join(_ms(f(column)) for f in (fmean, median, max)) for column in columns]
    for step in (0, 2):
        counts = Counter(timing.settled_by[step] for timing in timings)
        cells.append(", ".join(f"{count} {how}" for how, count in sorted(counts.items())))
    if cut_short := sum(timing.cut_short for timing in timings):
        cells[-1] += f" ({cut_short} cut short)"
    return f"| {rate} | {LABELS[formulation]} | {len(timings)} | {' | '.join(cells)} |"


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:,.{1 if seconds < 0.1 else 0}f}"
