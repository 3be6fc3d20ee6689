"""Rounds with buffers and pads, against brute force and the MILPs."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import count, product
from random import Random

import numpy as np
import pytest

from planning.baselines.central import Central
from planning.coplan.offers import printed_choices, secure, secured_choices
from planning.coplan.planner import deconflict
from planning.coplan.steps import Proposal, steps_for
from planning.joint_routing import branch_and_price
from planning.joint_routing.charges import Charges
from planning.joint_routing.hindsight import hindsight_floor
from planning.milp.solver import Solver
from planning.routing.time_space import TimeSpaceNetwork
from planning.sky.aircraft.pace import Pace
from planning.sky.aircraft.timing import Timing
from planning.sky.airspace import Airspace, Restriction, Vertiport
from planning.sky.bitsets import members
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Plan, Request
from planning.sky.footprint import NOWHERE, Footprint
from tests.planning.brute_force import all_plans
from tests.planning.small_rounds import TINY, grid, random_case, round_of, with_a_type
from tests.sampling import sampled

BUSY = {"rows": (2, 3), "cols": (6, 7), "flights": (4, 5), "flexibility": (1, 2)}


def roomy_case(seed, **shape):
    """A random round, with a buffer or pads or both. Every third has aircraft types."""
    case, random = random_case(seed, **shape), Random(f"room {seed}")
    plain, buffer = case.database.airspace, random.choice([0, 1, 1, 2, 2, 3])
    pads = [None, 1, 2, 3] if not buffer or random.random() < 0.3 else [None]
    airspace = Airspace(
        plain.topology,
        [replace(port, pads=random.choice(pads)) for port in plain.vertiports],
        capacities={
            s: plain.capacity(s) + (plain.kind(s) == "terminal") for s in members(plain.sectors)
        },
        restrictions=plain.restrictions,
        pad_steps=random.choice([0.4, 0.75, 1, 1.5, 2, 3]),
    )
    case.database = FlightDatabase(airspace.with_buffer(buffer))
    if seed % 3 == 1:  # A type's nodes are numbered by the slots, to which the pads have added.
        timing = Timing(airspace)
        case.requests = [with_a_type(random, timing, request) for request in case.requests]
    case.requests = [request.later(random.randint(0, buffer)) for request in case.requests]
    return case


def has_types_and_a_buffer(case):
    return isinstance(case.requests[0].dwell, Pace) and case.database.airspace.footprint.buffer > 0


def is_small(case):
    """Whether its plans are few enough to list."""
    network = TimeSpaceNetwork.of([case.round().graph(request) for request in case.requests])
    return len(network.tail) < 150


def taken_by(airspace, places):
    """Straight from the definition, with exact fractions for the pads."""
    footprint, taken = airspace.footprint, set()
    for slot, step in places:
        taken.add((slot, step))
        if slot < airspace.sector_count:
            taken |= {(slot, step + later) for later in range(footprint.buffer + 1)}
        elif footprint.pad_steps:
            each = max(Fraction(str(footprint.pad_steps)), 1)
            turn = next(turn for turn in count() if math.ceil((turn + 1) * each) > step)
            steps = math.ceil((turn + 1) * each) - math.ceil(turn * each)
            pad = footprint.first_pad_slot + airspace.resource_of(slot) - airspace.sector_count
            taken |= {(pad, step + later) for later in range(steps)}
    return frozenset(taken)


def fit(database, rooms):
    load = Counter(place for room in rooms for place in room)
    return all(flights <= database.free(*place) for place, flights in load.items())


def plans_of(database, request, offer=None):
    """Each plan that fits by itself, with its room."""
    airspace = database.airspace
    rooms = {p: taken_by(airspace, p.slots(airspace)) for p in all_plans(database, request, offer)}
    return {plan: room for plan, room in rooms.items() if fit(database, [room])}


def combinations(database, plans_by_flight, most=3_000):
    if math.prod(len(plans) + 1 for plans in plans_by_flight) > most:
        return []
    choices = product(*([*plans.items(), (None, ())] for plans in plans_by_flight))
    return [[p for p, _ in each] for each in choices if fit(database, (r for _, r in each))]


def conflicts(seeds, **shape):
    """The cases that reach Step 3, with the default path's answer taken out of the database."""
    for seed in seeds:
        case = roomy_case(seed, **shape)
        round_, steps, offers, proposals = case.through_step_2()
        deconflict(round_, steps, offers, proposals, case.gamma)
        airspace, filed = case.database.airspace, case.database.plans.values()
        assert fit(FlightDatabase(airspace), (taken_by(airspace, p.slots(airspace)) for p in filed))
        if attempts := [each for each in round_.record.attempts.values() if each.conflicting]:
            for attempt in attempts:
                if attempt.plan:
                    case.database.release(attempt.request.flight)
            yield (
                seed,
                case,
                [Proposal(offers.graph(a.request), a.proposal) for a in attempts],
                attempts,
            )


