"""Crowding reaches a run's report, a study, its targets and the capacity search."""

import math

import pytest
from matplotlib.figure import Figure

import faircoplan
from analysis.report.run.contents import run_report
from analysis.report.study.contents import study_report
from analysis.studies.capacity_overview import capacity_overview
from analysis.text.cautions import WHAT_CROWDING_IS
from analysis.text.story import Stories

ERROR = "flying.departure_error_seconds"
SMALL = {"hours": 0.4, "planner.method": "fcfs"}


def axes_of(report, name):
    (chart,) = (chart for chart in report.charts if chart.name == name)
    chart.draw(figure := Figure())
    return figure.axes


def test_a_runs_report_shows_crowding_and_says_what_it_is():
    run = faircoplan.simulate(faircoplan.load_scenario(overrides=SMALL | {ERROR: 30}))
    report, gaps = run_report(run), faircoplan.crowding(run)["gap"]
    assert WHAT_CROWDING_IS in report.overview.cautions
    minutes, shares = axes_of(report, "gaps")[0].lines[0].get_data()
    assert shares[minutes < 0].max() == pytest.approx(100 * (gaps < 0).mean())
    layers = (layer.get_array() for layer in axes_of(report, "crowding")[0].collections)
    (shaded,) = (values for values in layers if values is not None)
    assert shaded.sum() == (faircoplan.crowding(run)["crowded"] > 0).sum() > 0
    assert minutes.min() == pytest.approx(5 * gaps.min())


def test_a_study_draws_crowding_against_delay_and_judges_a_target(make_study):
    sweep = {"planner.method": ["fcfs", "tfmp"], ERROR: [0, 60]}
    study = make_study(sweep, {"study.targets": ["share_crowded <= 5%"]})
    assert study.risks.sort(ERROR)["share"].to_list() == [1, 1, 0, 0]
    report = study_report(study)
    assert WHAT_CROWDING_IS in report.overview.cautions
    days = study.days.filter(**{"planner.method": "fcfs", ERROR: 60})
    point = 5 * days["mean_tdc_total"].mean(), 100 * days["share_crowded"].mean()
    drawn = [tuple(line.get_xydata()[0]) for line in axes_of(report, "crowding-delay")[1].lines]
    assert pytest.approx(point) in drawn


def test_a_flights_story_tells_where_and_how_long_it_was_crowded():
    run = faircoplan.simulate(faircoplan.load_scenario(overrides=SMALL | {ERROR: 30}))
    stays = faircoplan.crowding(run).join(run.resources["resource", "name"], on="resource")
    stories = Stories(run, run.flights["flight"].to_list())
    for (flight,), own in stays.group_by("flight"):
        told = "".join(line for line in stories.of(flight) if "crowded" in line)
        seconds, worst = 300 * own["crowded"].sum(), own.sort("crowded")["name"][-1]
        assert (f"for {math.ceil(seconds)} second" in told and worst in told) == (seconds > 0)
    assert stays["crowded"].sum() > 0


def test_a_question_about_crowding_that_has_no_answer_says_what_it_needs(make_study):
    study = make_study({"planner.method": ["fcfs"]}, {"study.measures": ["share_crowded"]})
    assert any(f"No day has share_crowded. It needs {ERROR}" in each for each in study.cautions)
    with pytest.raises(faircoplan.InputError, match="errors change no plan"):
        faircoplan.find_capacity(faircoplan.load_scenario(overrides=SMALL), vary=ERROR)


@pytest.mark.wide
def test_the_capacity_search_takes_crowding_as_its_target_once_there_is_an_error():
    asked = {"target": "share_crowded <= 0.3", "replications": 2, "jobs": 1}
    with pytest.raises(faircoplan.InputError, match=f"It needs {ERROR}"):
        faircoplan.find_capacity(faircoplan.load_scenario(overrides=SMALL), **asked)
    found = faircoplan.find_capacity(
        faircoplan.load_scenario(overrides=SMALL | {ERROR: 30}), **asked
    )
    means = found.days["level", "share_crowded"].group_by("level").mean().sort("level")
    assert means["share_crowded"][0] <= 0.3 < means["share_crowded"][-1]
    assert means["level"][0] <= found.estimate <= means["level"][-1]
    assert WHAT_CROWDING_IS in capacity_overview(found).cautions
    assert "Time crowded" in capacity_overview(found).tables[0].rows[0]
