"""What studies and searches say once passengers, and not only flights, can be kept waiting."""

from dataclasses import replace

import polars as pl
import pytest
from matplotlib.figure import Figure

from analysis.measures.delay import failure_causes
from analysis.report.run.tables import service_tables
from analysis.studies.capacity import Capacity
from analysis.studies.capacity_overview import capacity_overview
from analysis.text.study import study_overview
from faircoplan import delay_by, load_scenario, plots, resource_use, run_study, simulate, summarise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """The one aircraft takes Blue's passenger at once. Both of Red's give up before it is back."""
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "ports.csv").write_text("name,row,col,aircraft\nA,1,1,1\nB,1,8,0\n")
    (folder / "trips.csv").write_text(
        "origin,destination,departure,operator\nA,B,08:10,Blue\nA,B,08:20,Red\nA,B,08:25,Red\n"
    )
    return {
        "airspace.vertiports": str(folder / "ports.csv"),
        "demand.requests": str(folder / "trips.csv"),
        "fleet.dispatcher": "on-call",
        "fleet.patience_minutes": 10,
    }


@pytest.fixture(scope="module")
def run(keys):
    return simulate(load_scenario(overrides=keys | {"fleet.aircraft": 1}))


@pytest.fixture(scope="module")
def overview(keys, tmp_path_factory):
    study = run_study(
        sweep={"fleet.aircraft": ["none", 1], "planner.fair_between": ["none", "operators"]},
        overrides={
            **keys,
            "study.replications": 1,
            "study.targets": ["mean_passenger_wait <= 1"],
            "study.best": "min mean_passenger_wait",
        },
        out=tmp_path_factory.mktemp("study"),
        jobs=1,
    )
    return study_overview(study)


def table(overview, title):
    (found,) = (each for each in overview.tables if each.title == title)
    return found


def test_an_operator_whose_passengers_all_gave_up_keeps_its_row(run):
    groups = delay_by(run, "operator")["operator", "trips", "share_served", "mean_passenger_wait"]
    assert groups.rows() == [("Blue", 1, 1.0, 0.0), ("Red", 0, 0.0, None)]
    assert [row["Passengers served"] for row in service_tables(run)[0].rows] == ["100.0%", "0.0%"]


def test_a_studys_operators_have_their_passengers_service(overview):
    rows = table(overview, "Operators").rows
    served = {(row["Aircraft in the fleet"], row["Operator"]): row["Served"] for row in rows}
    assert served == {
        ("none", "Blue"): "–",
        ("none", "Red"): "–",
        ("1", "Blue"): "100%",
        ("1", "Red"): "0%",
    }


@pytest.mark.parametrize("title", ["Summary", "Which is best"])
def test_the_share_served_stands_beside_the_share_planned(overview, title):
    rows = [row for row in table(overview, title).rows if row["Aircraft in the fleet"] == "1"]
    assert {(row["Planned"], row["Served"]) for row in rows} == {("100%", "33.3333%")}


def test_a_target_that_is_met_by_losing_passengers_brings_a_caution(overview):
    cautions = " ".join(overview.cautions)
    assert "meet mean_passenger_wait <= 1, 66.7% of the trips were not served" in cautions
    assert "A day with no fleet never has it." in cautions


def test_a_studys_waits_are_in_minutes(overview):
    found = table(overview, "Passengers and aircraft")
    assert "For aircraft (min)" in found.rows[0] and "steps" not in found.note


@pytest.mark.parametrize(("for_aircraft", "is_the_fleet"), [(3.0, True), (0.5, False)])
def test_a_capacity_says_when_the_fleet_runs_out_first(run, for_aircraft, is_the_fleet):
    day = summarise(run).with_columns(mean_wait_aircraft=for_aircraft, mean_wait_airspace=1.0)
    tables = (
        each.with_columns(level=1.0, replication=0)
        for each in (day, resource_use(run), failure_causes(run))
    )
    found = capacity_overview(capacity := Capacity("demand.scale", 0.95, 1, 3, *tables))
    assert ("the fleet runs out first" in table(found, "What runs out first").note) == is_the_fleet
    assert table(found, "Demands simulated").rows[0]["For aircraft"] == f"{for_aircraft:g}"
    assert "had an aircraft when due" in " ".join(found.cautions)
    found = capacity_overview(replace(capacity, key="airspace.stands"))
    assert ("too few stands" in table(found, "What runs out first").note) == is_the_fleet


def test_a_study_that_is_given_a_scenario_says_what_it_takes(tmp_path):
    with pytest.raises(TypeError, match="takes the path of a file, not a Scenario"):
        run_study(load_scenario(), out=tmp_path)


def test_an_axis_of_aircraft_has_a_label_and_whole_ticks():
    days = pl.DataFrame({"fleet.aircraft": range(10, 31), "mean_passenger_wait": 1.0})
    ax = Figure().subplots()
    plots.days_against_input(days, "mean_passenger_wait", "fleet.aircraft", ax=ax)
    assert ax.get_xlabel() == "Aircraft in the fleet"
    assert all(tick.is_integer() for tick in ax.get_xticks())
