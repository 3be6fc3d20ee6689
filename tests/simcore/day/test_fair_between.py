"""Whole days with accounts."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from faircoplan import (
    FairCoPlan,
    FirstComeFirstServed,
    delay_by,
    load_scenario,
    simulate,
    summarise,
    verify,
)
from tests.simcore.corridor import corridor

LEADS = {
    "hours": 4,
    "demand.rate": 55,
    "operators.Early.lead_minutes": 30,
    "operators.OnDemand.lead_minutes": 0,
    "planner.look_ahead": True,
    "planner.method": "fcfs",
}
FAIR = {"planner.fair_between": "operators"}
# X and Y want the same departure four times over, and X is always listed first.
RIVALS = [("A", "B", step, "", operator) for step in (1, 11, 21, 31) for operator in "XY"]


def day(keys):
    return simulate(load_scenario(overrides=keys))


def rivals(folder, **keys):
    """A has one departure a step, so one of each two flights leaves a step late."""
    roomy = {"airspace__terminal_capacity": 99, "airspace__enroute_capacity": 99}
    return simulate(corridor(folder, RIVALS, capacity=1, **roomy | keys))


@pytest.mark.parametrize("method", ["fair-coplan", "coplan", "fcfs", "central", "tfmp"])
def test_rivals_take_turns(tmp_path, method):
    # Whoever lost the last tie is the heavier, and wins the next.
    run = rivals(tmp_path, planner__method=method, planner__fair_between="operators")
    assert delay_by(run, "operator")["mean_tdc_total"].to_list() == [0.5, 0.5]
    assert summarise(run)["worst_operator_tdc_total"].item() == 0.5
    assert verify(run) == []


def test_without_accounts_the_second_in_line_always_loses(tmp_path):
    row = summarise(rivals(tmp_path)).row(0, named=True)
    assert (row["mean_tdc_total"], row["worst_operator_tdc_total"]) == (0.5, 1)


@pytest.mark.parametrize("between", [None, "operators"])
def test_a_users_planner_reads_the_burdens_of_earlier_rounds(tmp_path, between):
    seen = []

    class Reader:
        def plan(self, round):
            seen.append(
                (round.burdens, [(round.group(r), round.weight(r)) for r in round.requests])
            )
            FirstComeFirstServed().plan(round)

    rivals(tmp_path, planner__method=Reader, planner__fair_between=between)
    with_accounts = [
        ({}, [("X", 1), ("Y", 1)]),
        ({"X": 0, "Y": 1}, [("Y", 2.2), ("X", 0.5)]),
        ({"X": 0.5, "Y": 0.5}, [("X", 1), ("Y", 1)]),
    ]
    assert seen[:3] == (with_accounts if between else [({}, [(None, 1)] * 2)] * 3)


def test_accounts_close_most_of_the_gap_between_leads():
    (early, late), (fair_early, fair_late) = (
        delay_by(day(LEADS | keys), "operator")["mean_tdc_total"] for keys in ({}, FAIR)
    )
    assert fair_late < late
    assert abs(fair_late - fair_early) < (late - early) / 2


def test_no_round_sees_the_future(tmp_path):
    trips = [("A", "B", 1 + number // 3, "", "XYY"[number % 3]) for number in range(30)]
    keys = {"planner__fair_between": "operators", "planner__look_ahead": True}
    short, long = (simulate(corridor(tmp_path, trips[:count], **keys)) for count in (18, 30))
    # The first trip that only the longer day has is asked for in round 6.
    assert_frame_equal(*(run.plans.filter(pl.col("round") < 6) for run in (short, long)))
    assert short.plans["round"].max() >= 6


def test_an_objective_is_shown_no_plan_that_escapes_its_share():
    escapes = {}

    class Honest:
        def propose(self, options, random):
            plans, cheapest = options.plans(), options.cheapest()
            costs = [options.tdc(plan) + options.price(plan) for plan in plans]
            assert options.tdc(cheapest) + options.price(cheapest) == pytest.approx(min(costs))
            escapes[between] |= min(map(options.tdc, plans)) < options.tdc(cheapest)
            return cheapest

    keys = {"hours": 0.5, "planner.method": "coplan", "operators.Early.objective": Honest}
    for between in (None, "operators"):
        escapes[between] = False
        day(LEADS | keys | {"planner.fair_between": between})
    assert escapes == {None: True, "operators": False}


def test_a_slow_objective_earns_no_credit(tmp_path):
    burdens = []

    class Slowest:
        def propose(self, options, random):
            return max(options.plans(), key=options.tdc)

    class Reader(FairCoPlan):
        def plan(self, round):
            burdens.append(round.burdens)
            super().plan(round)

    keys = {"planner__method": Reader, "planner__fair_between": "operators"}
    alone = [("A", "B", step, "", "XY"[step % 2]) for step in (1, 12, 23)]
    run = simulate(corridor(tmp_path, alone, operators__Y__objective=Slowest, **keys))
    assert delay_by(run, "operator")["mean_tdc_total"].to_list() == [0, 3]
    assert burdens[-1] == {"X": 0, "Y": 0}


def test_one_operator_can_be_late(tmp_path):
    run = rivals(tmp_path, operators__X__late_share=1, operators__Y__share=1)
    missed = run.events.filter(event="missed").join(run.flights, on="flight")
    assert missed["operator"].to_list() == ["X"] * 4
    assert verify(run) == []


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (FAIR, "there is only one operator"),
        ({"planner.fairness": "worst", "planner.method": "fcfs"}, "no effect on fcfs"),
        ({"planner.fairness": "worst", "planner.gamma": 0}, "with a gamma above 0"),
    ],
)
def test_a_key_with_no_effect_is_not_ignored_in_silence(keys, warning):
    (found,) = day({"hours": 0.1} | keys).info["warnings"]
    assert warning in found
