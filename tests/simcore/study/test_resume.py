import json
import os
import shlex
import shutil
import signal
import subprocess
import sys

import polars as pl
import pytest

from faircoplan import ResultsError, load_study, run_study
from simcore.cli import main
from tests.sampling import sampled

TRAPPED = 'resubmission.policy = "trap.py:Trap"\nstudy.replications = 4\n'
PORTS = "name,row,col\nA,1,1\nB,1,5\nC,5,3\n"


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("signal_name", sampled(["SIGINT", "SIGKILL"]))
def test_a_stopped_study_resumes(bench, assert_matches_single_runs, signal_name):
    bench.write(TRAPPED)
    bench.set_trap("time.sleep(600)", days=[3])
    process = bench.start("-m", "faircoplan", *bench.arguments(), stderr=subprocess.PIPE)
    bench.wait_for("sprung")

    status, _, error = bench.run()
    assert status == 2 and "Another study is writing" in error

    process.send_signal(getattr(signal, signal_name))
    # The pipe closes only when the worker, which holds it too, has gone as well.
    error = process.communicate(timeout=60)[1]
    assert "Traceback" not in error
    if signal_name == "SIGINT":
        assert process.returncode == 1 and "same command to resume" in error
    with pytest.raises(ResultsError, match="has not finished"):
        load_study(bench.out)

    status, _, error = bench.run()
    assert status == 0 and "2 days to simulate, 2 already saved" in error
    assert_matches_single_runs(bench.days(), bench.file)


def test_a_day_whose_worker_dies_is_tried_once_more(bench):
    bench.write(TRAPPED)
    # Replication 0 kills its worker once, and replication 2 both times.
    bench.set_trap("os._exit(7)", days=[1, 4, 5])
    status, printed, error = bench.run()
    assert status == 1 and "Replication 2 failed: Its worker died twice" in error
    assert "exit status 7" in error and "1 of 4 simulated days failed" in printed
    assert bench.days()["replication"].to_list() == [0, 1, 3]
    assert not load_study(bench.out).complete


def test_a_failed_day_comes_with_the_command_that_fails_alike(bench, capfd, monkeypatch):
    (bench.home / "my rule.py").write_text("class Bad:\n  def decide(self, failure): 1 / 0")
    (bench.home / "ports.csv").write_text(PORTS)
    bench.write("""
        study.replications = 1
        [sweep]
        resubmission = [{ policy = "my rule.py:Bad", max_attempts = 5 }, { policy = "backoff" }]
        "airspace.vertiports" = ["ports.csv"]
    """)
    (bench.home / "elsewhere").mkdir()
    monkeypatch.chdir(bench.home / "elsewhere")
    status, _, error = bench.run("--set", "seed=7")
    (failure,) = load_study(bench.out).info["failures"]
    assert status == 1 and failure["command"] in error
    assert bench.days()["resubmission"].to_list() == ['{policy = "backoff"}']

    program, *arguments = shlex.split(failure["command"])
    assert program == "faircoplan" and "seed=7" in arguments and main(arguments) != 0
    assert "ZeroDivisionError" in failure["reason"] and failure["reason"] in capfd.readouterr().err


def test_saved_days_are_reused_and_damaged_ones_replaced(bench, assert_matches_single_runs):
    bench.write("study.replications = 2")
    assert bench.run()[0] == 0
    damaged = next(bench.out.glob("simulations/*/1/flights.parquet"))
    whole = pl.read_parquet(damaged)
    for damage in (damaged.unlink, damaged.touch, lambda: whole.head(3).write_parquet(damaged)):
        damage()
        with pytest.raises(ResultsError, match=r"1.flights.parquet.*study` command again"):
            load_study(bench.out).scan_flights()

    status, _, error = bench.run("--set", "study.replications=3", "--set", "sweep.seed=[2, 1]")
    assert status == 0 and "5 days to simulate, 1 already saved" in error
    assert_matches_single_runs(bench.days(), bench.file, ["seed"])
    assert load_study(bench.out).scan_flights().collect().height == bench.days()["requests"].sum()


def test_days_from_other_code_or_solvers_are_pointed_out(bench):
    bench.write("study.replications = 2")
    assert bench.run()[0] == 0
    remarks = {"solver": "Gurobi", "source": "older", "warnings": ["Mind this."]}
    next(bench.out.glob("simulations/*/0/day.json")).write_text(json.dumps(remarks))
    _, printed, error = bench.run()
    assert "Solver: Gurobi; HiGHS" in printed and "different solvers" in error
    assert "by other faircoplan source code" in error and "On 1 of the days: Mind this." in error


