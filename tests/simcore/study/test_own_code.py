"""Measures and planners of one's own in studies, capacity searches and the league."""

import polars as pl
import pytest

from faircoplan import InputError, ResultsError, load_study, run_study, write_report

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MINE = """
import faircoplan

def worst_wait(run):
    return faircoplan.delays(run)["wait"].max()

class Backwards:
    def plan(self, round):
        faircoplan.FirstComeFirstServed().plan(round.only(reversed(round.requests)))
"""
STUDY = """
hours = 0.3
demand = { rate = 80, flexibility = 0 }
[study]
replications = 2
measures = ["max_wait", "mine.py:worst_wait"]
[sweep]
"planner.method" = ["fcfs", "mine.py:Backwards"]
"""
SMALL = {"hours": 0.1, "study.replications": 2}


@pytest.fixture
def home(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path


def test_a_measure_is_saved_printed_reported_and_never_stale(cli, home):
    status, output, errors = cli("study", "study.toml", "--jobs", 1, "--out", "o")
    assert status == 0, errors
    days = load_study("o").days
    assert days["worst_wait"].to_list() == days["max_wait"].to_list()
    assert days["worst_wait"].max() > 0
    assert days["mean_tdc_total"].n_unique() > 2
    assert "worst_wait" in output
    page = write_report("o").page.read_text("utf-8")
    assert "mine.py:worst_wait" in page
    assert "Backwards" in page

    (home / "mine.py").write_text(MINE.replace(".max()", ".max() + 1"))
    assert cli("study", "study.toml", "--jobs", 1, "--out", "o")[0] == 2


def test_a_run_and_a_capacity_search_give_a_study_files_measures(cli, home):
    assert "worst_wait: " in cli("run", "study.toml")[1]
    keys = ["--set", "planner.method=mine.py:Backwards", "--set", "demand.rate=20"]
    status, output, errors = cli(
        "capacity", "study.toml", *keys, "--service-level", 0.7, "--replications", 2, "--jobs", 1
    )
    assert status == 0, errors
    assert "worst_wait" in output


@pytest.mark.wide
def test_a_function_travels_and_a_changed_one_is_measured_again(tmp_path):
    for factor in (1, 2):

        def trips(run, factor=factor):
            return factor * run.flights.height if run.scenario["replication"] else float("nan")

        study = run_study(overrides=SMALL | {"study.measures": [trips]}, out=tmp_path, jobs=1)
        assert study.days["trips"].to_list() == [None, factor * study.days["requests"][1]]


def words(run):
    return "many"


def planned(run):
    return 1


@pytest.mark.parametrize(
    ("measures", "error", "complaint"),
    [
        ([lambda run: 1], InputError, "made with def"),
        ([planned], InputError, "column named 'planned'"),
        ([words, words], InputError, "one name"),
        ([dict], InputError, "not a function"),
        (["nowhere.py:f"], InputError, "no file"),
        ([words], ResultsError, "'words' failed.*'many', not a finite number"),
    ],
)
def test_a_bad_measure_gets_one_message(tmp_path, measures, error, complaint):
    with pytest.raises(error, match=complaint):
        run_study(overrides=SMALL | {"study.measures": measures}, out=tmp_path, jobs=1)


@pytest.mark.wide
def test_the_league_scores_a_users_planner_beside_ours_and_the_floor(cli, home):
    keys = ["hours=0.2", "study.replications=1", "demand.rate=70"]
    options = [word for key in keys for word in ("--set", key)]
    status, output, errors = cli("league", "mine.py:Backwards", *options, "--jobs", 1)
    assert status == 0, errors
    assert all(word in output for word in ("mine.py:Backwards", "Central", "Floor", "Δ CPU s"))
    days = load_study("runs/out/league").days
    same_day = days.group_by("airspace.vertiports", "operators.Early.lead_minutes").agg(
        pl.len(), pl.col("requests", "floor_tdc_total").n_unique()
    )
    assert same_day.select("len", "requests", "floor_tdc_total").rows() == [(10, 1, 1)] * 6
    assert (days["floor_tdc_total"] <= days["mean_tdc_total"] + 1e-9).all()
    assert days["floor_tdc_total"].null_count() == 0 < days["floor_tdc_total"].max()
