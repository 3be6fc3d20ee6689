"""Reports name and colour every planner, ours or a user's, and show the floor under them."""

import polars as pl
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import faircoplan
from analysis.plots.planners import colours_of, planner_name
from analysis.report.run.contents import run_report
from analysis.report.study.contents import study_report
from faircoplan import plots

CODE = """
class Mine:
    def plan(self, round):
        for request in round.requests:
            if plan := round.options(request).cheapest():
                round.file(request, plan)

def tdc(run):
    return 7
"""


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    for name in "ab":
        (folder / f"{name}.py").write_text(f"{CODE}# {name}")
    return folder


@pytest.fixture(scope="module")
def league(make_study, own):
    methods = [f"{own}/a.py:Mine", "fair-coplan", "central", "fcfs", "tfmp", f"{own}/b.py:Mine"]
    keys = {"demand.rate": 30, "planner.hindsight": True, "study.replications": 2}
    keys["study.measures"] = ["floor_tdc_total", "cpu_seconds", f"{own}/a.py:tdc"]
    return make_study({"planner.method": methods, "planner.look_ahead": [False, True]}, keys)


def axes_of(report, name):
    (chart,) = (chart for chart in report.charts if chart.name == name)
    figure = Figure()
    chart.draw(figure)
    return figure.axes[0]


def test_each_planner_has_its_own_name_colour_and_days(league):
    ours = ["FCFS", "Central", "Fair-CoPlan, γ = 1", "Mine (1)", "Mine (2)"]
    names = ["TFMP", *(name + more for name in ours for more in ("", ", look-ahead"))]
    days = plots.distinct_days(league)
    assert days.group_by("planner").len().sort("planner").rows() == [(n, 2) for n in names]
    keys = days.filter(planner="Central, look-ahead")["planner.method", "planner.look_ahead"]
    assert keys.unique().rows() == [("central", True)]

    ax = axes_of(study_report(league), "daily-tdc")
    assert [label.get_text() for label in ax.get_yticklabels()] == names
    colours = [to_hex(dots.get_facecolor()[0]) for dots in ax.collections]
    assert len(set(colours)) == len(names)
    assert colours[1:3] == [plots.planner_colour("fcfs", look_ahead=on) for on in (False, True)]


def test_the_floor_is_drawn_under_every_planner(league):
    report = study_report(league)
    dotted = [line for line in axes_of(report, "daily-tdc-total").lines if line.get_ls() == ":"]
    floor = 5 * league.days["floor_tdc_total"].mean()
    assert [line.get_xdata()[0] for line in dotted] == pytest.approx([floor] * 11)
    assert not any(line.get_ls() == ":" for line in axes_of(report, "daily-tdc").lines)


def test_lines_that_share_a_floor_draw_it_once():
    days = pl.DataFrame({"planner": ["FCFS", "TFMP"] * 2, "rate": [1, 1, 2, 2]}).with_columns(
        mean_tdc_total=5.0, floor_tdc_total=pl.col("rate") / 10
    )
    ax = plots.mean_against(days, "mean_tdc_total", "rate", by="planner", ax=Figure().subplots())
    assert [line.get_xydata().tolist() for line in ax.lines[2:]] == [[[1, 0.1], [2, 0.2]]]


def test_an_own_measure_takes_no_file_or_label_of_ours(league):
    report = study_report(league)
    assert [chart.name for chart in report.charts][-2:] == ["daily-cpu", "daily-own-tdc"]
    assert "Your own measure" in report.charts[-1].caption
    assert axes_of(report, "daily-own-tdc").get_xlabel() == "tdc"


@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("folder/mine.py:Greedy", "Greedy"),
        ("make.<locals>.Greedy (Python object) with checksum 0a", "Greedy"),
        ("mine:CoPlan", "CoPlan (own)"),
    ],
)
def test_a_users_planner_goes_by_its_class(method, name):
    assert planner_name(method) == name
    assert plots.planner_colour(method) == colours_of([name])[0] != plots.planner_colour("coplan")


def test_a_run_of_a_planner_that_does_not_negotiate(own):
    keys = {"hours": 0.2, "planner": {"method": f"{own}/a.py:Mine", "look_ahead": True}}
    report = run_report(faircoplan.simulate(faircoplan.load_scenario(overrides=keys)))
    assert report.subtitle.startswith("Mine, look-ahead · ")
    assert not {"conflicts", "length-ratio"} & {chart.name for chart in report.charts}
