"""Stepping and branching, against days solved by hand and scenarios that say the same thing."""

import html
import random
import re

import polars as pl
import pytest

from analysis.tables import endings
from faircoplan import (
    FairCoPlan,
    FirstComeFirstServed,
    GiveUp,
    InputError,
    Retry,
    Simulation,
    load_run,
    load_scenario,
    run_study,
    save_run,
    simulate,
    summarise,
    verify,
    write_report,
)
from tests.same_day import assert_same_tables
from tests.simcore.corridor import corridor

BUSY = {"hours": 0.5, "demand.rate": 70, "demand.flexibility": 0}
ROOMY = {"airspace__terminal_capacity": 99, "airspace__enroute_capacity": 99}


def one_a_step(folder, requests, **keys):
    return corridor(folder, requests, capacity=1, demand__flexibility=0, **ROOMY, **keys)


def stopped(scenario, until):
    day = Simulation(scenario)
    day.advance(until)
    return day


def closure(**times):
    return [{"vertiports": ["A"], **times}]


def test_the_queue_and_the_plans_are_those_before_the_steps_round(tmp_path):
    # Four ask for step 3, and A sends off one a step. Rounds 2 and 3 have filed two.
    day = stopped(one_a_step(tmp_path, [("A", "B", 3)] * 4), "00:20")
    assert (day.step, day.finished) == (4, False)
    assert day.queue.select("flight", "requested_departure", "departure", "attempts").rows() == [
        (2, 3, 5, 2),
        (3, 3, 5, 2),
    ]
    assert day.plans.filter(name="A").select("flight", "step").rows() == [(0, 3), (1, 4)]
    day.advance()
    assert (day.step, day.queue["flight"].to_list()) == (5, [3])
    run = day.finish()
    assert day.finished and day.finish() is run and day.queue.is_empty()
    assert day.step == run.flights["arrival"].max() + 1


def test_a_fleets_parties_can_be_seen_waiting(tmp_path):
    day = stopped(one_a_step(tmp_path, [("A", "B", 3)] * 3, fleet__aircraft=1), 5)
    assert day.waiting["party"].to_list() == [1, 2]


@pytest.mark.parametrize(
    ("until", "said"), [(3, "has passed"), (4.5, "whole"), ("x", "not a time")]
)
def test_a_time_that_cannot_be_reached_is_refused(tmp_path, until, said):
    with pytest.raises(InputError, match=f"until.*{said}"):
        stopped(one_a_step(tmp_path, [("A", "B", 3)] * 4), 4).advance(until)


def test_a_day_that_a_plug_in_broke_off_does_not_go_on_but_can_be_mended(tmp_path):
    class Broken:
        def decide(self, failure):
            raise KeyError

    day = Simulation(one_a_step(tmp_path, [("A", "B", 3)] * 2, resubmission__policy=Broken))
    with pytest.raises(InputError, match="KeyError"):
        day.finish()
    with pytest.raises(InputError, match="broken off"):
        day.finish()
    mended = day.branch({"resubmission.policy": "next-period"}).finish()
    assert mended.flights["departure"].to_list() == [3, 4]


def test_a_branchs_policy_answers_from_its_step_on(tmp_path):
    day = stopped(one_a_step(tmp_path, [("A", "B", 3)] * 5), 4)
    other = day.branch({"resubmission.policy": "give-up", "resubmission.parameters.attempts": 1})
    assert other.finish().flights["departure"].to_list() == [3, 4, 5, None, None]
    assert day.finish().flights["departure"].to_list() == [3, 4, 5, 6, 7]


def test_a_branchs_planner_is_a_planner_that_switches_at_that_step():
    class Switch:
        def plan(self, round):
            (FirstComeFirstServed() if round.step < 3 else FairCoPlan()).plan(round)

    day = stopped(load_scenario(None, BUSY | {"planner.method": "fcfs"}), 3)
    run = day.branch({"planner.method": "fair-coplan"}).finish()
    assert_same_tables(run, simulate(load_scenario(None, BUSY | {"planner.method": Switch})))
    assert verify(run) == []
    assert_same_tables(run, simulate(load_scenario(None, run.scenario)))


def test_what_a_branch_leaves_alone_keeps_what_it_has_learned():
    class Tiring:
        asked = 0

        def decide(self, failure):
            self.asked += 1
            return Retry() if self.asked < 25 else GiveUp()

    keys = {"planner": {"look_ahead": True, "fair_between": "origins"}}
    day = stopped(load_scenario(None, BUSY | keys | {"resubmission.policy": Tiring}), 3)
    other = day.branch({"planner.gamma": 1.0, "resubmission.policy": Tiring})
    assert_same_tables(other.finish(), day.finish())


def test_a_branchs_closure_is_one_announced_at_that_step():
    cap = {"vertiports": ["Hub NW", "Hub SE"], "start": "00:25", "end": "00:45"}
    run = stopped(load_scenario(None, BUSY), "00:20").branch({"airspace.restrictions": [cap]})
    announced = BUSY | {"airspace.restrictions": [cap | {"notice_minutes": 5}]}
    assert_same_tables(run.finish(), simulate(load_scenario(None, announced)))
    assert run.finish().events.height


