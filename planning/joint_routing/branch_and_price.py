"""The best plans for some flights together, by branch-and-price.

The method is that of Barnhart, Johnson, Nemhauser, Savelsbergh and Vance (1998), "Branch-and-price:
column generation for solving huge integer programs", Operations Research 46(3), 316-329.

A column is one flight's plan. The restricted master problem gives dual prices, and the pricing
subproblem answers with new columns and a Lagrangian lower bound. Rounding the master's solution
gives an incumbent, and so an upper bound. The proof rests on those two bounds alone, whatever the
LP got wrong. If they do not meet, the search branches, best bound first, on which flight keeps out
of a crowded place. Past a budget of nodes, a MILP decides on the arcs that reduced costs leave.

Costs are scaled so that two which differ do so by at least 1.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from planning.joint_routing.master import Column, MasterSolution, RestrictedMaster
from planning.joint_routing.pricing import Priced, Subproblem
from planning.joint_routing.reduced_milp import solve_arc_flow
from planning.milp.solver import Solver
from planning.sky.arrays import Floats, Ints
from planning.sky.flights import Plan

ROUNDING = 0.01
"""More than rounding can add to a cost."""

MOST_ITERATIONS = 200
# Past this many branches, the MILP is the cheaper proof.
MOST_BRANCHES = 25


@dataclass(frozen=True)
class Problem:
    """Find the least cost that is under `cutoff`.

    Each flight flies with an L from `shortest` to `longest`, or else adds its deferral cost. Plans
    add their own costs only `with_costs`. `on_pricing` is shown each pricing at the root node.
    """

    deferral_costs: Floats
    shortest: Ints
    longest: Ints
    cutoff: float
    with_costs: bool = True
    on_pricing: Callable[[Priced], None] | None = None

    def allows(self, column: Column) -> bool:
        shortest, longest = self.shortest.item(column.flight), self.longest.item(column.flight)
        return bool(shortest <= column.plan.length <= longest)

    def cost(self, columns: list[Column]) -> float:
        saved = sum(self.deferral_costs.item(c.flight) - c.cost * self.with_costs for c in columns)
        return float(self.deferral_costs.sum() - saved)


class Exclusion(NamedTuple):
    """A branching constraint: the flight keeps out of the place."""

    flight: int
    place: int


@dataclass(order=True)
class _Node:
    """A node of the search tree. Each of its children adds one of the `branches`."""

    lower_bound: float
    constraints: tuple[Exclusion, ...]
    branches: list[Exclusion] = field(compare=False)


@dataclass
class _Search:
    problem: Problem
    landings: Ints
    upper_bound: float
    incumbent: list[Column] = field(default_factory=list)

    def consider(self, columns: list[Column]) -> None:
        if columns and (cost := self.problem.cost(columns)) < self.upper_bound - 0.5:
            self.incumbent, self.upper_bound = columns, cost

    def can_improve(self, lower_bound: float) -> bool:
        return lower_bound <= self.upper_bound - 1 + ROUNDING


class BranchAndPrice:
    """The columns and the latest `duals` are kept from one problem to the next."""

    def __init__(self, subproblem: Subproblem, solver: Solver) -> None:
        self._subproblem, self._solver, self._free = subproblem, solver, subproblem.free
        self._flights = flights = len(subproblem.network.graphs)
        self._master = RestrictedMaster(solver, flights, self._free.item, size=20 * flights)
        self.duals = np.zeros(len(self._free) + 1)

    def solve(self, problem: Problem) -> list[Plan | None] | None:
        """The optimum, or None if nothing costs less than the cutoff."""
        network = self._subproblem.network
        flight, length = network.flight[network.landings], network.length[network.landings]
        fits = (problem.shortest[flight] <= length) & (length <= problem.longest[flight])
        landings = network.landings[np.where(length > 0, fits, problem.longest[flight] > 0)]
        search = _Search(problem, landings, problem.cutoff)
        root, priced = self._generate_columns(search, ())
        queue = [root]
        for _ in range(MOST_BRANCHES):
            if not (queue and search.can_improve(queue[0].lower_bound) and queue[0].branches):
                break
            node = heapq.heappop(queue)
            for branch in node.branches:
                child, _priced = self._generate_columns(search, (*node.constraints, branch))
                heapq.heappush(queue, child)
        if queue and search.can_improve(queue[0].lower_bound):
            self._close_gap(search, priced)
        plans = {column.flight: column.plan for column in search.incumbent}
        return list(map(plans.get, range(self._flights))) if plans else None

    def _generate_columns(
        self, search: _Search, constraints: tuple[Exclusion, ...]
    ) -> tuple[_Node, Priced]:
        """Solve a node's LP. Also gives the pricing with the best bound, too large to queue."""
        problem, subproblem, master = search.problem, self._subproblem, self._master
        penalties = np.zeros(len(subproblem.places))
        for flight, place in constraints:
            takes = (subproblem.places == place).any(axis=1)
            penalties[takes & (subproblem.network.flight == flight)] = np.inf

        def allows(column: Column) -> bool:
            excluded = (place for flight, place in constraints if flight == column.flight)
            return problem.allows(column) and not any(place in column.places for place in excluded)

        master.set_costs(problem.deferral_costs, problem.with_costs, allows)
        self.duals[:] = 0
        solution = master.solve() if master.columns else None
        lower_bound, best = -math.inf, None
        for iteration in count():
            branches = self._take(solution, search) if solution else []
            if best and not search.can_improve(lower_bound):
                break
            priced = subproblem.solve(self.duals, penalties, with_costs=problem.with_costs)
            if problem.on_pricing and not constraints:
                problem.on_pricing(priced)
            least, path = subproblem.charges.cheapest(priced.labels, priced.prices, search.landings)
            lagrangian = np.minimum(least, problem.deferral_costs).sum() - priced.capacity_value
            if lagrangian > lower_bound:
                lower_bound, best = lagrangian, priced
            if not search.can_improve(lower_bound) or iteration == MOST_ITERATIONS:
                break
            # A column's reduced cost is its label less its flight's convexity dual.
            to_beat = solution.convexity_duals - 1e-6 if solution else problem.deferral_costs
            paths = map(path, (least < to_beat).nonzero()[0].tolist())
            if not (master.add(map(subproblem.column, paths)) and (solution := master.solve())):
                break
        assert best
        return _Node(lower_bound, constraints, branches), best

    def _take(self, solution: MasterSolution, search: _Search) -> list[Exclusion]:
        """Take the master's duals, round its weights for an incumbent, and choose the branches."""
        # Among equally cheap plans, a slight price on every known place leads to fresh ones.
        places = list(self._master.places)
        room = dict(zip(places, self._free[places].tolist(), strict=True))
        self.duals[places] = solution.capacity_duals + 0.25 / (1 + sum(room.values()))
        weighted = zip(solution.weights.tolist(), self._master.columns, strict=True)
        heaviest_first = sorted((each for each in weighted if each[0] > 1e-6), key=lambda e: -e[0])
        used, chosen = [column for _, column in heaviest_first], dict[int, Column]()
        for column in used:
            fits = min(map(room.__getitem__, column.places), default=1) > 0
            if fits and column.flight not in chosen and search.problem.allows(column):
                chosen[column.flight] = column
                for place in column.places:
                    room[place] -= 1
        search.consider(list(chosen.values()))
        return [] if len(chosen) == len(used) else self._branches(used)

    def _branches(self, used: list[Column]) -> list[Exclusion]:
        users, free = defaultdict[int, set[int]](set), self._free.item
        for column in used:
            for place in column.places:
                users[place].add(column.flight)
        if not (crowded := [place for place in users if len(users[place]) > free(place)]):
            return []
        # Of any flights that are one too many for a place, at least one must keep out.
        place = max(crowded, key=self.duals.item)
        return [Exclusion(flight, place) for flight in sorted(users[place])[: free(place) + 1]]

    def _close_gap(self, search: _Search, priced: Priced) -> None:
        """Reduced-cost fixing: solve the MILP on the arcs whose bound meets a target.

        The target rises until no arc that is left out could improve on the incumbent.
        """
        subproblem, problem = self._subproblem, search.problem
        by_arc, by_deferral = priced.bounds_if_used(search.landings, problem.deferral_costs)
        bounds = np.concatenate([by_arc, by_deferral])
        lower_bound = bounds.min()
        one_step = subproblem.scale * min(subproblem.cost.alpha, 1)
        target = lower_bound + 1 + problem.with_costs * one_step
        while True:
            target = min(target, search.upper_bound - 1) + ROUNDING
            deferral_costs = np.where(by_deferral <= target, problem.deferral_costs, math.inf)
            columns = solve_arc_flow(
                subproblem, by_arc <= target, deferral_costs, problem.with_costs, self._solver
            )
            search.consider(columns)
            left_out = bounds[bounds > target].min(initial=math.inf)
            if not search.can_improve(left_out) or self._solver.effort.gap is not None:
                return
            target = math.inf if columns else lower_bound + 3 * (left_out - lower_bound)
