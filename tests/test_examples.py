"""The studies in runs/, the code in the docs and the benchmark, all at a small size."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from faircoplan import load_scenario, load_study, run_study, simulate, verify

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    ("name", "keys", "points"),
    [
        ("policies", ["demand.rate=75", "demand.flexibility=1"], 7),
        ("operators", [], 10),
        ("ranking", [], 4),
        ("storm", ["demand.rate=150", "demand.flexibility=1"], 7),
        ("printed", ["demand.rate=25"], 6),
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


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for code in blocks(ROOT / page, "python"):
        exec(code, {})
    assert "mean_tdc" in capsys.readouterr().out


def test_the_plug_ins_in_the_manual_work(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("\n".join(blocks(ROOT / "docs" / "policies.md", "python")))
    keys = {
        "hours": 0.4,
        "demand": {"rate": 70, "flexibility": 0},
        "resubmission.policy": f"{file}:Stubborn",
        "operators.A.objective": f"{file}:LeaveEarly",
    }
    run = simulate(load_scenario(overrides=keys), trace=True)
    assert 2 in run.attempts["flexibility"]
    assert verify(run) == []


def test_the_planners_demand_and_measure_in_the_manual_work(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("\n".join(blocks(ROOT / "docs" / "planners.md", "python")))
    study = run_study(
        overrides={
            "hours": 0.1,
            "demand.model": f"{file}:Shuttle",
            "study": {"replications": 2, "measures": [f"{file}:worst_wait"]},
        },
        sweep={"planner.method": [f"{file}:ShortestFirst", f"{file}:FairAtPeak"]},
        out=tmp_path / "out",
        jobs=1,
    )
    assert study.days["planned"].to_list() == [20] * 4
    assert study.days["worst_wait"].to_list() == study.days["max_wait"].to_list()
    assert study.days["mean_fairness"].is_null().to_list()[:2] == [True, True]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_parses(page):
    for code in blocks(page, "toml"):
        tomllib.loads(code)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_benchmark_compares_all_three_formulations():
    small = ["--rates", "6", "--dense-rounds", "1", "--arc-flow-rounds", "2"]
    command = [sys.executable, "-m", "benchmarks", "--only", "formulations", *small]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert all(f"| 6 | ({path})" in done.stdout for path in "abc")
