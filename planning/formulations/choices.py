"""Step 1's MILP: allocate the choices at vertiports and in terminal sectors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from planning.milp.model import Entries, Matrices, check_size
from planning.milp.solver import Solver
from planning.sky.airspace import Airspace
from planning.sky.arrays import Floats, Ints, Mask, members_of_each, positions, sets_of, spread
from planning.sky.bitsets import Bitset, members
from planning.sky.database import FlightDatabase
from planning.sky.flights import Request, SlotStep, dwell_table
from planning.sky.footprint import NOWHERE

Offer: TypeAlias = list[Bitset]
"""One flight's choices: the slots at each step from its requested departure on."""

# Up to this dwell, runs need no variables of their own to solve quickly.
_SHORT_RUN = 4


def room_of(airspace: Airspace, request: Request, offer: Offer) -> list[SlotStep]:
    """All that a flight could take by using its offer."""
    steps = enumerate(offer, request.departure)
    return airspace.footprint.of_all((s, step) for step, slots in steps for s in members(slots))


@dataclass(frozen=True)
class Choices:
    """What may be offered, in order of flight, slot and tick. `flight` counts into `requests`.

    `granted` choices are offered whatever the MILP decides. `extra_cost` is how much more than its
    cheapest plan the flight pays to use the choice.
    """

    database: FlightDatabase
    requests: Sequence[Request]
    flight: Ints
    slot: Ints
    tick: Ints
    granted: Mask
    extra_cost: Floats

    @cached_property
    def step(self) -> Ints:
        departures: Ints = np.array([request.departure for request in self.requests])
        return departures[self.flight] + self.tick

    @cached_property
    def dwell(self) -> Ints:
        dwells = [request.dwell for request in self.requests]
        return dwell_table(dwells, self.database.airspace.slot_count)[self.flight, self.slot]

    @property
    def reward(self) -> float:
        """One more choice outweighs every tie-break together."""
        return float(self.extra_cost.sum()) + 1

    def find(self, flight: Ints, slot: Ints, tick: Ints) -> Ints:
        """The numbers of these choices, with -1 for any that is no candidate."""
        return positions(self._keys, self._key(flight, slot, tick))

    def offers(self, chosen: Mask) -> list[Offer]:
        starts = [0, *accumulate(len(request.steps) for request in self.requests)]
        rows, width = np.array(starts)[self.flight] + self.tick, self.database.airspace.slot_count
        sets = sets_of(rows[chosen], self.slot[chosen], starts[-1], width)
        return [sets[start:stop] for start, stop in pairwise(starts)]

    @cached_property
    def _keys(self) -> Ints:
        return self._key(self.flight, self.slot, self.tick)

    def _key(self, flight: Ints, slot: Ints, tick: Ints) -> Ints:
        # A tick that is looked for may lie before a flight's first, or a dwell after its last.
        return (flight * self.database.airspace.slot_count + slot) * self._ticks + tick

    @cached_property
    def _ticks(self) -> int:
        return max(len(r.steps) + max(r.dwell.sectors_by_steps, default=1) for r in self.requests)


def allocate(
    choices: Choices,
    encode: Callable[[Choices], tuple[Matrices, Ints]],
    solver: Solver,
    *,
    relax_first: bool = False,
) -> list[Offer] | None:
    """Offer the most choices. Among optima, offer those that add the least cost.

    `encode` gives the model, and each choice's variable in it. None means that a limit came before
    any solution.
    """
    if choices.granted.all():
        return choices.offers(choices.granted)
    model, variables = encode(choices)
    point = solver.solve(model, relax_first=relax_first)
    return None if point is None else choices.offers(point[variables] > 0)


class _Rows(NamedTuple):
    """Each coefficient with its variable and its row, counted from 0, and each row's bounds."""

    row: Ints
    variable: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats


def encode_sparse(choices: Choices) -> tuple[Matrices, Ints]:
    """Variables for candidates, shared claims, contested places' slack and long runs' starts."""
    check_size(count := len(choices.slot))
    sharing, capacity, claims = _keep_within_capacity(choices)
    families = [_need_adjacent_choices(choices), _come_in_short_runs(choices), sharing, capacity]
    long_runs, runs = _come_in_long_runs(choices, count + claims + len(capacity.upper))
    families += long_runs
    starts = accumulate((len(family.upper) for family in families), initial=0)
    row = np.concatenate([family.row + next(starts) for family in families])
    _, variable, coefficient, lower, upper = map(np.concatenate, zip(*families, strict=True))
    order, ends = row.argsort(kind="stable"), np.bincount(row, minlength=len(upper)).cumsum()
    columns, row_starts = variable[order].astype(np.int32), np.append(0, ends).astype(np.int32)
    # Charging for slack, in place of paying for each choice that takes room, is the same
    # objective. It starts the simplex method near the optimum, and is many times faster.
    slack, reward = capacity.upper, choices.reward
    rows_of = np.bincount(capacity.variable, minlength=count + claims + len(slack) + runs)
    costs = reward * rows_of.astype(float)
    costs[:count] = choices.extra_cost + (costs[:count] - reward)
    model = Matrices(
        cost=costs,
        lower=np.concatenate([choices.granted, np.zeros(len(costs) - count)]),
        upper=np.concatenate([np.ones(count + claims), slack, np.ones(runs)]),
        integer=np.ones(len(costs), dtype=bool),
        entries=Entries(coefficient[order], columns, row_starts),
        row_lower=lower,
        row_upper=upper,
    )
    return model, np.arange(count)


