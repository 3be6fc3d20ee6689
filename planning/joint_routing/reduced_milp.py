"""The arc-flow MILP that closes branch-and-price's gap, on the arcs that reduced costs leave."""

import math
from collections import defaultdict

import numpy as np

from planning.joint_routing.master import Column
from planning.joint_routing.pricing import Subproblem
from planning.milp.model import Model, Objective, Terms, total
from planning.milp.solver import Solver
from planning.sky.arrays import Floats, Mask


def solve_arc_flow(
    subproblem: Subproblem, kept: Mask, deferral_costs: Floats, with_costs: bool, solver: Solver
) -> list[Column]:
    """Each flight is one unit of flow, or is deferred. Empty if there is no solution."""
    network, place, free = subproblem.network.only(kept), subproblem.place, subproblem.free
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
    users: defaultdict[int, list[int]] = defaultdict(list)
    for flow, tail, head in arcs:
        users[place.item(head)].append(flow)
        if tail in takeoffs:
            leaves[network.flight[tail]][flow] = 1
            users[place.item(tail)].append(flow)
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
    for index, taking in users.items():
        if index >= 0 and len(taking) > free[index]:
            model.require(total(taking), at_most=free.item(index))

    point = solver.minimise(model, [Objective(objective)])
    if point is None:
        return []
    following = {tail: head for flow, tail, head in arcs if point[flow]}
    paths = [[node] for node in following if node in takeoffs]
    for path in paths:
        while path[-1] in following:
            path.append(following[path[-1]])
    return list(map(subproblem.column, paths))
