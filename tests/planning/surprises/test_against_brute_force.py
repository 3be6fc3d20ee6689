"""Who gives way, and how a flight in the air goes on, against every possibility."""

from collections import Counter
from dataclasses import replace
from itertools import combinations
from random import Random

from planning.baselines.first_come import FirstComeFirstServed
from planning.milp.solver import Solver
from planning.sky.airspace import Restriction
from planning.sky.database import FlightDatabase, Reservations
from planning.surprises.airborne import Traffic, reroute
from planning.surprises.displacement import fewest_to_displace
from planning.surprises.giving_way import Holder, fewest_to_remove
from tests.planning.brute_force import all_plans
from tests.planning.small_rounds import random_case


def subsets(items):
    return (some for size in range(len(items) + 1) for some in combinations(items, size))


def filed(case, requests, endurance=0):
    round_ = case.round().only(requests)
    FirstComeFirstServed().plan(round_)
    attempts = enumerate(map(round_.attempt, requests))
    ends = ((n, a, a.plan.arrival + endurance) for n, a in attempts if a.plan)
    return [Holder(a.request, a.plan, n, latest, latest + 8) for n, a, latest in ends]


def test_the_fewest_of_each_priority_are_removed():
    request = random_case(0).requests[0]
    for seed in range(60):
        random = Random(seed)
        holders = [
            Holder(replace(request, priority=random.randint(0, 2)), None, n, 0, 0) for n in range(7)
        ]
        users = {(slot, 1): random.sample(holders, random.randint(1, 4)) for slot in range(4)}
        room = {place: random.randint(0, 2) for place in users}

        def rank(gone):
            counts = Counter(holder.request.priority for holder in gone)
            return counts[2], counts[1], counts[0]

        enough = [
            gone
            for gone in subsets(holders)
            if all(len({*users[p]} - {*gone}) <= room[p] for p in room)
        ]
        found = fewest_to_remove(users, room, Solver("highs"))
        assert set(found) in map(set, enough), seed
        assert rank(found) == min(map(rank, enough)), seed


def test_the_fewest_are_displaced():
    seen = Counter()
    for seed in range(250):
        case = random_case(seed, rows=(1, 2), flights=(5, 7), flexibility=(0, 1), priced=False)
        *others, request = case.requests
        holders = filed(case, others)

        def plans_without(gone, case=case, holders=holders, request=request):
            database = FlightDatabase(case.database.airspace)
            for holder in {*holders} - {*gone}:
                database.file(holder.request, holder.plan)
            return all_plans(database, request)

        plan, gone = fewest_to_displace(
            Reservations(case.database), request, holders, case.cost, Solver("highs")
        )
        fewest = next((len(some) for some in subsets(holders) if plans_without(some)), None)
        assert (len(gone) if plan else None) == fewest, seed
        assert plan is None or plan in plans_without(gone), seed
        seen[fewest] += 1
    assert min(seen[0], seen[1], seen[2]) >= 5


def test_a_rerouted_flight_lands_as_soon_as_it_legally_can():
    seen = Counter()
    for seed in range(250):
        case, random = random_case(seed, rows=(1, 2), flexibility=(0, 0)), Random(seed)
        for holder in filed(case, case.requests[:1], endurance=2):
            plan, old = holder.plan, case.database.airspace
            step = random.randint(plan.departure + 1, plan.arrival)
            place = random.choice(plan.resources[step - plan.departure :])
            airspace = old.under(
                [*old.restrictions, Restriction(place, step, plan.arrival + random.randint(0, 3))]
            )
            flown = plan.resources[: step - plan.departure]
            legal = [
                way
                for way in all_plans(
                    FlightDatabase(airspace), replace(holder.request, flexibility=2)
                )
                if way.departure == plan.departure and way.resources[: len(flown)] == flown
            ]
            found = reroute(holder, step, Traffic(airspace, [], []))
            assert found.plan.resources[: len(flown)] == flown, seed
            if legal:
                assert found.plan in legal and not found.breaches, seed
                assert found.plan.arrival == min(way.arrival for way in legal), seed
            over = [
                p for p in found.plan.slots(airspace) if p[1] >= step and not airspace.capacity(*p)
            ]
            assert set(over) <= set(found.breaches), seed
            is_diverted = found.plan.resources[-1] != plan.resources[-1]
            assert legal or is_diverted or found.breaches or found.plan.arrival < plan.arrival, seed
            seen.update(legal=bool(legal), diverted=is_diverted, breach=bool(found.breaches))
    assert min(seen.values()) >= 10
