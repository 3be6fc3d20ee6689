"""The command, Python and a study agree, and what a search returns meets its target when run."""

import pytest

from faircoplan import InputError, find_capacity, load_scenario, run_study, simulate, summarise
from tests.sampling import wide

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICKLY = {"replications": 2, "jobs": 1}


@pytest.fixture
def shuttle(tmp_path):
    """Three passengers leave A at 06:00 and two at 07:00, and none will wait."""
    (tmp_path / "ports.csv").write_text("name,row,col,aircraft\nA,0,0,1\nB,0,3,0\n")
    trips = "A,B,06:00\n" * 3 + "A,B,07:00\n" * 2
    (tmp_path / "trips.csv").write_text(f"origin,destination,departure\n{trips}")
    file = tmp_path / "scenario.toml"
    file.write_text("""
        airspace = { vertiports = "ports.csv", terminal_capacity = 99, enroute_capacity = 99 }
        demand.requests = "trips.csv"
        planner = { solver = "highs", method = "fcfs" }
        fleet = { aircraft = 1, patience_minutes = 0, turnaround_minutes = 600 }
    """)
    return file


def test_every_door_leaves_out_the_warm_up_and_gives_the_cautions(shuttle, cli, tmp_path):
    # The first three take three aircraft for good, so a fourth serves half of those measured.
    shuttle.write_text(shuttle.read_text() + "study = { warm_up_minutes = 30, replications = 2 }")
    question = {"vary": "fleet.aircraft", "target": "share_served >= 0.5"}
    with pytest.warns(UserWarning, match="not all served"):
        found = find_capacity(shuttle, **question, **QUICKLY)
    assert found.estimate == 4 and found.levels.filter(level=4)["mean"].item() == 0.5
    flags = [part for name, value in (question | QUICKLY).items() for part in (f"--{name}", value)]
    printed = " ".join(cli("capacity", shuttle, *flags)[1].split())
    assert "fleet.aircraft = 4," in printed and all(each in printed for each in found.cautions)

    keys = {"fleet.aircraft": 4, "study.targets": ["share_planned >= 0.99"]}
    study = run_study(shuttle, keys, out=tmp_path / "out", jobs=1)
    assert study.days["share_served"].to_list() == [0.5, 0.5]
    assert "share_planned >= 0.99, 50.0% of the trips were not served" in " ".join(study.cautions)
    assert "saved by a version" not in " ".join(study.cautions)
    study.info["format"] = 3
    assert "saved by a version" in " ".join(study.cautions)
    with pytest.warns(UserWarning, match="warm_up_minutes, which is ignored here"):
        load_scenario(shuttle)


@pytest.mark.parametrize(
    ("vary", "target", "keys", "least", "most"),
    [
        # Nobody fills four seats, so each waits for the whole pooling time: 2 steps in 10 minutes.
        ("fleet.pool_minutes", "mean_passenger_wait <= 2.5", {"fleet.seats": 4}, 10, 10),
        # Below 48 km/h a 4 km cell takes two steps, so dwells of 1 or 2 become 2 or 4.
        wide("airspace.cruise_kmh", "is_slow <= 0.2", {"airspace.cruise_kmh": 70}, 48, 48.3),
    ],
)
def test_a_key_that_is_rounded_is_met_at_the_edge_of_a_step(
    shuttle, vary, target, keys, least, most
):
    ample = {"fleet.aircraft": 5, "fleet.patience_minutes": None}
    scenario = load_scenario(shuttle, ample | keys)
    found = find_capacity(scenario, vary=vary, target=target, measures=[is_slow], **QUICKLY)
    assert least <= found.estimate <= most
    assert found.low <= found.estimate <= found.high < found.low + 0.3
    run = simulate(load_scenario(shuttle, ample | keys | {vary: found.estimate}))
    day = summarise(run).with_columns(is_slow=is_slow(run))
    assert found.goal.is_met(day[found.goal.measure].item())


