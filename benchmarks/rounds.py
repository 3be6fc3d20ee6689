"""Time the three formulations side by side, on the same saved rounds."""

import math
import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from statistics import fmean, median
from time import process_time
from typing import Any

import numpy as np

from faircoplan import FairCoPlan, Round, load_run, load_scenario, simulate
from planning.coplan.planner import deconflict, offer, propose
from planning.coplan.steps import steps_for
from planning.milp.model import Model, Objective, Vector
from planning.milp.solver import Solver
from planning.rounds.record import Resolution
from planning.rounds.round import FormulationName
from planning.sky.database import FlightDatabase

LABELS: dict[FormulationName, str] = {
    "reference": "(a) the paper's",
    "arc-flow": "(b) arc-flow",
    "fast": "(c) default",
}


class WithoutTieBreaks(Solver):
    """Each of the paper's models has one objective. Those that follow it are our own."""

    seconds_in_doubt = 0.0

    @contextmanager
    def without_presolve(self) -> Iterator[None]:
        """A second solve is our own too, so it is not timed as the paper's."""
        start = process_time()
        with super().without_presolve():
            yield
        self.seconds_in_doubt += process_time() - start

    def minimise(self, model: Model, objectives: Sequence[Objective], **how: Any) -> Vector | None:
        # The paper defers nobody. The model that rewards each flight for flying is wholly ours.
        defers = max(objectives[0].terms.values(), default=0) < 0
        return super().minimise(model, objectives if defers else objectives[:1], **how)


@dataclass
class Timing:
    """One formulation on one round. `objectives` holds Step 2's, then Step 3's."""

    seconds: list[float] = field(default_factory=list)
    settled_by: list[str] = field(default_factory=list)
    objectives: list[list[float]] = field(default_factory=list)
    cut_short: bool = False


def _copy(round_: Round, **context: Any) -> Round:
    database = FlightDatabase(round_.database.airspace)
    for flight, plan in round_.filed.items():
        database.hold(flight, plan)
    return Round(
        round_.step, database, round_.requests, round_.cost, replace(round_.context, **context)
    )


def save_rounds(rate: float) -> list[Round]:
    """The rounds of a default day at this rate, up to the end of its demand."""
    saved = []

    class Saving:
        def plan(self, round_: Round) -> None:
            saved.append(_copy(round_))
            FairCoPlan().plan(round_)

    keys = {"demand.rate": rate, "planner.solver": "highs", "planner.method": Saving}
    run = simulate(load_scenario(overrides=keys))
    return saved[: run.info["demand_end_step"]]


def time_round(saved: Round, formulation: FormulationName) -> Timing:
    """Each step starts from the default path's result of the step before, so all solve the same."""
    timing, solver = Timing(), saved.context.solver
    if formulation == "reference":
        solver = WithoutTieBreaks("highs", solver.limits)
    for number in (1, 2, 3):
        round_ = _copy(saved, trace=formulation != "fast", solver=solver)
        fast, timed = steps_for(round_, "fast"), steps_for(round_, formulation)
        start = process_time()
        offers = offer(round_, timed if number == 1 else fast)
        if number > 1:
            start = process_time()
            proposals = propose(round_, timed if number == 2 else fast, offers)
        if number > 2:
            start = process_time()
            deconflict(round_, timed, offers, proposals, saved.context.gamma)
        timing.seconds.append(process_time() - start)
        if isinstance(solver, WithoutTieBreaks):
            timing.seconds[-1] -= solver.seconds_in_doubt
            solver.seconds_in_doubt = 0.0
        effort = round_.record.efforts[number - 1]
        timing.settled_by.append(effort.settled_by if effort else "no conflict")
        timing.cut_short |= bool(effort and effort.gap is not None)
        if number > 1:
            timing.objectives.append(_objectives(round_, number))
    if formulation == "fast":  # It leaves most of Step 1 until Step 3 needs it.
        record = _copy(saved).run(FairCoPlan().plan)
        whole = sum(timing.seconds)
        timing.seconds = [whole * part / sum(record.seconds) for part in record.seconds]
        timing.settled_by[::2] = [e.settled_by if e else "no conflict" for e in record.efforts[::2]]
    return timing


def _objectives(round_: Round, number: int) -> list[float]:
    attempts, cost = round_.record.attempts.values(), round_.cost
    if number == 2:
        proposals = [(a.request, a.proposal) for a in attempts if a.proposal]
        return [x for r, plan in proposals for x in (r.flight, cost.of(r, plan))]
    conflicting = [(a.request, a.proposal, a.plan) for a in attempts if a.conflicting]
    found = Resolution.of(conflicting, cost)
    return [
        *(request.flight for request, _, plan in conflicting if not plan),
        *((found.tdc + round_.context.gamma * found.fairness,) if found else ()),
    ]


def agree(one: Timing, other: Timing) -> bool:
    return all(
        len(ours) == len(theirs)
        and all(math.isclose(a, b, abs_tol=1e-6) for a, b in zip(ours, theirs, strict=True))
        for ours, theirs in zip(one.objectives, other.objectives, strict=True)
    )


def speed_up(slow: dict[int, Timing], fast: dict[int, Timing], steps: slice) -> str:
    """Total time over total time, on the rounds that the slower one was timed on."""
    return _ratio([(sum(slow[i].seconds[steps]), sum(fast[i].seconds[steps])) for i in slow])


def against_a_whole_run(slow: dict[int, Timing], rate: float) -> str:
    """Steps 2 and 3 alone, against all the CPU time of `faircoplan run` shared among its rounds."""
    with tempfile.TemporaryDirectory() as folder:
        keys = ["--set", f"demand.rate={rate}", "--set", "planner.solver=highs"]
        before = sum(os.times()[2:4])
        subprocess.run(
            [sys.executable, "-m", "faircoplan", "run", *keys, "--out", folder],
            capture_output=True,
            check=True,
        )
        a_round = (sum(os.times()[2:4]) - before) / load_run(folder).rounds.height
    return _ratio([(sum(timing.seconds[1:]), a_round) for timing in slow.values()])


def _ratio(pairs: Sequence[tuple[float, float]]) -> str:
    """With a 95% bootstrap interval over the rounds sampled."""
    times = np.array(pairs)
    resampled = np.random.default_rng(0).choice(times, (10_000, len(times))).sum(axis=1)
    low, high = np.quantile(resampled[:, 0] / resampled[:, 1], [0.025, 0.975])
    return f"{times[:, 0].sum() / times[:, 1].sum():,.0f} × ({low:,.0f} to {high:,.0f})"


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
