"""What reports say of the causes of delay, and of days that go wrong."""

from pathlib import Path

import polars as pl
import pytest
from matplotlib.figure import Figure

import faircoplan
from analysis.measures.summary import MEASURES
from analysis.report.run.contents import run_report
from analysis.report.study.contents import study_report


def tables_of(report):
    return {table.title: table.frame for part in report.sections for table in part.tables}


def test_the_ranking_adds_up_to_all_planned_trips_delay(stormy_run):
    ranking = tables_of(run_report(stormy_run))["The resources that caused delay"]
    *parts, total = map(float, ranking["Delay (minutes)"])
    assert total == pytest.approx(5 * faircoplan.delays(stormy_run)["tdc_total"].sum(), abs=0.005)
    assert sum(parts) == pytest.approx(total, abs=0.07)
    assert parts[:10] == sorted(parts[:10], reverse=True)
    assert ranking["Resource"][-2:].to_list() == ["No full resource", "All"]


def test_events_and_priorities_are_those_of_the_summary(stormy_run):
    tables, day = tables_of(run_report(stormy_run)), faircoplan.summarise(stormy_run)
    shares = dict(tables["Every measure"]["Measure", "Value"].rows())
    for event in ("cancelled", "missed", "revoked", "rerouted", "diverted"):
        assert shares[MEASURES.named(f"share_{event}").label].startswith(
            f"{day[f'share_{event}'].item():.1%} ("
        )
    means = day["ordinary_tdc_total", "priority_tdc_total"].row(0)
    assert tables["Priorities"][:, -1].to_list() == [f"{5 * mean:.2f}" for mean in means]
    assert ("00:30", "01:10") in tables["Recovery after restrictions"]["From", "Until"].rows()


def test_format_1_shows_no_causes_and_says_why():
    report = run_report(faircoplan.load_run(Path(__file__).parents[2] / "formats" / "run-1"))
    assert "delay-caused" not in [chart.name for chart in report.charts]
    assert "The resources that caused delay" not in tables_of(report)
    assert any("format 1" in note for note in report.notes)


def test_a_study_shows_only_the_surprises_that_it_met(make_study):
    keys = {"demand.rate": 10, "planner.method": "fcfs", "study.replications": 1}
    report = study_report(make_study({"disruptions.cancel_share": [0, 0.5]}, keys))
    (surprises,) = (part for part in report.sections if part.title == "Disruptions")
    assert [chart.name for chart in surprises.charts] == ["daily-cancelled"]


def test_the_map_of_routes_leaves_out_copies_and_says_so():
    trips = pl.DataFrame({"origin": ["Hub NW"], "destination": "Hub NE", "departure": "00:10"})
    keys = {"demand.requests": trips, "operators.default.copies": 2}
    run = faircoplan.simulate(faircoplan.load_scenario(overrides=keys))
    assert run.paths["flight"].n_unique() == 3
    (chart,) = (each for each in run_report(run).charts if each.name == "map")
    figure = Figure()
    chart.draw(figure)
    assert figure.axes[0].collections[0].get_array().tolist() == [1] * 4
    assert "copies did not fly" in chart.caption
