"""However a user's planner splits or repeats a round, its record adds up over the parts."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from faircoplan import (
    Central,
    FairCoPlan,
    FirstComeFirstServed,
    Tfmp,
    load_scenario,
    simulate,
    verify,
)
from planning.milp.solver import Solver
from planning.rounds.round import Context, Round
from planning.sky.airspace import Vertiport
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Request
from tests.planning.small_rounds import grid
from tests.simcore.day.test_planners import planner

BUSY = {
    "hours": 0.25,
    "drain_hours": 0.25,
    "demand": {"rate": 75, "flexibility": 1},
    "operators": {"A": {}, "B": {}},
    "planner.counterfactual": True,
}
MEASURED = ("fairness", "conflict_tdc", "conflict_length")


def day(method, trace=True, **keys):
    method = method if isinstance(method, str) else planner(method)
    run = simulate(load_scenario(overrides=BUSY | {"planner.method": method} | keys), trace=trace)
    assert verify(run) == []
    return run


def in_turn(*planners):
    def plan(round):
        for each in planners:
            each.plan(round)

    return plan


def by_operator(plan):
    def split(round):
        for name in "AB":
            plan(round.only(r for r in round.requests if r.operator == name))

    return split


def strip_round(flights):
    """Flights from A to B, whose one en-route sector can be crossed at step 3 or 4."""
    airspace = grid(1, 5, [Vertiport("A", 0, 0), Vertiport("B", 0, 4)], terminal_capacity=9)
    requests = [Request(n, *map(airspace.vertiport, "AB"), 1, 5, 1) for n in range(flights)]
    context = Context(Solver("highs"), np.random.default_rng(0), counterfactual=True, trace=True)
    return Round(0, FlightDatabase(airspace), requests, DelayCost(0.3), context)


@pytest.mark.parametrize("second", [FairCoPlan(), Central(), Tfmp(), FirstComeFirstServed()])
def test_a_second_pass_that_files_nothing_changes_nothing(second):
    # Two of the three fly, and nothing is left for the third.
    once, twice = (strip_round(3).run(in_turn(FairCoPlan(), *more)) for more in ([], [second]))
    third = twice.attempts[2]
    assert (third.outcome, third.cause, third.conflicting) == ("deferred", "conflict", True)
    assert (third.proposal, third.offer) == (once.attempts[2].proposal, once.attempts[2].offer)
    for part in ("conflicts", "resolution", "resolution_without_fairness", "efforts"):
        assert getattr(twice, part) == getattr(once, part)


def test_conflicts_of_two_parts_at_one_place_are_both_kept():
    record = strip_round(4).record
    record.note_conflicts({(2, 3): [0, 1]})
    record.note_conflicts({(2, 3): [1, 3]})
    assert record.conflicts == {(2, 3): [0, 1, 3]}
    assert [each.conflicting for each in record.attempts.values()] == [True, True, False, True]


def test_a_limit_in_one_part_is_recorded_and_casts_no_doubt_on_the_next():
    def plan(round):
        with round.timed(3) as effort:
            effort.note_gap(0.5)
        FairCoPlan().plan(round)

    record = strip_round(3).run(plan)
    assert record.attempts[2].cause == "conflict"
    assert (record.efforts[2].gap, record.efforts[2].engines) == (0.5, {"highs"})


def test_each_second_counts_once_and_towards_its_own_step(monkeypatch):
    now = [0]
    monkeypatch.setattr("planning.rounds.round.perf_counter", lambda: now[0])

    def plan(round):
        for _ in range(2):
            now[0] += 1
            with round.timed(3):
                now[0] += 10
                with round.timed(1):
                    now[0] += 100
                with round.timed(None):
                    now[0] += 1000

    assert strip_round(1).run(plan).seconds == [200, 0, 22]


@pytest.mark.parametrize(
    "plan",
    [
        by_operator(FairCoPlan(0).plan),
        by_operator(in_turn(FairCoPlan(0), FairCoPlan(0))),
        in_turn(FairCoPlan(0), Central()),
    ],
    ids=["split", "split and repeated", "handed on"],
)
def test_at_gamma_0_gamma_costs_nothing_and_attempts_agree_with_conflicts(plan):
    run = day(plan)
    assert run.rounds["conflict_tdc"].sum() > 0
    for column in MEASURED:
        assert run.rounds[column].equals(run.rounds[f"{column}_without_gamma"])
    marked = run.attempts.filter("conflicting")
    assert {*marked["round", "flight"].rows()} == {*run.conflicts["round", "flight"].rows()}
    assert marked.join(run.proposals, on=["round", "flight"], how="anti").is_empty()
    assert {*marked["outcome"]} == {"filed", "deferred"}


def test_the_counterfactual_of_a_split_round_is_the_sum_of_its_parts():
    # What γ = 0 gives each part on its own is found by planning a copy of that part.
    expected = {}

    def plan(part):
        database = FlightDatabase(part.database.airspace)
        for flight, filed in part.filed.items():
            database.hold(flight, filed)
        alone = Round(part.step, database, part.requests, part.cost, part.context)
        if found := alone.run(FairCoPlan(0).plan).resolution:
            expected[part.step] = expected.get(part.step, 0) + found.tdc
        FairCoPlan(20).plan(part)

    rounds = day(by_operator(plan)).rounds.drop_nulls("conflict_tdc")
    assert dict(rounds["step", "conflict_tdc_without_gamma"].rows()) == pytest.approx(expected)
    assert (rounds["conflict_tdc"] > rounds["conflict_tdc_without_gamma"]).any()


@pytest.mark.parametrize(("method", "ours"), [("fair-coplan", FairCoPlan), ("tfmp", Tfmp)])
def test_wrapping_a_planner_changes_no_table(method, ours):
    def wrapped(round):
        ours().plan(round.only([]))
        ours().plan(round.only(round.requests).only(round.waiting))

    plain, own = day(method), day(wrapped)
    for name in ("flights", "attempts", "proposals", "conflicts", "offers", "holdups", "rounds"):
        assert_frame_equal(
            *(getattr(r, name).drop(pl.selectors.contains("seconds")) for r in (plain, own))
        )


def test_a_trace_changes_no_holdup():
    keys = {"planner.look_ahead": True, "demand": {"rate": 40}, "hours": 1, "seed": 3}
    traced, plain = (day("fair-coplan", trace, **keys) for trace in (True, False))
    assert plain.holdups.height
    assert_frame_equal(traced.holdups, plain.holdups)
