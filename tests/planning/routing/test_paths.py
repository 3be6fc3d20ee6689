"""One flight's plans, against every plan there is."""

import math
from dataclasses import replace
from random import Random

import pytest

from planning.routing.graph import FlightGraph
from planning.routing.labels import Labels
from planning.routing.paths import cheapest_plan, least_blocked
from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.airspace import Restriction
from tests.planning.brute_force import all_plans
from tests.planning.small_rounds import TINY, random_case


def test_a_lattice_holds_exactly_the_legal_plans():
    with_plans = 0
    for seed in range(75):
        case = random_case(seed, **TINY)
        plans = [all_plans(case.database, request) for request in case.requests]
        whole = TimeSpaceNetwork.of(list(map(case.round().graph, case.requests)))
        for network in (whole, whole.by_length(99)):
            ways = {node: [[node]] for node in network.takeoffs.tolist()}
            for tail, head in zip(network.tail.tolist(), network.head.tolist(), strict=True):
                ways.setdefault(head, []).extend([*way, head] for way in ways.get(tail, []))
            found = [set() for _ in plans]
            for landing in network.landings.tolist():
                for plan in map(network.plan, ways.get(landing, [])):
                    assert network is whole or plan.length == network.length[landing], seed
                    found[network.flight[landing]].add(plan)
            assert found == list(map(set, plans)), seed
        least = Labels(whole, whole.node_costs(case.cost)).best_landings(whole.landings)[0]
        expected = [
            float(min((case.paid(request, plan) for plan in own), default=math.inf))
            for request, own in zip(case.requests, plans, strict=True)
        ]
        assert least.tolist() == pytest.approx(expected), seed
        with_plans += bool(plans[0])
    assert 50 < with_plans < 75


def test_options_list_the_best_plan_of_each_timing_and_length():
    for seed in range(150):
        case = random_case(seed, **TINY)
        options = case.round().options(case.requests[0])

        def outline(plan):
            return plan.departure, plan.arrival, plan.length

        def merit(plan, case=case, options=options):
            return case.price(plan), options.distance(plan)

        plans = sorted(all_plans(case.database, case.requests[0]), key=merit, reverse=True)
        listed = options.plans()
        assert set(listed) <= set(plans), seed
        assert {outline(p): merit(p) for p in listed} == {outline(p): merit(p) for p in plans}


@pytest.mark.parametrize("form", ["function", "by place and step", "by place"])
def test_the_cheapest_plan_at_any_prices(form):
    barred_altogether = 0
    for seed in range(120):
        case, random = random_case(seed, **TINY), Random(seed)
        request, places = case.requests[0], case.database.airspace.resources

        def draw(random=random):
            return random.choices([0, random.uniform(-1, 2), math.inf], [8, 8, 1])[0]

        by_place = {place: draw() for place in places}
        table = {
            (place, step): by_place[place] if form == "by place" else draw()
            for place in places
            for step in request.steps
        }

        def paid(plan, table=table, case=case, request=request):
            return case.tdc(request, plan) + sum(table[r, t] for t, r in plan.visits())

        given = {"function": lambda *key, table=table: table[key], "by place": by_place}
        found = case.round().options(request).cheapest(given.get(form, table))
        plans = all_plans(case.database, request)
        least = min(map(paid, plans), default=math.inf)
        assert (paid(found) if found else math.inf) == pytest.approx(least), seed
        assert found is None or found in plans
        barred_altogether += bool(plans) and found is None
    assert barred_altogether > 3


def test_skipping_over_a_long_wait_changes_no_plan(monkeypatch):
    found = {}
    for long_window in (0, math.inf):
        monkeypatch.setattr("planning.routing.paths._LONG_WINDOW", long_window)
        found[long_window] = plans = []
        for seed in range(200):
            case, random = random_case(seed), Random(seed)
            asked, airspace = case.requests[0], case.database.airspace
            closures = [
                Restriction(random.choice(airspace.resources), step, step + random.randint(0, 12))
                for step in random.choices(range(5, 45), k=4)
            ]
            airspace = airspace.under(closures)
            request = replace(asked, arrival=asked.arrival + 35)
            graph = FlightGraph.within(airspace, request, airspace.open_slots)
            plans.append(cheapest_plan(graph, case.cost))
            if plans[-1]:
                sky = FlightGraph(
                    airspace, request, [airspace.unrestricted_slots] * len(graph.room)
                )
                plans.append(least_blocked(sky, [~room for room in graph.room]))
    assert found[0] == found[math.inf]
    assert sum(map(bool, found[0])) > 200
