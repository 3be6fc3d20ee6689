"""The figures of risk and of what matters draw the numbers that the tables have."""

import html
import re

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import faircoplan
from analysis.report.page import render_page
from analysis.report.study.contents import study_report
from faircoplan import plots


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def study(make_study):
    keys = {
        "hours": 0.05,
        "uncertain": {
            "demand.scale": {"lognormal": [1, 0.2]},
            "planner.gamma": {"choice": [0, 2]},
            "operators.$a$.lead_minutes": {"choice": ["none", [5, 10]]},
        },
        "study.targets": ["share_first_try >= 0.95"],
    }
    return make_study({"demand.rate": [20, 40]}, keys)


def test_a_fan_has_the_percentiles_of_each_point(ax):
    days = pl.DataFrame({"x": x, "y": x * day, "point": x} for x in (1, 2) for day in range(1, 101))
    plots.percentile_fan(days, "y", "x", ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[1, 50], [2, 100]]
    outer, inner = ({*map(tuple, band.get_paths()[0].vertices)} for band in ax.collections)
    assert outer == {(1, 5), (1, 95), (2, 10), (2, 190)}
    assert inner == {(1, 25), (1, 75), (2, 50), (2, 150)}


def test_a_chance_is_drawn_in_percent_with_its_interval_and_one_target_at_a_time(ax):
    risks = pl.DataFrame({"x": ["a", "b"], "share": [1, 0.5], "low": [0.8, 0.25]}, strict=False)
    risks = risks.with_columns(high=pl.Series([1, 0.75], strict=False), target=pl.lit("y < 1"))
    plots.chance_against(risks, "x", ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[0, 100], [1, 50]]
    assert [ends[:, 1].tolist() for ends in ax.collections[0].get_segments()] == [
        [80, 100],
        [25, 75],
    ]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b"]
    with pytest.raises(ValueError, match="several targets"):
        plots.chance_against(risks.with_columns(target="x"), "x", ax=ax)


def test_the_bars_are_ranked_and_end_with_what_is_left(ax, study):
    indices = pl.DataFrame({"input": ["a", "b"], "share": [0.25, 0.5], "low": 0.0, "high": 0.9})
    plots.sensitivity_bars(indices.with_columns(measure=pl.lit("y")), "y", ax=ax)
    assert [bar.get_width() for bar in ax.patches] == [50, 25, 25]
    assert [name.get_text() for name in ax.get_yticklabels()] == [
        "b",
        "a",
        "chance and interactions",
    ]
    with pytest.raises(ValueError, match="would be pooled"):
        plots.sensitivity_bars(study.sensitivity, "mean_tdc", ax=ax)


def test_days_that_drew_alike_share_a_mean(ax):
    days = pl.DataFrame({"x": np.arange(20.0)[::-1], "y": np.arange(20.0)[::-1] * 2})
    plots.days_against_input(days, "y", "x", ax=ax)
    assert len(ax.collections[0].get_offsets()) == 20
    assert ax.lines[0].get_xydata().tolist() == [[4.5, 9], [14.5, 29]]


def test_the_report_has_all_four_and_its_study_file_repeats_the_study(study, tmp_path):
    report = study_report(study)
    charts = report.charts[:8]
    assert [chart.name for chart in charts] == [
        *("chance-1", "fan-tdc-total", "fan-first-try"),
        *("sensitivity-tdc-total", "sensitivity-first-try", "input-1-demand-scale"),
        *("input-2-planner-gamma", "input-3-operators-a-lead-minutes"),
    ]
    for chart in charts:
        chart.draw(figure := Figure(figsize=chart.inches))
        assert figure.axes[-1].has_data() or figure.axes[-1].texts
    assert report.subtitle.startswith("Fair-CoPlan, γ = drawn")
    page = render_page(report, "name", {f"{chart.name}.png": b"" for chart in report.charts})
    (keys,) = re.findall(r'id="keys"[^>]*>(.*?)</pre>', page, re.DOTALL)
    (tmp_path / "study.toml").write_text(html.unescape(keys), "utf-8")
    with pytest.warns(UserWarning):
        again = faircoplan.run_study(tmp_path / "study.toml", out=tmp_path / "again", jobs=1)
    assert again.info["points"] == study.info["points"]
    assert again.scan_flights().collect().equals(study.scan_flights().collect())
