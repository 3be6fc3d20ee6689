from collections import Counter
from dataclasses import replace
from itertools import groupby
from random import Random

import pytest
from scipy.stats import chisquare

from planning.baselines.tfmp import Tfmp
from planning.routing.empty_sky import fastest_trip
from planning.sky.airspace import Vertiport
from planning.sky.database import FlightDatabase
from planning.sky.flights import Dwell
from tests.planning.brute_force import all_plans, fitting_combinations
from tests.planning.small_rounds import grid, random_case
from tests.sampling import sampled


def sectors_of(plan):
    return [sector for sector, _ in groupby(plan.resources[1:-1])]


@pytest.mark.parametrize("block", sampled([2, 1, 16]))
def test_tfmp_matches_brute_force(block, monkeypatch):
    # Small blocks take these few flights down the path that a long queue takes.
    monkeypatch.setattr("planning.joint_routing.router.PRIORITY_BLOCK", block)
    seen = Counter()
    for seed in range(150):
        case = random_case(seed, rows=(1, 2), flights=(2, 4), flexibility=(0, 1))
        planner, round_ = Tfmp(), case.round()
        options = []
        for request in case.requests:
            route = planner.route(round_, request)
            options.append([p for p in all_plans(case.database, request) if sectors_of(p) == route])

        def rank(plans, case=case):
            deferred = [plan is None for plan in plans]
            flown = [(r, plan) for r, plan in zip(case.requests, plans, strict=True) if plan]
            kinds = [case.database.airspace.kind(r) for _, plan in flown for r in plan.resources]
            tdc = sum(case.weighted_tdc(request, plan) for request, plan in flown)
            return sum(deferred), deferred, tdc, kinds.count("enroute")

        everywhere = ("vertiport", "terminal", "enroute")
        best = min(map(rank, fitting_combinations(case.database, options, everywhere)))
        attempts = list(round_.run(planner.plan).attempts.values())
        assert rank([attempt.plan for attempt in attempts]) == best, seed
        assert all(a.plan in [*plans, None] for a, plans in zip(attempts, options, strict=True))
        seen.update(deferral=best[0] > 0, delay=best[2] > 0)
    assert min(seen.values()) > 20


def test_the_fastest_trip_and_its_routes_match_brute_force():
    for seed in range(60):
        case = random_case(seed, rows=(1, 2), flexibility=(0, 0))
        airspace = case.database.airspace.under([])
        asked = case.requests[0]
        trip = fastest_trip(airspace, asked.origin, asked.destination, asked.dwell, -1)

        def plans_taking(steps, asked=asked, airspace=airspace):
            return all_plans(
                FlightDatabase(airspace), replace(asked, arrival=asked.departure + steps)
            )

        if trip:
            assert not plans_taking(trip.steps - 1)
            assert trip.draw_route(Random(seed)) in map(sectors_of, plans_taking(trip.steps))
        else:
            assert not plans_taking(7)


def test_every_fastest_route_is_equally_likely():
    # From corner to corner of 3 × 3 cells with 4 neighbours there are C(4, 2) = 6 routes.
    airspace = grid(3, 3, [Vertiport("A", 0, 0), Vertiport("B", 2, 2)], neighbours=4)
    trip = fastest_trip(airspace, *map(airspace.vertiport, "AB"), Dwell(), -1)
    counts = Counter(tuple(trip.draw_route(Random(seed))) for seed in range(3000))
    assert len(counts) == 6
    assert chisquare(list(counts.values())).pvalue > 0.001
