import json
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from analysis.text.layout import minutes_text
from faircoplan import InputError, load_run, load_scenario, save_run, simulate

SHORT = ("--set", "hours=0.25")


def test_run_needs_no_file_and_says_where_the_results_are(cli):
    for folder in ("runs/out/default", "runs/out/default-2"):
        status, out, _ = cli("run", *SHORT)
        assert status == 0
        assert f"Results are in {Path(folder)}\n" in out
        assert cli("verify", folder)[0] == 0
    flights = pl.read_parquet("runs/out/default/flights.parquet")
    assert minutes_text(5 * flights["tdc"].mean()) in out


def test_the_saved_scenario_repeats_the_run(cli):
    cli("run", *SHORT, "--set", "seed=9", "--out", "a [1]*")
    first = load_run("a [1]*")
    assert simulate(load_scenario(overrides=first.scenario)).paths.equals(first.paths)


def test_other_results_are_never_overwritten_unasked(cli):
    cli("run", *SHORT, "--out", "a", "--trace")
    Path("a/notes.txt").write_text("mine")
    assert cli("run", *SHORT, "--out", "a", "--trace")[0] == 0
    status, _, error = cli("run", *SHORT, "--set", "seed=2", "--out", "a")
    assert (status, load_run("a").scenario["seed"]) == (2, 1)
    assert "--overwrite" in error
    assert cli("run", *SHORT, "--set", "seed=2", "--out", "a", "--overwrite")[0] == 0
    assert load_run("a").offers is None
    assert Path("a/notes.txt").read_text() == "mine"


def test_a_cut_off_run_never_looks_complete(cli, busy_run, monkeypatch):
    def move_some(self, target, real=Path.replace):
        if target.name == "flights.parquet":
            raise KeyboardInterrupt
        return real(self, target)

    save_run(busy_run, "a")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", move_some)
        save_run(busy_run, "a")
    status, _, error = cli("verify", "a")
    assert status == 1
    assert "cut off" in error
    assert cli("run", *SHORT, "--out", "a")[0] == 0


def test_verify_tells_bad_input_from_a_broken_run(cli, busy_run):
    assert cli("verify", "nowhere")[0] == 2
    save_run(busy_run, "a")
    busy_run.paths.head(-1).write_parquet("a/paths.parquet")
    status, out, _ = cli("verify", "a")
    assert status == 1
    assert "does not end at its destination" in out
    Path("a/paths.parquet").write_bytes(b"")
    assert cli("verify", "a")[0] == 1
    Path("a/run.json").write_text(json.dumps(busy_run.info | {"format": 99}))
    assert "Upgrade" in cli("verify", "a")[2]
    Path("a/run.json").write_text(json.dumps(busy_run.info | {"scenario": {"replication": 0}}))
    assert "no valid scenario.step_minutes" in cli("verify", "a")[2]


def test_the_summary_owns_up_to_a_solve_limit(cli):
    _, out, _ = cli("run", *SHORT, "--set", "planner.time_limit_seconds=1e-9")
    assert "hit the solve limit" in out


@pytest.mark.parametrize(
    ("assignment", "complaint"),
    [
        ("planner.gama=1", "planner.gama is not a key. Did you mean 'gamma'?"),
        ("gamma=1", "Did you mean 'planner.gamma'?"),
        (
            "planner.method=co-plan",
            "planner.method = 'co-plan' is not built in. Did you mean 'coplan'?",
        ),
        ("planner.alpha=0", "planner.alpha = 0: it must be greater than 0"),
        ("planner.gamma=nan", "planner.gamma = nan"),
        ("demand.rate=fast", "demand.rate = 'fast': it must be a number"),
        ("demand.rate=1e9", "10000"),
        ("demand.flexibility=1.5", "whole number"),
        ("demand.flexibility=true", "whole number"),
        ("demand.flexibility=1000", "60"),
        ("airspace.rows=100000", "300"),
        ("planner.horizon=1000000", "2000"),
        ("hours=1e9", "8784"),
        ("planner=3", "table of keys"),
        ("seed", "KEY=VALUE"),
        ("operators.a.shar=1", "Did you mean 'share'?"),
        ("operators.a.share=0", "share is 0"),
    ],
)
def test_bad_keys_get_one_message(cli, assignment, complaint):
    status, out, error = cli("run", "--set", assignment)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert complaint in error
    assert not Path("runs").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_paths_start_from_where_they_were_written(tmp_path, monkeypatch, encoding):
    file = tmp_path / "city" / "day.toml"
    file.parent.mkdir()
    file.write_bytes(
        '[airspace]\r\nvertiports = "é.csv"\r\n[planner]\r\nquota = 2'.encode(encoding)
    )
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario(file, {"demand.requests": "day.csv", "planner.quota": "none"})
    assert scenario.airspace.vertiports == tmp_path / "city" / "é.csv"
    assert scenario.demand.requests == tmp_path / "day.csv"
    assert scenario.planner.quota is None


@pytest.mark.parametrize(
    ("text", "complaint"),
    [(b"seed = ", "not valid TOML"), (b"\n# caf\xe9", "line 2"), (b"[demand]\nrat = 3", "'rate'")],
)
def test_a_bad_file_is_named(tmp_path, text, complaint):
    (tmp_path / "day.toml").write_bytes(text)
    with pytest.raises(InputError, match=f"day.toml.*{complaint}"):
        load_scenario(tmp_path / "day.toml")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "faircoplan", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "verify" in done.stdout
    assert "simcore.cli" in done.stderr
    for heavy in ("gurobipy", "scipy", "numpy", "polars", "matplotlib", "seaborn"):
        assert heavy not in done.stderr
