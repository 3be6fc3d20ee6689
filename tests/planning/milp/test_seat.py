"""How often Gurobi's licence is asked for a seat, and what follows a refusal."""

import gurobipy
import gymnasium
import pytest

from faircoplan import Simulation, load_scenario, simulate
from planning.milp import seat

pytestmark = pytest.mark.gurobi

KEYS = {"hours": 0.3, "demand.rate": 50, "planner.solver": "gurobi"}


@pytest.fixture
def licence(monkeypatch):
    """The real one, but refused for the first `busy_until` seconds of a clock that is its own."""

    class Licence(gurobipy.Env):
        now = busy_until = starts = taken = 0
        refusal = "Too many sessions"

        def start(self):
            if Licence.now < Licence.busy_until:
                raise gurobipy.GurobiError(10009, Licence.refusal)
            Licence.starts, Licence.taken = Licence.starts + 1, Licence.taken + 1
            return super().start()

        def dispose(self):
            Licence.taken -= 1
            super().dispose()

    class Clock:
        def monotonic(self):
            return Licence.now

        def sleep(self, seconds):
            Licence.now += seconds

    seat.release()
    monkeypatch.setattr(gurobipy, "Env", Licence)
    for name, value in {"time": Clock(), "_keepers": set(), "_last_refused": -1e9}.items():
        monkeypatch.setattr(seat, name, value)
    yield Licence
    seat.release()


def test_a_day_waits_out_a_refusal_and_says_so_once(licence, capsys):
    licence.busy_until = 300
    assert "gurobi" in simulate(load_scenario(overrides=KEYS)).rounds["solver"]
    assert capsys.readouterr().err.count("Too many sessions. Waiting up to 360 seconds") == 1
    assert (licence.starts, licence.taken) == (1, 0)
    assert licence.now < 320


@pytest.mark.parametrize(("refusal", "waited"), [("Too many sessions", 360), ("It has expired", 0)])
def test_a_lost_licence_is_waited_for_once_if_at_all(licence, refusal, waited):
    licence.busy_until, licence.refusal = 10_000, refusal
    for _ in range(2):
        with pytest.raises(seat.NoSeat, match=f"{refusal}. Free a seat"):
            simulate(load_scenario(overrides=KEYS))
        assert licence.now == pytest.approx(waited)


def test_a_stepped_day_and_its_branches_share_one_seat(licence):
    day = Simulation(load_scenario(overrides=KEYS))
    day.advance(until=3)
    for policy in ("widen", "backoff"):
        day.branch({"resubmission.policy": policy}).finish()
    assert (licence.starts, licence.taken) == (1, 1)
    day.finish()
    assert (licence.starts, licence.taken) == (1, 0)


def test_an_environment_keeps_one_seat_for_all_its_episodes(licence):
    scenario = load_scenario(overrides=KEYS)
    with gymnasium.make("faircoplan.learning:Resubmission-v0", scenario=scenario) as environment:
        for seed in range(3):
            environment.reset(seed=seed)
            while seed != 1 and not environment.step(0)[2]:  # One episode is abandoned.
                pass
    assert (licence.starts, licence.taken) == (1, 0)


def test_a_gurobi_without_load_model_gives_the_same_day(monkeypatch):
    run = simulate(load_scenario(overrides=KEYS))
    monkeypatch.delattr(gurobipy, "loadModel", raising=False)
    assert simulate(load_scenario(overrides=KEYS)).plans.equals(run.plans)
