"""`import faircoplan` beside users' own files, and the imports of earlier releases."""

import inspect
import subprocess
import sys

import pytest

import faircoplan

DAY = "faircoplan.simulate(faircoplan.load_scenario(overrides={'hours': 0.1}))"


@pytest.fixture
def python(tmp_path):
    """Runs Python in a folder whose own modules have the names of our packages."""
    (tmp_path / "demand.py").write_text("RATE = 7\nclass Mine: ...")
    (tmp_path / "planning").mkdir()
    (tmp_path / "planning" / "__init__.py").write_text("")
    (tmp_path / "planning" / "notes.py").write_text("")

    def run(script, *arguments):
        (tmp_path / "analysis.py").write_text(script)
        command = [sys.executable, *(arguments or ["analysis.py"])]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run


def test_a_day_a_figure_and_a_study_work_beside_clashing_names(python):
    done = python(f"""
import faircoplan
from faircoplan.plots import tdc_distribution
tdc_distribution(faircoplan.delays({DAY}))
keys = {{'hours': 0.1, 'study.replications': 2}}
print(faircoplan.run_study(overrides=keys, out='o', jobs=1).days.height)
""")
    assert done.stdout == "2\n", done.stderr


@pytest.mark.parametrize(
    ("script", "file"),
    [
        (f"import demand, faircoplan\n{DAY}", "demand.py"),
        ("from faircoplan import simulate\nfrom demand import RATE", "demand.py"),
        ("from faircoplan import simulate\nimport planning.notes", "planning"),
    ],
)
def test_a_clash_that_cannot_be_avoided_names_the_users_file(python, tmp_path, script, file):
    assert f"{tmp_path / file} cannot be imported together" in python(script).stderr


def test_a_script_called_analysis_can_unpickle_a_run(python):
    python(f"import faircoplan, pickle\nopen('day', 'wb').write(pickle.dumps({DAY}))")
    done = python("import faircoplan, pickle\nprint(type(pickle.load(open('day', 'rb'))).__name__)")
    assert done.stdout == "Run\n", done.stderr


def test_the_command_runs_there_and_names_a_plug_in_that_it_hides(python):
    run = ["-m", "faircoplan", "run", "--set", "hours=0.1"]
    assert python("", *run).returncode == 0
    refused = python("", *run, "--set", "resubmission.policy=demand:Mine")
    assert refused.returncode == 2
    assert "demand.py cannot be imported together" in refused.stderr


def test_help_loads_no_heavy_library(python):
    log = python("", "-X", "importtime", "-m", "faircoplan", "--help").stderr
    assert "simcore.cli" in log
    assert not any(name in log for name in ("polars", "numpy", "pydantic"))


def test_earlier_imports_give_the_same_objects():
    import analysis
    import simcore
    from analysis import plots

    for name in faircoplan.__all__:
        assert getattr(simcore, name) is getattr(faircoplan, name)
    assert analysis.delays is faircoplan.delays
    assert plots.route_map is faircoplan.plots.route_map


def test_every_public_name_is_typed_for_editors_too():
    source = inspect.getsource(faircoplan)
    assert [name for name in faircoplan.__all__ if f"import {name} as {name}" not in source] == []
