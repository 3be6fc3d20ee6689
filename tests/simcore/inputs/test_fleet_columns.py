"""Columns that count passengers or aircraft are read, or else warned of."""

import pytest

from simcore.inputs.loading import load_inputs
from simcore.scenario.input_keys import AirspaceSettings, DemandSettings


@pytest.fixture
def read(write):
    def read(sites="name,row,col\nA,1,1\nB,5,5\n", *, for_fleet=True, **tables):
        airspace = AirspaceSettings(vertiports=write(sites, "sites.csv"))
        demand = DemandSettings(**{key: write(text) for key, text in tables.items()})
        return load_inputs(airspace, demand, step_minutes=5, hours=None, for_fleet=for_fleet)

    return read


@pytest.mark.parametrize(
    "header", ["passenger_count", "n_pax", "seats", "Persons", "numTravellers"]
)
def test_a_likely_party_size_is_warned_of(read, header):
    trips = f"passenger_id,origin,destination,departure,{header}\n1,A,B,06:00,3\n"
    [warning] = read(requests=trips).warnings
    assert f'columns = {{ passengers = "{header}" }}' in warning
    assert not read(requests=trips, for_fleet=False).warnings


@pytest.mark.parametrize(
    "header", ["init_ac_num", "n_aircraft", "fleet_size", "eVTOLs", "vehicles"]
)
def test_a_likely_count_of_aircraft_is_warned_of(read, header):
    sites = f"name,row,col,max_aircraft_kg,{header}\nA,1,1,3000,1\nB,5,5,3000,5\n"
    [warning] = read(sites).warnings
    assert f'columns = {{ aircraft = "{header}" }}' in warning
    assert not read(sites, for_fleet=False).warnings


def test_a_party_size_beside_counts_of_trips_is_warned_of(read):
    counts = "origin,destination,trips per hour,party_size\nA,B,4,3\n"
    assert "each trip is one passenger" in read(od_counts=counts).warnings[0]
    assert not read(od_counts=counts, for_fleet=False).warnings


def test_the_aircraft_of_repeated_rows_add_up(read):
    inputs = read("name,row,col,aircraft\nA,1,1,2\nB,5,5,2\nA,1,1,2\nA,1,1,\nA,1,1,3\n")
    assert [port.aircraft for port in inputs.airspace.vertiports] == [7, 2]
    assert "7 at 'A'" in inputs.warnings[0]
