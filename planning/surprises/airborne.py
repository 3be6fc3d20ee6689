"""Rerouting a flight that is already in the air: a shortest path through time and space."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import groupby, takewhile
from typing import NamedTuple, Self

import numpy as np

from planning.sky.aircraft.pace import Pace
from planning.sky.airspace import FOREVER, Airspace
from planning.sky.arrays import Floats, Ints, spread
from planning.sky.bitsets import Bitset
from planning.sky.flights import Dwell, Plan, SlotStep, dwell_table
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
                self.take(plan.room(airspace), is_waiting)

    def take(self, places: Iterable[SlotStep], is_waiting: int = 0, count: int = 1) -> None:
        for slot, step in places:
            self._at(step)[is_waiting, slot] += count

    def is_full(self, slot: int, step: int) -> bool:
        """Of flights in the air. The others can give way."""
        return bool(self._at(step)[0, slot] >= self.airspace.capacity(slot, step))

    def overfilled_by(self, slot: int, step: int) -> list[SlotStep]:
        """The full places that one more flight there would take."""
        return [place for place in self.airspace.footprint.of(slot, step) if self.is_full(*place)]

    def node_costs(self, step: int) -> Floats:
        airspace, fitting = self.airspace, self.airspace.footprint.fitting
        is_legal = airspace.each_slot(fitting(partial(self._with_room, kinds=1))(step))
        is_clear = airspace.each_slot(fitting(partial(self._with_room, kinds=2))(step))
        return np.where(is_legal, ~is_clear * _IN_THE_WAY + airspace.is_enroute, _BREACH)

    def _with_room(self, step: int, kinds: int) -> Bitset:
        """Beside the flights in the air or, with 2 `kinds`, those yet to leave as well."""
        has_room = self._at(step)[:kinds].sum(axis=0) < self.airspace.capacities(step)
        return int.from_bytes(np.packbits(has_room, bitorder="little").tobytes(), "little")

    def _at(self, step: int) -> Ints:
        if step not in self._taken:
            self._taken[step] = np.zeros((2, self.airspace.slot_count), dtype=np.intp)
        return self._taken[step]


def reroute(
    holder: Holder,
    step: int,
    traffic: Traffic,
    stand_from: Callable[[int], int] = lambda _: -FOREVER,
) -> Rerouting:
    """From where the flight was before this step. On corridors it may turn back.

    It takes the fewest breaches, then a vertiport that is not shut, then its own destination if it
    can, then the soonest landing, then the way that crosses fewest plans on the ground. To land
    before it has a stand counts as a breach, but is listed only if it comes to that.
    """
    search = _Labelling(holder, step, traffic)
    airspace, plan = traffic.airspace, holder.plan
    own = airspace.arrival_slot(plan.resources[-1])
    landings = np.arange(airspace.first_arrival_slot, airspace.footprint.first_pad_slot)
    # Having diverted, it does not turn back to where it could not go.
    asked = airspace.arrival_slot(holder.request.destination)
    landings = landings[(landings != asked) | (landings == own)]
    stands = {slot: stand_from(airspace.resource_of(slot)) for slot in landings.tolist()}
    best: tuple[float, bool, bool, bool, int, float, int] = (math.inf, True, True, True, 0, 0, 0)
    for now in range(step, holder.reserve_ends + 1):
        costs = search.advance()[landings]
        reached = costs < math.inf
        for slot, cost in zip(landings[reached].tolist(), costs[reached].tolist(), strict=True):
            breaches = cost // _BREACH + (slot == own and now > holder.latest_landing)
            breaches += now < stands[slot]
            is_early = slot == own and now < plan.arrival
            is_shut = airspace.is_shut(slot, now)
            best = min(best, (breaches, is_shut, slot != own, is_early, now, cost, slot))
        if best[0] == 0 and (not any(best[:4]) or now >= holder.latest_landing):
            break
    *_, landing, _, slot = best
    flown = plan.resources[: step - plan.departure]
    onward = search.path_to(slot, landing)
    breaches = [place for place in onward if traffic.overfilled_by(*place)]
    if slot == own and landing > holder.latest_landing and (slot, landing) not in breaches:
        breaches.append((slot, landing))
    rest = (airspace.resource_of(slot) for slot, _ in onward)
    return Rerouting(Plan(plan.departure, (*flown, *rest)), breaches)


class _Labelling:
    """Labels every place, step by step. A layer has a row for each number of parts owed."""

    def __init__(self, holder: Holder, step: int, traffic: Traffic) -> None:
        self._traffic, self._before = traffic, step - 1
        airspace, dwell = traffic.airspace, holder.request.dwell
        self._ways = ways = _Ways.of(airspace, dwell)
        self._per_step = per_step = dwell.per_step
        self._may_hold = ways.slots < airspace.sector_count

        flown = holder.plan.resources[: step - holder.plan.departure]
        stayed = len(list(takewhile(flown[-1].__eq__, reversed(flown))))
        route = np.array([resource for resource, _ in groupby(flown)])
        parts = _parts(airspace, dwell, route[:-1], route[1:])
        places = (ways.slots == flown[-1]).nonzero()[0]
        owed = parts[:-1].sum() % per_step + parts[-1:].sum() + ways.landing_parts[places]
        first = np.full((ways.parts.max(initial=per_step), len(ways.slots)), math.inf)
        first[np.maximum(owed - stayed * per_step, owed % per_step), places] = 0
        self._layers = [first]

    def advance(self) -> Floats:
        """The least cost of being in each slot one step on, with no whole step owed."""
        last, ways, per_step = self._layers[-1], self._ways, self._per_step
        layer = np.full_like(last, math.inf)
        layer[:-per_step] = last[per_step:]
        np.minimum(layer[:per_step], last[:per_step], out=layer[:per_step], where=self._may_hold)
        for carried in range(per_step):
            entered = carried + ways.parts - per_step, ways.heads
            np.minimum.at(layer, entered, last[carried, ways.tails] + ways.hops)
        costs = self._traffic.node_costs(self._before + len(self._layers))
        self._layers.append(layer + costs[ways.slots])
        return np.asarray(self._layers[-1][:per_step].min(axis=0))

    def path_to(self, place: int, step: int) -> list[SlotStep]:
        ways, per_step, backwards = self._ways, self._per_step, []
        owed = int(self._layers[step - self._before][:per_step, place].argmin())
        for tick in range(step - self._before, 0, -1):
            backwards.append((ways.slots.item(place), self._before + tick))
            last = self._layers[tick - 1]
            stays = [owed + per_step] * (owed + per_step < len(last))
            stays += [owed] * (self._may_hold.item(place) and owed < per_step)
            options = [(last[before, place], before, place) for before in stays]
            for move in np.flatnonzero(ways.heads == place).tolist():
                tail, carried = ways.tails.item(move), owed + per_step - ways.parts.item(move)
                if 0 <= carried < per_step:
                    options.append((last[carried, tail] + ways.hops[move], carried, tail))
            _, owed, place = min(options)
        return backwards[::-1]


class _Ways(NamedTuple):
    """Moves between *places*. Those are the slots, and then one for each landing that takes time.

    That one is its last sector again, entered with the landing's parts owed too.
    """

    slots: Ints
    landing_parts: Ints
    tails: Ints
    heads: Ints
    parts: Ints
    hops: Floats

    @classmethod
    def of(cls, airspace: Airspace, dwell: Dwell) -> Self:
        topology, width = airspace.topology, airspace.slot_count
        (starts, counts, tails, heads), points = topology.moves_and_turns, topology.points
        turns = [tail * len(points) + head for tail, head in topology.turns]
        hops = np.linalg.norm(points[heads] - points[tails], axis=1)
        is_turn = np.isin(tails * len(points) + heads, turns)
        hops = ((hops + is_turn) * _DISTANCE_UNITS).round()  # It holds rather than turns.

        parts, is_landing = _parts(airspace, dwell, tails, heads), heads >= airspace.sector_count
        slow = (is_landing & isinstance(dwell, Pace)).nonzero()[0]
        last, places = tails[slow], width + np.arange(len(slow))
        landing_parts = np.concatenate([np.zeros(width, dtype=np.intp), parts[slow]])
        into, move = spread(places, starts[last], counts[last])
        parts[is_landing], tails = dwell.per_step, tails.copy()
        tails[slow] = places
        return cls(
            np.concatenate([np.arange(width), last]),
            landing_parts,
            np.concatenate([tails, tails[move]]),
            np.concatenate([heads, into]),
            np.concatenate([parts, parts[move] + landing_parts[into]]),
            np.concatenate([hops, hops[move]]),
        )


def _parts(airspace: Airspace, dwell: Dwell, tails: Ints, heads: Ints) -> Ints:
    if isinstance(dwell, Pace):
        return dwell.parts(tails, heads)
    return np.asarray(dwell_table([dwell], airspace.slot_count)[0, heads])
