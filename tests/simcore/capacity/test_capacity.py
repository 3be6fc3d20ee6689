import numpy as np
import pytest
from scipy import optimize, stats

from faircoplan import find_capacity, load_scenario, simulate, summarise
from simcore.capacity.trial import try_day
from simcore.cli import main
from simcore.day.simulation import Simulation
from tests.sampling import sampled, wide


@pytest.fixture
def one_pad(tmp_path):
    """A hub that sends off 2 flights a step, and nothing else that can fill. No second tries."""
    (tmp_path / "ports.csv").write_text("name,row,col,hub,capacity\nA,0,0,true,2\nB,0,2,false,99\n")
    file = tmp_path / "scenario.toml"
    file.write_text("""
        airspace = { vertiports = "ports.csv", terminal_capacity = 99, enroute_capacity = 99 }
        demand.flexibility = 0
        planner.solver = "highs"
        resubmission.max_attempts = 1
    """)
    return file


@pytest.mark.wide
def test_a_single_bottleneck_has_the_capacity_that_poisson_gives(one_pad):
    # With N requests in a step, min(N, 2) fly. So the share served is E[min(N, 2)] / E[N].
    def share(rate):
        return stats.poisson.sf(np.arange(2), rate / 12).sum() / (rate / 12)

    exact = optimize.brentq(lambda rate: share(rate) - 0.7, 1, 100)
    scenario = load_scenario(one_pad, {"hours": 5})
    capacity = find_capacity(scenario, service_level=0.7, replications=8, jobs=2)
    assert capacity.key == "demand.rate"
    assert capacity.low < exact < capacity.high < 1.5 * capacity.low
    assert capacity.low < capacity.estimate < capacity.high
    assert capacity.bottlenecks.select("name", "use").rows() == [("A", "departures")]


def test_a_schedule_is_scaled(one_pad, capsys):
    # One flight a step. At scale 2 + x, a share x of the steps have 3 flights and lose one, so
    # 2 / (2 + x) are served: 90% at scale 2.22.
    rows = "".join(f"A,B,{6 + step // 12}:{step % 12 * 5:02}\n" for step in range(36))
    schedule = one_pad.with_name("flights.csv")
    schedule.write_text(f"origin,destination,departure\n{rows}")
    options = ["--set", f"demand.requests={schedule}", "--service-level", "0.9", "--jobs", "1"]
    assert main(["capacity", str(one_pad), *options]) == 0
    printed = capsys.readouterr().out
    estimate = float(printed.split("demand.scale = ")[1].split()[0])
    assert estimate == pytest.approx(2 / 0.9, abs=0.1)
    assert "vertiport departures" in printed


def test_copies_neither_stop_a_day_early_nor_count_as_misses(one_pad):
    # Only 2 of a trip's 5 requests can leave, so most requests miss while most trips fly.
    keys = {"hours": 1, "demand.rate": 6, "operators.A": {"copies": 4, "copy_spacing": 0}}
    run = simulate(load_scenario(one_pad, keys))
    share = run.flights.filter(status="planned")["original"].n_unique() / run.trips.height
    assert run.flights.filter(status="planned").height / run.flights.height < 0.5 < share
    trial = try_day(Simulation(load_scenario(one_pad, keys)), {}, share)
    assert trial.measures["share_first_try"].item() == share
    assert try_day(Simulation(load_scenario(one_pad, keys)), {}, share + 0.001) is None


