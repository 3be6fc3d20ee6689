"""`faircoplan export`, checked against the saved tables."""

import csv
import json
import re
from collections import Counter, defaultdict

import polars as pl
import pytest
from pyproj import Geod

from analysis.export.spreadsheet import to_csv
from faircoplan import load_run, save_run, summarise
from simcore.cli import main

PORTS = 'name,lat,lon\n=1+1,51.4,-0.4\n"Café, ""Nord""",51.6,-0.1\n@home,51.4,0.0\n'
FLIGHTS = """origin,destination,departure,operator
=1+1,"Café, ""Nord\""",{day}06:05{zone},+44 Air
@home,=1+1,{day}23:55{zone},Blue
@home,@home,{day}07:00{zone},Blue
"""


def simulate(folder, *keys, ports=PORTS, day="", zone=""):
    (folder / "ports.csv").write_text(ports, encoding="utf-8")
    (folder / "flights.csv").write_text(FLIGHTS.format(day=day, zone=zone), encoding="utf-8")
    files = (f"airspace.vertiports={folder}/ports.csv", f"demand.requests={folder}/flights.csv")
    options = [f"--set={key}" for key in (*files, "planner.solver=highs", *keys)]
    assert main(["run", *options, "--out", str(folder / "run")]) == 0
    return folder / "run"


def export(run, form, name="out.scn"):
    assert main(["export", str(run), "--format", form, "--out", str(run / form / name)]) == 0
    return (run / form / name).read_text(encoding="utf-8-sig")


def planned_positions(run):
    """Each flight's (lat, lon) by step."""
    saved = load_run(run)
    positions = defaultdict(dict)
    for row in saved.paths.join(saved.resources, on="resource").sort("step").iter_rows(named=True):
        positions[row["flight"]][row["step"]] = row["lat"], row["lon"]
    return positions


def clock(step):
    return f"{step * 5 // 60:02}:{step * 5 % 60:02}:00"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("export"))


def test_csv_has_every_request_with_clock_times(run):
    rows = list(csv.DictReader(export(run, "csv").splitlines()))
    assert [(row["status"], row["requested_departure"]) for row in rows] == [
        ("planned", "06:05:00"),
        ("rejected", "07:00:00"),
        ("planned", "23:55:00"),
    ]
    arrivals = load_run(run).flights["arrival"]
    assert [row["arrival"] for row in rows] == [clock(arrivals[0]), "", clock(arrivals[2])]
    assert rows[2]["arrival"].startswith("24:")


def test_csv_is_safe_in_a_spreadsheet(run):
    rows = list(csv.reader(export(run, "csv").splitlines()))
    assert rows[1][1:4] == ["'+44 Air", "'=1+1", 'Café, "Nord"']
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    assert (run / "csv" / "out.scn").read_bytes().startswith(b"\xef\xbb\xbf")


def test_csv_gives_delay_in_minutes(tmp_path):
    closed = 'airspace.restrictions=[{vertiports=["=1+1"], start="06:05", end="06:15"}]'
    first = next(csv.DictReader(export(simulate(tmp_path, closed), "csv").splitlines()))
    assert (first["departure"], float(first["tdc_total_minutes"])) == ("06:15:00", 10)


def test_dates_and_zones_are_kept(tmp_path):
    run = simulate(tmp_path, day="2025-03-14T", zone="+01:00")
    assert "2025-03-14 06:05:00+01:00" in export(run, "csv")
    overnight = json.loads(export(run, "geojson"))["features"][1]["properties"]
    assert overnight["times"][:2] == ["2025-03-14T23:55:00+01:00", "2025-03-15T00:00:00+01:00"]


def test_geojson_follows_the_paths_with_longitude_first(run):
    collection = json.loads(export(run, "geojson"))
    positions = planned_positions(run)
    assert [feature["id"] for feature in collection["features"]] == sorted(positions)
    for feature in collection["features"]:
        path = positions[feature["id"]]
        assert feature["properties"]["times"] == [clock(step) for step in path]
        expected = [pytest.approx([lon, lat], abs=1e-6) for lat, lon in path.values()]
        assert feature["geometry"] == {"type": "LineString", "coordinates": expected}
    assert collection["features"][0]["geometry"]["coordinates"][0] == [-0.4, 51.4]


