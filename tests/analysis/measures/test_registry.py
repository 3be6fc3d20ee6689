"""A measure is declared once, and is then found everywhere."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import faircoplan
from analysis.measures.summary import MEASURES
from analysis.report.run.contents import run_report
from analysis.report.study.contents import study_report
from analysis.text.run import run_overview
from analysis.text.study import study_overview
from analysis.text.terminal import to_text

FORMATS = Path(__file__).parents[2] / "formats"
LABEL = "Last landing of a busy day"
DECLARATION = f'''
from analysis.measures.summary import measure

@measure("{LABEL}", "steps")
def last_landing(day):
    """The step at which the last trip landed, on a day of more than ten trips."""
    return day.delays["arrival"].max() if day.trips.height > 10 else None
'''
KEYS = {"hours": 0.25, "planner.method": "fcfs", "planner.solver": "highs"}


@pytest.fixture
def declared(monkeypatch):
    monkeypatch.setattr(MEASURES, "_by_name", dict(MEASURES._by_name))
    exec(DECLARATION, {})


def simulate(rate):
    return faircoplan.simulate(faircoplan.load_scenario(overrides=KEYS | {"demand.rate": rate}))


def views(results, overview, report):
    """What the terminal, the notebook and the report say."""
    tables = [table.rows for section in report(results).sections for table in section.tables]
    return to_text(overview(results)), results._repr_html_(), str(tables)


def test_a_new_measure_reaches_every_view_of_a_run_that_it_applies_to(declared):
    busy, quiet = simulate(30), simulate(2)
    last = busy.flights["arrival"].max()
    assert faircoplan.summarise(busy)["last_landing"].to_list() == [last]
    assert faircoplan.summarise(quiet)["last_landing"].to_list() == [None]
    for view in views(busy, run_overview, run_report):
        assert LABEL in view and f"{5 * last} minutes" in view
    assert not any(LABEL in view for view in views(quiet, run_overview, run_report))


def test_a_new_measure_reaches_a_study(declared, tmp_path):
    # Workers are new processes, which import sitecustomize as they start.
    (tmp_path / "sitecustomize.py").write_text(DECLARATION)
    (tmp_path / "study.toml").write_text(
        'hours = 0.25\nplanner = { method = "fcfs", solver = "highs" }\n'
        'study = { replications = 2, baseline = { "demand.rate" = 30 } }\n'
        'sweep = { "demand.rate" = [2, 30, 40] }'
    )
    paths = os.pathsep.join([str(tmp_path), str(Path(faircoplan.__file__).parents[1])])
    terminal = subprocess.run(
        [sys.executable, "-m", "faircoplan", "study", "study.toml", "--out=out", "--jobs=1"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    study = faircoplan.load_study(tmp_path / "out")

    landings = study.scan_flights().group_by("point", "replication").agg(pl.col("arrival").max())
    last = landings.collect().filter(pl.col("point") > 0).sort("point", "replication")["arrival"]
    assert study.days["last_landing"].to_list() == [None, None, *last]
    means = [last[:2].mean(), last[2:].mean()]
    assert study.summary.filter(measure="last_landing")["mean"].to_list() == [None, *means]
    differences = study.differences.filter(measure="last_landing")
    assert differences["mean"].to_list() == [None, means[1] - means[0]]
    assert all(LABEL in view for view in (terminal, *views(study, study_overview, study_report)))
    assert study_overview(study).tables[-1].frame[:, 0].to_list() == ["30", "40"]


@pytest.mark.parametrize("saved", ["study-1", "study-2"])
def test_a_study_saved_before_a_measure_was_declared_is_shown_without_it(declared, saved):
    study = faircoplan.load_study(FORMATS / saved)
    for view in views(study, study_overview, study_report):
        assert "Total TDC" in view and LABEL not in view


def test_every_measure_has_a_meaning_and_a_heading_of_its_own():
    assert all(measure.meaning.endswith(".") for measure in MEASURES)
    assert len({measure.heading for measure in MEASURES}) == len(list(MEASURES))


def test_unpickled_results_show_themselves_with_nothing_imported_first():
    run, study = simulate(10), faircoplan.load_study(FORMATS / "study-2")
    code = (
        "import pickle, sys\nprint(ascii([x._repr_html_() for x in pickle.load(sys.stdin.buffer)]))"
    )
    results = pickle.dumps([run, study])
    done = subprocess.run([sys.executable, "-c", code], input=results, capture_output=True)
    assert done.stdout.decode().strip() == ascii([run._repr_html_(), study._repr_html_()])
