"""The paper's formulation: a binary for every flight, resource and step, with big-M logic.

It is the oracle for the tests and the baseline for the benchmarks, so it prunes nothing.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from planning.formulations.choices import Choices
from planning.formulations.joint import FlightTerms, require_room, with_prices
from planning.milp.model import Matrices, Model, Terms, Vector, scaled, total
from planning.routing.graph import FlightGraph
from planning.sky.aircraft.pace import Pace
from planning.sky.airspace import Airspace
from planning.sky.arrays import Ints
from planning.sky.bitsets import members
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan, Request, SlotStep

_Grid: TypeAlias = Mapping[int, Mapping[int, int]]
"""A variable for each resource and step."""


def encode_choices(choices: Choices, *, horizon: range) -> tuple[Matrices, Ints]:
    """Step 1: c[r][t] is 1 if the flight is offered resource r at step t."""
    model, airspace = Model(), choices.database.airspace
    variables: list[int] = []
    offered: list[dict[SlotStep, list[int]]] = [{} for _ in choices.requests]
    for flight, request in enumerate(choices.requests):
        c = _variables(model, airspace, horizon)
        barred = {variable for by_step in c.values() for variable in by_step.values()}
        for choice in (choices.flight == flight).nonzero()[0]:
            slot, t = choices.slot.item(choice), choices.step.item(choice)
            variables.append(c[airspace.resource_of(slot)][t])
            offered[flight][slot, t] = [variables[-1]]
            barred.remove(variables[-1])
            if choices.granted[choice]:
                model.fix(variables[-1], 1)
        for variable in barred:
            model.fix(variable, 0)
        _need_adjacent_choice(model, c, airspace, request.origin, request.departures, +1)
        _need_adjacent_choice(model, c, airspace, request.destination, request.arrivals, -1)
        _stay_minimum_dwell(model, c, airspace, request, horizon)
    require_room(model, offered, choices.database)
    objective = dict(zip(variables, (choices.extra_cost - choices.reward).tolist(), strict=True))
    return model.matrices(objective), np.array(variables)


def encode_plan(
    model: Model, *, graph: FlightGraph, horizon: range, cost: DelayCost
) -> FlightTerms:
    """Steps 2 and 3: u[r][t] is 1 if the flight is in resource r at step t."""
    airspace, request = graph.airspace, graph.request
    (flies,) = model.binaries(1)
    u = _variables(model, airspace, horizon)
    _keep_to_offers_and_free_sectors(model, u, graph, horizon)
    for vertiport in (request.origin, request.destination):
        model.require_equal(total(u[vertiport].values()) | {flies: -1}, 0)
    _move_between_adjacent(model, u, airspace, request, horizon)
    if not isinstance(request.dwell, Pace):
        _stay_minimum_dwell(model, u, airspace, request, horizon)
    _be_in_one_place_until_landed(model, u, request, horizon)

    entered = _entries(model, u, horizon)
    if isinstance(request.dwell, Pace):
        _keep_to_pace(model, u, entered, airspace, request.dwell, horizon)
    length = total(u[r][horizon[0]] for r in u) | total(e for r in u for e in entered[r].values())

    alpha = cost.alpha
    tdc = {u[request.destination][t]: alpha * (t - request.arrival) for t in request.arrivals}
    tdc |= {u[request.origin][t]: (1 - alpha) * (t - request.departure) for t in request.departures}
    tdc = scaled(tdc, cost.weight(request))
    uses = {(r, t): [u[r][t]] for r in members(airspace.enroute) for t in horizon}
    if cost.prices:
        slots = {r: r for r in u} | {request.destination: graph.arrival_slot}
        tdc = with_prices(tdc, {(slots[r], t): [u[r][t]] for r in u for t in horizon}, cost)

    def plan(point: Vector) -> Plan:
        visits = [(t, r) for t in horizon for r in u if point[u[r][t]]]
        return Plan(visits[0][0], tuple(r for _, r in visits))

    return FlightTerms(request, flies, tdc, length, uses, plan)


def _variables(model: Model, airspace: Airspace, horizon: range) -> _Grid:
    return {
        r: dict(zip(horizon, model.binaries(len(horizon)), strict=True)) for r in airspace.resources
    }


def _need_adjacent_choice(
    model: Model, c: _Grid, airspace: Airspace, vertiport: int, window: Sequence[int], lag: int
) -> None:
    """M(1 − c[vertiport][t]) ≥ 1 − Σ c[adjacent][t + lag]."""
    big_m = 1
    beside = airspace.after(vertiport) if lag > 0 else airspace.before(vertiport)
    for t in window:
        adjacent = total(c[r][t + lag] for r in members(beside))
        model.require(adjacent | {c[vertiport][t]: -big_m}, at_least=1 - big_m)


def _keep_to_offers_and_free_sectors(
    model: Model, u: _Grid, graph: FlightGraph, horizon: range
) -> None:
    request = graph.request
    for t in horizon:
        tick = t - request.departure
        allowed = graph.room[tick] & graph.airspace.sectors if t in request.steps else 0
        allowed |= (tick in graph.takeoffs) << request.origin
        allowed |= (tick in graph.landings) << request.destination
        for r in u:
            if not allowed >> r & 1:
                model.fix(u[r][t], 0)


def _move_between_adjacent(
    model: Model, u: _Grid, airspace: Airspace, request: Request, horizon: range
) -> None:
    """u[r][t] ≤ Σ u[r′][t − 1] over r itself and the resources that lead to it."""
    for r in u:
        if r == request.origin:
            continue
        sources = [r, *members(airspace.before(r))]
        if airspace.after(request.origin) >> r & 1:
            sources.append(request.origin)
        for t in horizon:
            before = total((u[source][t - 1] for source in sources if t - 1 in horizon), -1)
            model.require({u[r][t]: 1} | before, at_most=0)


def _stay_minimum_dwell(
    model: Model, x: _Grid, airspace: Airspace, request: Request, horizon: range
) -> None:
    """`short` (the paper's A) is 1 just when the last l steps were not all spent in r."""
    for r in members(airspace.sectors):
        dwell = big_m = request.dwell.of(r)
        if dwell == 1:  # Any stay is long enough.
            continue
        for t, short in zip(horizon[1:], model.binaries(len(horizon) - 1), strict=True):
            recent = total(x[r][past] for past in range(t - dwell, t) if past in horizon)
            model.require(recent | {short: big_m}, at_least=dwell)
            model.require(recent | {short: big_m}, at_most=big_m + dwell - 1)
            model.require({x[r][t]: 1, x[r][t - 1]: -1, short: -1}, at_least=-1)


def _be_in_one_place_until_landed(model: Model, u: _Grid, request: Request, horizon: range) -> None:
    """In exactly one resource from takeoff to landing, and in none before or after."""
    for t in horizon:
        elsewhere = total(u[r][t] for r in u if r != request.origin)
        departed = total((u[request.origin][past] for past in horizon if past < t), -1)
        landed = total(u[request.destination][past] for past in horizon if past < t)
        model.require_equal(elsewhere | departed | landed, 0)


def _entries(model: Model, u: _Grid, horizon: range) -> _Grid:
    """L counts these: `entered` is 1 just when the flight is in r at t but was not at t − 1."""
    entries = {r: dict(zip(horizon[1:], model.binaries(len(horizon) - 1), strict=True)) for r in u}
    for r in u:
        for t, entered in entries[r].items():
            model.require({entered: 1, u[r][t]: -1, u[r][t - 1]: 1}, at_least=0)
            model.require({entered: 1, u[r][t]: -1}, at_most=0)
            model.require({entered: 1, u[r][t - 1]: 1}, at_most=1)
    return entries


def _keep_to_pace(
    model: Model, u: _Grid, entered: _Grid, airspace: Airspace, pace: Pace, horizon: range
) -> None:
    """Each move adds to the parts `owed`, and a step may work off one step's worth of them.

    The flight moves only while it owes less than that. At some step in its last sector it
    `descends`, which adds the landing's parts, and from then on it enters no other sector.
    """
    moves, sectors = airspace.topology.moves_into, list(members(airspace.sectors))
    sources: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    landings, every = {}, pace.parts(moves.tails, moves.heads).tolist()
    for tail, head, parts in zip(moves.tails.tolist(), moves.heads.tolist(), every, strict=True):
        if head == airspace.arrival_slot(pace.destination):
            landings[tail] = parts
        elif head < airspace.sector_count and (tail < airspace.sector_count or tail == pace.origin):
            sources[head, parts].append(tail)
    kinds, big_m = sorted({parts for _, parts in sources}), 2 * max(every, default=0)
    owed: Terms = {}
    descended: Terms = {}
    for t in horizon[1:]:
        entering, lands = total(entered[r][t] for r in sectors), u[pace.destination][t]
        moving = dict.fromkeys([*entering, lands], big_m)
        model.require(owed | moving, at_most=big_m + pace.per_step - 1)
        model.require(descended | entering, at_most=1)
        model.require(descended | {lands: -1}, at_least=0)

        takes = dict(zip(kinds, model.binaries(len(kinds)), strict=True))
        model.require_equal(entering | total(takes.values(), -1), 0)
        for (r, parts), tails in sources.items():
            came = total(u[tail][t - 1] for tail in tails)
            model.require(came | {u[r][t]: 1, takes[parts]: -1}, at_most=1)
        descends = dict(zip(landings, model.binaries(len(landings)), strict=True))
        for r, variable in descends.items():
            model.require({variable: 1, u[r][t]: -1}, at_most=0)
        descended = descended | total(descends.values())
        (works,) = model.binaries(1)
        owed = owed | {takes[parts]: parts for parts in kinds} | {works: -pace.per_step}
        owed |= {descends[r]: parts for r, parts in landings.items() if parts}
        model.require(owed, at_least=0)