def test_another_scenario_is_refused_by_content_and_not_by_path(bench):
    (bench.home / "ports.csv").write_text(PORTS)
    (bench.home / "rule.py").write_text(
        "from simcore.behaviour.policies import NextPeriod as Rule\n"
    )
    bench.write("""
        airspace.vertiports = "ports.csv"
        study.replications = 1
        sweep."resubmission.policy" = ["rule.py:Rule"]
    """)
    assert bench.run()[0] == 0
    before = bench.days()

    def refusal(*arguments: str) -> str:
        status, _, error = bench.run(*arguments)
        assert status == 2 and bench.days().equals(before)
        return error

    assert "planner.alpha is 0.3 there and 0.5 here" in refusal("--set", "planner.alpha=0.5")
    assert "warm_up_minutes is 0 there and 5 here" in refusal("--set", "study.warm_up_minutes=5")
    assert "resubmission.policy is swept there and not here" in refusal("--set", "sweep={}")

    shutil.copy(bench.home / "ports.csv", bench.home / "moved.csv")
    (bench.home / "ports.csv").write_text(PORTS + "D,7,7\n")
    assert "airspace.vertiports is a file with checksum" in refusal()
    moved = ("--set", "airspace.vertiports=moved.csv")
    status, _, error = bench.run(*moved)
    assert status == 0 and "0 days to simulate" in error

    (bench.home / "rule.py").write_text("from simcore.behaviour.policies import Backoff as Rule\n")
    assert "resubmission.policy is Rule with checksum" in refusal(*moved)


READER = """
from faircoplan import GiveUp, Retry
class Rule:
    def decide(self, failure):
        with open("log.txt", "a") as log:
            log.write("asked")
        return GiveUp() if len(failure.history) >= int(open("tries.txt").read()) else Retry()
"""


@pytest.mark.filterwarnings("ignore:mean_fairness is undefined")
def test_days_from_before_and_after_a_plug_ins_data_changed_never_mix_in_silence(bench):
    (bench.home / "rule.py").write_text(READER)
    (tries := bench.home / "tries.txt").write_text("1")
    bench.write('resubmission.policy = "rule.py:Rule"\nstudy.replications = 1')
    assert bench.run()[0] == 0
    tries.write_text("2")
    status, _, error = bench.run("--set", "study.replications=2")
    assert status == 2 and f"study: {tries} has changed. " in error

    tries.write_text("1")
    with pytest.warns(UserWarning, match="tries.txt, which a plug-in reads, changed"):
        more = {"study.replications": 2}
        run_study(
            bench.file, more, out=bench.out, jobs=1, progress=lambda *_: tries.write_text("2")
        )


def test_a_copied_study_is_held_to_the_data_beside_the_copy(bench, monkeypatch, tmp_path_factory):
    (bench.home / "rule.py").write_text(READER.replace('"tries.txt"', '"tries"'))
    (bench.home / "tries").write_text("1")
    bench.write('resubmission.policy = "rule.py:Rule"\nstudy.replications = 1')
    assert bench.run()[0] == 0
    copy = shutil.copytree(bench.home, tmp_path_factory.mktemp("other") / "copy")
    monkeypatch.chdir(copy)
    (copy / "tries").write_text("2")
    assert main(["study", "study.toml", "--out", "out"]) == 2
    assert f"{copy / 'tries'} has changed" in bench.capfd.readouterr().err


def test_one_day_saved_as_another_is_simulated_again(bench):
    bench.write("study.replications = 2")
    assert bench.run()[0] == 0
    before, [first] = bench.days(), bench.out.glob("simulations/*/0")
    shutil.copytree(first, first.with_name("1"), dirs_exist_ok=True)
    assert "1 already saved" in bench.run()[2] and bench.days().equals(before)


def test_an_objects_checksum_does_not_follow_the_order_of_its_sets():
    script = (
        "from simcore.plugins.pickling import Digest\n"
        "of = lambda value: Digest(value).checksum\n"
        "print(of(lambda x: x in {'a', 'b', 'c', 'd'}), of({'e', 'f', 'g'}), of({'e', 'f'}))"
    )
    seeds = (os.environ | {"PYTHONHASHSEED": seed} for seed in "12")
    [printed] = {subprocess.check_output([sys.executable, "-c", script], env=env) for env in seeds}
    assert len(set(printed.split())) == 3


@pytest.mark.parametrize("name", ["run.json", "study.json", "days.parquet"])
def test_a_folder_with_other_files_is_left_alone(bench, name):
    bench.write()
    (bench.out / "simulations").mkdir(parents=True)
    (bench.out / name).write_text("mine")
    status, _, error = bench.run()
    assert status == 2 and "another folder" in error and (bench.out / name).read_text() == "mine"
