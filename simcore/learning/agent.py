"""What an agent sees and may do, which is the same in training and in any run or study."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from planning.limits import MAX_FLEXIBILITY
from planning.rounds.record import Outcome
from simcore.behaviour.resubmission import Failure, GiveUp, Policy, Retry

Observation = NDArray[np.float32]

# The periods to wait, and those of flexibility to add.
_RETRIES = list(product((1, 2, 4), (0, 1, 5)))
# Wide windows are slow to plan, so an agent that widens at random must not get far.
MOST_ADDED = 5
_SETBACKS = (*get_args(Outcome)[:-1], "revoked", "displaced")
_ROOMS = ("departures", "beside_origin", "beside_destination", "arrivals")
_PERIODS_SEEN = 4

ACTIONS = (*(f"ask after {wait}, wider by {more}" for wait, more in _RETRIES), "give up")
OBSERVATIONS = (
    *("failures", "steps_lost", "steps_to_departure", "flight_steps", "flexibility", "queue"),
    *_SETBACKS,
    *(f"free_{room}_{ahead}" for room in _ROOMS for ahead in range(_PERIODS_SEEN)),
)
LARGEST_OBSERVED = 1e6


def observe(failure: Failure) -> Observation:
    """Room is that where the flight could first leave and land, and then a period apart."""
    last, sky, period = failure.attempt, failure.airspace, failure.period
    leaves = max(last.departure, failure.next_round + 1)
    flight_steps = last.arrival - last.departure
    lands, ahead = leaves + flight_steps, range(0, _PERIODS_SEEN * period, period)
    values = [
        len(failure.history),
        leaves - failure.history[0].departure,
        leaves - last.step,
        flight_steps,
        last.flexibility,
        failure.queue,
        *(last.outcome == setback for setback in _SETBACKS),
        *(sky.free_departures(failure.origin, leaves + n) for n in ahead),
        *(sky.free_beside(failure.origin, leaves + 1 + n) for n in ahead),
        *(sky.free_beside(failure.destination, lands - 1 + n) for n in ahead),
        *(sky.free_arrivals(failure.destination, lands + n) for n in ahead),
    ]
    return np.array(values, np.float32).clip(0, LARGEST_OBSERVED)


def decision(action: Any, failure: Failure) -> Retry | GiveUp:
    try:
        number = operator.index(action)
    except TypeError:
        number = -1
    if not 0 <= number < len(ACTIONS):
        raise ValueError(f"the action is {action!r}. Give a whole number from 0 to {len(_RETRIES)}")
    if number == len(_RETRIES):
        return GiveUp()
    (wait, more), asked = _RETRIES[number], failure.attempt.flexibility
    period = failure.period
    widest = min(failure.history[0].flexibility + MOST_ADDED * period, MAX_FLEXIBILITY)
    return Retry(after=wait * period, flexibility=max(asked, min(asked + more * period, widest)))


@dataclass(frozen=True)
class Agent:
    act: Callable[[Observation], Any]

    def decide(self, failure: Failure) -> Retry | GiveUp:
        return decision(self.act(observe(failure)), failure)


def as_policy(agent: Callable[[Observation], Any]) -> Policy:
    """A function from the environment's observations to its actions, as a resubmission policy.

    load_scenario(overrides={"resubmission.policy": as_policy(lambda observation: 1)})
    """
    if not callable(agent):
        raise TypeError(f"{agent!r} is not a function. Give one from an observation to an action.")
    return Agent(agent)
