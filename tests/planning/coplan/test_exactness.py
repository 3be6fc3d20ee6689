"""The default path against the paper's MILPs, and both against brute force."""

import math
from collections import Counter
from dataclasses import replace
from itertools import groupby

import pytest

from planning.coplan import fairness
from planning.coplan.conflicts import overfilled
from planning.coplan.offers import offered_graph, printed_choices, secure, secured_choices
from planning.coplan.planner import deconflict
from planning.coplan.steps import Proposal
from planning.joint_routing import branch_and_price, router
from planning.routing.paths import cheapest_plan
from planning.sky.bitsets import members
from planning.sky.network import Network
from tests.planning.brute_force import adjacent, all_plans, fitting_combinations
from tests.planning.small_rounds import CROWDED, TINY, random_case
from tests.sampling import sampled, wide


def conflicts(seeds, **shape):
    """The cases that reach Step 3, with the default path's answer."""
    for seed in seeds:
        case = random_case(seed, **shape)
        round_, steps, offers, proposals = case.through_step_2()
        deconflict(round_, steps, offers, proposals, case.gamma)
        if attempts := [each for each in round_.record.attempts.values() if each.conflicting]:
            case.was_rerouted = not round_.record.efforts[2].engines
            plans = {attempt.request.flight: attempt.plan for attempt in attempts if attempt.plan}
            for flight in plans:
                case.database.release(flight)
            assert not overfilled(case.database, plans)
            contenders = [Proposal(offers.graph(a.request), a.proposal) for a in attempts]
            for (graph, _), attempt in zip(contenders, attempts, strict=True):
                assert attempt.plan is None or graph.admits(attempt.plan), seed
            yield seed, case, contenders, attempts


def small_conflicts(seeds, most, **shape):
    """Those with at `most` so many combinations of plans, each with all the ones that fit."""
    for seed, case, contenders, attempts in conflicts(seeds, **shape):
        plans = [all_plans(case.database, a.request, a.offer) for a in attempts]
        if math.prod(map(len, plans)) <= most:
            fitting = list(fitting_combinations(case.database, plans, paid=case.price))
            yield seed, case, contenders, attempts, fitting


def candidates(case):
    if case.offers == "printed":
        return printed_choices(case.database, case.requests)
    secured, _ = secure(case.database, case.requests, case.cost)
    return secured_choices(case.database, secured, case.cost) if secured else None


@pytest.mark.parametrize("first_seed", sampled(range(0, 200, 25)))
def test_step_1_offers_are_valid_and_as_good_as_the_reference(first_seed):
    for seed in range(first_seed, first_seed + 25):
        case = random_case(seed, rows=(1, 2), flights=(3, 6), flexibility=(0, 1 + (seed % 5 == 0)))
        if problem := candidates(case):
            offers = case.steps("fast").allocate(problem)
            assert_valid_offers(problem, offers)
            expected = offer_value(case, problem, case.steps("reference").allocate(problem))
            assert offer_value(case, problem, offers) == expected, seed


@pytest.mark.wide
def test_step_1_is_exact_where_its_lp_splits_a_choice():
    settled = Counter()
    for seed in range(180):
        case = random_case(seed, rows=(3, 4), cols=(6, 7), flights=(8, 12), flexibility=(5, 8))
        if problem := candidates(case):
            fast = case.steps("fast")
            found = [steps.allocate(problem) for steps in (fast, case.steps("arc-flow"))]
            assert_valid_offers(problem, found[0])
            columns = (problem.flight.tolist(), problem.tick.tolist(), problem.slot.tolist())
            ours, theirs = (
                problem.extra_cost[
                    [bool(o[f][t] >> s & 1) for f, t, s in zip(*columns, strict=True)]
                ]
                for o in found
            )
            assert (len(ours), ours.sum()) == pytest.approx((len(theirs), theirs.sum())), seed
            settled[fast.solver.effort.settled_by] += 1
    assert settled["milp"] >= 5


def choices(request, offer):
    steps = zip(request.steps, offer, strict=True)
    return {(slot, step) for step, slots in steps for slot in members(slots)}


def offer_value(case, problem, offers):
    """The number of choices, and the cost that they add, priced by brute force."""
    count = added = 0
    airspace, everything = case.database.airspace, problem.offers(problem.slot >= 0)
    for request, offer, may in zip(problem.requests, offers, everything, strict=True):
        offered = choices(request, offer)
        count += len(offered)
        if case.offers == "secured":
            price = {}
            plans = all_plans(case.database, request)
            for plan in sorted(plans, key=lambda plan, request=request: case.paid(request, plan)):
                for place in plan.slots(airspace):
                    price.setdefault(place, case.paid(request, plan))
            assert choices(request, may) == {p for p in price if airspace.kind(p[0]) != "enroute"}
            added += sum(price[choice] - min(price.values()) for choice in offered)
    return count, added


def assert_valid_offers(problem, offers):
    airspace, load = problem.database.airspace, Counter()
    bounds = problem.offers(problem.granted), problem.offers(problem.slot >= 0)
    for request, offer, least, most in zip(problem.requests, offers, *bounds, strict=True):
        offered = choices(request, offer)
        assert choices(request, least) <= offered <= choices(request, most)
        load.update(offered)
        sectors = {(slot, step) for slot, step in offered if airspace.kind(slot) != "vertiport"}
        for slot, step in offered - sectors:
            if slot == request.origin:
                assert any(t == step + 1 and adjacent(airspace, slot, r) for r, t in sectors)
            else:
                end = request.destination
                assert any(t == step - 1 and adjacent(airspace, r, end) for r, t in sectors)
        for sector in {sector for sector, _ in sectors}:
            for is_offered, run in groupby((sector, step) in offered for step in request.steps):
                assert not is_offered or len(list(run)) >= request.dwell.of(sector)
    assert all(count <= problem.database.free(*slot) for slot, count in load.items())


