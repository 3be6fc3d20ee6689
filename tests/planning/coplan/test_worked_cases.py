"""Rounds small enough to solve on paper."""

from dataclasses import astuple

import pytest

from planning.coplan.planner import FairCoPlan
from planning.errors import PlanningError
from planning.sky.airspace import Restriction, Vertiport
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Dwell, Plan, Request
from tests.planning.small_rounds import grid, round_of

EVERY_WAY = pytest.mark.parametrize(
    ("formulation", "solver"),
    [(f, s) for f in ("fast", "arc-flow", "reference") for s in ("highs", "gurobi")],
)


def plan(
    airspace, trips, formulation="fast", solver="highs", *, gamma=1.0, alpha=0.3, slack=1, **rest
):
    requests = [
        Request(flight, airspace.vertiport(a), airspace.vertiport(b), 1, 1 + steps, slack)
        for flight, (a, b, steps) in enumerate(trips)
    ]
    database, cost = FlightDatabase(airspace), DelayCost(alpha, weights=rest.pop("weights", None))
    round_ = round_of(database, requests, cost, solver, formulation=formulation, **rest)
    return round_.run(FairCoPlan(gamma).plan)


def strip(open_at):
    """Two rows of five cells, whose sectors are open only at the steps given."""
    closures = [
        Restriction(5 * row + col, step, step)
        for row, col in [(0, 0), (0, 4), *open_at]
        for step in range(10)
        if step not in open_at.get((row, col), [])
    ]
    return grid(2, 5, [Vertiport("A", 1, 0), Vertiport("B", 1, 4)], restrictions=closures)


def corridor(**capacities):
    return grid(1, 5, [Vertiport("A", 0, 0), Vertiport("B", 0, 4)], **capacities)


@EVERY_WAY
@pytest.mark.parametrize(
    ("gamma", "expected"), [(0, (1 / 5, 0.3, 11)), (1, (1 / 5, 0.3, 11)), (2, (0, 0.6, 12))]
)
def test_gamma_buys_fairness_with_delay(formulation, solver, gamma, expected):
    #   . p x q .     Two flights from A to B both propose the straight line, with L = 5.
    #   A a m b B     Each sector is open for one step: a at 2, m and p at 3, b and x at 4, q at 5.
    #                 So nobody can hold, and m has room for only one of them.
    # One flight goes round by a, p, x, q, a step late with L = 6: TDC 0.3 and F = 6/5 − 1 = 0.2.
    # Or the other adds q after b as well: TDC 0.6 and F = 0. That pays once 0.2 γ > 0.3.
    # Leaving a step late, straight to p, also gives F = 0, but at a TDC of 1.
    open_at = {(1, 1): [2], (0, 1): [3], (1, 2): [3], (0, 2): [4], (1, 3): [4], (0, 3): [5]}
    round_ = plan(strip(open_at), [("A", "B", 4)] * 2, formulation, solver, gamma=gamma)
    found = round_.resolution
    assert (found.fairness, found.tdc, found.length) == pytest.approx(expected)


@EVERY_WAY
def test_the_worst_ratio_never_lengthens_the_best_off_flight(formulation, solver):
    # The same two flights. At γ = 2 the range sends both the long way, which leaves the worst ratio
    # at 6/5. That stays, until 0.2 γ > 0.7 pays for one flight to leave late with L = 5.
    open_at = {(1, 1): [2], (0, 1): [3], (1, 2): [3], (0, 2): [4], (1, 3): [4], (0, 3): [5]}
    for gamma, expected in [(2, (1 / 5, 0.3, 11)), (4, (0, 1, 10))]:
        keys = {"gamma": gamma, "fairness": "worst", "counterfactual": True}
        record = plan(strip(open_at), [("A", "B", 4)] * 2, formulation, solver, **keys)
        assert astuple(record.resolution) == pytest.approx(expected)
        assert astuple(record.resolution_without_fairness) == pytest.approx((1 / 5, 0.3, 11))


