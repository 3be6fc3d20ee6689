"""Most days here have one departure a step from A, so the queue can be followed by hand."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from faircoplan import GiveUp, InputError, Retry, load_scenario, simulate, verify
from simcore.behaviour.policies import POLICIES
from tests.simcore.corridor import one_a_step

EXAMPLE = Path(__file__).parents[3] / "runs" / "patient_policy.py"
THREE_THEN_ONE = [("A", "B", 5)] * 3 + [("A", "B", 5.01)]


def departures(folder, policy, requests=THREE_THEN_ONE, **keys):
    run = one_a_step(folder, requests, resubmission__policy=policy, **keys)
    assert verify(run) == []
    return run, run.flights["departure"].to_list()


def test_next_period_goes_ahead_of_new_requests(tmp_path):
    run, found = departures(tmp_path, "next-period")
    assert found == [5, 6, 7, 8]
    assert run.flights["attempts"].to_list() == [1, 2, 3, 3]
    assert run.flights["tdc_total"].to_list() == [0, 1, 2, 2]
    assert run.attempts["cause"].drop_nulls().unique().to_list() == ["origin_full"]


def test_own_round_runs_two_rounds_in_a_step(tmp_path):
    run, found = departures(tmp_path, "own-round")
    assert found == [5, 6, 7, 8]
    rounds = (
        run.attempts.join(run.rounds, on="round").filter(step=5).group_by("round").agg("flight")
    )
    assert rounds.sort("round")["flight"].to_list() == [[1, 2], [3]]


def test_no_priority_lets_an_earlier_new_request_pass(tmp_path):
    _, found = departures(tmp_path, "no-priority")
    assert found[3] == 6
    assert sorted(found) == [5, 6, 7, 8]


def test_backoff_doubles_its_wait(tmp_path):
    _, found = departures(
        tmp_path,
        "backoff",
        [("A", "B", 5)] * 4,
        resubmission__parameters={"jitter": 0, "longest": 6},
    )
    assert found == [5, 5 + 2, 5 + 2 + 4, 5 + 2 + 4 + 6]
    _, jittered = departures(tmp_path, "backoff", [("A", "B", 5)] * 4)
    assert jittered != found


def test_widen_adds_flexibility(tmp_path):
    run, _ = departures(tmp_path, "widen", [("A", "B", 5)] * 5)
    assert run.attempts.filter(flight=4)["flexibility"].to_list() == [0, 1, 2]


def test_first_free_asks_for_the_first_step_with_a_plan(tmp_path):
    closure = [{"vertiports": ["A"], "end": "01:00"}]
    run, found = departures(tmp_path, "first-free", [("A", "B", 5)], airspace__restrictions=closure)
    assert found == [12]
    assert run.attempts["requested_departure"].to_list() == [5, 12]


@pytest.mark.parametrize(
    ("policy", "keys", "flown", "reason"),
    [
        ("give-up", {}, 3, "gave up"),
        ("next-period", {"resubmission__max_attempts": 2}, 2, "gave up: attempt limit"),
        ("own-round", {"resubmission__max_wait_minutes": 15}, 4, "gave up: waiting limit"),
    ],
)
def test_giving_up(tmp_path, policy, keys, flown, reason):
    run, _ = departures(tmp_path, policy, [("A", "B", 5)] * 6, **keys)
    assert run.flights["reason"].to_list() == [None] * flown + [reason] * (6 - flown)


@pytest.mark.parametrize("policy", [*POLICIES, f"{EXAMPLE}:Patient"])
def test_every_policy_gives_a_sound_busy_day(policy):
    keys = {"hours": 0.3, "demand.rate": 80, "demand.flexibility": 1, "resubmission.policy": policy}
    run = simulate(load_scenario(overrides=keys), trace=True)
    assert run.flights["attempts"].max() > 1
    assert verify(run) == []


class Counting:
    def __init__(self):
        self.calls = 0

    def decide(self, failure):
        self.calls += 1
        assert failure.airspace.free_departures(failure.origin, failure.attempt.departure) == 0
        assert failure.airspace.free_in_sector(0, 2, 0) == 99
        return Retry(departure=np.int64(20 + self.calls)) if self.calls < 3 else GiveUp()


def test_a_policy_object_starts_every_day_afresh(tmp_path):
    policy = Counting()
    for _ in range(2):
        _, found = departures(tmp_path, policy, [("A", "B", 5)] * 4)
        assert found == [5, 21, 22, None]


def test_a_policy_loads_from_a_file_or_a_module(tmp_path, monkeypatch):
    (tmp_path / "my_waits.py").write_text(
        "from dataclasses import dataclass\nfrom faircoplan import Retry\n"
        "@dataclass\nclass Wait:\n    steps: int\n"
        "    def decide(self, failure): return Retry(after=self.steps)\n"
    )
    monkeypatch.chdir(tmp_path)
    for name in ("my_waits.py:Wait", "my_waits:Wait"):
        keys = {"resubmission__parameters": {"steps": 3}}
        assert departures(tmp_path, name, [("A", "B", 5)] * 2, **keys)[1] == [5, 8]


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("1 / 0", r"ZeroDivisionError.*bad.py, line 3"),
        ("None", "returned None"),
        ("Retry", "not Retry"),
        ("Retry(after=0)", "after is 0"),
        ("Retry(after=float('nan'))", "after is nan"),
        ("Retry(departure=7.5)", "whole number"),
        ("Retry(flexibility=-1)", "flexibility is -1"),
        ("Retry(priority='high')", "priority is 'high'"),
        ("setattr(failure.attempt, 'step', 0)", "FrozenInstanceError"),
        ("exit()", "SystemExit"),
    ],
)
def test_a_faulty_policy_is_named_with_its_flight(tmp_path, body, complaint):
    file = tmp_path / "bad.py"
    file.write_text(
        f"from faircoplan import Retry\nclass Bad:\n def decide(self, failure): return {body}"
    )
    with pytest.raises(InputError, match=rf"bad.py:Bad' failed on flight 1: .*{complaint}"):
        departures(tmp_path, f"{file}:Bad")


@pytest.mark.parametrize(
    "retry", [Retry(after=1e300), Retry(departure=10**30), Retry(arrival=10**30)]
)
def test_a_policy_that_asks_for_the_far_future_ends_its_flight(tmp_path, retry):
    class Never:
        def decide(self, failure):
            return retry

    run, found = departures(tmp_path, Never, [("A", "B", 5)] * 2)
    assert found == [5, None]
    assert run.flights.select(pl.col("reason").is_not_null().sum()).item() == 1


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"policy": "back-off"}, "Did you mean 'backoff'"),
        ({"policy": "missing.py:X"}, "there is no file"),
        ({"policy": f"{EXAMPLE}:Patent"}, "Did you mean 'Patient'"),
        ({"policy": "json:JSONDecoder"}, "no method 'decide'"),
        ({"policy": "backoff", "parameters": {"facter": 2}}, "Did you mean 'factor'"),
        ({"policy": "backoff", "parameters": {"factor": 0}}, "factor = 0: .* 1"),
        ({"parameters": {"factor": 2}}, "It takes none"),
    ],
)
def test_a_policy_that_cannot_start_says_why(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(load_scenario(overrides={"resubmission": keys}))
