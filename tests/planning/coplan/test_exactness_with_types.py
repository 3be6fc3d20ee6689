"""Rounds of aircraft that carry fractions of a step, against brute force and the paper's MILPs."""

from collections import Counter
from dataclasses import replace
from random import Random

from planning.routing.empty_sky import fastest_trip
from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan
from planning.sky.airspace import Restriction
from planning.sky.database import FlightDatabase
from planning.surprises.airborne import Traffic, reroute
from tests.planning.brute_force import all_plans
from tests.planning.coplan.test_exactness import small_conflicts
from tests.planning.small_rounds import TINY, random_case
from tests.planning.surprises.test_against_brute_force import filed

SHAPE = TINY | {"typed": True, "flexibility": (0, 1)}


def test_one_flight_gets_its_best_plan_from_every_formulation():
    seen = Counter()
    for seed in range(60):
        case = random_case(seed, **SHAPE)
        request, airspace = case.requests[0], case.database.airspace
        plans = all_plans(case.database, request)
        graph = FlightGraph.within(airspace, request, case.database.open_slots)
        best = min(((case.paid(request, plan), plan.length) for plan in plans), default=None)
        for formulation in ("fast", "arc-flow", "reference"):
            plan = case.steps(formulation).propose(graph)
            assert (plan and (case.paid(request, plan), plan.length)) == best, (seed, formulation)
            assert plan is None or plan in plans, (seed, formulation)
        seen.update(flown=bool(plans), carries=request.dwell.per_step > 1)
    assert min(seen.values()) >= 35


def test_step_3_matches_brute_force_in_every_formulation():
    cases = 0
    for seed, case, contenders, attempts, fitting in small_conflicts(range(120), 3_000, **SHAPE):
        best = min(case.rank(contenders, combination) for combination in fitting)
        assert case.rank(contenders, [attempt.plan for attempt in attempts]) == best, seed
        for formulation in ("arc-flow", "reference"):
            found = case.steps(formulation).deconflict(contenders, case.gamma).plans
            assert case.rank(contenders, found) == best, (seed, formulation)
        cases += 1
    assert cases >= 12


def test_the_fastest_trip_is_the_fastest_plan():
    for seed in range(60):
        case = random_case(seed, **SHAPE)
        request, airspace = case.requests[0], case.database.airspace.under([])
        trip = fastest_trip(airspace, request.origin, request.destination, request.dwell, -1)
        any_time = request.timed(0, 0, trip.steps)
        plans = all_plans(FlightDatabase(airspace), any_time)
        assert {(plan.departure, plan.arrival) for plan in plans} == {(0, trip.steps)}, seed
        route = trip.draw_route(Random(seed))
        assert route in [list(dict.fromkeys(plan.resources[1:-1])) for plan in plans], seed
        graph = FlightGraph.within(airspace, any_time, airspace.open_slots)
        assert cheapest_plan(graph, case.cost) in plans, seed


def test_a_rerouted_flight_still_owes_what_it_carried():
    rerouted = 0
    for seed in range(70):
        case, random = random_case(seed, **SHAPE), Random(seed)
        for holder in filed(case, case.requests[:1], endurance=2):
            plan, old = holder.plan, case.database.airspace
            step = random.randint(plan.departure + 1, plan.arrival)
            closure = Restriction(plan.resources[-1 - seed % 2], plan.arrival - 1, plan.arrival)
            airspace = old.under([*old.restrictions, replace(closure, first_step=step)])
            flown = plan.resources[: step - plan.departure]
            later = holder.request.timed(plan.departure, plan.arrival, 2)
            ways = all_plans(FlightDatabase(airspace), later)
            legal = [
                w
                for w in ways
                if w.departure == plan.departure and w.resources[: len(flown)] == flown
            ]
            if legal:
                found = reroute(holder, step, Traffic(airspace, [], [])).plan
                assert found in legal, seed
                assert found.arrival == min(way.arrival for way in legal), seed
                rerouted += 1
    assert rerouted >= 15