def is_slow(run):
    return (run.path_dwell["steps"] > 2).any()


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"vary": "fleet.seats"}, "has no fleet"),
        ({"target": "mean_passenger_wait_minutes <= 5"}, "has no fleet"),
        ({"vary": "disruptions.late_minutes"}, "needs disruptions.late_share"),
        ({"target": "floor_tdc_total <= 1"}, "needs planner.hindsight"),
        ({"vary": "operators.Blu.aircraft"}, "Did you mean 'Blue'"),
        ({"warm_up_minutes": 28}, "would discard all"),
    ],
)
def test_what_the_scenario_lacks_is_not_searched(question, message):
    scenario = load_scenario(None, {"hours": 0.5, "operators.Blue": {}, "planner.solver": "highs"})
    with pytest.raises(InputError, match=message):
        find_capacity(scenario, **question, **QUICKLY)


def test_python_is_told_why_there_is_no_estimate(shuttle):
    found = find_capacity(shuttle, vary="fleet.aircraft", target="requests > 9", **QUICKLY)
    assert found.estimate is None
    assert "missed at every value of fleet.aircraft tried, from 1 to" in " ".join(found.cautions)


def test_a_search_of_the_period_has_the_caution_of_a_sweep(shuttle):
    scenario = load_scenario(shuttle, {"planner.period_minutes": 720, "drain_hours": 1})
    found = find_capacity(scenario, vary="planner.period_minutes", target="requests > 9", **QUICKLY)
    assert "differ in more than how often rounds run" in " ".join(found.cautions)


def test_a_key_that_another_replaces_is_refused_with_the_reason(shuttle):
    scenario = load_scenario(shuttle, {"airspace.hub_capacity_per_hour": 60})
    with pytest.raises(InputError, match="no effect with hub_capacity_per_hour"):
        find_capacity(scenario, vary="airspace.hub_capacity", target="requests > 9", **QUICKLY)


def test_a_measure_of_ones_own_is_given_the_warm_up_or_warned_of(shuttle, tmp_path):
    def later(run, from_step=None):
        return run.passengers.filter(run.passengers["submitted"] >= from_step).height

    def everyone(run):
        return run.passengers.height

    own = {"measures": [later, everyone], "warm_up_minutes": 30}
    keys = {"study": own | {"replications": 1}}
    study = run_study(shuttle, keys, out=tmp_path / "out", jobs=1)
    question = {"vary": "fleet.aircraft", "target": "share_served >= 0.5"}
    for door in (study, find_capacity(shuttle, **question, **own, **QUICKLY)):
        assert set(door.days["later", "everyone"].rows()) == {(2, 5)}
        told = [each for each in door.cautions if "covers whole days" in each]
        assert len(told) == 1 and "'everyone'" in told[0]


def test_every_door_tells_of_trips_that_got_no_plan(shuttle, tmp_path):
    closed = [{"vertiports": ["A"], "start": "06:30"}]
    keys = {"airspace.restrictions": closed}
    shuttle.write_text(shuttle.read_text().partition("fleet =")[0])
    assert "2 of 5 trips got no plan" in " ".join(simulate(load_scenario(shuttle, keys)).cautions)
    study = run_study(shuttle, keys | {"study.replications": 1}, out=tmp_path / "out", jobs=1)
    assert "got no plan on 1 of 1 simulated days" in " ".join(study.cautions)


def test_a_warm_up_that_ends_before_the_demand_changes_nothing(shuttle):
    run = simulate(load_scenario(shuttle))
    assert summarise(run, from_step=0)["utilisation"].item() == summarise(run)["utilisation"].item()


def test_the_most_stands_and_chargers_leave_out_the_warm_up(shuttle):
    # Three of the five aircraft leave A together and charge at B. Two hours later one goes back.
    (shuttle.parent / "trips.csv").write_text(
        "origin,destination,departure\n" + "A,B,06:00\n" * 3 + "B,A,08:00\n"
    )
    fleet = {"aircraft": 5, "turnaround_minutes": 0, "battery_minutes": 60, "dispatcher": "on-call"}
    run = simulate(load_scenario(shuttle, {f"fleet.{key}": each for key, each in fleet.items()}))
    most = [summarise(run, from_step=at)["max_stands", "max_chargers"].row(0) for at in (None, 90)]
    assert most == [(5, 3), (3, 1)]
