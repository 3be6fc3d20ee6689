"""The built-in resubmission policies. Their times are in periods between rounds, not in steps."""

import math
from collections.abc import Callable

from pydantic import Field
from pydantic.dataclasses import dataclass

from planning.limits import MAX_FLEXIBILITY, MAX_HORIZON
from simcore.behaviour.resubmission import Failure, GiveUp, Policy, Retry


class NextPeriod:
    """Ask again in the next round, ahead of new requests."""

    def decide(self, failure: Failure) -> Retry:
        return Retry()


class OwnRound:
    """Resubmitted flights get a whole round before new requests do."""

    def decide(self, failure: Failure) -> Retry:
        return Retry(own_round=True)


class NoPriority:
    """Ask again at a random moment before the next round, just as a new request would."""

    def decide(self, failure: Failure) -> Retry:
        return Retry(after=failure.period * (1 - failure.random.random()), priority=0)


@dataclass(frozen=True)
class Backoff:
    """Wait up to `factor` times longer after each failure. `jitter` is the share left to chance."""

    factor: float = Field(default=2, ge=1)
    longest: float = Field(default=16, ge=1)
    jitter: float = Field(default=0.5, ge=0, le=1)

    def decide(self, failure: Failure) -> Retry:
        failures = len(failure.history)
        is_longest = failures * math.log(self.factor) >= math.log(self.longest)
        wait = self.longest if is_longest else self.factor**failures
        return Retry(after=failure.period * wait * (1 - self.jitter * failure.random.random()))


@dataclass(frozen=True)
class Widen:
    """Ask with `by` more periods of flexibility each time, up to `widest`."""

    by: int = Field(default=1, ge=0)
    widest: int = Field(default=8, ge=0, le=MAX_FLEXIBILITY)

    def decide(self, failure: Failure) -> Retry:
        asked, period = failure.attempt.flexibility, failure.period
        wider = min(asked + self.by * period, self.widest * period, MAX_FLEXIBILITY)
        return Retry(flexibility=max(asked, wider))


@dataclass(frozen=True)
class FirstFree:
    """Ask for the first departure that has a plan, looking `look_ahead` periods on at most."""

    look_ahead: int = Field(default=36, ge=1, le=MAX_HORIZON)

    def decide(self, failure: Failure) -> Retry:
        soonest = max(failure.next_round + 1, failure.attempt.departure)
        steps = range(soonest, soonest + self.look_ahead * failure.period)
        return Retry(departure=next(filter(failure.airspace.can_depart, steps), steps.stop))


@dataclass(frozen=True)
class GiveUpAfter:
    """Like next-period, but stop after this many attempts."""

    attempts: int = Field(default=3, ge=1)

    def decide(self, failure: Failure) -> Retry | GiveUp:
        return Retry() if len(failure.history) < self.attempts else GiveUp()


POLICIES: dict[str, Callable[..., Policy]] = {
    "next-period": NextPeriod,
    "own-round": OwnRound,
    "no-priority": NoPriority,
    "backoff": Backoff,
    "widen": Widen,
    "first-free": FirstFree,
    "give-up": GiveUpAfter,
}
