"""The studies in runs/, the code in the docs and the benchmark, all at a small size."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from faircoplan import load_scenario, load_study, run_study, simulate, verify
from tests.sampling import wide

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PLUG_INS = ROOT / "docs" / "how-to" / "plug-ins.md"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    ("name", "keys", "points"),
    [
        ("policies", ["demand.rate=75", "demand.flexibility=1"], 7),
        wide("operators", ["sweep.planner=[{look_ahead=true,fair_between='operators'}]"], 7),
        ("fairness", [], 12),
        wide(
            "fairness-leads", [f"airspace.vertiports={ROOT / 'runs' / 'league' / 'coast.csv'}"], 10
        ),
        wide("fairness-pairs", [], 12),
        wide("ranking", [], 4),
        wide("fleet", ["demand.rate=200"], 8),
        wide("storm", ["demand.rate=150", "demand.flexibility=1"], 7),
        ("forecast", [], 3),
        wide("safety", [], 16),
        wide("printed", ["demand.rate=25"], 6),
    ],
)
def test_the_example_studies_run(cli, name, keys, points):
    keys = ["hours=0.2", "study.replications=2", *keys]
    options = [word for key in keys for word in ("--set", key)]
    status, _, errors = cli("study", ROOT / "runs" / f"{name}.toml", "--jobs", 1, *options)
    assert status == 0, errors
    days = load_study(f"runs/out/{name}").days
    assert days.height == 2 * points
    assert days["mean_tdc_total"].n_unique() > 4


@pytest.mark.parametrize(
    ("page", "shown"),
    [
        ("README.md", "mean_tdc"),
        wide("docs/reference/python.md", "Hub SE"),
        ("docs/how-to/results.md", "day.pdf"),
        wide("docs/how-to/studies.md", "widen"),
        wide("docs/how-to/fleets.md", "at_start"),
    ],
)
def test_the_python_examples_run(page, shown, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for code in blocks(ROOT / page, "python"):
        exec(code, {})
    assert shown in capsys.readouterr().out or (tmp_path / shown).exists()


def test_the_files_in_the_manual_are_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sites, flights = blocks(ROOT / "docs" / "how-to" / "scenarios.md", "csv")
    Path("sites.csv").write_text(sites)
    Path("flights.csv").write_text(flights)
    keys = {"airspace.vertiports": "sites.csv", "demand.requests": "flights.csv"}
    run = simulate(load_scenario(overrides=keys))
    assert run.flights["departure"].to_list() == [73, 218]  # 06:05 and 18:10


def test_the_day_that_goes_wrong_in_the_manual_does(cli):
    Path("day.toml").write_text(blocks(ROOT / "docs" / "how-to" / "scenarios.md", "toml")[-1])
    run = simulate(load_scenario("day.toml", {"hours": 1.2}))
    assert {"cancelled", "missed", "revoked"} <= set(run.events["event"])
    assert set(run.flights["priority"]) == {0, 1}


def test_the_story_in_the_manual_is_what_explain_prints(cli):
    (session,) = blocks(ROOT / "docs" / "how-to" / "results.md", "console")
    run, explain, story = session.split("\n", 2)
    shutil.copytree(ROOT / "runs" / "london", "runs/london")
    for command in (run, explain):
        status, output, errors = cli(*command.split()[2:])
        assert status == 0, errors
    assert output == story


@pytest.mark.parametrize("page", ["planners.md", "operators.md"])
@pytest.mark.wide
def test_the_studies_written_out_in_the_findings_run(cli, page):
    (study,) = blocks(ROOT / "docs" / "findings" / page, "toml")
    Path("study.toml").write_text(study)
    small = ["--set", "hours=0.05", "--set", "study.replications=1", "--jobs", 1]
    status, _, errors = cli("study", "study.toml", *small)
    assert status == 0, errors


def test_the_plug_ins_in_the_manual_work(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("\n".join(blocks(PLUG_INS, "python")))
    keys = {
        "hours": 0.4,
        "demand": {"rate": 70, "flexibility": 0},
        "resubmission.policy": f"{file}:Stubborn",
        "operators.A.objective": f"{file}:LeaveEarly",
        "fleet": {"aircraft": 100, "dispatcher": f"{file}:BackToBase"},
    }
    run = simulate(load_scenario(overrides=keys), trace=True)
    assert 2 in run.attempts["flexibility"]
    assert set(run.empty_flights["destination"]) == {"Hub NW"}
    assert verify(run) == []


def test_the_planners_demand_and_measure_in_the_manual_work(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("\n".join(blocks(PLUG_INS, "python")))
    study = run_study(
        overrides={
            "hours": 0.1,
            "demand.model": f"{file}:Shuttle",
            "study": {"replications": 2, "measures": [f"{file}:worst_wait"]},
        },
        sweep={"planner.method": [f"{file}:ShortestFirst", f"{file}:WorstOffFirst"]},
        out=tmp_path / "out",
        jobs=1,
    )
    assert study.days["planned"].to_list() == [20] * 4
    assert study.days["worst_wait"].to_list() == study.days["max_wait"].to_list()
    assert study.days["mean_fairness"].is_null().to_list()[:2] == [True, True]


def test_the_planner_that_reads_the_accounts_runs():
    names = {}
    exec("\n".join(blocks(PLUG_INS, "python")), names)
    planner = {"method": names["WorstOffFirst"], "fair_between": "operators", "look_ahead": True}
    scenario = load_scenario(ROOT / "runs" / "fairness.toml", {"hours": 0.25, "planner": planner})
    assert set(simulate(scenario).flights["status"]) == {"planned"}


def test_every_toml_example_parses():
    examples = [code for page in PAGES for code in blocks(page, "toml")]
    assert examples and all(map(tomllib.loads, examples))


@pytest.mark.wide
def test_the_benchmark_compares_all_three_formulations():
    small = ["--rates", "6", "--dense-rounds", "1", "--arc-flow-rounds", "2"]
    command = [sys.executable, "-m", "benchmarks", "--only", "formulations", *small]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert all(f"| 6 | ({path})" in done.stdout for path in "abc")
