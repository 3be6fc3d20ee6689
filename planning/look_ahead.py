"""Prices that estimate the delay which taking a place will cause flights that have not asked yet.

They are learned from past rounds alone. docs/reference/algorithms.md gives the formula.
"""

import math

import numpy as np

from planning.rounds.record import RoundRecord
from planning.sky.airspace import Airspace
from planning.sky.arrays import Floats
from planning.sky.cost import PRICE_UNITS, DelayCost, Prices
from planning.sky.database import FlightDatabase
from planning.sky.footprint import NOWHERE

_FADE_A_ROUND = 0.97
_CALM_PRICE = 0.5
_PRICE_OF_DELAY = 2.0
_STEEPNESS = 3
_LONGEST_LEAD = 128


class LookAhead:
    """A *lead* is how many steps after its round a place was booked.

    It forgets, and counts delay, by the `period` between rounds, so a finer step changes neither.
    """

    def __init__(self, airspace: Airspace, cost: DelayCost, horizon: int, period: int = 1) -> None:
        self._airspace, self._cost, self._period = airspace, cost, period
        self._last_lead = min(horizon, _LONGEST_LEAD)
        self._bookings = np.zeros((airspace.slot_count, self._last_lead + 1))
        self._weighted_bookings = np.zeros_like(self._bookings)
        self._rounds_seen = self._requests = self._delay = 0.0
        self._step: int | None = None

    def reach(self, horizon: int) -> None:
        """The horizon has grown."""
        more = (0, 0), (0, min(horizon, _LONGEST_LEAD) - self._last_lead)
        self._last_lead = min(horizon, _LONGEST_LEAD)
        self._bookings = np.pad(self._bookings, more)
        self._weighted_bookings = np.pad(self._weighted_bookings, more)

    def prices(self, step: int, database: FlightDatabase) -> Prices:
        """The prices for the round at this step. What is filed in it does not change them."""
        self._advance_to(step)
        booked = self._bookings.sum(axis=1)
        used = booked.nonzero()[0]
        capacity = self._capacities(step, database.airspace)[used]
        # The one round more keeps the first rounds, which say little, from setting high prices.
        load = booked[used] / (self._rounds_seen + 1) / self._period / capacity
        # Nobody who asks later can want a place that is too soon for them to reach.
        # Those who can count by their weights, since it is their delay that a price stands for.
        still_to_come = self._weighted_bookings[used].cumsum(axis=1) / booked[used, None]
        steps = step + np.arange(self._last_lead + 1)
        free = database.free_at((steps[:, None] * len(booked) + used).ravel()).reshape(
            len(steps), -1
        )
        level = _CALM_PRICE + _PRICE_OF_DELAY * self._delay / max(self._requests, 1)
        exact = level * load[:, None] ** _STEEPNESS * still_to_come / np.maximum(free.T, 1)
        table = np.zeros_like(self._bookings)
        table[used] = exact
        table = (self._of_being_there(table, step) * PRICE_UNITS).round() / PRICE_UNITS
        last = self._last_lead
        return lambda slots, when: table[slots, np.maximum(np.minimum(when - step, last), 0)]

    def _of_being_there(self, prices: Floats, step: int) -> Floats:
        """From the price of each slot's room at each lead, that of all which a step in it takes."""
        if (footprint := self._airspace.footprint).is_plain:
            return prices
        slots, leads = np.indices((footprint.first_pad_slot, prices.shape[1])).reshape(2, -1)
        taken = footprint.of_each(slots, step + leads)
        when, what = np.divmod(taken, len(prices))
        paid = prices[what, np.clip(when - step, 0, self._last_lead)] * (taken != NOWHERE)
        return np.asarray(paid.sum(axis=1).reshape(-1, prices.shape[1]))

    def learn(self, step: int, record: RoundRecord, cost: DelayCost) -> None:
        for attempt in record.attempts.values():
            self._requests += 1
            # A refusal counts as one period on the ground.
            delay = self._cost.of(attempt.request, attempt.plan) if attempt.plan else self._period
            self._delay += max(0, delay) / self._period
            weight = cost.weight(attempt.request)
            for slot, when in attempt.plan.room(self._airspace) if attempt.plan else ():
                booking = slot, min(when - step, self._last_lead)
                self._bookings[booking] += 1
                self._weighted_bookings[booking] += weight

    def _capacities(self, step: int, airspace: Airspace) -> Floats:
        """The most that each slot takes, on average, under any restrictions that the leads meet."""
        most, change = airspace.mean_capacities(step + 1), step + 1
        while (change := airspace.next_change(change)) <= step + self._last_lead:
            most = np.maximum(most, airspace.mean_capacities(change))
        return np.where(most > 0, most, math.inf)

    def _advance_to(self, step: int) -> None:
        kept = 1.0 if self._step is None else _FADE_A_ROUND ** ((step - self._step) // self._period)
        self._step = step
        self._bookings *= kept
        self._weighted_bookings *= kept
        self._requests *= kept
        self._delay *= kept
        since = (1 - kept) / (1 - _FADE_A_ROUND) * _FADE_A_ROUND
        self._rounds_seen = self._rounds_seen * kept + since
