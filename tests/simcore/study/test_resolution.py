"""Studies whose days differ in their step. One flight waits 10 minutes at any step."""

import warnings

import polars as pl
import pytest
from matplotlib.figure import Figure

from analysis.saved.minutes import add_minutes
from analysis.saved.study import STUDY_TABLES
from analysis.studies.capacity_overview import capacity_overview
from analysis.text.study import summary_tables
from faircoplan import InputError, find_capacity, load_scenario, plots, run_study
from simcore.study.design.points import Design
from simcore.study.design.study_file import read_study

SITES = pl.DataFrame({"name": ["A", "B"], "x_km": [0, 20], "y_km": [0, 0]})
KEYS = {
    "airspace.vertiports": SITES,
    "airspace.cruise_kmh": 48,
    "airspace.restrictions": [{"vertiports": ["A"], "start": "00:10", "end": "00:20"}],
    "demand.requests": pl.DataFrame({"origin": "A", "destination": "B", "departure": "00:10"}),
}
STUDY = {"measures": ["mean_tdc_total"], "best": "min mean_tdc_total", "replications": 4}
HELD = {
    "planner.period_minutes": 5,
    "demand.flexibility_minutes": 15,
    "airspace.hub_capacity_per_hour": 144,
}
SWEPT, DRAWN = {"step_minutes": [5, 1]}, {"step_minutes": {"choice": [5, 1]}}


@pytest.fixture(scope="module", params=["swept", "drawn"])
def study(request, tmp_path_factory):
    how, settings = {"uncertain": DRAWN}, STUDY
    if request.param == "swept":
        how, settings = {"sweep": SWEPT}, STUDY | {"baseline": {"step_minutes": 5}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        out = tmp_path_factory.mktemp(request.param)
        return run_study(None, KEYS | {"study": settings}, out=out, jobs=1, **how)


def test_the_wait_is_10_minutes_in_every_table(study):
    assert set(study.days["mean_tdc_total"]) == {2, 10}
    twin = pl.col("measure") == "mean_tdc_total_minutes"
    found = [
        *(each["mean_tdc_total_minutes"] for each in (study.days, study.operators)),
        *(each.filter(twin)["high"] for each in (study.summary, study.operator_summary)),
        study.percentiles.filter(twin)["value"],
        study.quantiles.filter(measure="tdc_total_minutes")["p50"],
        study.ranking["mean"],
    ]
    assert [set(each) for each in found] == [{10}] * len(found)
    assert summary_tables(study)[0].rows[-1]["Total TDC (min)"] == "10 ± 0"


def test_steps_of_different_lengths_are_never_subtracted_or_pooled(study):
    if study.swept:
        for table in (study.differences, study.operator_differences):
            assert table.filter(measure="mean_tdc_total_minutes")["mean"].item() == 0
            assert "mean_tdc_total" not in table["measure"]
        assert study.summary.filter(measure="mean_tdc_total")["mean"].to_list() == [2, 10]
    else:
        for table in (getattr(study, name) for name in STUDY_TABLES):
            assert not {"mean_tdc_total", "tdc_total"} & set(table.to_dict().get("measure", []))


def test_plots_are_in_minutes(study):
    by, (daily, tail) = study.swept[0] if study.swept else None, Figure().subplots(2)
    plots.daily_distribution(plots.distinct_days(study), "mean_tdc_total", by=by, ax=daily)
    plots.delay_tail(study.scan_trips(), by=by, ax=tail)
    assert {x for dots in daily.collections for x, _ in dots.get_offsets()} == {10}
    assert {x for line in tail.lines for x in line.get_xdata()} == {10}
    assert all("(minutes)" in ax.get_xlabel() for ax in (daily, tail))


def test_a_study_that_was_saved_without_minutes_gains_the_same(study):
    tables = {name: getattr(study, name) for name in STUDY_TABLES}
    for name, table in tables.items():
        twins = [c for c in table.columns if c.endswith("_minutes") and c != "step_minutes"]
        is_twin = pl.col("measure").str.ends_with("_minutes") if "measure" in table else False
        tables[name] = table.drop(twins).remove(is_twin)
    add_minutes(study.info, tables)
    for name in ("summary", "differences", "operator_summary"):
        found, saved = (
            each.sort("point", "measure") for each in (tables[name], getattr(study, name))
        )
        assert found.equals(saved)


@pytest.mark.parametrize("how", [{"sweep": SWEPT}, {"uncertain": DRAWN}])
@pytest.mark.parametrize(
    "settings", [{"targets": ["mean_tdc_total <= 2"]}, {"precision": 0.1, "max_replications": 40}]
)
def test_a_number_of_steps_is_refused(how, settings):
    with pytest.raises(InputError, match=r"is in steps.*Use mean_tdc_total_minutes"):
        Design(read_study(None, KEYS | how | {"study": settings}))


def test_capacity_refuses_a_target_in_steps_too():
    with pytest.raises(InputError, match=r"is in steps.*Use mean_wait_minutes"):
        find_capacity(load_scenario(None, KEYS), target="mean_wait <= 1", uncertain=DRAWN)


def test_capacity_averages_drawn_steps_in_minutes():
    asked = {"vary": "demand.scale", "target": "mean_tdc_total_minutes <= 5", "replications": 2}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = find_capacity(load_scenario(None, KEYS), uncertain=DRAWN, jobs=1, **asked)
    headings = capacity_overview(found).tables[0].rows[0]
    assert [each for each in headings if "TDC" in each] == ["Total TDC (min)"]


@pytest.mark.parametrize("how", [{"sweep": SWEPT}, {"uncertain": DRAWN}])
@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({}, None),
        ({"planner.period_minutes": None}, "planner.period_minutes"),
        ({"demand.flexibility_minutes": None}, "demand.flexibility"),
        ({"airspace.hub_capacity_per_hour": None}, "airspace.hub_capacity"),
        ({"airspace.cruise_kmh": None}, "airspace.cruise_kmh"),
        ({"planner.horizon": 90}, "planner.horizon"),
        ({"airspace.vertiports": SITES.with_columns(capacity=pl.Series([2, None]))}, "vertiports"),
    ],
)
def test_a_study_names_the_keys_that_change_with_the_step(how, keys, named):
    found = Design(read_study(None, KEYS | HELD | keys | how)).warnings
    lists = [each.split("step_minutes: ")[1].split("; ") for each in found if "resolution" in each]
    assert [[named in key for key in each] for each in lists] == ([[True]] if named else [])


@pytest.mark.parametrize("key", ["study.warm_up_minutes", "planner.buffer_minutes"])
def test_minutes_that_round_to_other_lengths_are_named(key):
    for minutes, is_named in ((7, True), (5, False)):
        file = read_study(None, KEYS | HELD | {key: minutes, "sweep.step_minutes": [5, 1]})
        assert (key in " ".join(Design(file).warnings)) == is_named
