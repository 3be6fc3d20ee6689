"""Loading users' code, and noticing all that it depends on."""

import importlib
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from faircoplan import Retry, load_run, load_scenario, plan_round, simulate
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
def test_each_day_uses_and_records_what_lies_beside_its_plug_in(tmp_path, way, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)  # As most users have it.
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


@pytest.mark.filterwarnings("ignore:.*has changed")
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
    with pytest.warns(UserWarning, match="helper.py was edited"):
        [warning] = script_folder(policy).info["warnings"]
    assert "helper.py was edited after it was imported" in warning
    importlib.reload(helper)
    run = script_folder(policy)
    assert (run.flights["attempts"].max(), run.info["warnings"]) == (2, [])


@pytest.mark.parametrize("way", ["import", "late import"])
@pytest.mark.parametrize("days_before", [0, 1])
def test_a_module_that_the_script_holds_is_left_alone(tmp_path, script_folder, way, days_before):
    policy = write_policy(tmp_path, way, "1\nclass Note: ...")
    for _ in range(days_before):
        script_folder(policy)
    helper = importlib.import_module("helper")
    helper.TRIES, note = 2, helper.Note()
    assert script_folder(policy).flights["attempts"].max() == 2
    write_policy(tmp_path, way, 3)
    with pytest.warns(UserWarning, match="helper.py was edited"):
        assert script_folder(policy).flights["attempts"].max() == 2
    assert sys.modules["helper"] is helper and pickle.dumps(note)


@pytest.mark.parametrize("way", ["import", "late import", "hidden import"])
def test_an_edit_counts_if_only_plug_ins_use_the_module(tmp_path, script_folder, way):
    policy = write_policy(tmp_path, way, 1)
    for _ in range(2):
        assert str(tmp_path / "helper.py") in script_folder(policy).info["files"]
    write_policy(tmp_path, way, 3)
    with pytest.warns(UserWarning, match="helper will be imported afresh"):
        assert script_folder(policy).flights["attempts"].max() == 3


def test_a_global_that_one_day_leaves_to_the_next_is_pointed_out(tmp_path, script_folder):
    (tmp_path / "helper.py").write_text("ASKED = 0")
    code = POLICY.format(top="import helper\nTRIES = 2", inside="helper.ASKED += 1")
    (tmp_path / "rule.py").write_text(code)
    script_folder(f"{tmp_path / 'rule.py'}:Rule")
    with pytest.warns(UserWarning, match="helper.ASKED has changed since it was imported"):
        script_folder(f"{tmp_path / 'rule.py'}:Rule")


def test_a_plug_in_and_the_script_each_keep_their_module_of_one_name(tmp_path, script_folder):
    write_policy(tmp_path, "import", 1)
    helper = importlib.import_module("helper")
    with pytest.warns(UserWarning, match="Rename one of the two"):
        run = script_folder(write_policy(tmp_path / "other", "import", 3))
    assert run.flights["attempts"].max() == 3 and sys.modules["helper"] is helper


def test_a_module_in_the_current_folder_is_found_with_no_change_to_the_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if folder not in ("", ".")])
    search_path = sys.path.copy()
    write_policy(tmp_path, "late import", 2)
    run = one_a_step(tmp_path, [("A", "B", 5)] * 5, resubmission__policy="rule:Rule")
    assert run.flights["attempts"].max() == 2 and sys.path == search_path


def short_day(**options):
    return simulate(load_scenario(overrides={"hours": 0.05}), **options)


def in_a_thread(work):
    with ThreadPoolExecutor(1) as threads:
        return threads.submit(work).result()


READINGS = {
    "after a day": lambda read: (short_day(), read()),
    "after a round": lambda read: (plan_round([]), read()),
    "in a day": lambda read: short_day(progress=lambda *_: read()),
    "in a thread": in_a_thread,
    "after a day in a thread": lambda read: in_a_thread(lambda: (short_day(), read())),
}


@pytest.mark.parametrize("when", READINGS)
def test_the_watch_outlasts_a_plug_ins_own_days_and_follows_its_threads(tmp_path, when):
    (data := tmp_path / "data").write_text("1")

    class Reader:
        def decide(self, failure):
            READINGS[when](data.read_text)
            return Retry()

    run = one_a_step(tmp_path, [("A", "B", 5)] * 4, resubmission__policy=Reader)
    assert str(data) in run.info["files"]


def test_the_watch_outlasts_a_day_simulated_for_progress(tmp_path):
    (data := tmp_path / "data").write_text("1")
    rehearsals = []

    class Reader:
        def plan(self, round):
            if rehearsals:
                data.read_text()
            for request in round.requests:
                round.file(request, round.options(request).cheapest())

    scenario = load_scenario(overrides={"hours": 0.5, "demand.rate": 4, "planner.method": Reader})
    run = simulate(scenario, progress=lambda *_: rehearsals or rehearsals.append(short_day()))
    assert str(data) in run.info["files"]


def test_plug_ins_are_listed_by_key():
    found = plugins_of(load_scenario(overrides={"operators.A.objective": "padded"}))
    assert {"resubmission.policy": "next-period", "operators.A.objective": "padded"}.items() <= (
        found.items()
    )