@EVERY_WAY
@pytest.mark.parametrize("light", [0, 1])
def test_the_lighter_flight_gives_way(formulation, solver, light):
    # Both want the one en-route sector at once, so one holds a step. The saved TDC has no weight.
    record = plan(corridor(), [("A", "B", 4)] * 2, formulation, solver, weights={light: 9})
    assert [each.plan.arrival for each in record.attempts.values()] == [6 - light, 5 + light]
    assert record.resolution.tdc == pytest.approx(0.3)


@EVERY_WAY
@pytest.mark.parametrize(("alpha", "tdc", "departure"), [(0.3, 0.3, 1), (2, 1, 2)])
def test_a_flight_waits_wherever_it_is_cheaper(formulation, solver, alpha, tdc, departure):
    # One of two must cross the middle a step late: in the air for α, or on the ground for 1.
    round_ = plan(corridor(), [("A", "B", 4)] * 2, formulation, solver, alpha=alpha)
    assert round_.resolution.tdc == pytest.approx(tdc)
    assert max(attempt.plan.departure for attempt in round_.attempts.values()) == departure


@EVERY_WAY
def test_the_lowest_priority_is_deferred(formulation, solver):
    # The middle can be crossed at step 3 or 4, so two of three fly.
    round_ = plan(corridor(), [("A", "B", 4)] * 3, formulation, solver)
    assert [attempt.outcome for attempt in round_.attempts.values()] == [
        "filed",
        "filed",
        "deferred",
    ]


@EVERY_WAY
@pytest.mark.parametrize("closed", ["enroute_capacity", "terminal_capacity"])
def test_zero_capacity_files_nothing(formulation, solver, closed):
    (attempt,) = plan(
        corridor(**{closed: 0}), [("A", "B", 4)], formulation, solver
    ).attempts.values()
    assert (attempt.outcome, attempt.cause, attempt.plan) == ("no_offer", "restricted", None)


def test_departures_and_arrivals_are_counted_apart():
    airspace = grid(1, 3, [Vertiport("A", 0, 0, 1, 1), Vertiport("B", 0, 2, 1, 1)])
    database, (a, b) = FlightDatabase(airspace), map(airspace.vertiport, "AB")
    database.file(Request(0, a, b, 1, 3, 0), Plan(1, (a, 1, b)))
    database.file(Request(1, b, a, 3, 5, 0), Plan(3, (b, 1, a)))
    assert (database.free(b, 3), database.free(airspace.arrival_slot(b), 3)) == (0, 0)
    with pytest.raises(PlanningError, match="exceeds the capacity of A at step 1"):
        database.file(Request(2, a, b, 1, 3, 0), Plan(1, (a, 1, b)))


@pytest.mark.parametrize(
    ("departure", "route", "complaint"),
    [
        (1, (5, 1, 2, 3, 6), "minimum dwell"),
        (1, (5, 1, 1, 3, 6), "not adjacent"),
        (1, (5, 1, 1, 2, 6), "not adjacent"),
        (0, (5, 1, 1, 2, 3, 6), "window"),
        (1, (5, 1, 1, 1, 2, 3, 6), "window"),
        (1, (5, 5, 1, 1, 6), "other than a sector"),
        (1, (5, 1, 1, 2, 3), "to the destination"),
    ],
)
def test_the_database_refuses_an_illegal_plan(departure, route, complaint):
    request = Request(0, 5, 6, 1, 5, 1, Dwell({2: 1 << 1}))
    with pytest.raises(PlanningError, match=complaint):
        FlightDatabase(corridor()).file(request, Plan(departure, route))


def test_length_counts_entries_and_not_holds():
    assert Plan(0, (5, 1, 1, 2, 1, 2, 2, 3, 6)).length == 7


def test_a_flight_that_need_not_give_way_keeps_its_proposal():
    airspace = grid(5, 9, [Vertiport("A", 2, 0), Vertiport("B", 2, 8)])
    attempts = plan(airspace, [("A", "B", 8)] * 2).attempts.values()
    straight, beside = sorted(attempts, key=lambda attempt: attempt.plan.distance(airspace))
    assert straight.plan == straight.proposal
    assert beside.plan.distance(airspace) == pytest.approx(6 + 2 * 2**0.5)
