"""Files saved by every released format still open whole. The samples are never regenerated."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analysis.saved.study import STUDY_FORMAT, STUDY_TABLES, TABLES_SINCE_1
from analysis.tables.schema import FORMAT
from faircoplan import (
    InputError,
    load_run,
    load_scenario,
    load_study,
    run_study,
    simulate,
    verify,
    write_report,
)

HERE = Path(__file__).parent
RUNS = [HERE / f"run-{number}" for number in range(1, FORMAT + 1)]
STUDIES = [HERE / f"study-{number}" for number in range(1, STUDY_FORMAT + 1)]


def assert_holds(table, file):
    saved = pl.read_parquet(file)
    added = table.slice(saved.height)  # Earlier studies gain their measures in minutes.
    assert added.is_empty() or added["measure"].str.ends_with("_minutes").all()
    assert_frame_equal(table.select(saved.columns).head(saved.height), saved)


@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.name)
def test_a_saved_run_opens_verifies_and_reports(folder, tmp_path):
    run = load_run(folder)
    files = {file.stem: file for file in folder.glob("*.parquet")}
    assert len(files) >= 11
    for name, file in files.items():
        assert run.tables[name].height > 0 or (name.endswith("dwell") and "legs" in files)
        assert_holds(run.tables[name], file)
    assert verify(run) == []
    write_report(shutil.copytree(folder, tmp_path / "run"))
    assert (tmp_path / "run" / "figures" / "map.png").exists()


@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.name)
def test_a_saved_scenario_loads_and_meets_the_same_demand(folder, monkeypatch):
    monkeypatch.chdir(folder)
    saved = load_run(folder)
    from_file = load_scenario(folder / "scenario.toml")
    from_run = load_scenario(overrides=json.loads((folder / "run.json").read_text())["scenario"])
    asked = ["flight", "operator", "origin", "destination", "requested_arrival", "submitted"]
    if saved.has_fleet:  # Its flights are the dispatcher's choice, and its passengers the demand.
        asked = ["party", "operator", "origin", "destination", "requested_departure", "submitted"]
    for scenario in (from_file, from_run):
        runs = simulate(scenario), saved
        assert_frame_equal(*((r.passengers if r.has_fleet else r.flights)[asked] for r in runs))


@pytest.mark.parametrize("folder", STUDIES, ids=lambda folder: folder.name)
def test_a_saved_study_opens_and_reports(folder, tmp_path):
    study = load_study(folder)
    saved = {file.stem for file in folder.glob("*.parquet")}
    assert set(TABLES_SINCE_1) <= saved <= set(STUDY_TABLES)
    for name in saved:
        assert_holds(getattr(study, name), folder / f"{name}.parquet")
    assert study.scan_trips().collect().height == study.days["requests"].sum()
    loaded = study.scan_flights().filter(pl.col("passengers").ne_missing(0)).collect()
    assert loaded.height == study.days["requests"].sum()
    assert study.scan_rounds().collect().height == study.days["rounds"].sum()
    write_report(shutil.copytree(folder, tmp_path / "study"))
    assert (tmp_path / "study" / "figures" / "daily-tdc.png").exists()


@pytest.mark.parametrize("folder", STUDIES[:3], ids=lambda folder: folder.name)
def test_an_earlier_study_gains_its_measures_in_minutes(folder):
    study = load_study(folder)
    step = study.info["scenario"]["step_minutes"]
    for table in (study.days, study.operators):
        expected = (step * table["mean_tdc_total"]).to_list()
        assert table["mean_tdc_total_minutes"].to_list() == pytest.approx(expected)
    for table, measure, column in [
        (study.summary, "mean_tdc_total", "high"),
        (study.differences, "mean_tdc", "mean"),
        (study.operator_summary, "mean_tdc_total", "mean"),
        (study.percentiles, "mean_wait", "value"),
        (study.quantiles, "tdc_total", "max"),
    ]:
        steps, minutes = (table.filter(measure=measure + end)[column] for end in ("", "_minutes"))
        assert len(steps) or table.is_empty()  # One has no baseline.
        assert minutes.to_list() == pytest.approx((step * steps).to_list())


def test_format_1_gains_what_can_be_worked_out():
    run = load_run(HERE / "run-1")
    visit = ["flight", "step", "resource"]
    assert_frame_equal(run.plans.select(visit).sort(visit), run.paths.select(visit).sort(visit))
    filings = run.attempts.filter(outcome="filed").select("flight", "round").sort("flight")
    assert_frame_equal(run.plans.select("flight", "round").unique().sort("flight"), filings)
    assert run.resources.filter(name="Hub NE").select("x_km", "y_km").row(0) == (36, -20)
    assert set(run.flights["priority"]) == {0}
    assert run.events.is_empty()
    assert run.info["migrated_from"] == 1
    assert set(load_study(HERE / "study-1").scan_flights().collect()["priority"]) == {0}


@pytest.mark.parametrize("folder", STUDIES[:2], ids=lambda folder: folder.name)
def test_an_earlier_study_gains_its_percentiles_and_has_no_risks(folder):
    study, newest = load_study(folder), load_study(STUDIES[-1])
    worst = study.percentiles.filter(measure="mean_tdc", percent=95, point=0)["value"].item()
    assert worst == study.days.filter(point=0)["mean_tdc"].max()
    for name in ("risks", "sensitivity", "ranking"):
        table = getattr(study, name)
        assert table.is_empty()
        assert table.drop(study.swept).schema == getattr(newest, name).drop(newest.swept).schema


def test_a_study_begun_on_an_earlier_release_is_not_resumed_into_a_mix(tmp_path):
    folder = shutil.copytree(HERE / "study-1", tmp_path / "study")
    sweep = load_study(folder).info["sweep"]
    with pytest.raises(
        InputError, match=r"begun with faircoplan 0\.1.*may break ties differently\. Give"
    ):
        run_study(overrides={"hours": 0.25}, sweep=sweep, out=folder, jobs=1)
    assert load_study(folder).info["format"] == 1
