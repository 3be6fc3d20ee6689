import json
import math
from dataclasses import replace
from statistics import mean

import polars as pl
import pytest
from scipy import stats

from analysis.measures.delay import delay_by
from analysis.text.cautions import study_cautions
from analysis.text.study import summary_tables
from faircoplan import load_scenario, load_study, run_study, simulate
from simcore.study.design.points import Design
from simcore.study.design.study_file import locate_study, read_study

SMALL_PAPER = {"hours": 0.25, "study.replications": 3, "planner.solver": "highs"}


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    sweep = {"demand.rate": [50], "planner.gamma": [0, 5]}
    out = tmp_path_factory.mktemp("paper") / "odd [name]*"
    return run_study("paper", SMALL_PAPER, sweep=sweep, out=out, jobs=2)


def column(study, name, method, gamma):
    at_point = (pl.col("planner.method") == method) & (pl.col("planner.gamma") == gamma)
    return study.days.filter(at_point)[name].to_list()


def test_the_papers_54_points_are_24_simulations():
    design = Design(read_study(locate_study("paper"), {}))
    # At each of three rates: TFMP, CoPlan, and Fair-CoPlan at six values of γ.
    assert (len(design.points), len(design.simulations)) == (54, 3 * 8)
    assert (design.settings.replications, design.points[0].scenario.hours) == (30, 4)


def test_tfmp_is_one_simulation_under_any_offers():
    sweep = {"planner.method": ["tfmp", "coplan"], "planner.offers": ["secured", "printed"]}
    points = Design(read_study(None, {"sweep": sweep})).points
    names = [point.simulation for point in points]
    assert names[0] == names[1] and len(set(names)) == 3


def test_shared_simulations_equal_each_point_run_alone(paper, assert_matches_single_runs):
    assert paper.days.height == 6 * 3
    assert len(list(paper.folder.glob("simulations/*/*"))) == 3 * 3
    assert paper.days.columns[:5] == [*paper.swept, "replication", "requests"]
    last = paper.days.filter(replication=2)
    keys = {"hours": 0.25, "planner.solver": "highs"}
    assert_matches_single_runs(last, locate_study("paper"), paper.swept, keys)


def test_every_point_meets_the_same_demand(paper):
    asked = pl.struct("flight", "origin", "destination", "requested_departure").hash().sum()
    demands = paper.scan_flights().group_by("point", "replication").agg(demand=asked).collect()
    assert demands.height == 18
    assert demands["demand"].n_unique() == demands.select("replication", "demand").n_unique() == 3


def test_intervals_and_differences_agree_with_scipy(paper):
    tfmp, coplan = (column(paper, "mean_tdc", method, 5) for method in ("tfmp", "coplan"))
    where = {"planner.method": "tfmp", "planner.gamma": 5, "measure": "mean_tdc"}
    for table, test in (
        (paper.summary, stats.ttest_1samp(tfmp, 0)),
        (paper.differences, stats.ttest_rel(tfmp, coplan)),
    ):
        found = table.filter(**where).select("low", "high").row(0)
        assert found == pytest.approx(tuple(test.confidence_interval()))
    assert "coplan" not in paper.differences["planner.method"]


