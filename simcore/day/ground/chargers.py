"""A vertiport's chargers, and the queue for them."""

import heapq
import math
from collections.abc import Callable, Mapping
from itertools import count

from simcore.day.clock import Clock
from simcore.day.fleet.battery import ROUNDING, Battery

_ORDERED, _EXPECTED, _TOPPING_UP = range(3)


class Charge:
    """One aircraft's battery through one stay on the ground.

    It would be full at `unhindered` if it never queued, and each of its `waits` puts that off.
    """

    def __init__(
        self, aircraft: int, battery: Battery, landed: int, full_at: float, at: "Chargers | None"
    ) -> None:
        self.aircraft, self.battery, self.landed, self._chargers = aircraft, battery, landed, at
        self.unhindered = self._full_at = full_at
        self.waits: list[tuple[float, float]] = []
        self._queued_since: float | None = None
        # Its place in the queue, for as long as it needs more than `_unneeded` to be full.
        self._turn, self._unneeded = (_TOPPING_UP, 0), math.inf

    @property
    def full_at(self) -> float:
        """If it had a charger from now on."""
        if not self._chargers:
            return self._full_at
        now = self._chargers.catch_up()
        return self._full_at + (0 if self._queued_since is None else now - self._queued_since)

    def can_hold(self, steps: float) -> bool:
        """Whether it can ever leave here with enough for so long a flight."""
        if self._chargers and not self._chargers.count:
            return self.unhindered - self.landed <= self.battery.unneeded(steps) + ROUNDING
        return self.battery.can_ever_fly(steps)

    def enough_since(self, steps: float) -> int:
        """The step from which it holds so much, if it queues no more."""
        enough = self.unhindered - self.battery.unneeded(steps)
        now = self._chargers.catch_up() if self._chargers else 0
        still = [] if self._queued_since is None else [(self._queued_since, now)]
        for start, end in (*self.waits, *still):
            enough += end - start if start < enough - ROUNDING else 0
        return math.ceil(enough - ROUNDING)

    def claim(self, steps: float) -> int:
        """Queue for enough for a flight. Gives the step by which it is sure to hold that."""
        wait = self._chargers.claim(self, self.battery.unneeded(steps)) if self._chargers else 0
        return self.battery.charged_for(steps, self.full_at + wait)

    def give_up_claim(self) -> None:
        if self._chargers:
            self._chargers.rank(self, (_TOPPING_UP, 0), math.inf)

    def end(self) -> None:
        """It takes off, or will land elsewhere."""
        if self._chargers:
            self._chargers.remove(self)
            self._chargers = None

    def _to_go(self, now: float) -> float:
        """The time on a charger that would fill it."""
        since = max(now, self.landed) if self._queued_since is None else self._queued_since
        return self._full_at - since

    def _is_short(self, now: float) -> bool:
        return self._to_go(now) > self._unneeded + ROUNDING

    def _rank(self, now: float) -> tuple[int, ...]:
        return self._turn if self._is_short(now) else (_TOPPING_UP, self.landed, self.aircraft)

    def _stop_queueing(self, now: float) -> None:
        if (since := self._queued_since) is not None and now > since:
            self._full_at += now - since
            goes_on = self.waits and self.waits[-1][1] == since
            self.waits.append((self.waits.pop()[0] if goes_on else since, now))
        self._queued_since = None


