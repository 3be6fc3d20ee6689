"""Whoever decides things in a day: a fresh instance of each plug-in, ours or a user's."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from planning.baselines.central import Central
from planning.baselines.first_come import FirstComeFirstServed
from planning.baselines.tfmp import Tfmp
from planning.coplan.planner import FairCoPlan
from planning.rounds.round import Planner
from simcore.behaviour.dispatch import Dispatcher
from simcore.behaviour.dispatchers import DISPATCHERS
from simcore.behaviour.operators import proposers
from simcore.behaviour.policies import POLICIES
from simcore.behaviour.resubmission import Policy
from simcore.day.changes import blaming_the_change
from simcore.day.problem import Problem
from simcore.inputs.trips.drawn import DemandModel
from simcore.plugins.loading import create, describe
from simcore.scenario.keys import Scenario
from simcore.scenario.streams import Source

PLANNERS: dict[str, Callable[..., Planner]] = {
    "fair-coplan": FairCoPlan,
    "coplan": FairCoPlan,
    "tfmp": Tfmp,
    "fcfs": FirstComeFirstServed,
    "central": Central,
}


class Stage(NamedTuple):
    """The keys and plug-ins in force from `step` on. Each policy comes with its key and value.

    `policies` has the operators that have their own, and under None that of all the others.
    """

    step: int
    scenario: Scenario
    planner: Planner
    policies: dict[str | None, tuple[Policy, str]]


class Actors:
    """Building one checks every plug-in, those of later changes too."""

    def __init__(self, problem: Problem) -> None:
        scenario, streams = problem.scenario, problem.streams
        self._made: dict[str, tuple[object, Mapping[str, Any], Any]] = {}
        self._demand = scenario.demand
        self.model = self.fresh_model()
        self.proposers = proposers(scenario.operators, streams)
        self._stages: list[Stage] = []
        for step, keys in scenario.stages:
            with blaming_the_change(step, problem.inputs):
                self._stages.append(self._stage(step, keys))
        self.policy_random = streams.generator(Source.POLICY)
        self.dispatchers: dict[str | None, Dispatcher] = {
            owner: create(
                scenario.fleet.dispatcher,
                scenario.fleet.parameters,
                built_in=DISPATCHERS,
                method="dispatch",
                key="fleet.dispatcher",
            )
            for owner in problem.fleets.owners
        }

    def fresh_model(self) -> DemandModel | None:
        if (model := self._demand.model) is None:
            return None
        keys = self._demand.parameters
        fresh: DemandModel = create(model, keys, built_in={}, method="draw", key="demand.model")
        return fresh

    def at(self, step: int) -> Stage:
        return next(stage for stage in reversed(self._stages) if stage.step <= step)

    def _stage(self, step: int, scenario: Scenario) -> Stage:
        settings, shared = scenario.planner, scenario.resubmission
        parameters = {} if settings.is_built_in else settings.parameters
        planner = self._plug_in("planner.method", settings.method, parameters, PLANNERS, "plan")
        chosen: dict[str | None, tuple[object, Mapping[str, Any]]] = {
            None: (shared.policy, shared.parameters)
        }
        for name, own in scenario.operators.items():
            if own.policy is not None or own.policy_parameters:
                policy = shared.policy if own.policy is None else own.policy
                chosen[name] = policy, own.policy_parameters
        policies = {}
        for operator, (policy, given) in chosen.items():
            key = "resubmission.policy" if operator is None else f"operators.{operator}.policy"
            made = self._plug_in(key, policy, given, POLICIES, "decide")
            policies[operator] = made, f"{key} = {describe(policy)!r}"
        return Stage(step, scenario, planner, policies)

    def _plug_in(
        self,
        key: str,
        plugin: object,
        parameters: Mapping[str, Any],
        built_in: Mapping[str, Callable[..., object]],
        method: str,
    ) -> Any:
        """One that a change leaves as it was goes on with what it has learned."""
        if key not in self._made or not _is_same(self._made[key][:2], (plugin, parameters)):
            made = create(plugin, parameters, built_in=built_in, method=method, key=key)
            self._made[key] = plugin, parameters, made
        return self._made[key][2]


def _is_same(one: object, other: object) -> bool:
    try:
        return one == other
    except (TypeError, ValueError):  # Two arrays or frames, which are not the very same.
        return False
