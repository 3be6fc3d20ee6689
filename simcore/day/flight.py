"""What has become of a flight so far. Only its `Life` writes here, and others read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from analysis.tables.endings import Ending
from planning.rounds.record import Attempt
from planning.sky.flights import Plan, Request
from planning.surprises.giving_way import Holder
from simcore.behaviour.resubmission import FailedAttempt, Retry
from simcore.day.bookings import Booking
from simcore.day.fleet.carrier import Carrier

Status = Literal["planned", "unplanned", "rejected", "cancelled", "diverted"]


class End(NamedTuple):
    """`detail` completes the ending's reason, and `flown` is the plan that it landed on."""

    status: Status
    ending: Ending
    detail: str | None = None
    flown: Plan | None = None

    @property
    def reason(self) -> str | None:
        return self.ending.reason(self.detail)


class GroundWait(NamedTuple):
    """After so many `attempts`, the "stands" or "chargers" of a vertiport put off a departure."""

    resource: int
    facility: str
    start: int
    end: int
    attempts: int


@dataclass(eq=False)
class Flight:
    """Its `plan` belongs to the ledger, whose `holders` it reads, and its passengers to the fleet.

    `due` is the first round that could take it, and `detour` the steps that its request allows
    for flying around closures. `filed` is the attempt behind its plan, and `settled` the step of
    that attempt or else of its end. Its departure has been put off for `steps_not_ready` because
    its aircraft was late or charging. It `sits_out` a closure that is too long to ask through.
    A copy `is_unflown` once its departure has come and another has served its trip.
    `trip` is the number that its mishaps are drawn for, which an empty flight lacks.
    """

    booking: Booking
    request: Request
    asked_at: float
    due: int
    holders: Mapping[int, Holder]
    aircraft: Carrier | None = None
    retry: Retry | None = None
    detour: int = 0
    history: list[FailedAttempt] = field(default_factory=list)
    ground_waits: list[GroundWait] = field(default_factory=list)
    attempts: int = 0
    steps_not_ready: int = 0
    sits_out: bool = False
    is_unflown: bool = False
    filed: Attempt | None = None
    settled: int = 0
    end: End | None = None
    trip: int | None = None

    @property
    def number(self) -> int:
        return self.booking.flight

    @property
    def plan(self) -> Plan | None:
        """The plan that it holds, or has flown."""
        if holder := self.holders.get(self.booking.flight):
            return holder.plan
        return self.end.flown if self.end else None

    def steps_grounded(self, start: int, end: int) -> int:
        """Of these steps, those that it lost for want of a stand or a charger."""
        return sum(max(0, min(end, w.end) - max(start, w.start)) for w in self.ground_waits)

    @property
    def displacements(self) -> int:
        return sum(attempt.outcome == "displaced" for attempt in self.history)

    @property
    def rank(self) -> tuple[float, float, float, int]:
        """Sorts flights into the order of priority."""
        priority = self.retry.priority if self.retry else 0
        since = self.booking.trip.submitted if priority else self.asked_at
        return -self.booking.priority, -priority, since, self.booking.flight

    @property
    def direct_request(self) -> Request:
        """Its request with no time for a detour, which a later attempt may not need."""
        asked = self.request
        return (
            asked.timed(asked.departure, asked.arrival - self.detour, asked.flexibility)
            if self.detour
            else asked
        )
