"""Which figures a sweep gets, and that the page can repeat the study."""

import html
import re
from dataclasses import replace

import polars as pl
import pytest
from matplotlib.figure import Figure

import faircoplan
from analysis.measures.registry import SHARE
from analysis.measures.summary import MEASURES
from analysis.report.page import render_page
from analysis.report.study.contents import study_report
from analysis.report.study.panels import Panels
from analysis.report.writing import write_report
from faircoplan import plots

DELAY = ["daily-tdc", "daily-tdc-total", "delay-tail"]
SERVICE = ["service-first-try", "service-planned", "service-tdc-total"]


def drawn(chart):
    figure = Figure(figsize=chart.inches)
    chart.draw(figure)
    return figure


def figures_of(study):
    return {chart.name: drawn(chart) for chart in study_report(study).charts}


def rows_of(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


@pytest.fixture(scope="module")
def mixed_study(make_study):
    """Text, lists and truth values swept together, with two operators and one day at each."""
    sweep = {
        "airspace.overflight": [True, False],
        "resubmission.policy": ["next-period", "backoff"],
        "demand.lead_minutes": [0, [5, 10]],
    }
    operators = {"$a$": {"share": 1}, "<b>": {"share": 1}}
    keys = {"operators": operators, "demand.rate": 8, "planner.method": "tfmp"}
    return make_study(sweep, keys | {"study.replications": 1, "study.measures": ["max_queue"]})


def test_the_papers_sweep_gets_the_papers_figures(paper_study):
    figures = figures_of(paper_study)
    fairness = ["daily-fairness", "fairness-delay", "fairness-delay-paired"]
    assert list(figures) == [*DELAY, *fairness, *SERVICE, "daily-head-on"]
    low, high = figures["daily-tdc"].axes
    assert (low.get_title(), high.get_title()) == tuple(
        f"{rate} flights an hour per hub" for rate in (20, 30)
    )
    assert low.get_xlim() == high.get_xlim()
    assert [len(dots.get_offsets()) for dots in high.collections] == [3] * 4


def test_the_headline_and_the_tail_count_no_day_twice(paper_study):
    once = paper_study.scan_flights().filter(
        (pl.col("planner.gamma") == 1) | (pl.col("planner.method") == "fair-coplan")
    )
    assert dict(study_report(paper_study).overview.headline)["Days simulated"].startswith("24 (")

    tfmp = once.filter(pl.col("planner.method") == "tfmp", pl.col("demand.rate") == 20).collect()
    (tail,) = (chart for chart in study_report(paper_study).charts if chart.name == "delay-tail")
    longest = tfmp["tdc_total"].max()
    assert tuple(drawn(tail).axes[0].lines[0].get_xydata()[-1]) == pytest.approx(
        (5 * longest, 100 * (tfmp["tdc_total"] == longest).mean())
    )


def test_a_sweep_with_no_numbers_compares_policies_in_a_panel_for_each_other_point(mixed_study):
    figures = figures_of(mixed_study)
    assert list(figures) == [
        *DELAY,
        *("worst-operator-delay", "delay-by-operator"),
        *("daily-first-try", "daily-planned"),
        *("policies-wait", "policies-attempts", "policies-planned"),
        *("operators-tdc-total", "operators-planned", "daily-max-queue"),
    ]
    panels = figures["daily-tdc"].axes
    assert rows_of(panels[0]) == ["next-period", "backoff"]
    assert len({panel.get_title() for panel in panels}) == 4
    assert figures["operators-planned"].axes[0].get_title().endswith(r"Operator \$a\$")


@pytest.mark.parametrize("rate", [0, 5])
def test_a_study_that_sweeps_nothing_with_or_without_flights(make_study, rate):
    study = make_study({}, {"demand.rate": rate, "study.replications": 1, "planner.gamma": 0})
    written = write_report(study.folder)
    assert {file.stem for file in written.figures} >= ({*DELAY, "daily-planned"} if rate else set())
    assert bool(written.figures) == bool(rate)
    assert (
        "which gives no interval" if rate else "Nobody asked to fly."
    ) in written.page.read_text("utf-8")


def test_a_figure_says_what_it_had_no_room_for():
    days = pl.DataFrame({"a": a, "b": b, "mean_tdc": 1.0} for a in range(19) for b in range(13))

    def plot(table, by, ax):
        return ax if table["a"][0] else plots.daily_distribution(table, "mean_tdc", by=by, ax=ax)

    chart = Panels(days, plot, "b", ["a"], has_rows=True).chart("name", "Title", "Caption.")
    assert "Only 12 of 13 values of b and 18 of 19 panels fit" in chart.caption
    panels = drawn(chart).axes
    assert (len(panels), panels[-1].get_title(), rows_of(panels[0])[-1]) == (18, "a = 18", "b = 12")


def test_the_study_file_on_the_page_repeats_the_study(mixed_study, tmp_path):
    report = study_report(mixed_study)
    page = render_page(report, "name", {f"{chart.name}.png": b"" for chart in report.charts})
    (keys,) = re.findall(r'id="keys"[^>]*>(.*?)</pre>', page, re.DOTALL)
    (tmp_path / "study.toml").write_text(html.unescape(keys), "utf-8")
    again = faircoplan.run_study(tmp_path / "study.toml", out=tmp_path / "again", jobs=1)
    assert again.info["points"] == mixed_study.info["points"]
    assert again.scan_flights().collect().equals(mixed_study.scan_flights().collect())


def test_the_study_file_on_the_page_names_swept_files_as_its_list_does(tmp_path):
    (tmp_path / "ports.csv").write_text("name,row,col,hub\nA,0,0,true\nB,0,4,false\n")
    (tmp_path / "study.toml").write_text('[sweep]\n"airspace.vertiports" = ["ports.csv"]\n')
    keys = {"hours": 0.1, "demand.rate": 5, "study.replications": 1, "planner.method": "fcfs"}
    study = faircoplan.run_study(tmp_path / "study.toml", keys, out=tmp_path / "out", jobs=1)
    page = html.unescape(write_report(study.folder).page.read_text("utf-8"))
    assert '"airspace.vertiports" = ["ports.csv"]' in page and "<code>ports.csv</code>" in page
    assert str(tmp_path) not in page


def test_a_new_measure_gets_its_figure_and_its_topic_a_section(paper_study, monkeypatch):
    monkeypatch.setattr(MEASURES, "_by_name", dict(MEASURES._by_name))

    @MEASURES.declare("Flown empty", SHARE, topic="Fleet")
    def empty_flights(day):
        """The share of flights with nobody on board."""

    study = replace(paper_study, days=paper_study.days.with_columns(empty_flights=0.25))
    (section,) = (part for part in study_report(study).sections if part.title == "Fleet")
    (chart,) = section.charts
    assert (chart.name, chart.title) == ("daily-empty-flights", "Flown empty")
    assert chart.caption.startswith("The share of flights with nobody on board. A dot")
    ax = drawn(chart).axes[0]
    assert (ax.get_xlabel(), ax.collections[0].get_offsets()[0, 0]) == ("Flown empty (%)", 25)
