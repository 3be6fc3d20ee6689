"""One day as an episode of a Gymnasium environment, with a step for each refusal."""

import math
import warnings
from os import PathLike
from typing import Any

import gymnasium
import numpy as np

from analysis.saved.run import Run
from planning.milp import seat
from simcore.behaviour.resubmission import AskTheDriver
from simcore.day.changes import idle_shared_policy
from simcore.day.problem import Problem
from simcore.day.simulation import Simulation
from simcore.day.world import Question
from simcore.inputs.memo import Memo
from simcore.learning.agent import (
    ACTIONS,
    LARGEST_OBSERVED,
    OBSERVATIONS,
    Observation,
    decision,
    observe,
)
from simcore.learning.rewards import Account, penalty_of
from simcore.scenario.keys import Scenario
from simcore.scenario.loading import with_keys
from simcore.scenario_file import ScenarioFile

# Days that come without a seed lie beyond any study's, so an agent is never judged on them.
_UNSEEDED_DAYS = 2**32, 2**48
_READINGS_KEPT = 4


class PlayedRun(Run):
    """It equals another of the same day, as Gymnasium's checker wants a seeded `info` to repeat."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Run) and self.scenario == other.scenario and self.repeats(other)

    def __hash__(self) -> int:
        return self.flights.height


class Resubmission(gymnasium.Env[Observation, np.int64]):
    """The agent stands in for `resubmission.policy`, and is asked at each refusal.

    `scenario` is a `Scenario`, or the path of a file, whose uncertain keys each day draws anew.
    `reset(seed=n)` starts replication n. A day's rewards add up to minus its total delay in steps,
    less `penalty` for each trip that does not reach its destination. The last `info` has the `run`.
    docs/how-to/stepping.md lists the observations and actions.
    """

    def __init__(self, scenario: Scenario | str | PathLike[str] | None = None) -> None:
        if not isinstance(scenario, Scenario | str | PathLike | None):
            raise TypeError(
                f"{scenario!r} is not a Scenario or a path. Make one with load_scenario."
            )
        self.observation_space = gymnasium.spaces.Box(
            0, LARGEST_OBSERVED, (len(OBSERVATIONS),), np.float32
        )
        self.action_space = gymnasium.spaces.Discrete(len(ACTIONS))
        self._days = (
            scenario
            if isinstance(scenario, Scenario)
            else ScenarioFile.read(scenario, {}).sampler()
        )
        self._memo = Memo(_READINGS_KEPT)
        problem = self._problem(0)
        self.penalty = penalty_of(problem)
        _warn_if_the_agent_is_passed_over(problem)
        self._episode: tuple[Simulation, Account] | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """On a day with no refusal the observation is all 0, and the first step ends the day."""
        super().reset(seed=seed)
        replication = int(self.np_random.integers(*_UNSEEDED_DAYS)) if seed is None else seed
        seat.keep(self)  # Or each day would ask Gurobi's licence again.
        self._abandon_day()
        day = Simulation.of(self._problem(replication))
        self._episode = day, (account := Account(day))
        self.penalty = account.penalty
        return _observation(_next_question(day)), {"replication": replication}

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("No day is running. Call reset.")
        day, account = self._episode
        if asked := day.world.question:
            asked.answer = decision(action, asked.failure)
        question = _next_question(day)
        if asked:
            account.charge_so_far(asked.flight)
        if question:
            return _observation(question), account.take_reward(), False, False, {}
        self._episode, run = None, day.finish()
        info = {"run": PlayedRun(run.info, **run.tables)}
        return _observation(None), account.take_reward(run), True, False, info

    def close(self) -> None:
        self._abandon_day()
        seat.let_go(self)

    def _abandon_day(self) -> None:
        if self._episode:
            self._episode[0].solver.release()
        self._episode = None

    def _problem(self, replication: int) -> Problem:
        days = self._days
        scenario = days if isinstance(days, Scenario) else days.scenario(replication)
        keys = {"resubmission.policy": AskTheDriver, "resubmission.parameters": {}}
        return Problem.of(with_keys(scenario, {**keys, "replication": replication}), self._memo)


def _warn_if_the_agent_is_passed_over(problem: Problem) -> None:
    scenario = problem.scenario
    found = [
        f"changes.{number} replaces resubmission.policy, and so the agent, from then on."
        for number, change in enumerate(scenario.changes)
        if "policy" in change.resubmission
    ]
    if scenario.operators:
        trips = Simulation.of(problem).demand.trips
        if any(idle_shared_policy(scenario, {trip.operator for trip in trips})):
            found.append("Every operator has a policy of its own, so the agent is never asked.")
    for warning in found:
        warnings.warn(warning, stacklevel=3)


def _next_question(day: Simulation) -> Question | None:
    day.run_before(math.inf)
    return day.world.question


def _observation(question: Question | None) -> Observation:
    return observe(question.failure) if question else np.zeros(len(OBSERVATIONS), np.float32)
