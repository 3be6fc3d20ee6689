"""What a study's figures draw, against SciPy and plain Python."""

import numpy as np
import polars as pl
import pytest
from matplotlib.colors import to_hex
from scipy import stats

from faircoplan import plots

PLANNERS = ["TFMP", "CoPlan", "Fair-CoPlan, γ = 1", "Fair-CoPlan, γ = 5"]
METHODS = [("tfmp", 1), ("coplan", 1), ("fair-coplan", 1), ("fair-coplan", 5)]


def at(table, method, gamma, rate=30):
    keys = {"planner.method": method, "planner.gamma": gamma, "demand.rate": rate}
    return table.filter(pl.col(key) == value for key, value in keys.items())


def interval(values, confidence=0.95):
    return tuple(stats.ttest_1samp(values, 0).confidence_interval(confidence))


@pytest.fixture
def busiest(paper_study):
    return plots.distinct_days(paper_study).filter(pl.col("demand.rate") == 30)


def test_planners_without_gamma_count_once(paper_study):
    days = plots.distinct_days(paper_study)
    assert paper_study.days.height == 2 * 3 * 2 * 3
    assert days.group_by("planner").len().sort("planner").rows() == [(p, 6) for p in PLANNERS]


def test_each_day_is_a_dot_in_its_planners_colour(paper_study, busiest, ax):
    plots.daily_distribution(busiest, "mean_tdc", by="planner", confidence=0.9, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == PLANNERS
    for row, (method, gamma) in enumerate(METHODS):
        values = at(paper_study.days, method, gamma)["mean_tdc"].to_list()
        dots, mean, bar = ax.collections[row], ax.lines[2 * row], ax.lines[2 * row + 1]
        assert dots.get_offsets()[:, 0].tolist() == sorted(values)
        assert np.round(dots.get_offsets()[:, 1]).tolist() == [row] * 3
        assert to_hex(dots.get_facecolor()[0]) == plots.planner_colour(method)
        assert mean.get_xdata()[0] == pytest.approx(np.mean(values))
        assert tuple(bar.get_xdata()) == pytest.approx(interval(values, 0.9))


def test_a_delay_is_shown_beside_the_share_planned_and_one_day_has_no_interval(ax):
    days = pl.DataFrame(
        {
            "policy": ["a", "b", "c"],
            "mean_tdc": [1.0, 0.1, None],
            "share_planned": [1, 0.9999, 0.0],
        },
        strict=False,
    )
    plots.daily_distribution(days, "mean_tdc", by="policy", ax=ax)
    assert [text.get_text() for text in ax.texts] == ["", "99.9%\nplanned", "no value"]
    assert [line.get_xdata()[0] for line in ax.lines] == [1.0, 0.1]


def test_unlike_points_are_never_pooled(paper_study, busiest, ax):
    for draw in (
        lambda: plots.daily_distribution(
            plots.distinct_days(paper_study), "mean_tdc", by="planner"
        ),
        lambda: plots.mean_against(
            paper_study.days, "mean_tdc", "demand.rate", by="planner.method"
        ),
        lambda: plots.delay_tail(paper_study.scan_flights(), by="demand.rate", ax=ax),
        lambda: plots.fairness_against_delay(busiest, by="planner.method"),
    ):
        with pytest.raises(ValueError, match="would be pooled"):
            draw()


def test_service_is_a_percentage_whose_interval_stops_at_100(ax):
    days = pl.DataFrame({"rate": [9, 9, 9, 5, 5, 5], "share_planned": [0.5, 0.6, 0.7, 1, 1, 0.9]})
    plots.mean_against(days, "share_planned", "rate", ax=ax)
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[5, 290 / 3], [9, 60]]))
    at_5, at_9 = (tuple(bar[:, 1]) for bar in ax.collections[0].get_segments())
    assert at_5 == pytest.approx((interval([100, 100, 90])[0], 100))
    assert at_9 == pytest.approx(interval([50, 60, 70]))


def test_the_tail_is_the_share_with_at_least_each_delay(paper_study, ax):
    flights = at(paper_study.scan_flights(), "tfmp", 1)
    delays = [round(delay, 9) for delay in flights.collect()["tdc_total"].drop_nulls()]
    line = plots.delay_tail(flights, ax=ax).lines[0]
    assert dict(line.get_xydata()) == pytest.approx(
        {x: 100 * sum(delay >= x for delay in delays) / len(delays) for x in delays}
    )
    assert line.get_drawstyle() == "steps-pre"


def test_the_tail_takes_weights_and_leaves_out_unplanned_flights(ax):
    counts = pl.DataFrame({"tdc_total": [-1.0, 2.0, None], "many": [9, 1, 5]})
    line = plots.delay_tail(counts, weights="many", ax=ax).lines[0]
    assert line.get_xydata().tolist() == [[-1, 100], [2, 10]]


def test_fairness_against_delay_leaves_out_tfmp(paper_study, busiest, ax):
    plots.fairness_against_delay(busiest, ax=ax)
    assert [text.get_text() for text in ax.get_legend().texts] == PLANNERS[1:]
    for marker, planner in zip(ax.lines, METHODS[1:], strict=False):
        means = at(paper_study.days, *planner).select("mean_tdc", "mean_fairness").mean().row(0)
        assert tuple(marker.get_xydata()[0]) == pytest.approx(means)


def test_changes_from_a_baseline_are_paired_by_day(ax):
    days = pl.DataFrame(
        {
            "planner": ["CoPlan"] * 3 + ["Fair-CoPlan, γ = 2"] * 3,
            "replication": [0, 1, 2, 2, 1, 0],
            "mean_tdc": [10.0, 20, 30, 33, 22, 11],
            "mean_fairness": [0.5, 0.7, None, 0.9, 0.3, 0.3],
        }
    )
    plots.fairness_against_delay(days, baseline="CoPlan", ax=ax)
    assert tuple(ax.lines[1].get_xydata()[0]) == pytest.approx((2, -0.3))
    across, up = (bars.get_segments()[0] for bars in ax.collections[2:])
    assert tuple(across[:, 0]) == pytest.approx(interval([1, 2, 3]))
    assert tuple(up[:, 1]) == pytest.approx(interval([-0.2, -0.4]))
    assert [text.get_text() for text in ax.texts] == ["γ = 2"]
    with pytest.raises(ValueError, match="No day has planner = 'TFMP'"):
        plots.fairness_against_delay(days, baseline="TFMP", ax=ax)
