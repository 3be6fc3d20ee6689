"""Control variates, against leave-one-out fits, means that are known, and made-up skewed days."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analysis.measures.control_variates import controlled_means, with_controls
from analysis.measures.statistics import mean_interval
from analysis.studies.capacity_overview import capacity_overview
from analysis.text.study import study_overview
from faircoplan import Simulation, find_capacity, load_scenario, run_study
from simcore.day.problem import Problem
from simcore.study.controls import of_demand
from tests.simcore.corridor import corridor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TINY = {"hours": 0.2, "planner.method": "fcfs", "demand.rate": 20}
SKEWED = {
    "lognormal": (lambda luck, rest: np.exp(0.6 * luck + 0.25 * rest), np.exp(0.4225 / 2)),
    "mostly unexplained": (lambda luck, rest: np.exp(0.3 * luck + 0.6 * rest), np.exp(0.45 / 2)),
    "often 0": (lambda luck, rest: np.maximum(0, 0.8 * luck + 0.6 * rest - 0.5), 0.197797),
    "squared": (lambda luck, rest: (2 + 0.8 * luck + 0.6 * rest) ** 2, 5),
}


def test_the_mean_is_the_jackknifed_intercept_and_a_repeated_control_counts_once():
    random = np.random.default_rng(0)
    controls = random.normal(size=(20, 2))
    values = np.exp(controls @ [[0.5], [0.2]] + 0.1 * random.normal(size=(20, 1)))

    def intercept(rows):
        design = np.column_stack([np.ones(len(rows)), controls[rows]])
        return np.linalg.lstsq(design, values[rows])[0][0, 0]

    days = np.arange(20)
    without_each = [intercept(np.delete(days, day)) for day in days]
    mean, half = controlled_means(values, controls)
    assert mean.item() == pytest.approx(20 * intercept(days) - 19 * np.mean(without_each))
    again = controlled_means(values, np.column_stack([controls, 3 * controls, np.zeros(20)]))
    assert np.allclose(again, (mean, half))


@pytest.mark.parametrize("controls", [2, 7])
@pytest.mark.parametrize("shape", SKEWED)
def test_intervals_of_30_skewed_days_cover_the_true_mean(shape, controls):
    (measure, truth), random, covered = SKEWED[shape], np.random.default_rng(77), []
    for _ in range(2000):
        luck = random.normal(size=(30, controls))
        values = measure(luck[:, :1], random.normal(size=(30, 1)))
        mean, half = controlled_means(values, luck)
        covered.append(abs(mean - truth) <= half)
    assert np.mean(covered) >= 0.93


def test_a_measure_that_a_day_lacks_stays_plain_and_a_share_stays_one():
    luck = np.linspace(-3, -1, 20)[:, None]
    days = {"share": 1 + luck[:, 0] / 5, "patchy": [None, *luck[1:, 0]]}
    values = pl.DataFrame(days).unpivot(variable_name="measure").with_columns(point=0)
    plain = mean_interval(values, "value", by := ["point", "measure"])
    found = with_controls(plain, values, by, lambda _: luck + 0.5)
    assert found["mean"][0] == max(days["share"])
    assert_frame_equal(found[1:], plain[1:].with_columns(gain=1.0))


class Bunched:
    def draw(self, vertiports, minutes, random):
        times = random.uniform(0, minutes, size=random.geometric(0.1))
        return [{"origin": "A", "destination": "B", "departure": time} for time in times]


@pytest.mark.parametrize(
    "keys",
    [
        {"hours": 1.5, "demand__profile": [1, 3], "demand__burst_size": 3, "demand__rate": 10},
        {"requests": [("A", "B", 3), ("B", "A", 4)] * 5, "demand__scale": 1.5},
        {"requests": [("A", "B", 3), ("B", "A", 4)] * 5, "demand__resample": True},
        pytest.param({"hours": 0.5, "demand__model": Bunched}, marks=pytest.mark.wide),
    ],
)
def test_the_controls_of_any_demand_have_a_mean_of_0(tmp_path, keys):
    scenario = corridor(tmp_path, **keys)
    days = (scenario.model_copy(update={"replication": number}) for number in range(50))
    luck = pl.DataFrame(of_demand(Simulation.of(Problem.of(day))) for day in days)
    for control in luck:
        assert control.std() > 0 and abs(control.mean()) < 3 * control.std() / 50**0.5


def test_a_saved_study_gains_them_with_no_new_day_and_keeps_its_days(tmp_path):
    settings = {"replications": 20, "measures": ["requests"], "baseline": {"demand.rate": 20}}
    keys = {"hours": 0.2, "planner.method": "fcfs", "study": settings}
    more = {"sweep": {"demand.rate": [20, 30]}, "out": tmp_path, "jobs": 1}
    plain = run_study(None, keys, **more)
    assert set(plain.summary["gain"].drop_nulls()) == {1}
    assert any("With study.control_variates = true" in each for each in plain.cautions)
    saved = {file: file.stat().st_mtime_ns for file in tmp_path.glob("simulations/*/*/*")}
    study = run_study(None, keys | {"study.control_variates": True}, **more)
    assert {file: file.stat().st_mtime_ns for file in saved} == saved
    for name in ("days", "percentiles", "quantiles"):
        assert_frame_equal(getattr(study, name), getattr(plain, name))
    # Four hubs for a fifth of an hour, and the count of trips is itself a control.
    assert study.summary.filter(measure="requests")["mean"].to_list() == pytest.approx([16, 24])
    assert study.differences.filter(measure="requests")["mean"].item() == pytest.approx(8)
    for name in ("summary", "differences"):
        was, now = (getattr(each, name).filter(measure="requests") for each in (plain, study))
        narrower = (was["high"] - was["low"]) / (now["high"] - now["low"])
        assert now["gain"].to_list() == pytest.approx((narrower**2).to_list())
    assert not any("control" in each.lower() for each in study.cautions)


def test_a_search_for_precision_stops_sooner_and_too_few_days_are_told_of(tmp_path):
    settings = {"replications": 16, "measures": ["requests"], "control_variates": True}
    precise = {"study.precision": 1, "study.max_replications": 200}
    study = run_study(None, TINY | {"study": settings} | precise, out=tmp_path, jobs=1)
    # A plain interval of ± 1 on a Poisson count of 16 takes over 60 days.
    assert study.info["precision_reached"] and study.days.height < 25
    few = run_study(None, TINY | {"study": settings | {"replications": 5}}, out=tmp_path, jobs=1)
    assert few.summary.filter(measure="requests")["gain"].item() == 1
    assert any("Raise study.replications from 5" in each for each in few.cautions)
    assert not [table for table in study_overview(few).tables if "control variates" in table.note]


def test_only_adjusted_means_are_said_to_be_and_a_wider_interval_is_told_of(tmp_path):
    settings = {"replications": 16, "measures": ["head_on"], "control_variates": True}
    keys = {"hours": 0.25, "demand.rate": 16, "study.targets": ["requests >= 16"]}
    study = run_study(None, TINY | {"study": settings} | keys, out=tmp_path, jobs=1)
    notes = {table.title: table.note for table in study_overview(study).tables}
    assert "with control variates" in notes["Summary"]
    assert "control variates" not in notes["Targets"] + notes["Percentiles across days"]
    plain = mean_interval(study.days, "head_on", ["point"])
    adjusted = study.summary.filter(measure="head_on")
    ratio = ((adjusted["high"] - adjusted["mean"]) / (plain["high"] - plain["mean"])).item()
    assert any(f"up to {ratio:.1f} times as wide" in each for each in study.cautions)


def test_a_day_without_an_operators_trips_counts_in_their_mean(tmp_path):
    keys = {"operators.rare.share": 0.05, "operators.rest.share": 1, "study.replications": 6}
    study = run_study(None, TINY | keys, out=tmp_path, jobs=1)
    assert 0 < study.operators.filter(operator="rare").height < 6
    trips = study.operator_summary.filter(measure="trips")
    assert trips["days"].to_list() == [6, 6]
    assert trips["mean"].sum() == pytest.approx(study.days["requests"].mean())


@pytest.mark.wide
def test_a_capacity_search_and_a_study_give_one_mean(tmp_path):
    drawn = {"uncertain": {"demand.scale": {"lognormal": [1, 0.2]}}, "jobs": 1}
    found = find_capacity(
        load_scenario(None, TINY | {"hours": 0.1}),
        target="requests <= 8",
        replications=16,
        control_variates=True,
        tell=(told := []).append,
        **drawn,
    )
    # The search goes by the means that its table shows.
    start = found.means_of("requests").filter(level=20)["mean"].item()
    assert any(f"= 20: requests is {start:.4g} on average" in line for line in told)
    assert "with control variates" in capacity_overview(found).tables[0].note
    assert found.low < 20 < found.high
    keys = TINY | {"hours": 0.1, "demand.rate": found.estimate, "study.control_variates": True}
    study = run_study(None, keys | {"study.replications": 16}, out=tmp_path, **drawn)
    shown = ("mean", "low", "high", "gain")
    there = found.levels.filter(level=found.estimate).select(shown)
    assert_frame_equal(there, study.summary.filter(measure="requests").select(shown))
    assert there["gain"].item() > 2
