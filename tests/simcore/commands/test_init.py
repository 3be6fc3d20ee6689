"""`faircoplan init`, and the example city."""

import re
from pathlib import Path

import polars as pl
import pytest

from faircoplan import load_run, load_scenario, simulate, verify
from simcore.cli import main

LONDON = Path(__file__).parents[3] / "runs" / "london" / "scenario.toml"


@pytest.fixture
def folder(tmp_path):
    assert main(["init", str(tmp_path / "my city")]) == 0
    return tmp_path / "my city"


def test_the_scenario_runs_as_it_is(folder):
    assert main(["run", str(folder / "scenario.toml"), "--out", str(folder / "out")]) == 0
    run = load_run(folder / "out")
    assert run.flights["status"].to_list() == ["planned"] * 16
    assert (verify(run), run.info["warnings"]) == ([], [])


def test_the_study_runs(folder):
    command = ["study", str(folder / "study.toml"), "--out", str(folder / "out"), "--jobs", "1"]
    assert main([*command, "--set", "hours=0.25", "--set", "study.replications=2"]) == 0
    assert pl.read_parquet(folder / "out" / "days.parquet").height == 2 * 2 * 2


@pytest.mark.parametrize("name", ["scenario.toml", "study.toml"])
def test_the_commented_keys_work_too(name, folder):
    path = folder / name
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", path.read_text()))
    run = simulate(load_scenario(path, {"hours": 0.5}))
    assert run.flights.height > 0
    assert verify(run) == []


def test_an_edited_file_is_never_overwritten(folder, capsys):
    assert main(["init", str(folder)]) == 0
    (folder / "study.toml").write_text("seed = 2")
    (folder / "flights.csv").unlink()
    assert main(["init", str(folder)]) == 2
    assert "study.toml already exists" in capsys.readouterr().err
    assert (folder / "study.toml").read_text() == "seed = 2"
    assert not (folder / "flights.csv").exists()


def test_london_flies_round_its_storm():
    run = simulate(load_scenario(LONDON, {"hours": 2.25}))
    assert (verify(run), run.info["warnings"]) == ([], [])
    under_the_storm = run.paths.join(run.restrictions, on="resource")["step"]
    assert (under_the_storm < 240).any()
    assert not under_the_storm.is_between(240, 262).any()
