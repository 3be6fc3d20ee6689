"""Who bears the delay: what the two figures draw, and when a report has them."""

import polars as pl
import pytest
from matplotlib.figure import Figure

import faircoplan
from analysis.measures.equity import quarter_of_pairs
from analysis.report.run.contents import run_report
from analysis.report.study.contents import study_report
from faircoplan import plots

TRIPS = pl.DataFrame(
    {
        "operator": ["A", "A", "A", "A", "B", "B"],
        "origin": ["P", "P", "Q", "Q", "Q", "Q"],
        "destination": "R",
        "tdc_total": [0.0, 0, 0, 2, 1, 9],
        "status": ["planned"] * 5 + ["diverted"],
    }
)


def test_a_disc_is_a_groups_share_of_planned_trips_at_a_delay(ax):
    plots.group_distribution(TRIPS, ax=ax)
    first, second = ax.collections
    assert first.get_offsets().tolist() == [[0, 0], [2, 0]]
    assert (first.get_sizes() / second.get_sizes()).tolist() == [0.75, 0.25]
    assert [text.get_text() for text in ax.texts] == ["0.50", "1.00"]


def test_groups_may_be_pairs(ax):
    plots.group_distribution(TRIPS, by="pair", ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["P → R", "Q → R"]


def test_the_points_of_a_study_are_not_pooled(ax):
    with pytest.raises(ValueError, match="would be pooled"):
        plots.group_distribution(TRIPS.with_row_index("point"), ax=ax)


def test_a_planners_point_is_hollow_without_accounts_and_filled_with_them(ax):
    days = pl.DataFrame(
        {
            "planner": "FCFS",
            "planner.fair_between": ["none", "none", "operators", "operators"],
            "mean_tdc_total": [1.0, 2, 2, 2],
            "worst_operator_tdc_total": [4.0, 6, 2, 3],
        }
    )
    plots.worst_against_mean(days, ax=ax)
    marks = [line for line in ax.lines if len(line.get_xdata()) and line.get_marker() == "o"]
    drawn = [(*mark.get_xydata()[0], mark.get_markerfacecolor() == "white") for mark in marks]
    assert drawn == [(1.5, 5, True), (2, 2.5, False)]


def test_a_quarter_of_five_pairs_is_two_whatever_their_trips():
    trips = pl.DataFrame(
        {"origin": list("abcdee"), "destination": "z", "tdc_total": [0.0, 1, 2, 3, 4, 8]}
    )
    assert [quarter_of_pairs(trips, worst=worst) for worst in (False, True)] == [0.5, 4.5]


def equity_figures(report):
    charts = [chart for chart in report.charts if chart.name.startswith(("worst-", "delay-by"))]
    for chart in charts:
        chart.draw(Figure(figsize=chart.inches))
    return [chart.name for chart in charts]


def test_a_report_shows_rival_operators_and_the_groups_that_had_accounts(make_study, busy_run):
    keys = {"operators": {"$a$": {}, "<b>": {}}, "planner.method": "fcfs"}
    study = make_study({"planner.fair_between": ["none", "pairs"]}, keys)
    assert equity_figures(study_report(study)) == [
        *("worst-operator-delay", "delay-by-operator", "worst-pair-delay", "delay-by-pair")
    ]
    scenario = faircoplan.load_scenario(None, {"hours": 0.2, "planner.fair_between": "origins"})
    assert equity_figures(run_report(faircoplan.simulate(scenario))) == ["delay-by-origin"]
    assert equity_figures(run_report(busy_run)) == []