def _need_adjacent_choices(choices: Choices) -> _Rows:
    """A departure needs an adjacent choice one step later, and an arrival one step earlier."""
    airspace = choices.database.airspace
    needy = ((choices.slot >= airspace.sector_count) & ~choices.granted).nonzero()[0]
    beside = [*airspace.topology.exits, *airspace.topology.approaches]
    ports = (choices.slot[needy] - airspace.sector_count).tolist()
    row, sector = members_of_each([beside[port] for port in ports], airspace.slot_count)
    is_arrival = choices.slot[needy] >= airspace.first_arrival_slot
    tick = choices.tick[needy] + np.where(is_arrival, -1, 1)
    return _need_one_of(needy, row, choices.find(choices.flight[needy][row], sector, tick[row]))


def _come_in_short_runs(choices: Choices) -> _Rows:
    """A choice that starts a run brings the next l − 1 with it: c[t] ≤ c[t − 1] + c[t + k].

    What is granted already comes in whole runs, so it needs no rows of its own.
    """
    steps = choices.dwell
    starters = ((steps > 1) & (steps <= _SHORT_RUN) & ~choices.granted).nonzero()[0]
    needy, later = spread(starters, np.ones_like(starters), steps[starters] - 1)
    both, offsets = needy.repeat(2), np.column_stack([np.full_like(later, -1), later]).ravel()
    options = choices.find(choices.flight[both], choices.slot[both], choices.tick[both] + offsets)
    return _need_one_of(needy, np.arange(len(needy)).repeat(2), options)


def _come_in_long_runs(choices: Choices, first_variable: int) -> tuple[list[_Rows], int]:
    """The same rule, with a variable s for each place where a run could start. Gives their number.

    c[t] ≤ c[t − 1] + s[t], and s[t − l + 1] + … + s[t] ≤ c[t]. These are the minimum up-time rows
    of unit commitment. They take 2 rows a choice, not l − 1, and leave the LP far less to split.
    """
    long = (choices.dwell > _SHORT_RUN).nonzero()[0]
    if not len(long):
        return [], 0
    flight, slot, tick, dwell = (
        each[long] for each in (choices.flight, choices.slot, choices.tick, choices.dwell)
    )
    can_start = (choices.find(flight, slot, tick + dwell - 1) == long + dwell - 1).nonzero()[0]
    start = np.full(len(long), -1)
    start[can_start] = first_variable + np.arange(len(can_start))
    options = np.column_stack([choices.find(flight, slot, tick - 1), start]).ravel()
    each = np.arange(len(long))
    begun = _need_one_of(long, each.repeat(2), options)
    covering, row = spread(start[can_start], can_start, dwell[can_start])
    signs = np.concatenate([np.ones(len(row)), np.full(len(long), -1.0)])
    rows, variables = np.concatenate([row, each]), np.concatenate([covering, long])
    return [begun, _Rows(rows, variables, signs, begun.lower, begun.upper)], len(can_start)


def _need_one_of(needy: Ints, row: Ints, options: Ints) -> _Rows:
    """Each needy choice is offered only with one of the options in its row."""
    exists = options >= 0
    rows = np.concatenate([np.arange(len(needy)), row[exists]])
    signs = np.concatenate([np.ones(len(needy)), np.full(exists.sum(), -1.0)])
    bounds = np.full(len(needy), -np.inf), np.zeros(len(needy))
    return _Rows(rows, np.concatenate([needy, options[exists]]), signs, *bounds)


def _keep_within_capacity(choices: Choices) -> tuple[_Rows, _Rows, int]:
    """The flights' claims on a contested place and its slack add up to its room.

    A flight claims a place once, however many of its choices would take it. Where several would,
    they need a variable that they share. Gives the rows for that, those for the room, and the
    number of such variables.
    """
    count, flights = len(choices.slot), len(choices.requests)
    taken = choices.database.airspace.footprint.of_each(choices.slot, choices.step)
    choice, column = (taken != NOWHERE).nonzero()
    keys = taken[choice, column] * flights + choices.flight[choice]
    claims, claim = np.unique(keys, return_inverse=True) if len(keys) > count else (keys, choice)
    distinct, takers = np.unique(claims // flights, return_counts=True)
    free = choices.database.free_at(distinct)
    row, room = positions(distinct[takers > free], claims // flights), free[takers > free]

    # A choice that is alone in its claim, or is granted anyway, can stand for the claim itself.
    variable = np.full(len(claims), -1)
    stands_for = (np.bincount(claim)[claim] == 1) | choices.granted[choice]
    variable[claim[stands_for]] = choice[stands_for]
    is_shared = (variable < 0) & (row >= 0)
    variable[is_shared] = count + np.arange(shared := int(is_shared.sum()))
    needy = is_shared[claim].nonzero()[0]
    sharing = _need_one_of(choice[needy], np.arange(len(needy)), variable[claim[needy]])

    rivals, each = (row >= 0).nonzero()[0], np.arange(len(room))
    rows = np.concatenate([row[rivals], each])
    variables = np.concatenate([variable[rivals], count + shared + each])
    bound = room.astype(float)
    return sharing, _Rows(rows, variables, np.ones(len(rows)), bound, bound), shared