def test_geojson_is_cut_at_the_date_line(tmp_path):
    ports = PORTS.replace("-0.4", "179.8").replace("-0.1", "-179.9").replace("0.0\n", "-179.8\n")
    feature = json.loads(export(simulate(tmp_path, ports=ports), "geojson"))["features"][0]
    west, east = feature["geometry"]["coordinates"]
    assert (west[-1][0], east[0][0], west[-1][1]) == (180, -180, east[0][1])
    assert west[-2][1] <= west[-1][1] <= east[1][1]


@pytest.mark.parametrize("keys", [(), ("airspace.cruise_kmh=16",)], ids=["direct", "holding"])
def test_bluesky_waypoints_are_in_the_planned_cell_at_their_time(keys, tmp_path):
    run = simulate(tmp_path, *keys)
    text = export(run, "bluesky")
    stamps = re.findall(r"^(\S+)>", text, re.MULTILINE)
    assert stamps == sorted(stamps)
    assert text.isascii()
    assert "00:00:00.00>CASMACHTHR 0\n" in text
    for flight, path in planned_positions(run).items():
        by_time = {clock(step): position for step, position in path.items()}
        name = f"F{flight}"
        points = re.findall(rf">ADDWPT {name},(\S+),(\S+)", text)
        times = re.findall(rf">RTA {name},{name}\d\d\d,(\S+)\.00", text)
        for (lat, lon), time in zip(points, times, strict=True):
            planned_lat, planned_lon = by_time[time]
            assert (
                Geod(ellps="WGS84").inv(float(lon), float(lat), planned_lon, planned_lat)[2] < 2000
            )
        assert tuple(map(float, points[-1])) == path[max(path)]
        assert times[-1] == clock(max(path))
        assert f"{clock(min(path))}.00>CRE {name}," in text
        assert f">ADDWPT {name},FLYOVER" in text
        assert text.index(f">LNAV {name},") < text.index(f">VNAV {name},")
        assert f"{clock(max(path))[:-2]}15.00>DEL {name}\n" in text


def test_bluesky_warns_of_what_it_cannot_fly_or_open(tmp_path, capsys):
    export(simulate(tmp_path, "step_minutes=0.5"), "bluesky", "out.txt")
    warnings = capsys.readouterr().err
    assert "2 flights need over 259 km/h" in warnings
    assert "only files that end in .scn" in warnings


def test_a_run_with_no_flights_exports_empty_files(tmp_path):
    run = simulate(tmp_path, "demand.scale=0")
    assert len(export(run, "csv").splitlines()) == 1
    assert json.loads(export(run, "geojson"))["features"] == []
    assert "CRE" not in export(run, "bluesky")


@pytest.mark.parametrize("form", ["geojson", "bluesky"])
def test_a_map_needs_coordinates(form, tmp_path, capsys):
    ports = re.sub(r",51\.(\d),\S+", r",\1,1", PORTS).replace("lat,lon", "row,col")
    run = simulate(tmp_path, ports=ports)
    assert main(["export", str(run), "--format", form, "--out", str(tmp_path / "out")]) == 2
    assert "no latitude and longitude" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_another_file_is_replaced_only_on_request(run, tmp_path):
    out = tmp_path / "mine.csv"
    out.write_text("mine")
    command = ["export", str(run), "--format", "csv", "--out", str(out)]
    assert (main(command), out.read_text()) == (2, "mine")
    assert main([*command, "--overwrite"]) == 0
    assert main(command) == 0
    assert out.read_text(encoding="utf-8-sig").startswith("flight,")


