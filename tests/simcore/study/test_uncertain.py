"""Studies whose inputs are uncertain."""

import pickle
import shlex
import signal
import subprocess

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from analysis.saved.study import STUDY_TABLES
from faircoplan import InputError, load_run, load_scenario, load_study, run_study
from simcore.cli import main
from simcore.study.design.points import Design
from simcore.study.design.study_file import read_study

UNCERTAIN = """
[uncertain]
"demand.rate" = { normal = [20, 4] }
"airspace.enroute_capacity" = { uniform = [1, 3] }
"planner.gamma" = { choice = [0, 5] }
"""
SCHEDULES = """
planner.solver = "highs"
study.replications = 6
uncertain."demand.requests".choice = ["one.csv", "three.csv"]
uncertain."demand.lead_minutes".uniform = [0, 30]
"""


def write_schedules(home):
    for name, count in (("one", 1), ("three", 3)):
        rows = "Hub NW,Hub SE,00:10\n" * count
        (home / f"{name}.csv").write_text(f"origin,destination,departure\n{rows}")


def untimed(study):
    tables = {
        name: getattr(study, name).select(pl.exclude("^.*_seconds$")) for name in STUDY_TABLES
    }
    is_timed = pl.col("measure").str.ends_with("_seconds")
    return {name: t.filter(~is_timed) if "measure" in t else t for name, t in tables.items()}


def test_each_day_is_the_scenario_with_the_values_in_its_row(bench, assert_matches_single_runs):
    sweep = '[sweep]\nseed = [1, 2]\n"planner.method" = ["fair-coplan", "coplan"]'
    bench.write(f"study.replications = 2\n{UNCERTAIN}{sweep}")
    assert bench.run()[0] == 0
    study = load_study(bench.out)
    assert study.uncertain == ["demand.rate", "airspace.enroute_capacity", "planner.gamma"]
    assert study.days.schema["airspace.enroute_capacity"] == pl.Int64
    # Both planners meet the same draws, and each seed has its own.
    assert study.days.n_unique(["seed", "replication", *study.uncertain]) == 4
    assert study.days["demand.rate"].n_unique() == 4
    assert "demand.rate" not in study.summary["measure"]
    assert_matches_single_runs(study.days, bench.file, [*study.swept, *study.uncertain])
    assert_matches_single_runs(study.days, bench.file, study.swept)


def test_run_says_what_it_drew(bench):
    bench.write(UNCERTAIN)
    assert main(["run", str(bench.file), "--set", "replication=3", "--out", "day"]) == 0
    rate = load_run("day").scenario["demand"]["rate"]
    assert f"Replication 3 drew demand.rate = {rate}\n" in bench.capfd.readouterr().out
    assert rate == load_scenario(bench.file, {"replication": 3}).demand.rate != 20


@pytest.mark.wide
def test_a_killed_study_resumes_on_two_workers_to_the_tables_of_one(bench):
    settings = 'study = { replications = 5, targets = ["mean_wait < 1"], best = "min mean_wait" }'
    bench.write(f'resubmission.policy = "trap.py:Trap"\n{settings}\n{UNCERTAIN}')
    bench.set_trap("time.sleep(60)", [3])
    process = bench.start("-m", "faircoplan", *bench.arguments(), stderr=subprocess.DEVNULL)
    bench.wait_for("sprung")
    process.send_signal(signal.SIGKILL)
    process.wait()
    status, _, errors = bench.run("--jobs", "2")
    assert status == 0 and "3 days to simulate, 2 already saved" in errors
    with pytest.warns(UserWarning, match="too few to tell|nothing to compare"):
        whole = run_study(bench.file, out="whole", jobs=1)
    for name, table in untimed(load_study(bench.out)).items():
        assert_frame_equal(table, untimed(whole)[name], check_exact=True)


def test_more_days_and_other_questions_reuse_the_days_but_another_distribution_does_not(bench):
    bench.write(f"study.replications = 2\n{UNCERTAIN}")
    bench.run()
    first = bench.days()
    more = ["study.precision=0.001", "study.max_replications=3"]
    more += ['study.targets=["max_wait <= 1"]', "study.best=max share_planned"]
    _, printed, errors = bench.run(*(word for key in more for word in ("--set", key)))
    assert "0 days to simulate, 2 already saved" in errors and "1 days to simulate" in errors
    assert "max_wait <= 1" in printed and "nothing to compare" in printed
    assert_frame_equal(bench.days().head(2), first)
    status, _, errors = bench.run("--set", "uncertain.demand.rate.normal=[20, 5]")
    assert status == 2 and "normal [20.0, 4.0] there and normal [20.0, 5.0] here" in errors


