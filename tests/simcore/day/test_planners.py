"""Planners of one's own, ours as their parts, and looking ahead."""

import math
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from faircoplan import (
    Central,
    FairCoPlan,
    FirstComeFirstServed,
    InputError,
    Plan,
    Tfmp,
    delays,
    load_scenario,
    plan_round,
    simulate,
    summarise,
    verify,
)
from tests.sampling import sampled
from tests.simcore.corridor import corridor

BUSY = {"hours": 0.5, "demand.rate": 70, "demand.flexibility": 2}


def day(method, **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return simulate(load_scenario(overrides=BUSY | {"planner.method": method} | keys), trace=True)


def planner(plan):
    return type("Mine", (), {"plan": lambda self, round: plan(round)})


def first_come(round):
    for request in round.requests:
        if plan := round.options(request).cheapest():
            round.file(request, plan)


@pytest.mark.parametrize("look_ahead", sampled([False, True]))
@pytest.mark.parametrize(
    ("ours", "plan"),
    [
        ("fcfs", first_come),
        ("fcfs", FirstComeFirstServed().plan),
        ("central", Central().plan),
        ("tfmp", Tfmp().plan),
        ("fair-coplan", FairCoPlan().plan),
        ("coplan", FairCoPlan(gamma=0).plan),
    ],
)
def test_our_planners_have_no_privilege_over_a_users(ours, plan, look_ahead):
    built_in, own = (day(m, planner__look_ahead=look_ahead) for m in (ours, planner(plan)))
    assert_frame_equal(built_in.paths, own.paths)
    assert_frame_equal(built_in.attempts, own.attempts)
    assert verify(built_in) == verify(own) == []


def test_planners_can_share_a_round():
    def plan(round):
        Central().plan(round.only(round.requests[-3:]))
        FairCoPlan().plan(round.only(round.requests[::2]))
        FairCoPlan(gamma=3).plan(round)
        FirstComeFirstServed().plan(round)

    run = day(planner(plan))
    assert verify(run) == []
    assert 0 < run.proposals["flight"].n_unique() < run.flights.height


def test_offers_that_nobody_looks_at_change_nothing():
    scenario = load_scenario(overrides={"hours": 1, "demand.rate": 25})
    traced, plain = simulate(scenario, trace=True), simulate(scenario)
    assert_frame_equal(traced.paths, plain.paths)
    assert (plain.rounds["step1_settled_by"] != traced.rounds["step1_settled_by"]).any()
    assert verify(traced) == []


def test_a_planner_sees_the_room_the_moves_and_what_is_filed(tmp_path):
    seen = []

    def plan(round):
        places = round.airspace
        a, b = places.vertiport("A"), places.vertiport("B")
        assert [places.kind(p) for p in places.places] == [
            *("terminal", "enroute", "terminal", "vertiport", "vertiport")
        ]
        assert [places.moves(p) for p in (a, 1, 2, 3)] == [[1], [2, a], [1, 3], [2, b]]
        assert (places.capacity(a), places.capacity(2), places.distance(a, b)) == (12, 1, 4)
        for request in round.requests:
            plan = round.options(request).cheapest()
            crossing = plan.departure + plan.resources.index(2)
            before = round.room(2, crossing), round.room(b, plan.arrival, arriving=True)
            round.file(request, plan)
            after = round.room(2, crossing), round.room(b, plan.arrival, arriving=True)
            seen.append((round.minutes, before, after, sorted(round.filed), round.waiting))

    simulate(corridor(tmp_path, [("A", "B", 1), ("A", "B", 30)], planner__method=planner(plan)))
    assert seen == [(0, (1, 1000), (0, 999), [0], []), (145, (1, 1000), (0, 999), [1], [])]


def twice(round, request, plan):
    round.file(request, plan)
    round.file(request, plan)


@pytest.mark.parametrize(
    ("misdeed", "complaint"),
    [
        (lambda r, q, p: r.file(q, replace(p, departure=p.departure + 9)), "flight 0.*window"),
        (
            lambda r, q, p: r.file(
                q, Plan(1, (q.origin, *[3] * (len(p.resources) - 2), q.destination))
            ),
            "flight 0.*not adjacent",
        ),
        (lambda r, q, p: r.file(q, Plan(1, (q.origin, -7, 10**9, 3, q.destination))), "flight 0"),
        (lambda r, q, p: r.file(q, None), "flight 0.*not a Plan"),
        (twice, "flight 0.*already has one"),
        (lambda r, q, p: r.file(replace(q, flexibility=9), p), "flight=0.*not one of this round's"),
        (lambda r, q, p: r.options(q).cheapest(lambda *_: math.nan), "price of place.*is nan"),
        (lambda r, q, p: r.options(q).cheapest({"A": 1}), "key 'A'"),
        (lambda r, q, p: r.room(0, 1), "no place 0"),
        (lambda r, q, p: [p], "returned a value"),
        (lambda r, q, p: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_misdeed_stops_the_day_and_names_the_planner(tmp_path, misdeed, complaint):
    def plan(round):
        request = round.requests[0]
        return misdeed(round, request, round.options(request).cheapest())

    with pytest.raises(InputError, match=f"planner.method = 'Mine .*step 0.*{complaint}"):
        simulate(corridor(tmp_path, [("A", "B", 1)], planner__method=planner(plan)))


def test_plans_that_do_not_fit_together_are_refused(tmp_path):
    def plan(round):
        plans = [round.options(request).cheapest() for request in round.requests]
        for request, plan in zip(round.requests, plans, strict=True):
            round.file(request, plan)

    scenario = corridor(tmp_path, [("A", "B", 1)] * 2, capacity=2, planner__method=planner(plan))
    with pytest.raises(InputError, match=r"flight \d is refused: it exceeds the capacity of r0c2"):
        plan_round([{"origin": "A", "destination": "B", "departure": 1}] * 4, scenario)


def test_what_a_planner_passes_over_resubmits(tmp_path):
    def plan(round):
        if round.step >= 2:
            first_come(round)

    run = simulate(corridor(tmp_path, [("A", "B", 1)], planner__method=planner(plan)))
    assert run.attempts["cause"].to_list() == ["passed_over", "passed_over", None]
    assert run.flights["tdc_total"].to_list() == [2]
    assert verify(run) == []


def test_parameters_are_for_a_planner_of_ones_own(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from faircoplan import FairCoPlan\nclass Fixed(FairCoPlan): ...\n"
    )
    own = day(f"{tmp_path}/mine.py:Fixed", planner__parameters={"gamma": 0})
    assert_frame_equal(own.paths, day("coplan").paths)
    assert "no effect on fcfs" in day("fcfs", planner__parameters={"gamma": 0}).info["warnings"][0]


@pytest.mark.parametrize("method", ["fair-coplan", "fcfs", "central"])
def test_prices_come_from_the_past_and_are_no_part_of_the_tdc(method, tmp_path):
    whole = day(method, planner__look_ahead=True, hours=0.75)
    trips = whole.flights.select("origin", "destination", departure="requested_departure")
    runs = []
    for name, table in (("all", trips), ("early", trips.filter(pl.col("departure") <= 6))):
        table.write_csv(tmp_path / f"{name}.csv")
        demand = {"requests": tmp_path / f"{name}.csv", "time_unit": "steps"}
        planner = {"method": method, "look_ahead": True}
        runs.append(simulate(load_scenario(overrides={"demand": demand, "planner": planner})))
    early = [
        run.paths.join(run.flights.filter(pl.col("settled") <= 5), on="flight", how="semi")
        for run in runs
    ]
    assert early[0].height > 100
    assert_frame_equal(*early)
    assert not whole.paths.equals(day(method, hours=0.75).paths)
    found = delays(whole)
    assert_frame_equal(
        found.select("tdc_total"),
        found.select(tdc_total=pl.col("ground_delay") + 0.3 * pl.col("airborne_delay")),
    )


@pytest.mark.wide
def test_looking_ahead_lowers_the_delay_of_a_busy_day_but_not_below_the_floor():
    keys = {"hours": 1.5, "demand__rate": 60, "demand__flexibility": 3}
    blind = summarise(day("fair-coplan", planner__hindsight=True, **keys)).row(0, named=True)
    seeing = summarise(day("fair-coplan", planner__look_ahead=True, **keys)).row(0, named=True)
    assert 0 < blind["floor_tdc_total"] < seeing["mean_tdc_total"] < blind["mean_tdc_total"]
    assert seeing["floor_tdc_total"] is None


@pytest.mark.parametrize(("flexibility", "is_warned"), [(60, True), (15, False)])
def test_a_crowded_round_of_wide_windows_says_what_would_shorten_it(
    tmp_path, flexibility, is_warned
):
    keys = {"demand__flexibility": flexibility, "planner__method": "fcfs"}
    run = simulate(corridor(tmp_path, [("A", "B", 1)] * 20, **keys))
    assert ("lower demand.flexibility" in "".join(run.info["warnings"])) == is_warned