def test_exports_show_what_was_flown(tmp_path, capsys):
    shut = (
        'airspace.restrictions=[{vertiports=[\'Café, "Nord"\'], start="06:20", notice_minutes=0}]'
    )
    run = simulate(tmp_path, shut, "operators.Blue.priority=2")
    diverted, rejected, planned = csv.DictReader(export(run, "csv").splitlines())
    assert (diverted["status"], diverted["events"]) == ("diverted", "diverted at 06:20:00")
    assert (diverted["landed_at"], diverted["destination"]) == ("'=1+1", 'Café, "Nord"')
    assert diverted["tdc_total_minutes"] == rejected["landed_at"] == planned["events"] == ""
    assert float(planned["priority"]) == 2

    capsys.readouterr()
    feature = json.loads(export(run, "geojson"))["features"][0]
    said = capsys.readouterr().out
    assert said.startswith("Wrote 2 of 3 flights")
    assert said.endswith("where they landed: 1. The others did not fly: 1 rejected.\n")
    assert feature["geometry"]["coordinates"][-1] == [-0.4, 51.4]
    told = [feature["properties"][key] for key in ("status", "landed_at", "tdc_minutes")]
    assert told == ["diverted", "=1+1", None]
    assert "# F0 was diverted" in export(run, "bluesky")


def test_cancelled_flights_are_on_no_map(tmp_path, capsys):
    run = simulate(tmp_path, "disruptions.cancel_share=1")
    assert json.loads(export(run, "geojson"))["features"] == []
    assert "did not fly: 2 cancelled, 1 rejected." in capsys.readouterr().out


def test_exports_keep_to_a_corridor(corridor_run, tmp_path):
    run = save_run(corridor_run, tmp_path)
    features = json.loads(export(run, "geojson"))["features"]
    assert len(features) == export(run, "bluesky").count(">CRE ") > 0
    for feature in features:
        lons, lats = zip(*feature["geometry"]["coordinates"], strict=True)
        assert list(lons) == sorted(lons, reverse=feature["properties"]["origin"] == "East")
        assert {lons[0], lons[-1]} == {10, 10.3} and max(map(abs, lats)) < 1e-4


def test_a_trip_flies_once_however_many_copies_were_filed(tmp_path, capsys):
    run = simulate(tmp_path, "operators.Blue.copies=2")
    saved = load_run(run)
    assert (saved.flights.height, saved.paths["flight"].n_unique()) == (7, 4)
    capsys.readouterr()

    rows = list(csv.DictReader(export(run, "csv").splitlines()))
    assert "Wrote 7 of 7 flights" in (said := capsys.readouterr().out) and "copy: 4." in said
    assert Counter(row["status"] for row in rows) == {"planned": 2, "rejected": 1, "copy": 4}
    (flown,) = (row for row in rows if row["operator"] == "Blue" and row["route"])
    assert flown["departure"] == flown["requested_departure"] == "23:55:00"
    copies = [row for row in rows if row["original"] == flown["original"] and row != flown]
    reason = f"flight {flown['flight']} stands for this trip; its plan was not flown"
    for copy in copies:
        assert (copy["status"], copy["reason"]) == ("copy", reason)
        assert not any(copy[key] for key in ("departure", "tdc_minutes", "landed_at", "route"))

    features = json.loads(export(run, "geojson"))["features"]
    assert [feature["id"] for feature in features] == [0, int(flown["flight"])]
    assert "Wrote 2 of 7" in (said := capsys.readouterr().out) and "1 rejected, 4 copies." in said
    text = export(run, "bluesky")
    assert text.count(">CRE ") == 2 and "copies did not fly, and are left out: 4." in text


def test_the_spreadsheet_adds_up_to_the_summary_of_a_stormy_day(stormy_run):
    rows, day = pl.read_csv(to_csv(stormy_run).encode()), summarise(stormy_run).row(0, named=True)
    statuses = Counter(rows["status"])
    assert (statuses["planned"], statuses["copy"]) == (day["planned"], day["copies"])
    assert statuses["diverted"] == round(day["share_diverted"] * day["requests"])
    assert rows["route"].count() == statuses["planned"] + statuses["diverted"]
    assert rows["tdc_total_minutes"].mean() == pytest.approx(5 * day["mean_tdc_total"])
    assert not rows.filter(status="copy")["events"].str.contains("rerouted|diverted").any()
