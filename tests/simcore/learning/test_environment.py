from functools import partial

import gymnasium
import numpy as np
import polars as pl
import pytest
from gymnasium.utils.env_checker import check_env

from faircoplan import load_scenario, run_study, simulate, summarise
from faircoplan.learning import ACTIONS, OBSERVATIONS, as_policy
from simcore.learning.environment import Resubmission
from tests.same_day import assert_same_tables
from tests.simcore.corridor import corridor
from tests.simcore.learning.episodes import made, played

BUSY = {"hours": 0.3, "demand.rate": 70, "demand.flexibility": 0}
GIVE_UP = len(ACTIONS) - 1


def four_at_once(folder, **keys):
    roomy = {"airspace__terminal_capacity": 99, "airspace__enroute_capacity": 99}
    requests = [("A", "B", 3)] * 4
    return corridor(folder, requests, capacity=1, demand__flexibility=0, **roomy, **keys)


@pytest.mark.parametrize("keys", [BUSY, {"hours": 0.1, "demand.rate": 5}])
def test_it_passes_the_checker_even_if_nobody_is_refused(keys):
    check_env(made(load_scenario(None, keys)).unwrapped)


@pytest.mark.parametrize(("action", "policy"), [(0, "next-period"), (1, "widen")])
def test_a_constant_action_is_the_built_in_policy(action, policy):
    _, run = played(made(load_scenario(None, BUSY)), lambda _: action, seed=3)
    keys = {"policy": policy, "parameters": {"widest": 5} if action else {}}
    expected = simulate(load_scenario(None, BUSY | {"replication": 3, "resubmission": keys}))
    assert_same_tables(run, expected)


def test_each_step_on_the_ground_is_charged_as_it_is_chosen(tmp_path):
    # One leaves at each step, so there are 3 + 2 + 1 refusals, and each costs a step.
    env = made(four_at_once(tmp_path))
    seen = dict(zip(OBSERVATIONS, env.reset(seed=0)[0], strict=True))
    assert [seen[name] for name in ("failures", "steps_lost", "queue")] == [1, 1, 3]
    assert [seen[f"free_departures_{ahead}"] for ahead in range(4)] == [1] * 4
    assert played(env, lambda _: 0)[0] == [-1] * 6


@pytest.mark.parametrize("drain_hours", [0, 12])
def test_giving_up_is_charged_at_once_and_costs_more_than_any_wait(tmp_path, drain_hours):
    env = made(four_at_once(tmp_path, drain_hours=drain_hours))
    rewards, _ = played(env, lambda _: GIVE_UP)
    assert rewards == [-env.unwrapped.penalty] * 3
    for action in range(GIVE_UP):
        patient, run = played(env, lambda _, action=action: action)
        assert sum(patient) >= sum(rewards)
        assert run.flights["tdc_total"].max() < env.unwrapped.penalty


def test_an_agent_sees_nothing_of_later_requests_or_closures(tmp_path):
    later = [{"vertiports": ["A"], "start": "00:20", "end": "01:00", "notice_minutes": 0}]
    seen = []
    for keys in ({}, {"airspace__restrictions": later}):
        seen.append(made(four_at_once(tmp_path, **keys)).reset(seed=0)[0])
    assert np.array_equal(*seen)


def test_an_operator_with_its_own_policy_is_not_the_agents():
    operators = {"Mine": {}, "Rival": {"policy": "next-period"}}
    _, run = played(made(load_scenario(None, BUSY | {"operators": operators})), lambda _: GIVE_UP)
    assert set(run.flights.filter(ending="gave_up")["operator"]) == {"Mine"}
    assert run.flights.filter(operator="Rival")["attempts"].max() > 1


@pytest.mark.parametrize("action", [-1, len(ACTIONS), 0.5, None])
def test_a_bad_action_is_refused_and_the_day_goes_on(tmp_path, action):
    env = made(four_at_once(tmp_path)).unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match="from 0 to 9"):
        env.step(action)
    assert env.step(0)[1] == -1


@pytest.mark.parametrize("is_spawned", [False, pytest.param(True, marks=pytest.mark.wide)])
def test_days_side_by_side_are_the_days_alone(is_spawned):
    make = partial(made, load_scenario(None, BUSY))
    spawned = partial(gymnasium.vector.AsyncVectorEnv, context="spawn")
    envs = (spawned if is_spawned else gymnasium.vector.SyncVectorEnv)([make, make])
    envs.reset(seed=[4, 5])
    totals, runs = np.zeros(2), {}
    while len(runs) < 2:
        _, rewards, ended, _, infos = envs.step(np.zeros(2, int))
        totals += rewards * [number not in runs for number in range(2)]
        runs = {number: infos["run"][number] for number in ended.nonzero()[0].tolist()} | runs
    envs.close()
    for number, run in runs.items():
        assert_same_tables(run, simulate(load_scenario(None, BUSY | {"replication": 4 + number})))
        assert totals[number] == pytest.approx(-run.flights["tdc_total"].sum())


def test_an_agent_acts_in_a_study_as_it_did_in_the_environment(tmp_path):
    weights = np.random.default_rng(1).normal(size=(GIVE_UP, len(OBSERVATIONS)))
    agents = [lambda seen: np.argmax(weights @ seen), lambda _: 0]
    sweep = {"resubmission.policy": [as_policy(agent) for agent in agents]}
    study = run_study(None, BUSY | {"study.replications": 1}, sweep=sweep, out=tmp_path, jobs=1)
    runs = (played(made(load_scenario(None, BUSY)), agent)[1] for agent in agents)
    expected = pl.concat(map(summarise, runs))["mean_tdc_total"]
    assert study.days["mean_tdc_total"].to_list() == expected.to_list()
    assert expected.n_unique() == 2


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"operators.Own.policy": "widen"}, "never asked"),
        ({"changes": [{"minutes": 10, "resubmission": {"policy": "widen"}}]}, "changes.0 replaces"),
    ],
)
def test_an_agent_that_the_scenario_passes_over_is_warned_of(keys, said):
    with pytest.warns(UserWarning, match=said):
        Resubmission(load_scenario(None, BUSY | keys))


def test_a_dict_is_no_scenario():
    with pytest.raises(TypeError, match="load_scenario"):
        Resubmission(BUSY)
