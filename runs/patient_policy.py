"""An example policy. Try it with: --set resubmission.policy=runs/patient_policy.py:Patient"""

from dataclasses import dataclass

from faircoplan import Failure, GiveUp, Retry


@dataclass
class Patient:
    """Sit out a few rounds after losing a conflict, and go to the front after many failures."""

    pause: int = 3
    attempts: int = 20

    def decide(self, failure: Failure) -> Retry | GiveUp:
        if len(failure.history) >= self.attempts:
            return GiveUp()
        wait = (
            failure.random.integers(1, self.pause + 1) if failure.attempt.cause == "conflict" else 1
        )
        return Retry(after=int(wait), priority=len(failure.history))
