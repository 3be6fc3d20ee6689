"""A flight as one unit of flow through only the arcs that lie on one of its plans."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

from planning.formulations.joint import FlightTerms, with_prices
from planning.milp.model import Model, Terms, Vector
from planning.routing.graph import FlightGraph
from planning.sky.bitsets import members
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan, SlotStep


class Arc(NamedTuple):
    """From the node `tail` at `step` to the node `head`, by a stay of `duration` steps."""

    tail: int
    step: int
    head: int
    duration: int


def arcs_of(graph: FlightGraph) -> Iterator[Arc]:
    request = graph.request
    entering, nodes = graph.on_plans(graph.takeoffs, graph.landings)
    for tick, step in enumerate(request.steps[:-1]):
        tails = list(members(nodes[tick]))
        for tail in tails:
            if nodes[tick + 1] >> tail & 1:
                yield Arc(tail, step, tail, 1)
            if graph.approaches >> tail & 1 and tick + 1 in graph.landings:
                yield Arc(tail, step, request.destination, 1)
        if tick in graph.takeoffs:
            tails.append(request.origin)
        for tail in tails:
            adjacent = graph.exits if tail == request.origin else graph.ways.ahead(1 << tail)
            for dwell, heads, shift in request.dwell.stays:
                for head in members((adjacent & entering[tick + 1]) >> shift & heads):
                    yield Arc(tail, step, head, dwell)


def encode_plan(model: Model, *, graph: FlightGraph, cost: DelayCost) -> FlightTerms:
    airspace, request, arcs = graph.airspace, graph.request, list(arcs_of(graph))
    (flies,) = model.binaries(1)
    flows = model.binaries(len(arcs))
    takeoff: Terms = {flies: -1}
    balance: defaultdict[SlotStep, Terms] = defaultdict(dict)
    uses: defaultdict[SlotStep, list[int]] = defaultdict(list)
    tdc: Terms = {}
    length: Terms = {flies: 1}

    for flow, (tail, step, head, duration) in zip(flows, arcs, strict=True):
        if tail == request.origin:
            takeoff[flow] = 1
            uses[tail, step].append(flow)
            tdc[flow] = cost.units(request, step, request.arrival) / cost.units_per_step
        else:
            balance[tail, step][flow] = -1
        if head == request.destination:
            uses[airspace.arrival_slot(head), step + 1].append(flow)
            tdc[flow] = cost.units(request, request.departure, step + 1) / cost.units_per_step
        else:
            balance[head, step + duration][flow] = 1
            for inside in range(step + 1, step + duration + 1):
                uses[head % airspace.slot_count, inside].append(flow)
        if head != tail:
            length[flow] = 1

    for terms in (takeoff, *balance.values()):
        model.require_equal(terms, 0)

    def plan(point: Vector) -> Plan:
        chosen = compress(arcs, point[flows.start : flows.stop])
        flown = sorted(chosen, key=lambda arc: arc.step)
        route = (arc.head % airspace.slot_count for arc in flown for _ in range(arc.duration))
        return Plan(flown[0].step, (request.origin, *route))

    return FlightTerms(request, flies, with_prices(tdc, uses, cost), length, uses, plan)