def test_flights_and_their_quantiles_add_up_to_the_days(paper):
    flights = paper.scan_flights().filter(point=0).collect()
    assert flights.height == paper.days.filter(point=0)["requests"].sum()
    delays = sorted(flights["tdc_total"].drop_nulls())
    found = paper.quantiles.filter(point=0, measure="tdc_total").row(0, named=True)
    assert (found["p50"], found["max"]) == (delays[(len(delays) - 1) // 2], delays[-1])


def test_the_clean_comparison_is_the_mean_over_rounds(paper):
    keys = {"hours": 0.25, "demand.rate": 50, "planner.gamma": 5, "planner.solver": "highs"}
    rounds = simulate(load_scenario(locate_study("paper"), keys)).rounds.drop_nulls("fairness")
    gained = mean(rounds["fairness_without_gamma"] - rounds["fairness"])
    assert column(paper, "fairness_gained", "fair-coplan", 5)[0] == pytest.approx(gained)
    assert column(paper, "fairness_gained", "coplan", 5) == [None] * 3


def test_the_papers_tables_count_the_days(paper):
    tables = {table.title: table.frame for table in summary_tables(paper)}
    assert list(tables)[2:5] == ["Days fairer", "Days with greater TDC", "Solve times"]
    assert tables["Differences from the baseline"].row(1)[3:] == ("0% ± 0", *["0 ± 0"] * 3)
    assert tables["Summary"].select("planner.method", "planner.gamma").rows() == [
        ("tfmp", "any"),
        ("coplan", "any"),
        ("fair-coplan", "0"),
        ("fair-coplan", "5"),
    ]
    assert "Planned" in tables["Summary"].columns
    for title, name, sign in (
        ("Days fairer", "mean_fairness", -1),
        ("Days with greater TDC", "mean_tdc", 1),
    ):
        fair, plain = (column(paper, name, method, 5) for method in ("fair-coplan", "coplan"))
        changes = [round(sign * (a - b), 9) for a, b in zip(fair, plain, strict=True)]
        cell = tables[title]["γ = 5"].item()
        assert cell.startswith(f"{mean(change > 0 for change in changes):.0%} (")
        assert cell.endswith(f"{changes.count(0)} tied")
    assert tables["The same conflicts, solved with and without γ"].height == 1


def test_overload_and_solve_limits_are_counted_once_per_simulation(paper):
    tfmp = pl.col("planner.method") == "tfmp"
    days = paper.days.with_columns(overloaded=tfmp, rounds_at_limit=2 * tfmp.cast(pl.Int64))
    overloaded, limit = study_cautions(replace(paper, days=days))[:2]
    assert overloaded.startswith("3 of 9 simulated days were overloaded")
    assert limit.startswith("6 of ") and "solve limit" in limit


def test_warm_up_and_no_sweep(bench, assert_matches_single_runs):
    bench.write("demand.start = '06:00'\nstudy = { replications = 2, warm_up_minutes = 5 }")
    assert bench.run()[0] == 0
    assert_matches_single_runs(bench.days(), bench.file, from_step=73)
    flights = load_study(bench.out).scan_flights().collect()
    assert flights["submitted"].min() >= 73
    assert flights.height == bench.days()["requests"].sum()


def test_operators_are_kept_compared_and_printed_as_written(bench):
    bench.write("""
        operators = { "[bold]a" = {}, b = {} }
        study = { replications = 2, baseline = { "planner.quota" = "none" } }
        sweep = { "planner.quota" = ["none", 1], "operators.b.copies" = [2] }
    """)
    status, printed, _ = bench.run()
    assert status == 0 and "[bold]a" in printed and "Δ Total TDC" in printed
    study = load_study(bench.out)
    trips = study.scan_trips().collect()
    assert trips.height == study.days["requests"].sum() == study.operators["trips"].sum()
    assert f"{study.scan_flights().collect().height - trips.height} copies" in printed
    longest = study.quantiles.filter(point=1, measure="tdc_total")["max"].item()
    assert longest == trips.filter(point=1)["tdc_total"].max()
    keys = {"planner.quota": 1, "operators.b.copies": 2, "replication": 1}
    expected = delay_by(simulate(load_scenario(bench.file, keys)), "operator")
    kept = study.operators.filter(point=1, replication=1)
    assert kept.select(expected.columns).equals(expected)
    b = study.operators.filter(operator="b")
    change = b.filter(point=1)["mean_tdc_total"] - b.filter(point=0)["mean_tdc_total"]
    paired = study.operator_differences.filter(operator="b", measure="mean_tdc_total")
    assert paired.select("planner.quota", "mean").row(0) == ("1", pytest.approx(change.mean()))


@pytest.mark.wide
def test_precision_stops_at_the_same_place_whatever_was_saved_before(bench):
    bench.write("study = { replications = 3, measures = ['requests'] }")
    precise = ["--set", "study.precision=15%", "--set", "study.max_replications=40"]
    assert bench.run(*precise)[0] == 0
    fresh = bench.days()
    low, high = stats.ttest_1samp(fresh["requests"], 0).confidence_interval()
    assert 3 < fresh.height < 40 and (high - low) / 2 <= 0.15 * fresh["requests"].mean()

    assert bench.run("--set", f"study.replications={fresh.height + 3}", "--jobs", "2")[0] == 0
    assert bench.run(*precise)[0] == 0
    assert bench.days().equals(fresh)

    _, printed, _ = bench.run("--set", "study.precision=0.01", "--set", "study.max_replications=5")
    assert bench.days().height == 5 and "Raise study.max_replications" in printed
    assert json.loads((bench.out / "study.json").read_text())["precision_reached"] is False


def test_days_with_no_requests_give_no_numbers(bench):
    bench.write("study.replications = 1\nsweep.'demand.rate' = [0, 20]")
    assert bench.run()[0] == 0
    empty, busy = summary_tables(load_study(bench.out))[0].frame.to_dicts()
    assert (empty["Planned"], empty["TDC (min)"], busy["Planned"]) == ("–", "–", "100%")


def test_quantiles_of_delay_leave_out_diverted_trips(bench):
    bench.write("""
        disruptions = { endurance_minutes = 0 }
        study = { replications = 1 }
        [[airspace.restrictions]]
        vertiports = ["Hub NW", "Hub SE", "Stop N", "Stop S", "Stop W", "Stop E"]
        start = "00:20"
        end = "01:00"
        notice_minutes = 0
    """)
    assert bench.run()[0] == 0
    study = load_study(bench.out)
    trips = study.scan_trips().collect()
    planned, everyone = (
        sorted(t["tdc_total"].drop_nulls()) for t in (trips.filter(status="planned"), trips)
    )
    found = study.quantiles.filter(measure="tdc_total").select("p50", "p90", "max").row(0)

    def ranks(delays):
        return tuple(delays[math.ceil(share * len(delays)) - 1] for share in (0.5, 0.9, 1))

    assert found == ranks(planned) != ranks(everyone)
