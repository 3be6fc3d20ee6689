"""Conflict-based search: route a few flights together by branching on where they clash.

Each node routes every flight alone at its least score, outside the places barred to it, so the
node's score bounds all below it. The first node with no clash is therefore an optimum.
"""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import TypeAlias

from planning.coplan.conflicts import filled_by_others, overfilled
from planning.coplan.shortcuts.pricing import Lengths
from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_of_lengths
from planning.sky.bitsets import Bitset
from planning.sky.database import FlightDatabase
from planning.sky.flights import DelayCost, Plan

Plans: TypeAlias = dict[int, Plan | None]
"""By the flight's place in the order of priority. None means deferred."""

# Past this many nodes, an LP is the cheaper proof.
NODE_BUDGET = 80


class Fleet:
    """The conflicting flights of a round, with one integer score that ranks their plans.

    Deferrals count most, then who is deferred, then TDC, then L. `spare` is the number of values
    kept free between two units of TDC, where the caller can weigh in something else.
    """

    def __init__(
        self, database: FlightDatabase, graphs: Sequence[FlightGraph], cost: DelayCost, spare: int
    ) -> None:
        self.database, self.graphs, self.cost = database, graphs, cost
        self.above_lengths = 1 + sum(len(graph.room) for graph in graphs)
        self.per_unit = self.above_lengths * spare
        widest = cost.per_arrival_step + abs(cost.per_departure_step)
        self.above_delays = 2 * self.per_unit * widest * self.above_lengths

    def score(self, flight: int, plan: Plan | None) -> int:
        if plan is None:
            flights = len(self.graphs)
            return self.above_delays * ((1 << flights) + (1 << flights - 1 - flight))
        units = self.cost.units(self.graphs[flight].request, plan.departure, plan.arrival)
        return units * self.per_unit + plan.length

    def total(self, plans: Plans) -> int:
        return sum(self.score(flight, plan) for flight, plan in plans.items())

    def tdc_within(self, score: float) -> float:
        """The most Σ TDC that plans with this score can have."""
        return score // self.per_unit / self.cost.units_per_step

    def route(self, graph: FlightGraph, lengths: range, avoid: Mapping[int, Bitset]) -> Plan | None:
        return cheapest_of_lengths(graph, self.cost, lengths, avoid)


@dataclass(order=True)
class _Node:
    score: int
    clash_count: int
    newest_first: int
    plans: Plans = field(compare=False)
    graphs: dict[int, FlightGraph] = field(compare=False)


def search(
    fleet: Fleet, alone: Plans, lengths: Lengths, ceiling: float
) -> tuple[int, Plans | None]:
    """A lower bound on the flights' joint score, and plans that meet it if any were found.

    `alone` holds each flight's best plan. The search stops once the bound reaches `ceiling`.
    """
    order = count(0, -1)
    graphs = {flight: fleet.graphs[flight] for flight in alone}
    frontier = [_Node(fleet.total(alone), 0, next(order), alone, graphs)]
    for _ in range(NODE_BUDGET):
        node = heapq.heappop(frontier)
        if node.score >= ceiling:
            return node.score, None
        clashes = overfilled(fleet.database, node.plans)
        if not clashes:
            return node.score, node.plans
        (sector, step), users = min(clashes.items(), key=lambda clash: clash[0][1])
        # Of any flights that are one too many for a sector, at least one must keep out.
        for flight in users[: fleet.database.free(sector, step) + 1]:
            graph = node.graphs[flight].without({step: 1 << sector})
            plan = fleet.route(
                graph, lengths[flight], filled_by_others(fleet.database, node.plans, flight)
            )
            plans = node.plans | {flight: plan}
            score = node.score + fleet.score(flight, plan) - fleet.score(flight, node.plans[flight])
            clash_count = len(overfilled(fleet.database, plans))
            child = _Node(score, clash_count, next(order), plans, node.graphs | {flight: graph})
            heapq.heappush(frontier, child)
    return frontier[0].score, None
