"""What to tell the user about a scenario's `changes`, and about keys that they leave idle."""

from collections.abc import Iterator, Set
from contextlib import contextmanager

from planning.errors import InputError
from planning.sky.airspace import FOREVER
from simcore.inputs.loading import Inputs
from simcore.scenario.keys import Scenario
from simcore.scenario.tables import ResubmissionSettings


@contextmanager
def blaming_the_change(step: int, inputs: Inputs) -> Iterator[None]:
    """A stage's keys have the names of the scenario's own, so an error must say whose they are."""
    try:
        yield
    except InputError as error:
        if step != -FOREVER:
            error.args = (f"In the change at {inputs.requests.window.clock.show(step)}, {error}",)
        raise


def mistimed_changes(scenario: Scenario, first_step: int, last_step: int) -> Iterator[str]:
    """A warning for each change that does not fall within the day."""
    for number, (step, _) in enumerate(scenario.stages[1:]):
        key = f"changes.{number}.minutes = {scenario.changes[number].minutes:g}"
        if step < first_step:
            yield f"{key} is before the day begins, so it holds all day. It counts from midnight."
        elif step > last_step:
            yield f"{key} is after the last flight has ended, so that change has no effect."


def idle_shared_policy(scenario: Scenario, flying: Set[str]) -> Iterator[str]:
    """A warning if a policy was chosen for all, and is never that of any operator with flights."""
    stages = [stage for _, stage in scenario.stages]
    usual = ResubmissionSettings().policy
    if flying and any(stage.resubmission.policy != usual for stage in stages):
        own = (stage.operators.get(name) for stage in stages for name in flying)
        if all(operator and operator.policy is not None for operator in own):
            yield "resubmission.policy has no effect, since every operator has a policy of its own."