def test_a_day_is_given_up_only_if_it_would_miss(one_pad):
    scenario = load_scenario(one_pad, {"hours": 1, "resubmission.max_attempts": 3})
    share = summarise(simulate(scenario))["share_first_try"].item()
    assert try_day(Simulation(scenario), {}, share).measures["share_first_try"].item() == share
    assert try_day(Simulation(scenario), {}, share + 0.001) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--service-level", "95"], "such as 0.95"),
        (["--replications", "1"], "2 days or more"),
        (["--set", "demand.rate=0"], "no demand"),
        (["--set", "planner.horizon=5"], "can never be flown"),
        (["--vary", "planner.method"], "takes an amount"),
        (["--vary", "seed"], "takes an amount"),
        (["--vary", "demand.rat"], "Did you mean 'rate'"),
        (["--vary", "resubmission.parameters.by"], "a value to start"),
        (["--target", "mean_wait"], "Write a measure"),
        (["--target", "mean_wiat < 1"], "Did you mean 'mean_wait'"),
        (["--target", "mean_wait < 1", "--service-level", "0.9"], "Keep one"),
        (["--jobs", "0"], "1 or more"),
        (["--jobs", "2", "--scheduler", "unused://"], "no effect with --scheduler"),
    ],
)
def test_bad_input(capsys, options, message):
    assert main(["capacity", "--set", "planner.solver=highs", *options]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.wide
def test_priority_cannot_lift_the_capacity_of_one_pad(one_pad):
    # The pad still serves min(N, 2) in a step, whoever is displaced to make room.
    keys = {"hours": 1, "demand.rate": 24, "demand.lead_minutes": 30, "planner.method": "fcfs"}
    keys["operators"] = {"Taxi": {}, "Medic": {"priority": 1, "lead_minutes": 0}}
    found = find_capacity(load_scenario(one_pad, keys), service_level=0.7, replications=2, jobs=1)
    assert found.days["share_displaced"].max() > 0.1
    flown = found.days.group_by("level").agg("share_planned").sort("level")["share_planned"]
    assert found.levels["mean"].to_list() == pytest.approx(flown.list.mean().to_list())


@pytest.mark.wide
def test_trips_called_off_count_as_served_and_the_search_says_how_many(one_pad, capsys):
    keys = ["--set", "hours=1", "--set", "disruptions.cancel_share=0.5", "--replications", "2"]
    assert main(["capacity", str(one_pad), *keys, "--service-level", "0.7", "--jobs", "1"]) == 0
    printed = capsys.readouterr().out
    assert "70% served at once" in printed and "Cancelled" in printed


@pytest.fixture
def five_at_once(tmp_path):
    """Five flights ask for one step, so with c pads they wait k // c steps, for k from 0 to 4."""
    (tmp_path / "ports.csv").write_text("name,row,col,hub\nA,0,0,true\nB,0,2,false\n")
    (tmp_path / "flights.csv").write_text("origin,destination,departure\n" + "A,B,0:10\n" * 5)
    file = tmp_path / "scenario.toml"
    file.write_text("""
        demand = { requests = "flights.csv", flexibility = 0 }
        planner = { solver = "highs", method = "fcfs" }
        drain_hours = 1
        [airspace]
        vertiports = "ports.csv"
        terminal_capacity = 99
        enroute_capacity = 99
        vertistop_capacity = 99
    """)
    return file


def searched(file, keys, vary, target, **more):
    scenario = load_scenario(file, keys)
    return find_capacity(scenario, vary=vary, target=target, replications=2, jobs=1, **more)


@pytest.mark.parametrize("start", sampled([1, 0, 12]))
def test_the_fewest_pads_are_found_from_either_side(five_at_once, start):
    # Two pads give a mean wait of 4 / 5 steps, and three give 2 / 5.
    key = "airspace.hub_capacity"
    found = searched(five_at_once, {key: start}, key, "mean_wait <= 0.5")
    assert (found.low, found.estimate, found.high) == (3, 3, 3) and found.is_met_above
    assert dict(found.levels["level", "mean"].rows()) == pytest.approx({2: 0.8, 3: 0.4})


@pytest.mark.wide
def test_a_key_that_is_unset_is_searched(five_at_once):
    # With no aircraft coming back in time, each of the five passengers needs their own.
    found = searched(five_at_once, {}, "fleet.aircraft", "mean_passenger_wait <= 0")
    assert found.estimate == 5
    assert searched(five_at_once, {}, "planner.quota", "share_first_try >= 0.8").estimate == 4


@pytest.mark.wide
def test_a_fleet_is_sized_from_far_too_few_whose_passengers_give_up(five_at_once):
    keys = {"fleet": {"aircraft": 1, "patience_minutes": 0}, "demand.scale": 2}
    assert searched(five_at_once, keys, "fleet.aircraft", "share_served >= 0.9").estimate == 9


@pytest.mark.wide
def test_a_share_is_searched_up_from_0(five_at_once):
    keys = {"demand.scale": 19, "airspace.hub_capacity": 99}
    found = searched(five_at_once, keys, "disruptions.cancel_share", "share_cancelled <= 0.3")
    assert found.estimate == pytest.approx(0.3, abs=0.07) and not found.is_met_above


@pytest.mark.parametrize(("target", "verdict"), [("<= 9", "met"), wide("< 0", "missed")])
def test_a_target_that_is_always_or_never_met_has_no_answer(five_at_once, cli, target, verdict):
    options = [
        "--vary",
        "operators.A.copy_spacing",
        "--target",
        f"max_wait {target}",
        "--replications",
        2,
    ]
    status, printed, _ = cli("capacity", five_at_once, *options, "--jobs", 1)
    assert status == 1
    assert f"not found: the target is {verdict} at every value" in printed
    assert "copy_spacing tried, from 0 to 100" in printed


def test_a_target_that_is_met_by_turning_trips_away_gets_a_caution(five_at_once, cli):
    options = ["--vary", "resubmission.max_attempts", "--target", "mean_wait <= 0.5"]
    options += ["--set", "airspace.hub_capacity=1", "--replications", 2, "--jobs", 1]
    status, printed, _ = cli("capacity", five_at_once, *options)
    assert status == 0 and "resubmission.max_attempts = 2, and missed above that" in printed
    assert "60.0% of the trips were not served" in printed


def test_each_day_of_a_search_draws_its_other_keys(five_at_once):
    uncertain = {"demand.scale": {"choice": [1, 2]}, "airspace.hub_capacity": {"uniform": [1, 9]}}
    found = find_capacity(
        load_scenario(five_at_once),
        vary="airspace.hub_capacity",
        target="max_wait <= 0",
        replications=4,
        uncertain=uncertain,
        jobs=1,
    )
    assert found.estimate == 10 and set(found.days["requests"]) == {5, 10}


def test_the_search_stops_where_the_scenario_allows_no_more(five_at_once):
    told = []
    found = searched(
        five_at_once, {"airspace.cols": 4}, "airspace.cols", "requests > 1", tell=told.append
    )
    assert found.levels["level"].min() == 3
    assert any("airspace.cols = 2 cannot be tried" in line for line in told)