@pytest.mark.parametrize(
    ("end", "keys", "leaves"),
    [
        ("01:00", {"airspace.restrictions": []}, 7),
        ("01:00", {"airspace.restrictions.0.end": "00:45"}, 9),
        ("01:00", {"airspace.restrictions.0.end": "01:15"}, 15),
        ("99:00", {"airspace.restrictions": []}, 7),
    ],
)
def test_a_closure_in_force_can_be_lifted_or_given_another_end(tmp_path, end, keys, leaves):
    shut = closure(start="00:10", end=end)
    day = stopped(one_a_step(tmp_path, [("A", "B", 3)], airspace__restrictions=shut), 6)
    run = day.branch(keys).finish()
    assert run.flights["departure"].item() == leaves
    assert run.restrictions.sort("first_step")["first_step", "last_step"].row(0) == (2, 5)
    assert run.lifted["first_step", "lifted_step"].rows() == [(6, 6)]
    assert verify(run) == []


@pytest.mark.parametrize(
    "keys",
    [
        {"seed": 2},
        {"demand.scale": 2},
        {"planner.alpha": 1},
        {"planner.horizon": 30},
        {"airspace.enroute_capacity": 2},
        {"disruptions.cancel_share": 0.5},
        {"operators.New.share": 2},
        {"airspace.restrictions": closure(start="00:05")},
    ],
)
def test_a_key_that_would_rewrite_the_past_is_refused_by_name(tmp_path, keys):
    with pytest.raises(InputError, match=f"^{next(iter(keys))}.* the past"):
        stopped(one_a_step(tmp_path, [("A", "B", 3)] * 4), 4).branch(keys)


def test_a_past_that_does_not_repeat_is_not_passed_off_as_the_same():
    class Unseeded:
        def decide(self, failure):
            return Retry(after=1 + 3 * random.random(), flexibility=random.randrange(4))

    with pytest.raises(InputError, match="did not repeat"):
        stopped(load_scenario(None, BUSY | {"resubmission.policy": Unseeded}), 6).branch()


def test_a_branch_of_a_branch_saves_and_repeats_from_its_report_and_in_a_study(tmp_path):
    policy = {"policy": "widen", "parameters": {"by": 2}}
    keys = BUSY | {"resubmission": policy, "planner.quota": 20}
    day = stopped(load_scenario(None, keys), 2)
    day = day.branch({"resubmission": {"policy": "backoff", "parameters": {}}})
    day.advance(4)
    day = day.branch({"planner.quota": None, "airspace.restrictions": [{"cells": [[7, 7]]}]})
    run = load_run(save_run(day.finish(), tmp_path / "run"))
    assert verify(run) == [] and run.lifted is not None
    assert "From 00:10, resubmission.policy = 'backoff'" in run.info["notes"][0]
    assert run.info["notes"][1].endswith("= None, and a new list replaces airspace.restrictions.")
    write_report(tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    recipe = next(
        text for text in re.findall(r"<pre.*?>(?:<code.*?>)?(.*?)<", page, re.S) if "seed" in text
    )
    (tmp_path / "again.toml").write_text(html.unescape(recipe))
    assert_same_tables(run, simulate(load_scenario(tmp_path / "again.toml")))
    (tmp_path / "again.toml").write_text(html.unescape(recipe).replace("replication = 0", ""))
    study = run_study(
        tmp_path / "again.toml", {"study.replications": 1}, out=tmp_path / "s", jobs=1
    )
    assert study.days["mean_tdc_total"].item() == summarise(run)["mean_tdc_total"].item()


def test_each_operator_may_have_its_own_policy_and_parameters(tmp_path):
    requests = [("A", "B", 3, "", name) for name in ("First", "Own", "Tuned", "Plain", "Plain")]
    operators = {"Own": {"policy": "next-period"}, "Tuned": {"policy_parameters": {"attempts": 2}}}
    shared = {"policy": "give-up", "parameters": {"attempts": 1}}
    run = simulate(one_a_step(tmp_path, requests, operators=operators, resubmission=shared))
    assert run.flights["departure", "attempts"].rows() == [
        *((3, 1), (4, 2), (None, 2), (None, 1), (None, 1))
    ]


def test_a_policy_sees_the_queue(tmp_path):
    seen = []

    class Counting:
        def decide(self, failure):
            seen.append(failure.queue)
            return Retry()

    simulate(one_a_step(tmp_path, [("A", "B", 3)] * 4, resubmission__policy=Counting))
    assert seen == [3, 3, 3, 2, 2, 1]


def test_rewording_a_reason_changes_no_measure(monkeypatch):
    keys = {"fleet": {"aircraft": 20, "patience_minutes": 10}, "resubmission.max_attempts": 1}
    scenario = load_scenario(None, BUSY | keys)
    run = simulate(scenario)
    monkeypatch.setattr(endings, "_REASONS", dict.fromkeys(endings._REASONS, "in other words"))
    reworded = simulate(scenario)
    assert set(reworded.passengers["reason"]) == {None, "in other words"}
    assert verify(reworded) == []
    untimed = pl.exclude("^.*_seconds$")
    assert summarise(run).select(untimed).equals(summarise(reworded).select(untimed))
