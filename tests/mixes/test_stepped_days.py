"""Any mix of features can be stepped, branched and played."""

import os
from random import Random

import polars as pl
import pytest

from faircoplan import Simulation, load_scenario, simulate, verify
from faircoplan.learning import ACTIONS, as_policy
from simcore.behaviour.policies import POLICIES
from simcore.day.actors import PLANNERS
from tests.mixes import features
from tests.same_day import assert_same_tables
from tests.sampling import sampled
from tests.simcore.learning.episodes import made, played

pytestmark = pytest.mark.parametrize(
    "seed", sampled(range(int(os.environ.get("MIXES", 12))), quick=3)
)


def test_a_stepped_day_is_the_day_and_a_branch_keeps_its_past(seed):
    random = Random(seed)
    keys = features.mixed_keys(random)
    day = Simulation(scenario := load_scenario(None, keys))
    day.advance(step := random.randint(2, 6))
    caps = keys["airspace"]["restrictions"]
    changes = {
        "planner.method": random.choice(list(PLANNERS)),
        "planner.look_ahead": random.random() < 0.5,
        "resubmission.policy": random.choice(list(POLICIES)),
        "operators.Police.policy": "widen",
        "airspace.restrictions": [*caps[1:], {"vertiports": ["P1"], "end": "00:50"}],
    }
    branch = day.branch(changes).finish()
    while not day.finished:
        day.advance()
    assert_same_tables(run := day.finish(), simulate(scenario))

    def past(each):
        earlier = each.rounds.filter(pl.col("step") < step)["round"].implode()
        rows = (
            table.filter(pl.col("round").is_in(earlier)) for table in (each.attempts, each.plans)
        )
        return [table.drop("held_until", strict=False).rows() for table in rows]

    assert past(branch) == past(run)
    assert verify(branch) == []


def test_rewards_add_up_and_an_agent_is_the_same_as_a_policy(seed):
    def agent(observation):
        return int(observation.sum()) % len(ACTIONS)

    keys = features.mixed_keys(Random(seed))
    rewards, run = played(env := made(load_scenario(None, keys)), agent)
    if run.has_fleet:
        trips, delays = run.passengers, run.passengers.filter(status="flown")["wait"]
    else:
        trips, delays = run.trips, run.trips.filter(status="planned")["tdc_total"]
    lost = trips.height - len(delays)
    assert sum(rewards) == pytest.approx(-delays.sum() - lost * env.unwrapped.penalty)
    assert (delays < env.unwrapped.penalty).all()
    policy = {"resubmission.policy": as_policy(agent)}
    assert_same_tables(run, simulate(load_scenario(None, keys | policy)))
