"""From a day that has begun, and keys that are to change, to the scenario of its branch."""

import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from planning.errors import InputError, suggestion
from simcore.day.problem import Problem
from simcore.inputs.sites.restrictions import step_of_time
from simcore.scenario.changes import may_change
from simcore.scenario.keys import Scenario
from simcore.scenario.loading import value_of, with_keys
from simcore.scenario.section import dotted

_RESTRICTIONS = "airspace.restrictions"


def step_of(until: object, problem: Problem) -> int:
    """A step's number, or the first step that starts at or after a time."""
    if isinstance(until, str):
        return math.ceil(step_of_time(until, problem.inputs.requests.window.clock, "until") or 0)
    try:
        return operator.index(until)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(
            f'until = {until!r}: give a whole step, or a time such as "01:30".'
        ) from None


def branched(problem: Problem, step: int, overrides: Mapping[str, Any]) -> Scenario:
    """The scenario with one more of its `changes`, which holds these keys from this step on."""
    scenario = problem.scenario
    now = next(stage for start, stage in reversed(scenario.stages) if start <= step)
    given = dict(dotted(overrides, stop_at=_Parameters()))
    emptied = _outdated_parameters(now, with_keys(now, given), given)
    after = with_keys(now, emptied | given)
    change: dict[str, Any] = defaultdict(dict, minutes=step * scenario.step_minutes)
    for key in given:
        table, *rest = key.split(".")
        if [table, *rest[:1]] == _RESTRICTIONS.split("."):
            _refuse_times_that_have_passed(problem, step, now, after)
            change["restrictions"] = after.airspace.restrictions
        elif table == "operators" and rest[1:] and may_change(rest[1]):
            name, field = rest[:2]
            if name not in now.operators:
                known = f" {suggestion(name, now.operators)}" if now.operators else ""
                raise InputError(
                    f"{key}: the scenario's [operators] has no {name!r}. To change its policy in "
                    f"a branch, name it there before the day begins.{known}"
                )
            change[table].setdefault(name, {})[field] = getattr(after.operators[name], field)
        elif table in ("planner", "resubmission") and rest and may_change(rest[0], table):
            change[table][rest[0]] = value_of(after, f"{table}.{rest[0]}")
        else:
            raise InputError(
                f"{key} holds for the whole day, so a branch cannot change it without rewriting "
                "the past. Set it in the scenario. A branch may change the planner, the policy of "
                f"all or of one of the scenario's operators, and {_RESTRICTIONS}."
            )
    if not given:
        return scenario
    earlier = sum(start <= step for start, _ in scenario.stages[1:])
    changes = [*scenario.changes[:earlier], dict(change), *scenario.changes[earlier:]]
    return with_keys(scenario, {"changes": changes})


def _outdated_parameters(now: Scenario, after: Scenario, keys: Iterable[str]) -> dict[str, Any]:
    """Emptied, since another plug-in takes none of those of the one that it replaces."""
    emptied: dict[str, Any] = {}
    for key in keys:
        table, _, field = key.rpartition(".")
        name = f"{table}.policy_parameters" if "." in table else f"{table}.parameters"
        is_another = field in ("method", "policy") and value_of(after, key) != value_of(now, key)
        if is_another and value_of(now, name):
            emptied[name] = {}
    return emptied


class _Parameters:
    """The keys whose tables are set whole, and not merged with what they replace."""

    def __contains__(self, key: object) -> bool:
        return str(key).endswith("parameters")


def _refuse_times_that_have_passed(
    problem: Problem, step: int, now: Scenario, after: Scenario
) -> None:
    """One that was there already is no rewriting, so a closure in force can get another end."""
    clock = problem.inputs.requests.window.clock
    for end in ("start", "end"):
        had = {step_of_time(getattr(cap, end), clock, end) for cap in now.airspace.restrictions}
        for number, cap in enumerate(after.airspace.restrictions):
            key = f"{_RESTRICTIONS}.{number}.{end}"
            time = step_of_time(getattr(cap, end), clock, key)
            if time is not None and time <= step - 1 and time not in had:
                raise InputError(
                    f"{key} = {getattr(cap, end)!r} would rewrite the past, as it is already "
                    f"{clock.show(step)}. Give a later time, or branch earlier."
                )
