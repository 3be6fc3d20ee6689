"""Changes and branches that are mistaken or idle, and the other doors that they come through."""

import pytest

from analysis.tables.study import rival_groups
from faircoplan import (
    InputError,
    Simulation,
    least_fleet,
    load_scenario,
    plan_round,
    simulate,
    verify,
)
from tests.simcore.day.test_stepping import closure, one_a_step, stopped

WIDEN = {"resubmission": {"policy": "widen"}}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"planner": {"gama": 1}}, "changes.0.planner.gama is not a key. Did you mean 'gamma'"),
        ({"operators": {"A": {"polcy": 1}}}, "operators.A.polcy is not a key. .* 'policy'"),
        ({"restrictions": [{"cels": []}]}, "restrictions.0.cels is not a key. .* 'cells'"),
        ({"restrictions": [{"capacity": -1}]}, "changes.0.restrictions.0.capacity = -1"),
        ({"airspace": {}}, "belongs at the top level. Choose from: minutes, .*restrictions"),
    ],
)
def test_a_mistake_in_a_change_is_named_in_full(change, said):
    with pytest.raises(InputError, match=said):
        load_scenario(None, {"changes": [{"minutes": 5} | change]})


def test_a_change_needs_a_time():
    with pytest.raises(InputError, match=r"^changes\.0\.minutes is missing"):
        load_scenario(None, {"changes": [WIDEN]})


@pytest.mark.parametrize(
    ("keys", "error", "said"),
    [
        ("widen", TypeError, "not a dict of keys"),
        ({"operators.Rad.policy": "widen"}, InputError, "has no 'Rad'.* Did you mean 'Red'"),
        ({"airspace.restrictions.0.end": "01:00"}, InputError, "has no entry 0"),
    ],
)
def test_a_mistaken_branch_says_what_is_wrong(tmp_path, keys, error, said):
    day = stopped(one_a_step(tmp_path, [("A", "B", 3)] * 4, operators={"Red": {}}), 4)
    with pytest.raises(error, match=said):
        day.branch(keys)


@pytest.mark.parametrize("fleet", [{}, {"fleet__aircraft": 1}])
def test_a_change_outside_the_day_is_warned_of_however_the_day_is_stepped(tmp_path, fleet):
    def day(changes):
        return one_a_step(tmp_path, [("A", "B", 72)] * 2, changes=changes, **fleet)

    first, last = Simulation(day([])).step, simulate(day([])).flights["arrival"].max()
    scenario = day([{"minutes": 5 * step} | WIDEN for step in (first - 1, first, last, last + 1)])
    early, late = warnings = simulate(scenario).info["warnings"]
    assert early.startswith("changes.0") and "holds all day" in early
    assert late.startswith("changes.3") and "no effect" in late
    assert stopped(scenario, 500).finish().info["warnings"] == warnings


def test_a_time_before_the_day_begins_is_warned_of(tmp_path):
    day = Simulation(one_a_step(tmp_path, [("A", "B", 286), ("A", "B", 292)]))
    with pytest.warns(UserWarning, match="before the day begins"):
        day.advance("00:10")
    day.advance("24:10")
    assert day.step == 290


@pytest.mark.parametrize(("other", "count"), [("Own", 1), ("Plain", 0)])
def test_a_shared_policy_that_nobody_follows_is_warned_of(tmp_path, other, count):
    requests = [("A", "B", 3, "", "Own"), ("A", "B", 3, "", other)]
    day = stopped(one_a_step(tmp_path, requests, operators={"Own": {"policy": "backoff"}}), 3)
    warnings = day.branch(WIDEN).finish().info["warnings"]
    assert sum("resubmission.policy has no effect" in each for each in warnings) == count


def test_a_broken_day_says_where_it_broke_and_where_a_branch_goes_on(tmp_path):
    class Broken:
        def decide(self, failure):
            raise KeyError

    requests = [("A", "B", 3), ("A", "B", 8), ("A", "B", 8)]
    day = stopped(one_a_step(tmp_path, requests, resubmission__policy=Broken), 4)
    with pytest.raises(InputError, match="KeyError"):
        day.finish()
    with pytest.raises(InputError, match=r"broken off in step 7.* from step 4"):
        day.advance()


