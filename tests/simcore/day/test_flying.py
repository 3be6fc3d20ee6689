"""Flying with error: what is drawn, that no plan changes, and what theory says of the crowding."""

import runpy
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import polars as pl
import pytest
from scipy import stats

import faircoplan
from analysis.tables.tracks import planned_stays
from faircoplan import crowding, load_scenario, simulate, summarise, verify
from tests.analysis.checks.tampering import changed, without
from tests.mixes.features import mixed_keys
from tests.sampling import sampled
from tests.simcore.corridor import corridor

ERRORS = {"flying.departure_error_seconds": 30, "flying.speed_error": 0.03}
SMALL = {"hours": 0.5, "planner.method": "fcfs"}


def day(keys):
    return simulate(load_scenario(overrides=SMALL | keys))


def errors_of(run):
    """For each flight, how `late` it set out in seconds, and how `slow` it was as a share."""
    planned, flown = (
        stays.group_by("flight").agg(pl.min("enter"), pl.max("leave")).sort("flight")
        for stays in (planned_stays(run.flown_paths), run.tracks)
    )
    return flown.select(
        "flight",
        late=(flown["enter"] - planned["enter"]) * 60 * run.scenario["step_minutes"],
        slow=(flown["leave"] - flown["enter"]) / (planned["leave"] - planned["enter"]) - 1,
    )


@pytest.fixture(scope="module")
def run():
    return day(ERRORS)


def test_errors_change_no_plan_and_with_none_a_flight_keeps_its_steps(run):
    plain, exact = day({}), day({"flying.speed_error": 0})
    assert plain.tracks is None
    assert run.plans.equals(plain.plans)
    assert run.flights.equals(plain.flights)
    step = pl.int_ranges(pl.col("enter").cast(int), pl.col("leave").cast(int))
    steps = exact.tracks.select("flight", step.alias("step"), "resource").explode("step")
    in_sectors = pl.col("resource").is_in(
        plain.resources.drop_nulls("capacity")["resource"].implode()
    )
    assert steps.equals(plain.paths.filter(in_sectors))
    assert summarise(exact)["share_crowded", "share_time_crowded"].row(0) == (0, 0)


def test_the_errors_are_independent_normal_draws_of_the_size_asked_for():
    errors = errors_of(day(ERRORS | {"hours": 6, "step_minutes": 2}))
    assert stats.kstest(errors["late"], "norm", (0, 30)).pvalue > 0.01
    assert stats.kstest(errors["slow"], "norm", (0, 0.03)).pvalue > 0.01
    assert stats.pearsonr(errors["late"], errors["slow"]).pvalue > 0.01


@pytest.mark.parametrize(
    "keys",
    [
        {"planner.method": "tfmp"},
        {"step_minutes": 1},
        {"operators.Flood.copies": 2},
        {"fleet.aircraft": 40, "fleet.patience_minutes": 30},
        {"disruptions.late_share": 0.5},
    ],
    ids=str,
)
def test_a_trip_keeps_its_errors_whatever_else_changes(keys):
    requests = pl.DataFrame(
        {
            "origin": "Hub NW",
            "destination": "Hub SE",
            "departure": [f"00:{n}" for n in range(10, 40)],
        }
    )
    keys, given = ERRORS | {"hours": None, "demand.requests": requests}, keys
    one, other = day(keys), day(keys | given)
    assert verify(other) == []
    assert set(other.tracks["flight"]) == {
        *pl.concat([other.trips, other.empty_flights]).drop_nulls("departure")["flight"]
    }
    found = errors_of(other).join(other.trips["flight", "original"], on="flight")
    assert found.height > 5
    expected = errors_of(one)[found["original"]]["late", "slow"].to_numpy()
    assert found["late", "slow"].to_numpy() == pytest.approx(expected)
    assert not np.isin(errors_of(day(keys | {"replication": 1}))["late"], expected).any()


