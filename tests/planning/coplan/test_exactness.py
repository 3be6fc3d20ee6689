"""The default path against the paper's MILPs, and both against brute force."""

import math
from collections import Counter
from itertools import groupby

import pytest

from planning.coplan.conflicts import overfilled
from planning.coplan.offers import offered_graph, printed_claims, secured_claims
from planning.coplan.shortcuts import conflict_search
from planning.formulations.choices import ChoiceProblem
from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan, distinct_plans
from planning.sky.bitsets import members
from tests.planning.brute_force import adjacent, all_plans, fitting_combinations
from tests.planning.small_rounds import random_case

TINY = {"rows": (1, 2), "cols": (5, 6), "flights": (2, 3), "flexibility": (0, 2)}
CROWDED = {"rows": (3, 5), "cols": (6, 8), "flights": (6, 9), "flexibility": (1, 3)}


def conflicts(seeds, **shape):
    """The cases that reach Step 3, with the default path's answer."""
    for seed in seeds:
        case = random_case(seed, **shape)
        planner, steps, round_ = case.through_step_2()
        if contenders := planner.deconflict(steps, round_):
            attempts = [attempt for attempt in round_.attempts if attempt.conflicting]
            yield seed, case, contenders, attempts


def test_graph_holds_exactly_the_legal_plans():
    with_plans = 0
    for seed in range(150):
        case = random_case(seed, **TINY)
        airspace, request = case.database.airspace, case.requests[0]
        plans = all_plans(case.database, request)
        graph = FlightGraph.within(airspace, request, case.database.open_slots)
        kept = {
            (step, resource)
            for step, resources in zip(request.steps, graph.pruned().room, strict=True)
            for resource in members(resources)
        }
        assert kept == {visit for plan in plans for visit in plan.visits()}, seed

        shortest = {}
        for plan in sorted(plans, key=lambda plan: plan.distance(airspace)):
            shortest.setdefault(
                (plan.departure, plan.arrival, plan.length), plan.distance(airspace)
            )
        listed = list(distinct_plans(graph))
        assert set(listed) <= set(plans), seed
        found = {(p.departure, p.arrival, p.length): p.distance(airspace) for p in listed}
        assert found == pytest.approx(shortest), seed
        with_plans += bool(plans)
    assert 100 < with_plans < 150


@pytest.mark.parametrize("first_seed", [0, 100])
def test_step_1_offers_are_valid_and_as_good_as_the_reference(first_seed):
    for seed in range(first_seed, first_seed + 100):
        case = random_case(seed, rows=(1, 2), flights=(3, 6), flexibility=(0, 1 + (seed % 5 == 0)))
        fast, reference = case.steps("fast"), case.steps("reference")
        if case.offers == "secured":
            claims, _ = secured_claims(case.database, case.requests, fast.cost)
        else:
            claims = printed_claims(case.database, case.requests)
        problem = ChoiceProblem(case.database, claims)
        offers = fast.share_out(problem)
        assert_valid_offers(case.database, claims, offers)
        expected = offer_value(case, claims, reference.share_out(problem))
        assert offer_value(case, claims, offers) == expected, seed


def choices(request, offer):
    return {
        (r, t)
        for t, resources in zip(request.steps, offer, strict=True)
        for r in members(resources)
    }


def offer_value(case, claims, offers):
    """The number of choices, and the TDC that they add, priced by brute force."""
    count = added = 0
    for claim, offer in zip(claims, offers, strict=True):
        offered = choices(claim.request, offer)
        count += len(offered)
        if case.offers == "secured":
            price = {}
            plans = all_plans(case.database, claim.request)
            for plan in sorted(plans, key=lambda plan: case.tdc(claim.request, plan)):
                for step, resource in plan.visits():
                    price.setdefault((resource, step), case.tdc(claim.request, plan))
            added += sum(price[choice] - min(price.values()) for choice in offered)
    return count, added


def assert_valid_offers(database, claims, offers):
    airspace, load = database.airspace, Counter()
    for claim, offer in zip(claims, offers, strict=True):
        request = claim.request
        offered = choices(request, offer)
        assert choices(request, claim.granted) <= offered <= choices(request, claim.candidates)
        for resource, step in offered:
            arriving = resource == request.destination
            load[airspace.arrival_slot(resource) if arriving else resource, step] += 1
            if airspace.kind(resource) == "vertiport":
                then = step - 1 if arriving else step + 1
                assert any(t == then and adjacent(airspace, resource, r) for r, t in offered)
        for resource in {resource for resource, _ in offered}:
            for is_offered, run in groupby((resource, step) in offered for step in request.steps):
                assert not is_offered or len(list(run)) >= request.dwell.of(resource)
    assert all(count <= database.free(*slot) for slot, count in load.items())


