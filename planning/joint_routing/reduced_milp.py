"""The arc-flow MILP that closes branch-and-price's gap, on the arcs that reduced costs leave."""

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from functools import cache

import numpy as np

from planning.joint_routing.master import Column
from planning.joint_routing.pricing import Subproblem
from planning.milp.model import Model, Objective, Terms, any_of, total
from planning.milp.solver import Solver
from planning.sky.arrays import Floats, Mask


def solve_arc_flow(
    subproblem: Subproblem, kept: Mask, deferral_costs: Floats, with_costs: bool, solver: Solver
) -> list[Column]:
    """Each flight is one unit of flow, or is deferred. Empty if there is no solution."""
    network = subproblem.network.only(kept)
    node_costs = subproblem.node_costs * with_costs
    arc_costs = node_costs[network.head] + subproblem.arc_costs[kept] * with_costs
    arc_costs += np.isin(network.tail, network.takeoffs) * node_costs[network.tail]
    model = Model()
    deferred, flows = model.binaries(len(deferral_costs)), model.binaries(len(arc_costs))
    arcs = list(zip(flows, network.tail.tolist(), network.head.tolist(), strict=True))
    objective = dict(zip(flows, arc_costs.tolist(), strict=True))
    takeoffs, landings = set(network.takeoffs.tolist()), set(network.landings.tolist())
    leaves: list[Terms] = [{variable: 1} for variable in deferred]
    balance: defaultdict[int, Terms] = defaultdict(dict)
    for flow, tail, head in arcs:
        if tail in takeoffs:
            leaves[network.flight[tail]][flow] = 1
        else:
            balance[tail][flow] = -1
        if head not in landings:
            balance[head][flow] = 1

    for variable, terms, cost in zip(deferred, leaves, deferral_costs.tolist(), strict=True):
        model.require_equal(terms, 1)
        if cost < math.inf:
            objective[variable] = cost
        else:
            model.fix(variable, 0)
    for terms in balance.values():
        model.require_equal(terms, 0)
    _keep_within_capacity(model, subproblem, arcs, subproblem.charges.kept[kept].tolist(), takeoffs)

    point = solver.minimise(model, [Objective(objective)])
    if point is None:
        return []
    following = {tail: head for flow, tail, head in arcs if point[flow]}
    paths = [[node] for node in following if node in takeoffs]
    for path in paths:
        while path[-1] in following:
            path.append(following[path[-1]])
    return list(map(subproblem.column, paths))


def _keep_within_capacity(
    model: Model,
    subproblem: Subproblem,
    arcs: Sequence[tuple[int, int, int]],
    kept: Sequence[int],
    takeoffs: Container[int],
) -> None:
    """A flight takes a place by one arc. Only if it may be returning is it in doubt which."""
    network = subproblem.network
    buffer, flight_of = network.graphs[0].airspace.footprint.buffer, network.flight.item
    places_of = cache(lambda node: subproblem.places[node].tolist())
    sure: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    doubtful: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for (flow, tail, head), already in zip(arcs, kept, strict=True):
        for place in places_of(head)[already:] + (places_of(tail) if tail in takeoffs else []):
            sure[place].append((flow, head))
        for place in places_of(head)[:already] if already < buffer else ():
            doubtful[place].append((flow, head))

    for place in dict.fromkeys([*sure, *doubtful]):
        if place < 0 or len(sure[place]) + len(doubtful[place]) <= subproblem.free[place]:
            continue
        # One flight's sure arcs exclude each other, and so do its arcs of one tick.
        ways: defaultdict[int, defaultdict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for flow, head in sure[place]:
            ways[flight_of(head)][-1].append(flow)
        for flow, head in doubtful[place]:
            ways[flight_of(head)][network.tick.item(head)].append(flow)
        if doubtful[place]:
            load = [use for each in ways.values() for use in any_of(model, list(each.values()))]
        else:
            load = [flow for flow, _ in sure[place]]
        model.require(total(load), at_most=subproblem.free.item(place))