@pytest.mark.parametrize("steps_between", [0, 1])
def test_two_flights_in_trail_crowd_as_the_closed_form_says(tmp_path, steps_between):
    """The leader gains on the follower by D, which is normal with a deviation of σ√2.

    Due in the one narrow sector h steps apart, they share it for 1 − |h − D|, if that is above 0.
    """
    pairs, sigma = 400, 0.5
    requests = [("A", "B", 20 * n + lag) for n in range(pairs) for lag in (1, 2 + steps_between)]
    keys = {"airspace__terminal_capacity": 9, "flying__departure_error_seconds": 300 * sigma}
    run = simulate(corridor(tmp_path, requests, planner__method="fcfs", **keys))
    # Dwell makes the headway vary from pair to pair.
    stays = planned_stays(run.paths).filter(resource=2)
    assert (stays["leave"] - stays["enter"] == 1).all()
    headways = np.abs(np.diff(stays["enter"].to_numpy().reshape(-1, 2)))
    gain = stats.norm(0, sigma * 2**0.5)
    chances = gain.cdf(headways + 1) - gain.cdf(headways - 1)
    noise = np.sqrt((chances * (1 - chances)).sum()) / pairs
    assert summarise(run)["share_crowded"].item() == pytest.approx(chances.mean(), abs=3 * noise)

    def excess(x):  # The mean of max(D − x, 0).
        return gain.var() * gain.pdf(x) - x * gain.sf(x)

    shared = excess(headways - 1) - 2 * excess(headways) + excess(headways + 1)
    found = crowding(run).filter(resource=2)["crowded"]
    assert found.mean() == pytest.approx(shared.mean(), abs=3 * found.std() / pairs**0.5)


def test_tracks_are_saved_and_a_branch_has_those_of_its_own_plans(run, tmp_path):
    assert faircoplan.load_run(faircoplan.save_run(run, tmp_path)).tracks.equals(run.tracks)
    stepped = faircoplan.Simulation(load_scenario(overrides=SMALL | ERRORS))
    stepped.advance(until=3)
    other = stepped.branch({"planner.method": "tfmp"}).finish()
    assert stepped.finish().tracks.equals(run.tracks)
    assert verify(other) == []
    assert errors_of(other).to_numpy() == pytest.approx(errors_of(run).to_numpy())


def test_verify_finds_a_track_that_was_tampered_with(run):
    first, leave = pl.int_range(pl.len()) == 0, pl.col("leave")
    times = {end: pl.col(end) + 50 for end in ("enter", "leave")}
    unset = run.info | {"scenario": run.scenario | {"flying": {}}}
    assert verify(run) == []
    for rule, tampered in {
        "through the sectors": changed(run, "tracks", first, resource=0),
        "of a flown plan": without(run, "tracks", pl.col("flight") == 3),
        "at one pace": changed(run, "tracks", first, leave=leave + 0.01),
        "flying.departure_error_seconds": changed(run, "tracks", pl.col("flight") == 3, **times),
        "flying.speed_error": replace(run, tracks=planned_stays(run.paths)),
        "no error is set": replace(run, info=unset),
    }.items():
        assert any(rule in fault for fault in verify(tampered)), rule


def with_errors(run, late):
    """The day's plans, each stay flown so many steps late."""
    stays = planned_stays(run.flown_paths)
    return replace(run, tracks=stays.with_columns(pl.col("enter", "leave") + late))


@pytest.mark.parametrize("seed", sampled(range(200, 260), quick=8))
def test_no_sector_is_crowded_while_errors_differ_by_no_more_than_the_buffer(seed):
    random = Random(seed)
    keys, buffer = mixed_keys(random), random.choice([1, 2])
    keys["planner"]["buffer_minutes"] = 5 * buffer
    keys["flying"] = {"departure_error_seconds": 60, "speed_error": 0.05}
    run = simulate(load_scenario(None, keys))
    if "breach" in run.events["event"]:
        pytest.skip("the guarantee is for a day with no breach")
    # A flight can be early for the end of a restriction, however well it keeps to the others.
    run = replace(run, restrictions=run.restrictions.clear())
    planned, ends = planned_stays(run.flown_paths), ["enter", "leave"]
    drawn = (run.tracks[ends] - planned[ends]).to_numpy()
    widest = drawn * buffer / np.ptp(drawn) if drawn.size else drawn
    stretched = planned.with_columns(pl.col(end) + widest[:, n] for n, end in enumerate(ends))
    # At the worst, a flight is a whole buffer later than the next.
    worst = (with_errors(run, buffer * (pl.col("flight").hash(n) % 2)) for n in range(3))
    for flown in (replace(run, tracks=stretched), *worst):
        assert crowding(flown)["crowded"].sum() == 0


def test_the_guarantee_has_nothing_to_spare():
    run = day({"planner.buffer_minutes": 5, "flying.speed_error": 0})
    odd = pl.col("flight") % 2
    assert crowding(with_errors(run, odd * 1.0))["crowded"].sum() == 0
    assert crowding(with_errors(run, odd * 1.01))["crowded"].sum() > 0


@pytest.mark.parametrize("seconds", [15, 60])
def test_the_examples_measures_give_what_a_day_at_that_error_gives(seconds):
    measures = runpy.run_path(str(Path(__file__).parents[3] / "runs" / "other_errors.py"))
    found = measures[f"share_crowded_at_{seconds}"](day({"flying.departure_error_seconds": 30}))
    assert found == summarise(day({"flying.departure_error_seconds": seconds}))["share_crowded"][0]