class Chargers:
    """They go to the first `count` in the queue, and change hands at any moment.

    First come aircraft that lack the charge for a flight that they have been given, in order of
    asking. Nobody passes those, so each can be told when it will have enough. Next come those that
    lack it for a load that waits beside them. The rest top up in order of landing.
    """

    def __init__(self, chargers: int, clock: Clock, on_done: Callable[[Charge], None]) -> None:
        self.count, self._clock, self._on_done = chargers, clock, on_done
        self._charges: list[Charge] = []
        self._now, self._tickets = float(clock.now), count()
        self._is_settled, self._has_queue, self._next_change = True, False, math.inf
        self._free_at: float | None = None

    @property
    def free(self) -> int:
        """It is negative if aircraft queue."""
        now = self.catch_up()
        return self.count - sum(each._to_go(now) > ROUNDING for each in self._charges)

    def add(self, charge: Charge) -> None:
        self._unsettle()
        self._charges.append(charge)

    def remove(self, charge: Charge) -> None:
        self._unsettle()
        if charge in self._charges:
            charge._stop_queueing(self._now)
            self._charges.remove(charge)
            self._on_done(charge)

    def rank(self, charge: Charge, turn: tuple[int, int], unneeded: float) -> None:
        self._unsettle()
        charge._turn, charge._unneeded = turn, unneeded

    def claim(self, charge: Charge, unneeded: float) -> float:
        """How long it must yet queue. One that asks for more than before goes to the back."""
        if charge._turn[0] != _ORDERED or unneeded < charge._unneeded:
            self.rank(charge, (_ORDERED, next(self._tickets)), unneeded)
        now = self.catch_up()
        if not (self.count and charge._to_go(now) > unneeded + ROUNDING):
            return 0
        return max(0, self._first_free(charge._turn) - max(now, charge.landed))

    def expect(self, flights: Mapping[int, float]) -> None:
        """The steps of the flight that each of these aircraft is likely to get, soonest first."""
        self.catch_up()
        turns = {aircraft: (_EXPECTED, at) for at, aircraft in enumerate(flights)}
        for charge in self._charges:
            if charge._turn[0] != _ORDERED and (turn := turns.get(charge.aircraft)):
                charge._turn, self._is_settled = turn, False
                charge._unneeded = charge.battery.unneeded(flights[charge.aircraft])
            elif charge._turn[0] == _EXPECTED:
                charge._turn, charge._unneeded = (_TOPPING_UP, 0), math.inf
                self._is_settled = False

    @property
    def free_at(self) -> float:
        """When an aircraft that was given a flight now would get a charger."""
        self.catch_up()
        if self._free_at is None:
            self._free_at = self._first_free((_EXPECTED, 0)) if self.count else math.inf
        return self._free_at

    def _first_free(self, turn: tuple[int, int]) -> float:
        now = self._now
        if len(self._charges) < self.count:
            return now
        ahead = [each for each in self._charges if each._turn < turn and each._is_short(now)]
        if len(ahead) < self.count:
            return now
        free = [now] * self.count
        for each in sorted(ahead, key=lambda each: each._turn):
            heapq.heapreplace(free, max(free[0], each.landed) + each._to_go(now) - each._unneeded)
        return free[0]

    def _unsettle(self) -> None:
        self.catch_up()
        self._is_settled = False

    def catch_up(self, until: float | None = None) -> float:
        """Work out who has charged since it was last asked, which spares the clock those events."""
        until = self._clock.now if until is None else until
        if not self._has_queue and len(self._charges) <= self.count and until < math.inf:
            self._now, self._free_at, self._is_settled = max(self._now, until), None, False
            return self._now
        while self._now < until or not self._is_settled:
            if self._is_settled:
                self._now = min(until, self._next_change)
            self._hand_out()
        return self._now

    def _hand_out(self) -> None:
        now, unfilled = self._now, []
        for each in self._charges:
            if each._to_go(now) > ROUNDING:
                unfilled.append(each)
            else:
                self._on_done(each)
        self._charges, self._is_settled, self._free_at = unfilled, True, None
        here = [each for each in unfilled if each.landed <= now]
        self._has_queue = len(here) > self.count
        if self._has_queue:
            here.sort(key=lambda each: each._rank(now))
        changes: list[float] = [each.landed for each in unfilled if each.landed > now]
        for each in here[: self.count]:
            each._stop_queueing(now)
            changes.append(each._full_at - (each._unneeded if each._is_short(now) else 0))
        for each in here[self.count :]:
            if each._queued_since is None:
                each._queued_since = now
        self._next_change = min(changes, default=math.inf)
