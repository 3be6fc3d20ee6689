"""A fleet's exports, against a day worked out on paper."""

import csv
import json
import re

import pytest
from polars import col, lit

from analysis.export.bluesky import to_bluesky
from analysis.export.flown import as_flown
from analysis.export.geojson import to_geojson
from analysis.export.spreadsheet import passengers_to_csv, to_csv
from faircoplan import ResultsError, save_run
from tests.analysis.checks.tampering import changed
from tests.analysis.fleet_days import eventful_day, paper_day, shuttle_day


def rows(text, *columns):
    table = csv.DictReader(text.removeprefix("\ufeff").splitlines())
    return [tuple(row[column] for column in columns) for row in table]


def test_csv_has_the_empty_flight_and_each_flights_aircraft():
    assert rows(to_csv(paper_day()), "flight", "status", "departure", "aircraft", "passengers") == [
        ("0", "planned", "00:10:00", "0", "3"),
        ("2", "planned", "01:30:00", "0", "1"),
        ("3", "rejected", "", "", "4"),
        ("4", "planned", "02:30:00", "0", "1"),
        ("5", "planned", "00:55:00", "0", "0"),
    ]


def test_what_befell_an_empty_flight_in_the_air_is_exported():
    diverted = as_flown(eventful_day()).filter(passengers=0, status="diverted")
    assert diverted.height and diverted["events"].list.last().str.starts_with("diverted").all()


def test_passengers_have_their_times_and_waits_in_minutes():
    run = changed(paper_day(), "passengers", col("party") == 2, operator=lit("=1+1"))
    times = ("requested_departure", "departure", "arrival")
    waits = (f"wait{part}_minutes" for part in ("", "_pooling", "_aircraft", "_airspace"))
    found = rows(passengers_to_csv(run), "operator", "flight", *times, *waits)
    assert len(found) == 9
    assert found[3] == (
        "'=1+1",
        "2",
        "00:20:00",
        "01:30:00",
        "02:00:00",
        "70.0",
        "10.0",
        "60.0",
        "0.0",
    )
    assert rows(passengers_to_csv(run), "status", "departure", "wait_minutes")[4] == (
        "rejected",
        "",
        "",
    )


def test_geojson_tells_an_empty_flight():
    features = [each["properties"] for each in json.loads(to_geojson(paper_day()))["features"]]
    found = [(each["flight"], each["aircraft"], each["passengers"]) for each in features]
    assert found == [(0, 0, 3), (2, 0, 1), (4, 0, 1), (5, 0, 0)]


def test_bluesky_flies_the_empty_flight_under_its_own_letter():
    text = to_bluesky(paper_day())
    assert re.findall(r">CRE (\w+)", text) == ["F0", "E5", "F2", "F4"]
    assert "# The fleet's aircraft 0 flies F0, E5, F2, F4.\n" in text and "copies" not in text


def test_a_day_with_no_fleet_has_no_passengers_to_export():
    run = shuttle_day([("A", "B", 1, 1)], fleet__aircraft=None)
    assert not any("aircraft" in export(run) for export in (to_csv, to_geojson, to_bluesky))
    with pytest.raises(ResultsError, match="no fleet"):
        passengers_to_csv(run)


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("geojson", "Wrote 4 of 5 flights to out. The others did not fly: 1 rejected. Empty fl"),
        ("passengers", "Wrote 9 passengers to out."),
    ],
)
def test_the_command_says_what_it_wrote(cli, tmp_path, form, said):
    save_run(paper_day(), tmp_path / "run")
    assert cli("export", "run", "--format", form, "--out", "out")[1].startswith(said)
