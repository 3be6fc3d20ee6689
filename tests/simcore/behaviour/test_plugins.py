"""Loading users' code, and noticing all that it depends on."""

import sys
from pathlib import Path

import pytest

from faircoplan import load_run, load_scenario
from simcore.scenario.plugins import plugins_of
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


def test_plug_ins_are_listed_by_key():
    found = plugins_of(load_scenario(overrides={"operators.A.objective": "padded"}))
    assert {"resubmission.policy": "next-period", "operators.A.objective": "padded"}.items() <= (
        found.items()
    )