@pytest.mark.parametrize("pad_steps", [None, 0.3, 1, 1.5, 2, 2.7])
def test_the_forms_of_a_footprint_agree(pad_steps):
    footprint, random = Footprint(5, 3, 2, pad_steps), Random(1)
    width, places = footprint.slot_count, list(product(range(11), range(-6, 12)))
    with_room = {t: random.getrandbits(width) | random.getrandbits(width) for t in range(-6, 20)}
    for (slot, step), row in zip(places, footprint.of_each(*np.array(places).T), strict=True):
        taken = footprint.of(slot, step)
        assert row[row != NOWHERE].tolist() == [t * width + s for s, t in taken]
        is_open = footprint.fitting(with_room.get)(step) >> slot & 1
        assert is_open == all(with_room[t] >> s & 1 for s, t in taken)


@pytest.mark.parametrize("pad_steps", [1.1, 1.5, 2, 2.7, 3.9])
def test_uses_of_a_pad_back_to_back_keep_to_their_length(pad_steps):
    for start in range(-5, 10):
        step = start
        for uses in range(1, 200):
            step += Footprint(1, 2, 0, pad_steps).steps_on_pad(step)
            assert abs(step - start - uses * pad_steps) < 2


def test_one_flight_takes_its_cheapest_plan_in_the_room_left():
    seen = Counter()
    for seed in range(150):
        case = roomy_case(seed, **TINY)
        round_ = case.round()
        for request in case.requests * is_small(case):
            plans, found = plans_of(case.database, request), round_.options(request).cheapest()
            seen.update(
                some=bool(plans), barred=len(plans) < len(all_plans(case.database, request))
            )
            assert (found in plans) if plans else found is None, seed
            if found:
                best = min((case.paid(request, plan), plan.length) for plan in plans)
                assert (case.paid(request, found), found.length) == best, seed
                round_.file(request, found)
                seen.update(typed_with_buffer=has_types_and_a_buffer(case))
    assert min(seen["some"], seen["barred"]) > 30 and seen["typed_with_buffer"] >= 10


def test_offers_fit_together_and_are_as_good_as_the_reference():
    contested = 0
    for seed in range(40):
        case = roomy_case(seed, rows=(1, 2), flights=(3, 6), flexibility=(1, 2))
        database, airspace = case.database, case.database.airspace
        if case.offers == "printed":
            choices = printed_choices(database, case.requests)
        elif secured := secure(database, case.requests, case.cost)[0]:
            choices = secured_choices(database, secured, case.cost)
        else:
            continue
        values = []
        for formulation in ("fast", "reference"):
            offers = case.steps(formulation).allocate(choices)
            places = [
                [(s, t) for t, slots in zip(r.steps, offer, strict=True) for s in members(slots)]
                for r, offer in zip(choices.requests, offers, strict=True)
            ]
            assert fit(database, (taken_by(airspace, each) for each in places)), seed
            each = zip(choices.flight, choices.tick, choices.slot.tolist(), strict=True)
            costs = choices.extra_cost[[bool(offers[f][t] >> s & 1) for f, t, s in each]]
            values.append((len(costs), costs.sum()))
        assert values[0] == pytest.approx(values[1]), seed
        contested += values[0][0] < len(choices.slot)
    assert contested > 15


@pytest.mark.parametrize("first_seed", sampled([0, 300, 600]))
def test_step_3_matches_brute_force_in_each_formulation(first_seed):
    seen = Counter()
    for seed, case, contenders, attempts in conflicts(range(first_seed, first_seed + 300), **TINY):
        if not is_small(case):
            continue
        plans = [plans_of(case.database, a.request, a.offer) for a in attempts]
        if not (fitting := combinations(case.database, plans)):
            continue
        best = min(case.rank(contenders, each) for each in fitting)
        assert case.rank(contenders, [attempt.plan for attempt in attempts]) == best, seed
        for formulation in ("arc-flow", "reference")[: 1 + (seed % 3 == 0)]:
            found = case.steps(formulation).deconflict(contenders, case.gamma).plans
            assert case.rank(contenders, found) == best, (seed, formulation)
        buffer = case.database.airspace.footprint.buffer
        seen.update(cases=1, deferrals=best[0] > 0, long=buffer > 1)
        seen.update(typed_with_buffer=has_types_and_a_buffer(case))
    assert seen["cases"] > 30 and seen["typed_with_buffer"] >= 3
    assert min(seen["deferrals"], seen["long"]) > 5


