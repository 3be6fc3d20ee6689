"""Learn a resubmission policy in Gymnasium, and put it into any run or study.

    env = gymnasium.make("faircoplan.learning:Resubmission-v0", scenario=scenario)
    policy = as_policy(lambda observation: 0)

`OBSERVATIONS` and `ACTIONS` name what an agent sees and does.
"""

from faircoplan import _packages

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'faircoplan.learning needs Gymnasium. In a clone, run: pip install ".[learning]"'
    ) from error

_packages.claim()

from simcore.learning.agent import ACTIONS, OBSERVATIONS, as_policy  # noqa: E402

__all__ = ["ACTIONS", "OBSERVATIONS", "as_policy"]

gymnasium.register("Resubmission-v0", "simcore.learning.environment:Resubmission")