def test_a_choice_of_files_is_read_from_beside_the_study_and_fingerprinted(bench, monkeypatch):
    write_schedules(bench.home)
    bench.write(base=SCHEDULES)
    monkeypatch.chdir(bench.home.parent)
    assert bench.run()[0] == 0
    found = bench.days().select("demand.requests", "requests")
    assert set(found.rows()) == {("one.csv", 1), ("three.csv", 3)}
    with (bench.home / "three.csv").open("a") as file:
        file.write("Hub NW,Hub SE,00:20\n")
    status, _, errors = bench.run()
    assert status == 2 and "different study: demand.requests is a choice of 2" in errors


def test_a_worker_that_lacks_the_files_has_every_choice(bench):
    write_schedules(bench.home)
    bench.write(base=SCHEDULES)
    design = Design(read_study(bench.file, {"study.replications": 1}))
    days = [pickle.dumps(design.points[0].day(day)) + pickle.dumps({}) for day in range(6)]
    for file in bench.home.glob("*.csv"):
        file.unlink()
    lines = set()
    for day in days:
        with design.bundle.opened(day) as scenario:
            lines.add(len(scenario.demand.requests.read_text().splitlines()))
    assert lines == {2, 4}


def test_a_failed_day_misses_the_target_and_its_command_gives_that_very_day(bench):
    bench.write('resubmission.policy = "trap.py:Trap"\n' + UNCERTAIN)
    bench.set_trap("raise KeyError", [2])
    keys = {"study": {"replications": 3, "targets": ["requests > 0"]}}
    drawn = {"demand.rate": stats.gamma(80, scale=0.25)}
    with pytest.raises(ValueError, match="Replication 1 failed"):
        run_study(bench.file, keys, uncertain=drawn, out=bench.out, jobs=1)
    failed = load_study(bench.out)
    assert failed.risks.select("days", "met", "unknown").rows() == [(3, 2, 1)]
    assert main([*shlex.split(failed.info["failures"][0]["command"])[1:], "--out", "day"]) == 0
    with pytest.warns(UserWarning):
        study = run_study(bench.file, keys, uncertain=drawn, out=bench.out, jobs=1)
    flights = study.scan_flights().filter(replication=1).drop("replication", "point").collect()
    assert_frame_equal(flights, load_run("day").flights)
    with pytest.raises(InputError, match=r"gamma\(80, scale=0.25\) with checksum \w+ there"):
        run_study(bench.file, keys, uncertain={"demand.rate": stats.gamma(81)}, out=bench.out)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sweep.'demand.rate' = [1]\nuncertain.'demand.rate'.choice = [2]", "both swept and"),
        ("sweep.demand = [{rate = 1}]\nuncertain.'demand.rate'.choice = [2]", "both swept and"),
        ("sweep.'demand.rate' = [1]\nuncertain.demand.choice = [{rate = 2}]", "both swept and"),
        ("uncertain.'demand.rate' = { choice = [1, -1], weights = [99, 1] }", "choice -1 of"),
        ("uncertain.'airspace.vertiports'.choice = ['none', 'gone.csv']", "gone.csv"),
        ("uncertain.'planner.solver'.choice = ['highs', 'auto']", "one solver"),
        ("study.warm_up_minutes = 10\nuncertain.hours.uniform = [0.1, 1]", "drew hours = 0.1"),
        (
            "uncertain.'operators.A.share'.choice = [1, 0]\n"
            "uncertain.'operators.B.share'.choice = [1, 0]",
            "drew operators.A.share = 0, operators.B.share = 0",
        ),
        ("study.targets = ['mean_wait is low']", "Write a measure"),
        ("study.targets = ['mean_wiat < 1']", "Did you mean 'mean_wait'"),
        ("study.targets = ['share_planned > 95']", "Write 95% as 0.95"),
        ("study.targets = ['mean_wait < 5%']", "not a share"),
        ("study.targets = ['mean_wait < 1', 'mean_wait < 1']", "given twice"),
        ("study.best = 'mean_wait'", "Write min or max"),
        ("study.best = 'min wait'", "wait is not a measure"),
    ],
)
def test_bad_input_is_refused_before_any_day(bench, text, message):
    bench.write(text)
    status, printed, error = bench.run()
    assert (status, printed) == (2, "") and message in error
    assert not bench.out.exists()
