"""Rerouting a flight that is already in the air: a shortest path through time and space."""

import math
from collections.abc import Iterable
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from planning.sky.airspace import Airspace
from planning.sky.arrays import Floats, Ints
from planning.sky.flights import Plan, SlotStep, dwell_table
from planning.surprises.giving_way import Holder

# What a step costs. Each outweighs any number of the next, and all outweigh distance.
_BREACH, _IN_THE_WAY, _DISTANCE_UNITS = 2.0**38, 2.0**25, 1000


class Rerouting(NamedTuple):
    """`plan` starts with what was flown. `breaches` are where it breaks a capacity or endurance."""

    plan: Plan
    breaches: list[SlotStep]


class Traffic:
    """How many flights each slot holds at each step, of those in the air and those yet to leave."""

    def __init__(self, airspace: Airspace, flying: Iterable[Plan], waiting: Iterable[Plan]) -> None:
        self.airspace = airspace
        self._taken: dict[int, Ints] = {}
        for is_waiting, plans in enumerate((flying, waiting)):
            for plan in plans:
                self.take(plan, is_waiting)

    def take(self, plan: Plan, is_waiting: int = 0) -> None:
        for slot, step in plan.slots(self.airspace):
            self._at(step)[is_waiting, slot] += 1

    def is_full(self, slot: int, step: int) -> bool:
        """Of flights in the air. The others can give way."""
        return bool(self._at(step)[0, slot] >= self.airspace.capacity(slot, step))

    def node_costs(self, step: int) -> Floats:
        flying, waiting = self._at(step)
        left = np.array(self.airspace.capacities(step)) - flying
        if_free = (left <= waiting) * _IN_THE_WAY + self.airspace.is_enroute
        return np.where(left <= 0, _BREACH, if_free)

    def _at(self, step: int) -> Ints:
        if step not in self._taken:
            self._taken[step] = np.zeros((2, self.airspace.slot_count), dtype=np.intp)
        return self._taken[step]


def reroute(holder: Holder, step: int, traffic: Traffic) -> Rerouting:
    """From where the flight was before this step. On corridors it may turn back.

    It takes the fewest breaches, then a vertiport that is not shut, then its own destination if it
    can, then the soonest landing, then the way that crosses fewest plans on the ground.
    """
    search = _Labelling(holder, step, traffic)
    airspace, plan = traffic.airspace, holder.plan
    own = airspace.arrival_slot(plan.resources[-1])
    landings = np.arange(airspace.first_arrival_slot, airspace.slot_count)
    # Having diverted, it does not turn back to where it could not go.
    asked = airspace.arrival_slot(holder.request.destination)
    landings = landings[(landings != asked) | (landings == own)]
    best: tuple[float, bool, bool, bool, int, float, int] = (math.inf, True, True, True, 0, 0, 0)
    for now in range(step, holder.reserve_ends + 1):
        costs = search.advance()[landings]
        reached = costs < math.inf
        for slot, cost in zip(landings[reached].tolist(), costs[reached].tolist(), strict=True):
            breaches = cost // _BREACH + (slot == own and now > holder.latest_landing)
            is_early = slot == own and now < plan.arrival
            is_shut = airspace.is_shut(slot, now)
            best = min(best, (breaches, is_shut, slot != own, is_early, now, cost, slot))
        if best[0] == 0 and (not any(best[:4]) or now >= holder.latest_landing):
            break
    *_, landing, _, slot = best
    flown = plan.resources[: step - plan.departure]
    onward = search.path_to(slot, landing)
    breaches = [place for place in onward if traffic.is_full(*place)]
    if slot == own and landing > holder.latest_landing and (slot, landing) not in breaches:
        breaches.append((slot, landing))
    rest = (airspace.resource_of(slot) for slot, _ in onward)
    return Rerouting(Plan(plan.departure, (*flown, *rest)), breaches)


class _Labelling:
    """Labels every slot, step by step. A layer has a row for each number of steps of dwell owed."""

    def __init__(self, holder: Holder, step: int, traffic: Traffic) -> None:
        self._traffic, self._before = traffic, step - 1
        airspace, dwell = traffic.airspace, holder.request.dwell
        self._moves, points = airspace.topology.moves_and_turns, airspace.topology.points
        turns = [tail * len(points) + head for tail, head in airspace.topology.turns]
        hops = np.linalg.norm(points[self._moves.heads] - points[self._moves.tails], axis=1)
        is_turn = np.isin(self._moves.tails * len(points) + self._moves.heads, turns)
        self._hops = ((hops + is_turn) * _DISTANCE_UNITS).round()  # It holds rather than turns.
        self._owed_on_entry = dwell_table([dwell], airspace.slot_count)[0] - 1

        flown = holder.plan.resources[: step - holder.plan.departure]
        stayed = len(list(takewhile(flown[-1].__eq__, reversed(flown))))
        first = np.full((self._owed_on_entry.max() + 1, airspace.slot_count), math.inf)
        first[max(0, self._owed_on_entry[flown[-1]] + 1 - stayed), flown[-1]] = 0
        self._layers = [first]

    def advance(self) -> Floats:
        """The least cost of being in each slot one step on, with nothing owed."""
        last, sectors = self._layers[-1], self._traffic.airspace.sector_count
        layer = np.full_like(last, math.inf)
        layer[:-1] = last[1:]
        layer[0, :sectors] = np.minimum(layer[0], last[0])[:sectors]
        entered = self._owed_on_entry[self._moves.heads], self._moves.heads
        np.minimum.at(layer, entered, last[0, self._moves.tails] + self._hops)
        self._layers.append(layer + self._traffic.node_costs(self._before + len(self._layers)))
        return np.asarray(self._layers[-1][0])

    def path_to(self, slot: int, step: int) -> list[SlotStep]:
        backwards, owed = [], 0
        for tick in range(step - self._before, 0, -1):
            backwards.append((slot, self._before + tick))
            last, is_sector = self._layers[tick - 1], slot < self._traffic.airspace.sector_count
            stays = [owed + 1] * (owed + 1 < len(last)) + [0] * (is_sector and not owed)
            ways = [(last[before, slot], before, slot) for before in stays]
            if owed == self._owed_on_entry[slot]:
                moves = np.flatnonzero(self._moves.heads == slot)
                hops = zip(self._moves.tails[moves].tolist(), self._hops[moves], strict=True)
                ways += [(last[0, tail] + hop, 0, tail) for tail, hop in hops]
            _, owed, slot = min(ways)
        return backwards[::-1]
