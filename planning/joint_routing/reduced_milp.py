"""The MILP that routes each flight as one unit of flow through some of a lattice's arcs."""

import math
from collections import defaultdict

from planning.milp.model import Model, Objective, Terms, total
from planning.milp.solver import Solver
from planning.routing.time_space import Lattice
from planning.sky.arrays import Floats, Ints


def best_on_arcs(
    lattice: Lattice,
    fares: Floats,
    not_flying: Floats,
    place: Ints,
    free: Ints,
    solver: Solver,
) -> list[list[int]]:
    """The nodes on each flying flight's path, at the least total. Empty if there is no solution.

    `place` gives each node's index in `free`, or -1 where there is room for all.
    """
    model = Model()
    deferred, flows = model.binaries(len(not_flying)), model.binaries(len(fares))
    arcs = list(zip(flows, lattice.tail.tolist(), lattice.head.tolist(), strict=True))
    objective = dict(zip(flows, fares.tolist(), strict=True))
    takeoffs, landings = set(lattice.takeoffs.tolist()), set(lattice.landings.tolist())
    leaves: list[Terms] = [{variable: 1} for variable in deferred]
    balance: defaultdict[int, Terms] = defaultdict(dict)
    users: defaultdict[int, list[int]] = defaultdict(list)
    for flow, tail, head in arcs:
        users[place.item(head)].append(flow)
        if tail in takeoffs:
            leaves[lattice.flight[tail]][flow] = 1
            users[place.item(tail)].append(flow)
        else:
            balance[tail][flow] = -1
        if head not in landings:
            balance[head][flow] = 1

    for variable, terms, cost in zip(deferred, leaves, not_flying.tolist(), strict=True):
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
    return paths