def test_step_2_matches_brute_force():
    for seed in range(200):
        case = random_case(seed, **TINY)
        for attempt in case.through_step_2()[0].record.attempts.values():
            if attempt.offer:

                def key(plan, request=attempt.request, case=case):
                    distance = round(plan.distance(case.database.airspace), 9)
                    kinds = [case.database.airspace.kind(resource) for resource in plan.resources]
                    return case.paid(request, plan), plan.length, distance, kinds.count("enroute")

                plans = all_plans(case.database, attempt.request, attempt.offer)
                graph = offered_graph(case.database, attempt.request, attempt.offer)
                found = [cheapest_plan(graph, case.cost)]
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
        attempt, reference = (
            case.through_step_2()[0].attempt(case.requests[-1]),
            case.steps("reference", solver),
        )
        if attempt.offer:
            graph = offered_graph(case.database, attempt.request, attempt.offer)
            ours, theirs = (
                plan and (case.paid(attempt.request, plan), plan.length)
                for plan in (cheapest_plan(graph, case.cost), reference.propose(graph))
            )
            assert ours == theirs, seed
            compared += 1
            engines |= reference.solver.effort.engines
    assert compared > 200
    assert solver in engines


@pytest.mark.parametrize("first_seed", sampled([0, 400]))
def test_step_3_matches_brute_force(first_seed):
    seen = Counter()
    cases = small_conflicts(range(first_seed, first_seed + 400), 20_000, **TINY)
    for seed, case, contenders, attempts, fitting in cases:
        best = min(case.rank(contenders, combination) for combination in fitting)
        assert case.rank(contenders, [attempt.plan for attempt in attempts]) == best, seed
        # However much F weighs, no flight is deferred to lower it.
        case.gamma = 1e6
        best = min(case.rank(contenders, c) for c in fitting)
        assert (
            case.rank(contenders, case.steps("fast").deconflict(contenders, 1e6).plans) == best
        ), seed
        seen.update(cases=1, deferrals=best[0] > 0)
    assert seen["cases"] > 50
    assert seen["deferrals"] > 5


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("first_seed", sampled([1000, 1300, 1600]))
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
            priced=case.prices is not None,
            weighted=bool(case.weights),
            worst=case.fairness == "worst",
            rerouted=case.was_rerouted,
            four=getattr(case.database.airspace.topology, "neighbours", 0) == 4,
            network=isinstance(case.database.airspace.topology, Network),
        )
    assert seen["cases"] >= 70
    assert (
        min(
            seen["deferrals"],
            seen["steep"],
            seen["four"],
            seen["priced"],
            seen["weighted"],
            seen["worst"],
            seen["network"],
            seen[solver],
        )
        >= 8
    )
    assert seen["rerouted"] >= 2


@pytest.mark.parametrize(
    ("name", "weighted"), [wide("worst", False), ("worst", True), wide("range", True)]
)
def test_each_formulation_matches_brute_force_with_weights_or_the_worst_ratio(name, weighted):
    seen = Counter()
    shape = TINY | {"fairness": name, "weighted": weighted}
    cases = small_conflicts(range(2000, 2200), 5_000, **shape)
    for seed, case, contenders, attempts, fitting in cases:
        best = min(case.rank(contenders, combination) for combination in fitting)
        assert case.rank(contenders, [attempt.plan for attempt in attempts]) == best, seed
        for formulation in ("arc-flow", "reference"):
            found = case.steps(formulation).deconflict(contenders, case.gamma).plans
            assert case.rank(contenders, found) == best, (seed, formulation)
        plain = replace(case, weights={}, fairness="range")
        otherwise = min(fitting, key=lambda plans, c=contenders, p=plain: p.rank(c, plans))
        seen.update(cases=1, matters=case.rank(contenders, otherwise) != best)
    assert seen["cases"] >= 25
    assert seen["matters"] >= 2


WAYS = {
    "as it is": [],
    "MILP for a split LP": [(branch_and_price, "MOST_BRANCHES", 0)],
    "MILP with no LP": [(branch_and_price, "MOST_ITERATIONS", 0)],
    "small blocks and ratios": [
        (router, "PRIORITY_BLOCK", 2),
        (fairness, "FIRST_HIGHEST_RATIO", 1),
    ],
}


@pytest.mark.parametrize("way", sampled(WAYS))
def test_every_way_of_settling_step_3_matches_the_arc_flow_milp(way, monkeypatch):
    """Small budgets send these few flights down the paths that a hard round takes."""
    for setting in WAYS[way]:
        monkeypatch.setattr(*setting)
    seen, generate = Counter(), branch_and_price.BranchAndPrice._generate_columns

    def counted(self, search, constraints):
        seen["branches"] += bool(constraints)
        return generate(self, search, constraints)

    monkeypatch.setattr(branch_and_price.BranchAndPrice, "_generate_columns", counted)
    first_seed = 60 * list(WAYS).index(way)
    for seed, case, contenders, _ in conflicts(range(first_seed, first_seed + 60), **CROWDED):
        fast = case.steps("fast")
        found = fast.deconflict(contenders, case.gamma)
        seen[fast.solver.effort.settled_by] += 1
        assert not overfilled(case.database, {i: p for i, p in enumerate(found.plans) if p}), seed
        plans = case.steps("arc-flow").deconflict(contenders, case.gamma).plans
        best = case.rank(contenders, plans)
        assert case.rank(contenders, found.plans) == best, seed
        seen["gamma_matters"] += case.rank(contenders, found.without_fairness) != best
    assert seen["gamma_matters"] >= 3
    assert seen["milp" if way.startswith("MILP") else "branches"] >= 2