def test_step_2_matches_brute_force():
    for seed in range(200):
        case = random_case(seed, **TINY)
        _, steps, round_ = case.through_step_2()
        for attempt in round_.attempts:
            if attempt.offer:

                def key(plan, request=attempt.request, case=case):
                    distance = round(plan.distance(case.database.airspace), 9)
                    kinds = [case.database.airspace.kind(resource) for resource in plan.resources]
                    return case.tdc(request, plan), plan.length, distance, kinds.count("enroute")

                plans = all_plans(case.database, attempt.request, attempt.offer)
                graph = offered_graph(case.database, attempt.request, attempt.offer)
                found = [cheapest_plan(graph, steps.cost)]
                if not attempt.request.operator:
                    found.append(attempt.proposal)
                for plan in found:
                    assert (plan in plans) if plans else plan is None, seed
                    assert not plans or key(plan) == min(map(key, plans)), seed


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_step_2_matches_the_reference_milp(solver):
    compared, engines = 0, set()
    for seed in range(300):
        case = random_case(seed)
        _, fast, round_ = case.through_step_2()
        attempt, reference = round_.attempts[-1], case.steps("reference", solver)
        if attempt.offer:
            graph = offered_graph(case.database, attempt.request, attempt.offer)
            ours, theirs = (
                plan and (case.tdc(attempt.request, plan), plan.length)
                for plan in (cheapest_plan(graph, fast.cost), reference.propose(graph))
            )
            assert ours == theirs, seed
            compared += 1
            engines |= reference.solver.effort.engines
    assert compared > 200
    assert solver in engines


@pytest.mark.parametrize("first_seed", [0, 400])
def test_step_3_matches_brute_force(first_seed):
    seen = Counter()
    for seed, case, contenders, attempts in conflicts(range(first_seed, first_seed + 400), **TINY):
        plans = [all_plans(case.database, a.request, a.offer) for a in attempts]
        if math.prod(map(len, plans)) > 20_000:
            continue
        best = min(case.rank(contenders, c) for c in fitting_combinations(case.database, plans))
        assert case.rank(contenders, [attempt.plan for attempt in attempts]) == best, seed
        # However much F weighs, no flight is deferred to lower it.
        case.gamma = 1e6
        best = min(case.rank(contenders, c) for c in fitting_combinations(case.database, plans))
        assert (
            case.rank(contenders, case.steps("fast").deconflict(contenders, 1e6).plans) == best
        ), seed
        seen.update(cases=1, deferrals=best[0] > 0)
    assert seen["cases"] > 50
    assert seen["deferrals"] > 5


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("first_seed", [1000, 1300, 1600])
def test_step_3_matches_the_reference_milp(solver, first_seed):
    seen = Counter()
    for seed, case, contenders, attempts in conflicts(range(first_seed, first_seed + 300)):
        reference = case.steps("reference", solver)
        best = case.rank(contenders, reference.deconflict(contenders, case.gamma).plans)
        assert case.rank(contenders, [attempt.plan for attempt in attempts]) == best, seed
        seen.update(
            ["cases", *reference.solver.effort.engines],
            deferrals=best[0] > 0,
            steep=case.alpha > 1,
            four=case.database.airspace.neighbours == 4,
        )
    assert seen["cases"] >= 70
    assert min(seen["deferrals"], seen["steep"], seen["four"], seen[solver]) >= 8


@pytest.mark.parametrize("node_budget", [0, 3, conflict_search.NODE_BUDGET])
def test_every_way_of_settling_step_3_matches_the_arc_flow_milp(node_budget, monkeypatch):
    """A small budget sends to the solver the groups that the search would have settled."""
    monkeypatch.setattr(conflict_search, "NODE_BUDGET", node_budget)
    seen = Counter()
    for seed, case, contenders, _ in conflicts(range(node_budget, node_budget + 45), **CROWDED):
        fast = case.steps("fast")
        plans = fast.deconflict(contenders, case.gamma).plans
        seen[fast.solver.effort.settled_by] += 1
        assert not overfilled(case.database, dict(enumerate(plans))), seed
        best = case.rank(
            contenders, case.steps("arc-flow").deconflict(contenders, case.gamma).plans
        )
        assert case.rank(contenders, plans) == best, seed
        seen["gamma_matters"] += case.rank(contenders, fast.deconflict(contenders, 0).plans) != best
    assert seen["gamma_matters"] >= 3
    assert seen["bound" if node_budget > 3 else "lp"] >= 3
