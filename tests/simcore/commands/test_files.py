"""No command loses a file, and none accepts a damaged one."""

import errno
import json
import os
import shutil
import tempfile
from pathlib import Path

import polars as pl
import pytest

from analysis.report.own_files import remove_report, replace_report
from faircoplan import (
    GiveUp,
    InputError,
    ResultsError,
    Retry,
    load_run,
    load_scenario,
    save_run,
    simulate,
)

RUN = ("run", "--set", "hours=0.25", "--out", "r")
STUDY = ("study", "s.toml", "--jobs", "1", "--out", "r")
OLD_RUN = Path(__file__).parents[2] / "formats" / "run-1"


def contents():
    return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


@pytest.fixture
def no_routing(monkeypatch):
    def stop(rules, booking):
        raise KeyboardInterrupt

    monkeypatch.setattr("simcore.day.bookings.RequestRules.checked", stop)


@pytest.mark.parametrize(
    "command",
    [
        (*RUN, "--overwrite"),
        ("export", "r", "--format", "csv", "--out", "r/report.html", "--overwrite"),
        ("init", "r"),
        ("report", "r"),
    ],
    ids=lambda command: command[0],
)
def test_a_full_disk_is_named_and_changes_nothing(cli, monkeypatch, command):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    save_run(simulate(load_scenario(overrides={"hours": 0})), "r")
    replace_report(Path("r"), b"page", {"map.png": b"map"})
    before = contents()
    monkeypatch.setattr(os, "fsync", full)
    status, _, error = cli(*command)
    assert status == 1 and error.startswith(f"faircoplan: r{os.sep}") and "No space" in error
    assert contents() == before


@pytest.mark.parametrize("command", [RUN, ("run",), ("study", "paper", "--out", "r")])
def test_a_place_that_cannot_be_written_is_refused_first(cli, monkeypatch, no_routing, command):
    def forbidden(**_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(tempfile, "TemporaryFile", forbidden)
    status, _, error = cli(*command, "--set", "hours=0.25")
    assert status == 2 and "cannot be written: Permission denied" in error


@pytest.mark.parametrize("command", ["run", "capacity"])
def test_notes_and_warnings_come_before_any_routing(cli, no_routing, command):
    Path("empty.toml").write_text("# nothing yet\n[demand]\n")
    closed = "airspace.restrictions=[{cells=[[7,7]]}]"
    _, out, error = cli(command, "empty.toml", "--set", closed, "--set", "airspace.cruise_kmh=30")
    assert "capacity 0 in 1 sector" in out and "cruise_kmh = 30" in error
    assert "empty.toml sets no keys, so this runs the defaults" in error


def test_capacity_gives_a_warning_once_before_it_searches(cli, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("simcore.capacity.search.end_of_warm_up", stop)
    _, _, error = cli("capacity", "--set", "hours=0.1", "--set", "airspace.cruise_kmh=30")
    assert error.count("cruise_kmh = 30") == 1


@pytest.mark.parametrize("name", ["flights.parquet", "run.json"])
def test_a_users_file_with_a_runs_name_is_kept_even_by_overwrite(cli, name):
    Path("r").mkdir()
    for own in (name, "offers.parquet", "report.html"):
        Path("r", own).write_text("mine")
    assert cli(*RUN)[0] == 2
    status, _, error = cli(*RUN, "--overwrite")
    assert status == 0 and "-kept-1" in error and cli(*RUN)[0] == 0
    assert list(contents().values()).count(b"mine") == 3


def test_only_a_page_that_we_wrote_is_replaced(tmp_path):
    old = "<!doctype html>\n<title>r · faircoplan run</title>\n</html>".encode()
    page = tmp_path / "report.html"
    page.write_bytes(old)
    assert replace_report(tmp_path, old + b"\n", {}) == []
    page.write_bytes(edited := old.replace(b"</html>", b"my remark</html>"))
    for _ in range(2):
        remove_report(tmp_path)
    assert len(replace_report(tmp_path, b"new", {})) == 1
    assert (tmp_path / "report-kept-1.html").read_bytes() == edited
    remove_report(tmp_path)
    assert not page.exists()


def test_other_flights_from_the_same_keys_are_not_replaced(tmp_path):
    class Limited:
        def __init__(self, tries):
            self.tries = tries

        def decide(self, failure):
            return Retry() if len(failure.history) < self.tries else GiveUp()

    keys = {"hours": 0.25, "airspace.hub_capacity": 1, "demand.flexibility": 0}
    one, two = (
        simulate(load_scenario(overrides=keys | {"resubmission.policy": Limited(n)}))
        for n in (1, 2)
    )
    save_run(one, tmp_path)
    with pytest.raises(InputError, match="other flights"):
        save_run(two, tmp_path)


def rewritten(change):
    return lambda file: change(pl.read_parquet(file)).write_parquet(file)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("flights.parquet", rewritten(lambda table: table.head(10))),
        ("flights.parquet", rewritten(lambda table: table.with_columns(tdc=0.0))),
        ("paths.parquet", lambda file: file.write_bytes(file.read_bytes()[:100])),
        ("restrictions.parquet", Path.unlink),
        ("offers.parquet", Path.unlink),
        ("run.json", lambda file: file.write_text("")),
        ("run.json", lambda file: file.write_text(json.dumps([]))),
        ("run.json", Path.unlink),
    ],
)
def test_damage_is_named_and_the_remedy_mends_it(cli, name, damage):
    cli(*RUN, "--trace")
    damage(Path("r", name))
    for command in (["report"], ["export", "--format", "csv", "--out", "x"], ["verify"]):
        status, out, error = cli(*command, "r")
        assert status == 1 and name in out + error and "--overwrite" in out + error
    status, _, error = cli(*RUN, "--trace", "--overwrite")
    assert (status, cli("verify", "r")[0]) == (0, 0)
    assert bool(error) == (damage is not Path.unlink)


@pytest.mark.parametrize("manifest", [None, '{"mine": 1}'])
def test_a_table_with_added_columns_is_kept_where_no_checksum_tells(cli, manifest):
    shutil.copytree(OLD_RUN, "r")
    rewritten(lambda table: table.with_columns(note=1))(Path("r/flights.parquet"))
    if manifest:
        Path("r/run.json").write_text(manifest)
    assert cli(*RUN, "--overwrite")[0] == 0
    kept = {file.name for file in Path("r").glob("*-kept-*")}
    assert kept >= {"flights-kept-1.parquet", *["run-kept-1.json"] * bool(manifest)}


@pytest.mark.parametrize(
    ("command", "table"),
    [
        (RUN, "flights.parquet"),
        (STUDY, "days.parquet"),
        (STUDY, "simulations/*/0/flights.parquet"),
    ],
)
def test_a_table_that_the_user_added_to_is_kept_when_the_work_is_repeated(cli, command, table):
    Path("s.toml").write_text("hours = 0.25\n[study]\nreplications = 1\n")
    cli(*command)
    [file] = Path("r").glob(table)
    rewritten(lambda table: table.with_columns(note=pl.lit("mine")))(file)
    status, _, error = cli(*command)
    kept = file.with_stem(f"{file.stem}-kept-1")
    assert status == 0 and kept.name in error
    assert ("note" in pl.read_parquet(kept), "note" in pl.read_parquet(file)) == (True, False)


def test_a_run_with_no_checksums_is_held_to_its_rows(tmp_path):
    folder = shutil.copytree(OLD_RUN, tmp_path / "r")
    rewritten(lambda table: table.head(10))(folder / "flights.parquet")
    with pytest.raises(ResultsError, match=r"flights.parquet has 10 rows, not the 43"):
        load_run(folder)
