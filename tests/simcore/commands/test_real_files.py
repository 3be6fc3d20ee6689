"""Other people's files, as they saved them, from input to a verified run."""

from pathlib import Path

import polars as pl
import pytest

from faircoplan import load_scenario, simulate, verify

DATA = Path(__file__).parents[4] / "shared" / "data"

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the sample files are not here")


def run_city(vertiports, hours=None, airspace=None, **demand):
    airspace = {"vertiports": DATA / vertiports, **(airspace or {})}
    run = simulate(load_scenario(None, {"hours": hours, "airspace": airspace, "demand": demand}))
    assert verify(run) == []
    assert (run.flights["status"] == "planned").any()
    return run


def vertiport_count(run):
    return (run.resources["kind"] == "vertiport").sum()


def is_poisson_about(count, mean):
    return abs(count - mean) < 4 * mean**0.5


def test_los_angeles_schedule():
    schedule = DATA / "los-angeles/flight_schedule.csv"
    flights = run_city("los-angeles/vertiports.csv", requests=schedule).flights
    assert flights["status"].to_list() == ["planned"] * 880
    rows = pl.read_csv(schedule).select("origin_vertiport_id", "aircraft_pushback_time").rows()
    asked = flights.select("origin", pl.col("requested_departure") * 300).rows()
    assert sorted(asked) == sorted(rows)


def test_los_angeles_schedule_with_its_column_named():
    schedule = DATA / "los-angeles/flight_schedule.csv"
    columns = {"departure": "aircraft_pushback_datetime"}
    run = run_city("los-angeles/vertiports.csv", hours=2, requests=schedule, columns=columns)
    assert run.flights.height == (pl.read_csv(schedule)["aircraft_pushback_time"] < 7200).sum()


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("passenger_arrival_process.csv", "passenger_arrival_time"),
        ("aircraft_schedule.csv", "aircraft_pushback_time"),
    ],
)
def test_los_angeles_times_in_seconds(name, column):
    path = DATA / "los-angeles" / name
    keys = {"requests": path, "columns": {"departure": column}, "time_unit": "seconds"}
    run = run_city("los-angeles/network_LAX_DTLA.csv", hours=3, **keys)
    assert run.flights.height == (pl.read_csv(path)[column] < 3 * 3600).sum()


def test_los_angeles_routes_and_hourly_rates():
    routes = "los-angeles/network_LAX_DTLA_LGB_ANH_HWD_WDHL_UVS_PSD_BVH.csv"
    rates = DATA / "los-angeles/passenger_arrival_rates_LAX_DTLA.csv"
    run = run_city(routes, hours=2, od_counts=rates, start="06:00")
    assert vertiport_count(run) == 9
    assert is_poisson_about(run.flights.height, 31 + 34 + 32 + 28)


def test_seoul_matrix():
    matrix = DATA / "seoul/demand.csv"
    run = run_city("seoul/vpt_locations.csv", hours=2, od_counts=matrix, od_hours=24, scale=0.02)
    a_day = sum(pl.read_csv(matrix, has_header=False).sum().row(0))
    assert is_poisson_about(run.flights.height, a_day * 0.02 / 12)
    assert "Namsan" in run.flights["origin"]


def test_new_york_under_class_b_airspace():
    surface = {"area": DATA / "class-b-airspace/class_b_nyc_la.geojson", "where": {"LOWALT": "SFC"}}
    run = run_city("new-york/heliports.csv", 1, {"restrictions": [surface]}, rate=5)
    closed = set(run.restrictions.join(run.resources, on="resource")["name"])
    assert {"JFK Airport", "LaGuardia Airport", "Newark Airport"} <= closed
    assert "Morristown Airport" not in closed
    assert set(run.flights.filter(origin="JFK Airport")["status"]) == {"rejected"}


def test_sao_paulo_open_heliports():
    keys = {"columns": {"name": "ident"}, "where": {"type": "heliport"}}
    run = run_city("sao-paulo/br-airports_sao-paulo.csv", 0.5, keys, rate=0.2)
    assert vertiport_count(run) == 369


def test_dallas_points():
    assert vertiport_count(run_city("dallas/vertiports_new.geojson", 0.5, rate=1)) == 97


@pytest.mark.parametrize("speed", [None, 240])
def test_bay_area_routes(speed):
    keys = {"corridors": DATA / "bay-area/waypoints/*.csv", "cruise_kmh": speed}
    run = run_city("bay-area/nodes_orginal.csv", 1, keys, rate=4)
    assert set(run.flights["status"]) == {"planned"}
    # Livermore to Merced is 133 km along its waypoints.
    sectors = run.resources["name"].str.starts_with("LLNL-UCM").sum()
    assert sectors == pytest.approx(133 / (20 if speed else 4), abs=1)


def test_portuguese_counts():
    counts = DATA / "toy-portuguese/demanda_passageiros.csv"
    columns = {"origin": "vertiport_origem", "destination": "vertiport_destino", "count": "demanda"}
    columns |= {"start": "hora_inicio", "end": "hora_fim"}
    keys = {"od_counts": counts, "columns": columns, "scale": 0.1}
    run = run_city("toy-portuguese/matriz_od_info.csv", None, {"xy_unit": 100}, **keys)
    assert run.scenario["hours"] == 20
    assert is_poisson_about(run.flights.height, pl.read_csv(counts)["demanda"].sum() * 0.1)