@pytest.mark.parametrize("budget", sampled([None, "MOST_BRANCHES", "MOST_ITERATIONS"]))
def test_a_crowded_step_3_matches_the_arc_flow_milp(budget, monkeypatch):
    if budget:
        monkeypatch.setattr(branch_and_price, budget, 0)
    first_seed = 30 * len(budget or "")
    cases = list(conflicts(range(first_seed, first_seed + 30), **BUSY))
    for seed, case, contenders, attempts in cases:
        best = case.rank(
            contenders, case.steps("arc-flow").deconflict(contenders, case.gamma).plans
        )
        assert case.rank(contenders, [attempt.plan for attempt in attempts]) == best, seed
    assert len(cases) > 10


def test_central_matches_brute_force_and_the_floor_lies_below():
    seen = Counter()
    for seed in range(120):
        case = roomy_case(seed, **TINY, weighted=False)
        database, requests = case.database, case.requests
        plans = (plans_of(database, request) for request in requests)
        if not (fitting := is_small(case) and combinations(database, list(plans))):
            continue

        def rank(plans, case=case):
            deferred = [plan is None for plan in plans]
            flown = [(r, plan) for r, plan in zip(case.requests, plans, strict=True) if plan]
            return sum(deferred), deferred, sum(case.paid(*each) for each in flown)

        record = case.round().run(Central().plan)
        best = min(map(rank, fitting))
        assert rank([attempt.plan for attempt in record.attempts.values()]) == best, seed
        if not best[0] and case.prices is None:
            floor = hindsight_floor(database.airspace, requests, case.alpha, Solver("highs"))
            assert floor <= best[2] + 1e-6, seed
            seen["tight"] += bool(floor > 0.99 * best[2] > 0)
        seen["cases"] += 1
    assert seen["cases"] > 50
    assert seen["tight"] > 5


def test_a_flight_pays_once_for_each_place_that_it_takes():
    """At any prices, and for each L. On some plans, an arc's view of its charge is wrong."""
    seen = Counter()
    for seed in range(200):
        case = roomy_case(seed, rows=(1, 1), flights=(1, 1), flexibility=(2, 3))
        (request,), width = case.requests, case.database.airspace.slot_count
        if not (plans := is_small(case) and plans_of(case.database, request)):
            continue
        table = np.random.default_rng(seed).choice([0, 1, 5.0], (60, width))
        network = TimeSpaceNetwork.of([case.round().graph(request)]).by_length(60)
        charges = Charges(network, case.cost)
        prices = table.ravel()[np.maximum(charges.taken, 0)] * (charges.taken != NOWHERE)
        labels = charges.labels(prices, 0.0, 0.0)
        paid = {plan: sum(table[t, s] for s, t in room) for plan, room in plans.items()}
        for length in {plan.length for plan in plans}:
            landings = network.landings[network.length[network.landings] == length]
            (least,), path = charges.cheapest(labels, prices, landings)
            best = min(price for plan, price in paid.items() if plan.length == length)
            assert least == best == paid[network.plan(path(0))], seed
            seen.update(cases=1, undercharged=int(labels.to_node[landings].min() < best))
    assert seen["cases"] > 100
    assert seen["undercharged"] > 5


@pytest.mark.parametrize("formulation", ["fast", "arc-flow", "reference"])
def test_a_flight_that_returns_within_its_own_buffer_takes_the_sector_once(formulation):
    """A | 1 2 3 4 5 | B, with a buffer of 2. Sectors 2, 3 and 4 hold one flight.

    Both flights propose to pass at once, with an L of 7 and of 9. The second must then trail by
    three steps. With γ = 100 both ratios must be 1, and a flight that cannot leave the row gets an
    L of 9 only by going back a sector. It is then in one twice, two steps apart.
    """
    ports = [Vertiport("A", 0, 0), Vertiport("B", 0, 6)]
    tight = [Restriction(sector, capacity=1) for sector in (1, 5)]
    database = FlightDatabase(grid(1, 7, ports).under(tight).with_buffer(2))
    requests = [Request(0, 7, 8, 1, 7, 0), Request(1, 7, 8, 1, 9, 3)]
    proposed = [Plan(1, (7, 1, 2, 3, 4, 5, 8)), Plan(1, (7, 1, 2, 1, 2, 3, 4, 5, 8))]
    round_ = round_of(database, requests, DelayCost(0.3))
    if formulation == "reference":  # It leaves the terminal sectors to the offers.
        graphs = [round_.graph(request) for request in requests]
        graphs[1] = graphs[1].between([3], graphs[1].landings)
    else:
        graphs = list(map(round_.graph, requests))
    steps = steps_for(round_, formulation)
    plans = steps.deconflict(list(map(Proposal, graphs, proposed)), 100).plans
    assert [(p.departure, p.arrival, p.length) for p in plans] == [(1, 7, 7), (4, 12, 9)]
    for request, plan in zip(requests, plans, strict=True):
        round_.file(request, plan)
