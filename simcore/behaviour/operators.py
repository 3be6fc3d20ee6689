"""Operators' Step 2 objectives: the built-in ones, and the guard around any other."""

import zlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from planning.routing.options import Options, Proposer
from planning.sky.flights import Plan
from planning.sky.legality import as_plan
from simcore.plugins.loading import PluginError, blamed_on, create, describe
from simcore.scenario.streams import Source, Streams
from simcore.scenario.tables import OperatorSettings


class Objective(Protocol):
    """What an operator proposes in Step 2. Any class with this method will do.

        class LeaveEarly:
            def propose(self, options, random):
                return min(options.plans(), key=lambda plan: plan.departure, default=None)

    Give it as `operators.NAME.objective`, and its arguments as `operators.NAME.parameters`.
    """

    def propose(self, options: Options, random: np.random.Generator) -> Plan | None:
        """The plan to propose. None proposes nothing, and the flight resubmits."""
        ...


class LeastTdc:
    def propose(self, options: Options, random: np.random.Generator) -> Plan | None:
        return options.cheapest()


class LeastDistance:
    def propose(self, options: Options, random: np.random.Generator) -> Plan | None:
        return min(
            options.plans(),
            key=lambda plan: (options.distance(plan), options.tdc(plan), plan.length),
            default=None,
        )


@dataclass(frozen=True)
class Padded:
    """Games F with the longest path that costs at most `extra_tdc` more than the cheapest."""

    extra_tdc: float = Field(default=0, ge=0)

    def propose(self, options: Options, random: np.random.Generator) -> Plan | None:
        plans = options.plans()
        budget = min(map(options.tdc, plans), default=0) + self.extra_tdc + 1e-9
        affordable = (plan for plan in plans if options.tdc(plan) <= budget)
        return min(affordable, key=lambda plan: (-plan.length, options.tdc(plan)), default=None)


OBJECTIVES: dict[str, Callable[..., Objective]] = {
    "least-tdc": LeastTdc,
    "least-distance": LeastDistance,
    "padded": Padded,
}


def proposers(operators: Mapping[str, OperatorSettings], streams: Streams) -> dict[str, Proposer]:
    """Step 2 for each operator that does not leave it to the planner's own formulation."""
    found: dict[str, Proposer] = {}
    for name, settings in operators.items():
        key = f"operators.{name}.objective"
        objective = create(
            settings.objective, settings.parameters, built_in=OBJECTIVES, method="propose", key=key
        )
        if not isinstance(objective, LeastTdc):
            random = streams.generator(Source.OBJECTIVES, zlib.crc32(name.encode()))
            culprit = f"{key} = {describe(settings.objective)!r}"
            found[name] = partial(_guarded, objective, random, culprit)
    return found


def _guarded(
    objective: Objective, random: np.random.Generator, culprit: str, options: Options
) -> Plan | None:
    culprit = f"{culprit} failed on flight {options.request.flight}"
    with blamed_on(culprit):
        answer = objective.propose(options, random)
        if answer is None:
            return None
        if not isinstance(answer, Plan):
            raise TypeError(f"it returned {answer!r}, not a Plan or None")
        plan = as_plan(answer)
    if objection := options.objection(plan):
        raise PluginError(f"{culprit}: the PSU refuses its proposal, because {objection}.")
    return plan
