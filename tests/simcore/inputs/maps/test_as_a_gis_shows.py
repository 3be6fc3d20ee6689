"""How a map is arranged or stored makes no difference to what is read from it."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pyproj
import pytest
import shapely

from faircoplan import InputError, load_scenario
from simcore.day.provenance import input_files
from simcore.plugins.pickling import dumps
from simcore.study.workers.bundle import Bundle
from tests.simcore.inputs.maps.test_map_files import (
    LINES,
    POINTS,
    SITES,
    ZONES,
    geojson,
    gis,
    kml,
    load,
    placemarks,
    raw,
    zipped,
)

CROSSING = {
    "East": shapely.LineString([SITES["Zürich"], SITES["Lake"]]),
    "North": shapely.LineString([SITES["Hill"], (8.65, 47.47), SITES["Lake"]]),
}
FAR_ZONE = {"Far": shapely.box(8.48, 47.38, 8.52, 47.42)}


@pytest.fixture
def ports(tmp_path):
    return geojson(tmp_path / "ports.json", POINTS)


def folder(name, body):
    return f"<Folder><name>{name}</name>{body}</Folder>"


def sectors(inputs):
    return [inputs.airspace.name(at) for at in range(inputs.airspace.sector_count)]


def closed(ports, area, **keys):
    return load(vertiports=ports, restrictions=[{"area": area, **keys}]).airspace.restrictions


def told(inputs):
    """The warnings about the map, which is named a."""
    return [each for each in inputs.warnings if each.startswith("a.")]


def departures(inputs):
    return [port.departure_capacity for port in inputs.airspace.vertiports]


def test_folders_and_layers_are_no_levels_unless_a_key_says_so(tmp_path, ports):
    flat = sectors(load(vertiports=ports, corridors=geojson(tmp_path / "a.json", CROSSING)))
    assert "East x North" in flat
    for name, line in CROSSING.items():
        package = gis(tmp_path / "a.gpkg", {name: line}, layer=name)
    body = "".join(folder(name, placemarks({name: line})) for name, line in CROSSING.items())
    for file in (package, kml(tmp_path / "a.kml", body)):
        assert sectors(load(vertiports=ports, corridors=file)) == flat
        keys = {"columns": {"level": "layer"}}
        assert "East x North" not in sectors(
            load(vertiports=ports, corridors=file, corridor_table=keys)
        )


def test_a_folder_holds_its_subfolders(tmp_path, ports):
    inner = folder("Army", placemarks(FAR_ZONE))
    parks = folder("Parks", placemarks({"Park": shapely.box(8.6, 47.3, 8.7, 47.35)}))
    body = f"<name>Shut</name>{folder('Shut', placemarks(ZONES) + inner)}{parks}"
    file = kml(tmp_path / "a.kml", body)
    for layer, shapes in [("Shut", ZONES | FAR_ZONE), (["Shut", "!= Army"], ZONES)]:
        expected = closed(ports, geojson(tmp_path / "a.json", shapes))
        assert closed(ports, file, where={"layer": layer}) == expected


def test_a_picture_closes_nothing_and_a_folders_time_is_told(tmp_path, ports):
    box = "<north>48</north><south>47</south><east>9</east><west>8</west>"
    picture = f"<GroundOverlay><Icon/><LatLonBox>{box}</LatLonBox></GroundOverlay>"
    time = "<TimeSpan><begin>2025-06-02T10:00:00Z</begin></TimeSpan>"
    file = kml(tmp_path / "a.kml", picture + folder("Show", time + placemarks(ZONES)))
    inputs = load(vertiports=ports, restrictions=[{"area": file}])
    assert inputs.airspace.restrictions == closed(ports, geojson(tmp_path / "a.json", ZONES))
    assert "'begin' seems to hold times" in told(inputs)[0]


def test_each_key_takes_its_own_kind_from_mixed_shapes(tmp_path, ports):
    def labelled(shapes):
        return {n: shapely.GeometryCollection([s.centroid, s]) for n, s in shapes.items()}

    pad = POINTS["Lake"]
    pads = POINTS | {"Lake": shapely.GeometryCollection([pad.buffer(0.0003), pad])}
    file = geojson(tmp_path / "all.json", pads | labelled(LINES) | labelled(FAR_ZONE))
    lines = geojson(tmp_path / "lines.json", LINES)
    mixed, plain = load(vertiports=file, corridors=file), load(vertiports=ports, corridors=lines)
    assert (mixed.coordinates, sectors(mixed)) == (plain.coordinates, sectors(plain))
    expected = closed(ports, geojson(tmp_path / "zone.json", FAR_ZONE))
    assert closed(ports, file, where={"name": "Far"}) == expected


def keyed(path, **columns):
    fields = {"id": np.array([30, 10, 20]), **{n: np.array(c, object) for n, c in columns.items()}}
    shapes, options = shapely.to_wkb(list(POINTS.values())), {"FID": "id"}
    raw.write(
        path,
        shapes,
        [*fields.values()],
        [*fields],
        crs="EPSG:4326",
        geometry_type="Point",
        **options,
    )
    return path


def test_a_geopackages_key_is_a_column_that_gives_way_to_others(tmp_path):
    shut = [{"vertiports": ["30"]}]
    sky = load(vertiports=keyed(tmp_path / "a.gpkg", code=list(SITES)), restrictions=shut).airspace
    assert sky.name(sky.restrictions[0].resource) == "Zürich"
    sky = load(vertiports=keyed(tmp_path / "b.gpkg")).airspace
    assert [port.name for port in sky.vertiports] == ["10", "20", "30"]


def test_one_layers_columns_do_not_trouble_another(tmp_path):
    file = gis(keyed(tmp_path / "a.gpkg"), LINES, layer="Routes", capacity=np.array([1, 1]))
    assert departures(load(vertiports=file, corridors=file)) == [12, 12, 12]


def test_saved_edits_are_read_and_checksummed_and_travel(tmp_path):
    file = tmp_path / "a.gpkg"
    shapes, fields = shapely.to_wkb(list(POINTS.values())), [np.array([9, 9, 9])]
    options = {"crs": "EPSG:4326", "geometry_type": "Point", "SPATIAL_INDEX": "NO"}
    raw.write(file, shapes, fields, ["capacity"], **options)
    scenario = load_scenario(overrides={"airspace.vertiports": file})
    before, after = Bundle(), Bundle()
    with closing(sqlite3.connect(file)) as editor:
        editor.executescript("pragma journal_mode = wal")
        unedited = before.add(scenario)
        editor.executescript("update a set capacity = 1")
        assert after.add(scenario) != unedited
        assert [each.name for each in input_files(scenario)] == ["a.gpkg", "a.gpkg-wal"]
        assert departures(load(vertiports=file)) == [1, 1, 1]
        packed = zipped(tmp_path / "a.zip", *input_files(scenario))
        assert departures(load(vertiports=packed)) == [1, 1, 1]
        with before.opened(dumps(file)) as copy:
            assert departures(load(vertiports=copy)) == [9, 9, 9]
        editor.executescript("update a set capacity = 5")
    with after.opened(dumps(file)) as copy:
        assert departures(load(vertiports=copy)) == [1, 1, 1]


def test_kml_data_that_the_driver_cannot_read_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr("pyogrio.list_drivers", lambda: {"KML": "rw"})
    body = placemarks(POINTS)
    assert not told(load(vertiports=kml(tmp_path / "a.kml", body)))
    body = body.replace("<Point>", "<ExtendedData/><Point>")
    assert "LIBKML" in told(load(vertiports=kml(tmp_path / "a.kml", body)))[0]


@pytest.mark.filterwarnings("ignore:Normalized")
@pytest.mark.parametrize(
    ("column", "keys", "expected", "warning"),
    [
        ("departure_capacity", {}, 24, "and is read so"),
        ("capacity_per_hour", {}, 2, "and is read so"),
        ("capacity_per_hour", {"columns": {"capacity": "capacity_p"}}, 2, ""),
        ("capacity_per_hour", {"skip_columns": ["capacity_p"]}, 12, ""),
        ("takeoff_capacity", {}, 12, '{ departure_capacity = "takeoff_ca" }'),
        ("takeoff_capacity", {"columns": {"capacity": "takeoff_capacity"}}, 24, ""),
    ],
)
def test_a_shapefiles_cut_names_are_known(tmp_path, column, keys, expected, warning):
    file = gis(tmp_path / "a.shp", POINTS, **{column: np.array([24] * 3)})
    inputs = load(vertiports=file, **keys)
    assert departures(inputs) == [expected] * 3
    assert warning in told(inputs)[0] if warning else not told(inputs)


def test_a_shapefile_keeps_its_text(tmp_path):
    file = gis(tmp_path / "a.shp", POINTS, departure_=np.array(["north"] * 3, dtype=object))
    file.with_suffix(".cpg").unlink()
    assert [port.name for port in load(vertiports=file).airspace.vertiports] == list(SITES)


def projected(path, shapes, crs):
    move = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:2056", always_xy=True).transform
    moved = {n: shapely.transform(s, move, interleaved=False) for n, s in shapes.items()}
    path.write_text(json.dumps(json.loads(geojson(path, moved).read_text()) | {"crs": crs}))
    return path


@pytest.mark.parametrize(
    "crs",
    [
        {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2056"}},
        {"type": "EPSG", "properties": {"code": 2056}},
    ],
)
def test_geojson_may_name_any_system(tmp_path, crs):
    found, expected = (
        load(vertiports=file, corridors=file, restrictions=[{"area": file}])
        for file in (
            projected(tmp_path / "a.json", POINTS | LINES | ZONES, crs),
            geojson(tmp_path / "b.json", POINTS | LINES | ZONES),
        )
    )
    assert found.airspace.restrictions == expected.airspace.restrictions != ()
    positions = (list(each.coordinates.values()) for each in (found, expected))
    np.testing.assert_allclose(*positions, atol=1e-6)


def test_maps_keep_their_x_and_y_beside_vertiports_that_have_those(tmp_path, ports):
    keys = {"vertiports": projected(tmp_path / "xy.json", POINTS, None), "xy_unit": "m"}
    lines, zones = gis(tmp_path / "a.shp", LINES, "EPSG:2056"), tmp_path / "b.gpkg"
    shut = [{"area": gis(zones, ZONES, "EPSG:2056")}]
    expected = load(vertiports=ports, corridors=lines, restrictions=shut)
    for _ in ("with its .prj", "without"):
        found = load(**keys, corridors=lines, restrictions=shut)
        assert sectors(found) == sectors(expected)
        assert found.airspace.restrictions == expected.airspace.restrictions != ()
        lines.with_suffix(".prj").unlink(missing_ok=True)
    with pytest.raises(InputError, match="needs vertiports with latitude"):
        load(**keys, restrictions=[{"area": geojson(tmp_path / "c.json", ZONES)}])