def test_the_least_fleet_counts_trips_that_a_lifted_closure_lets_fly(tmp_path):
    keys = {"airspace__restrictions": closure(), "changes": [{"minutes": 5, "restrictions": []}]}
    scenario = one_a_step(tmp_path, [("A", "B", 6)] * 3, **keys)
    assert simulate(scenario).flights["status"].to_list() == ["planned"] * 3
    assert least_fleet(scenario) == 3


def test_points_whose_changes_close_different_skies_are_no_rivals():
    keys = "changes.0.restrictions.0.capacity", "changes.0.resubmission.policy"
    values = [(0, "widen"), (0, "backoff"), (5, "widen"), (5, "backoff")]
    points = [{"keys": dict(zip(keys, each, strict=True))} for each in values]
    assert rival_groups(points) == [[0, 1], [2, 3]]


@pytest.mark.parametrize(
    ("table", "parameters"),
    [("resubmission", "parameters"), ("operators.Red", "policy_parameters")],
)
def test_another_policy_takes_none_of_the_old_ones_parameters(tmp_path, table, parameters):
    keys = {f"{table}.policy": "give-up", f"{table}.{parameters}.attempts": 3}
    day = stopped(one_a_step(tmp_path, [("A", "B", 3, "", "Red")] * 4, **keys), 2)
    for policy, departures in [("give-up", [3, 4, 5, None]), ("next-period", [3, 4, 5, 6])]:
        run = day.branch({f"{table}.policy": policy}).finish()
        assert run.flights["departure"].to_list() == departures
    tuned = day.branch({f"{table}.policy": "widen", f"{table}.{parameters}.by": 3}).finish()
    assert tuned.attempts["flexibility"].max() == 3


@pytest.mark.parametrize(
    "change", [{"resubmission": {"policy": "nope"}}, {"restrictions": [{"vertiports": ["nope"]}]}]
)
def test_what_cannot_be_loaded_is_blamed_on_its_change(tmp_path, change):
    with pytest.raises(InputError, match=r"^In the change at 00:10, .*'nope'"):
        simulate(one_a_step(tmp_path, [("A", "B", 3)], changes=[{"minutes": 10} | change]))


def test_a_written_change_of_policy_drops_the_old_parameters_too(tmp_path):
    shared = {"policy": "give-up", "parameters": {"attempts": 3}}
    changes = [{"minutes": 10, "resubmission": {"policy": "next-period"}}]
    run = simulate(one_a_step(tmp_path, [("A", "B", 3)] * 4, resubmission=shared, changes=changes))
    assert run.flights["departure"].to_list() == [3, 4, 5, 6]


def test_a_key_that_is_idle_in_a_change_is_warned_of_as_in_the_scenario(tmp_path):
    day = stopped(one_a_step(tmp_path, [("A", "B", 3)] * 2), 3)
    (warning,) = day.branch({"planner.fair_between": "operators"}).finish().info["warnings"]
    assert "only one operator" in warning


@pytest.mark.parametrize(
    ("keys", "ending"),
    [
        (
            {"airspace__restrictions": closure(start="00:10", end="02:00", notice_minutes=0)},
            "refused",
        ),
        ({"changes": [{"minutes": 20, "restrictions": closure()}]}, "cut_off"),
        (
            {"airspace__restrictions": closure(), "changes": [{"minutes": 20, "restrictions": []}]},
            "landed",
        ),
    ],
)
def test_a_single_round_heeds_what_is_known_by_its_step(tmp_path, keys, ending):
    request = {"origin": "A", "destination": "B", "departure": 5}
    run = plan_round([request], one_a_step(tmp_path, None, **keys))
    assert run.flights["ending"].item() == ending
    assert verify(run) == []
