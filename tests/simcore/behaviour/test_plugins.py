"""Loading users' code, and noticing all that it depends on."""

import importlib
import sys
from pathlib import Path

import pytest

from faircoplan import load_run, load_scenario
from simcore.plugins.loading import plugins_of
from tests.simcore.corridor import one_a_step

POLICY = """
from faircoplan import GiveUp, Retry
{top}
class Rule:
    def decide(self, failure):
        {inside}
        return GiveUp() if len(failure.history) >= TRIES else Retry()
"""
# How a policy may come by its number: the file that holds it, that file's text, and the code.
WAYS = {
    "import": ("helper.py", "TRIES = {}", "from helper import TRIES", ""),
    "late import": ("helper.py", "TRIES = {}", "", "from helper import TRIES"),
    "hidden import": ("helper.py", "TRIES = {}", "TRIES = __import__('helper').TRIES", ""),
    "package": ("kit/limits.py", "TRIES = {}", "from kit.limits import TRIES", ""),
    "open": ("n.txt", "{}", "", "TRIES = int(open(__file__[:-7] + 'n.txt').read())"),
    "polars": (
        "n.csv",
        "n\n{}",
        "import polars\nTRIES = polars.read_csv(__file__[:-7] + 'n.csv').item()",
        "",
    ),
    "polars below": (
        "data/n.txt",
        "n\n{}",
        "import pathlib, polars\nDATA = pathlib.Path(__file__).parent / 'data'",
        "TRIES = polars.read_csv(DATA / 'n.txt').item()",
    ),
}


def write_policy(folder, way, tries):
    name, text, top, inside = WAYS[way]
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text.format(tries))
    (folder / "rule.py").write_text(POLICY.format(top=top, inside=inside))
    return f"{folder / 'rule.py'}:Rule"


@pytest.mark.parametrize("way", WAYS)
def test_each_day_uses_and_records_what_lies_beside_its_plug_in(tmp_path, way):
    search_path = sys.path.copy()
    for folder, tries in (("a", 1), ("a", 2), ("b", 3)):
        policy = write_policy(tmp_path / folder, way, tries)
        run = one_a_step(tmp_path, [("A", "B", 5)] * 5, resubmission__policy=policy)
        assert run.flights["attempts"].max() == tries
        files = {Path(file).relative_to(tmp_path).as_posix() for file in run.info["files"]}
        own = {f"{folder}/rule.py", f"{folder}/{WAYS[way][0]}"}
        assert files == {"ports.csv", "requests.csv", *own}
    assert sys.path == search_path


@pytest.mark.parametrize("way", ["import", "open"])
def test_a_run_is_not_replaced_once_a_plug_ins_file_has_changed(cli, tmp_path, way):
    keys = ["hours=0.25", "airspace.hub_capacity=1", "demand.flexibility=0"]
    keys.append(f"resubmission.policy={write_policy(tmp_path / 'a', way, 1)}")
    command = ["run", "--out", "r", *(f"--set={key}" for key in keys)]
    assert [cli(*command)[0] for _ in range(2)] == [0, 0]
    write_policy(tmp_path / "a", way, 2)
    status, printed, error = cli(*command)
    assert (status, printed) == (2, "") and "--overwrite" in error
    assert load_run("r").flights["attempts"].max() == 1


@pytest.fixture
def script_folder(tmp_path, monkeypatch):
    """As if a script ran here. Gives a way to simulate with a policy."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield lambda policy: one_a_step(tmp_path, [("A", "B", 5)] * 5, resubmission__policy=policy)
    for name in ("rule", "helper"):
        sys.modules.pop(name, None)


def test_a_module_keeps_the_globals_that_a_script_sets_until_it_is_edited(tmp_path, script_folder):
    write_policy(tmp_path, "polars", 1)
    assert script_folder("rule:Rule").flights["attempts"].max() == 1
    importlib.import_module("rule").TRIES = 2
    assert script_folder("rule:Rule").flights["attempts"].max() == 2
    write_policy(tmp_path, "polars", 3)
    assert script_folder("rule:Rule").flights["attempts"].max() == 3


def test_an_edit_to_what_a_script_imported_is_not_passed_over(tmp_path, script_folder):
    policy = write_policy(tmp_path, "import", 1)
    helper = importlib.import_module("helper")
    assert script_folder(policy).info["warnings"] == []
    write_policy(tmp_path, "import", 2)
    [warning] = script_folder(policy).info["warnings"]
    assert "helper.py was edited after it was imported" in warning
    importlib.reload(helper)
    run = script_folder(policy)
    assert (run.flights["attempts"].max(), run.info["warnings"]) == (2, [])


def test_plug_ins_are_listed_by_key():
    found = plugins_of(load_scenario(overrides={"operators.A.objective": "padded"}))
    assert {"resubmission.policy": "next-period", "operators.A.objective": "padded"}.items() <= (
        found.items()
    )
