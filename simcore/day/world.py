"""What the processes of one running day share."""

from collections.abc import Callable
from dataclasses import dataclass

from planning.milp.solver import Solver
from simcore.behaviour.resubmission import Failure, GiveUp, Retry
from simcore.day.actors import Actors
from simcore.day.clock import Clock, whole_steps_in
from simcore.day.drawing import Demand
from simcore.day.flight import Flight
from simcore.day.ground.ledger import Ground
from simcore.day.ledger import Ledger
from simcore.day.planning import Planning
from simcore.day.problem import Problem
from simcore.day.provider import Provider
from simcore.day.recorder import Recorder
from simcore.day.signals import Signals


@dataclass
class Question:
    """A refusal on which the day waits for its driver's `answer`."""

    flight: Flight
    failure: Failure
    answer: Retry | GiveUp | None = None


class World:
    """`on_refusal` and `on_end` are lists of those who watch the flights."""

    def __init__(
        self,
        problem: Problem,
        demand: Demand,
        actors: Actors,
        solver: Solver,
        recorder: Recorder,
        first_step: int,
    ) -> None:
        self.problem, self.demand, self.actors = problem, demand, actors
        self.solver, self.recorder = solver, recorder
        self.clock = Clock(first_step, problem.scenario.period)
        self.ground = Ground(problem.airspace, self.clock, recorder.add_charge)
        self.ledger = Ledger(problem, recorder, self.ground.stands)
        self.signals = Signals(self.clock)
        self.planning = Planning(problem, actors, solver, self.ledger, recorder, demand)
        self.provider = Provider(self.clock, self.planning, self.ledger, self.signals)
        self.on_refusal: list[Callable[[Flight], None]] = []
        self.on_end: list[Callable[[Flight], None]] = []
        self.question: Question | None = None

    @property
    def last_round(self) -> int:
        """`drain_hours` after demand has ended and the known restrictions have stopped changing."""
        scenario, end_step = self.problem.scenario, self.problem.inputs.end_step
        last_asked = self.demand.last_departure - self.clock.period
        calm = max(end_step, last_asked, self.ledger.airspace.last_change)
        drain = whole_steps_in(scenario.drain_hours * 60, scenario.step_minutes)
        return self.clock.round_from(calm + drain)
