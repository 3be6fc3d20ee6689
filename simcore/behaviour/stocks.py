"""How many aircraft each vertiport is likely to need, learned from the reservations so far."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import scipy  # It imports `scipy.special` only on first use.

from planning.sky.arrays import Floats, Ints
from simcore.behaviour.dispatch import Fleet

# How far ahead a stock's fall is judged, and how many times the variance of chance is discounted.
_MEMORIES_AHEAD = _DOUBT = 2


class Needs(NamedTuple):
    """By vertiport. It takes `lead` steps to fetch an aircraft, and `leaving` leave meanwhile.

    Looking further ahead, its stock falls by `fall` on average, give or take `spread`.
    """

    lead: Floats
    leaving: Floats
    fall: Floats
    spread: Floats

    def wait_saved(self, ports: Ints, held: Ints) -> Floats:
        """By one more aircraft than is `held`: a lead time, if more than those are wanted in it."""
        return np.asarray(self.lead[ports] * scipy.special.pdtrc(held, self.leaving[ports]))

    def chance_needed(self, ports: Ints, held: Ints) -> Floats:
        """That one more would have to be fetched anyway, sooner or later."""
        return np.asarray(scipy.special.ndtr((self.fall[ports] - held - 0.5) / self.spread[ports]))


class Forecast:
    """Exponentially weighted counts of passengers, which are forgotten over `memory_minutes`.

    A few passengers say little. So each count is drawn towards what was expected of it, by as
    much of the vertiports' differences as chance would explain (James and Stein, 1961).

    For one `aircraft_type`, it counts those who need that type, and its part of those who take any.
    """

    def __init__(
        self, fleet: Fleet, memory_minutes: float, aircraft_type: str | None = None
    ) -> None:
        self.aircraft_type = aircraft_type
        self._memory = memory_minutes / fleet.step_minutes
        self._kept = math.exp(-fleet.period / self._memory)
        self.index = {port: at for at, port in enumerate(fleet.vertiports)}
        everyone = fleet.aircraft
        counts = Counter(a.vertiport for a in everyone if aircraft_type in (None, a.aircraft_type))
        self._parts = {aircraft_type: 1, None: counts.total() / len(everyone)}
        self.started_with = np.array([counts[port] for port in fleet.vertiports], dtype=float)
        self._shares = self.started_with / self.started_with.sum()
        self._out, self._in, self._leads, self.longest = np.zeros((4, len(self.index)))
        self._steps = self._noise = 0.0

    def learn(self, fleet: Fleet) -> None:
        for counts in (self._out, self._in, self._leads, self.started_with):
            counts *= self._kept
        self._steps = self._kept * self._steps + fleet.period
        self._noise *= self._kept**2
        kind = self.aircraft_type
        turnaround = fleet.types[kind].turnaround if kind else fleet.turnaround
        for reservation in fleet.reservations:
            origin, destination, _, party = reservation
            if not (passengers := party * self._parts.get(reservation.aircraft_type, 0)):
                continue
            # Aircraft come back from about as far as passengers go.
            at, steps = self.index[origin], fleet.travel_steps(origin, destination, kind) or 0
            self._out[at] += passengers
            self._in[self.index[destination]] += passengers
            self._leads[at] += passengers * (steps + turnaround + fleet.period)
            self._noise += passengers**2
            self.longest[at] = max(self.longest[at], steps)

    def needs(self, flights_a_passenger: float) -> Needs | None:
        if not (total := self._out.sum()):
            return None
        rate = flights_a_passenger / self._steps
        usual = total * self._shares
        out = rate * (usual + _beyond_chance(self._out - usual, self._noise))
        net = rate * _beyond_chance(self._out - self._in, 2 * self._noise)
        lead = (self._leads + self._leads.sum() / total) / (self._out + 1)
        leaving, ahead = out * lead, self._memory * _MEMORIES_AHEAD
        variance = leaving + np.maximum(2 * out - net, abs(net)) * ahead
        return Needs(lead, leaving, leaving + net * ahead, np.sqrt(variance + 1e-9))


def _beyond_chance(differences: Floats, variance: float) -> Floats:
    """`variance` is the sum of their squares that chance alone would give."""
    squares = float(differences @ differences)
    return differences * max(0, 1 - _DOUBT * variance / squares) if squares else differences
