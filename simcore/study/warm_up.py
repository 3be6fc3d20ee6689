"""The first part of each day, which a study or a search leaves out of its measures."""

from planning.errors import InputError
from simcore.day.clock import steps_within
from simcore.day.problem import Problem


def end_of_warm_up(problem: Problem, minutes: float) -> int | None:
    """The `from_step` of this day's measures. Raises `InputError` if it would leave none."""
    if not minutes:
        return None
    inputs, step_minutes = problem.inputs, problem.scenario.step_minutes
    if problem.scenario.planner.hindsight:
        raise InputError(
            "planner.hindsight gives a floor for whole days, and study.warm_up_minutes leaves "
            "out a part of each. Remove one of the two."
        )
    step = inputs.first_step + steps_within(minutes, 0, step_minutes)
    if minutes >= 60 * inputs.hours or step >= inputs.end_step:
        raise InputError(
            f"study.warm_up_minutes = {minutes:g} would discard all {inputs.hours:g} hours of "
            f"demand, in steps of {step_minutes:g} minutes. Lower it, or raise hours."
        )
    return step
