"""A GIS file gives the airspace that the same shapes give as GeoJSON."""

import gzip
import json
import socket
import sqlite3
import sys
import zipfile

import numpy as np
import pyproj
import pytest
import shapely

from faircoplan import InputError, load_scenario, simulate
from simcore.day.problem import Problem

raw = pytest.importorskip("pyogrio.raw")

SITES = {"Zürich": (8.50, 47.40), "Lake": (8.80, 47.40), "Hill": (8.65, 47.25)}
ROUTES = {
    "North": [(8.50, 47.40), (8.65, 47.47), (8.80, 47.40)],
    "South": [(8.80, 47.40), (8.65, 47.25)],
}
POINTS = dict(zip(SITES, shapely.points(list(SITES.values())), strict=True))
LINES = {name: shapely.LineString(points) for name, points in ROUTES.items()}
ZONES = {"Zone": shapely.box(8.78, 47.38, 8.82, 47.42)}


def geojson(path, shapes):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def gis(path, shapes, crs="EPSG:4326", layer=None, **columns):
    move = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    moved = shapely.transform(list(shapes.values()), lambda at: np.transpose(move(*at.T.tolist())))
    columns = {"name": np.array(list(shapes), dtype=object), **columns}
    kind = moved[0].geom_type
    fields = list(columns.values()), list(columns)
    raw.write(path, shapely.to_wkb(moved), *fields, crs=crs, layer=layer, geometry_type=kind)
    return path


def placemarks(shapes):
    def mark(name, shape):
        at = " ".join(f"{x},{y},0" for x, y in shapely.get_coordinates(shape))
        body = f"<coordinates>{at}</coordinates>"
        if shape.geom_type == "Polygon":
            body = f"<outerBoundaryIs><LinearRing>{body}</LinearRing></outerBoundaryIs>"
        kind = shape.geom_type
        return f"<Placemark><name>{name}</name><{kind}>{body}</{kind}></Placemark>"

    return "".join(mark(*each) for each in shapes.items())


def kml(path, body):
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}', encoding="utf-8")
    return path


def whole_kml(folder):
    layers = {"Pads": POINTS, "Routes": LINES, "Zones": ZONES}
    folders = (f"<Folder><name>{n}</name>{placemarks(s)}</Folder>" for n, s in layers.items())
    return kml(folder / "city.kml", "".join(folders))


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"inner/{file.name}")
        archive.writestr("files/icon.png", b"\x89PNG")
    return path


def whole_kmz(folder):
    return zipped(folder / "city.kmz", whole_kml(folder))


def gzipped_kml(folder):
    (folder / "city.gz").write_bytes(gzip.compress(whole_kml(folder).read_bytes()))
    return folder / "city.gz"


def whole_geopackage(folder):
    """Each layer has a coordinate system of its own."""
    gis(folder / "city.gpkg", POINTS, "EPSG:2056", "Pads")
    gis(folder / "city.gpkg", LINES, "EPSG:3857", "Routes")
    return gis(folder / "city.gpkg", ZONES, "EPSG:32632", "Zones")


def zipped_shapefiles(folder):
    for name, shapes in {"pads": POINTS, "routes": LINES, "zones": ZONES}.items():
        gis(folder / f"{name}.shp", shapes, "EPSG:2056")
    return zipped(folder / "city.zip", *folder.glob("*s.???"))


def load(**airspace):
    return Problem.of(load_scenario(overrides={"airspace": airspace})).inputs


def assert_same_airspace(found, expected):
    assert [port.name for port in found.airspace.vertiports] == list(SITES)
    assert found.airspace.restrictions == expected.airspace.restrictions
    positions = (np.array(list(each.coordinates.values())) for each in (found, expected))
    np.testing.assert_allclose(*positions, atol=1e-6)


@pytest.mark.parametrize(
    "make", [whole_kml, whole_kmz, gzipped_kml, whole_geopackage, zipped_shapefiles]
)
def test_one_file_gives_sites_routes_and_zones(tmp_path, make):
    file = make(tmp_path)
    expected = load(
        vertiports=geojson(tmp_path / "a.json", POINTS),
        corridors=geojson(tmp_path / "b.json", LINES),
        restrictions=[{"area": geojson(tmp_path / "c.json", ZONES)}],
    )
    assert expected.airspace.restrictions
    found = load(vertiports=file, corridors=file, restrictions=[{"area": file}])
    assert_same_airspace(found, expected)


def test_gpx_gives_waypoints_routes_and_tracks_once_each(tmp_path):
    def points(tag, route):
        return "".join(f'<{tag} lon="{x}" lat="{y}"/>' for x, y in ROUTES[route])

    pads = "".join(
        f'<wpt lon="{x}" lat="{y}"><name>{n}</name></wpt>' for n, (x, y) in SITES.items()
    )
    (file := tmp_path / "city.gpx").write_text(
        f'<gpx version="1.1">{pads}<rte><name>North</name>{points("rtept", "North")}</rte>'
        f"<trk><name>South</name><trkseg>{points('trkpt', 'South')}</trkseg></trk></gpx>",
        encoding="utf-8",
    )
    expected = load(
        vertiports=geojson(tmp_path / "a.json", POINTS),
        corridors=geojson(tmp_path / "b.json", LINES),
    )
    assert_same_airspace(load(vertiports=file, corridors=file), expected)


def test_where_picks_a_layer(tmp_path):
    file = whole_geopackage(tmp_path)
    gis(file, {"Old": shapely.Point(8.6, 47.3), "Older": shapely.Point(8.7, 47.3)}, layer="Disused")
    assert len(load(vertiports=file).airspace.vertiports) == 5
    assert len(load(vertiports=file, where={"layer": "Pads"}).airspace.vertiports) == 3


def test_a_shapefile_has_attributes_and_all_its_parts_decide_a_run(tmp_path):
    file = gis(tmp_path / "pads.shp", POINTS, "EPSG:2056", capacity=np.array([2, np.nan, 7]))
    run = simulate(load_scenario(overrides={"hours": 0.1, "airspace.vertiports": file}))
    ports = run.resources.filter(kind="vertiport")
    assert ports["departure_capacity"].to_list() == [2, 12, 7]
    assert ports["lon"].to_list() == pytest.approx([8.5, 8.8, 8.65])
    assert {name[-4:] for name in run.info["files"]} >= {".shp", ".dbf", ".prj"}


@pytest.mark.parametrize(
    ("lost", "message"), [(".prj", "names no coordinate system"), (".dbf", "also needs pads.dbf")]
)
def test_a_shapefile_that_lacks_a_part_is_refused(tmp_path, lost, message):
    file = gis(tmp_path / "pads.shp", POINTS, "EPSG:2056")
    file.with_suffix(lost).unlink()
    with pytest.raises(InputError, match=message):
        load(vertiports=file)


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"is a KML file.*faircoplan\[maps\]"):
        load(vertiports=whole_kml(tmp_path))


def test_links_are_not_followed(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        url = f"http://127.0.0.1:{server.getsockname()[1]}/more.kml"
        virtual = (
            f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{url}'
            "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
        )
        link = f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink>"
        found = load(vertiports=kml(tmp_path / "a.kml", virtual + link + placemarks(POINTS)))
        assert len(found.airspace.vertiports) == 3
        assert any("1 network link not followed" in warning for warning in found.warnings)
        (tmp_path / "b.kml").write_text(virtual)
        with pytest.raises(InputError, match="is a GDAL virtual file"):
            load(vertiports=tmp_path / "b.kml")
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'<?xml version="1.0"?>\n<!-- a -->\n<graphml xmlns="x"><graph/></graphml>', "GraphML"),
        ("<ogr:FeatureCollection/>".encode("utf-16"), "is a GML file"),
        (b"<!DOCTYPE html>\n<html><table/></html>", "is a web page"),
        (b"<network><nodes/></network>", "is an XML file, of <network>"),
        (b"<kml><Document></kml>", "is not well-formed XML"),
        (b"<kml><Document/></kml>", "has no points, lines or polygons"),
        (b"fgb\x03fgb\x00\xd8\xd8", "FlatGeobuf"),
        (b"  0\r\nSECTION\r\n  2\r\nHEADER", "DXF"),
        (b'{"type": "Topology", "objects": {}}', "TopoJSON"),
        (b"%PDF-1.7\n\xd8", "PDF"),
    ],
)
def test_other_files_are_named_for_what_they_are(write, content, message):
    with pytest.raises(InputError, match=message):
        load(vertiports=write(content))


def test_a_database_is_a_geopackage_only_if_it_is_whole(tmp_path):
    database = sqlite3.connect(file := tmp_path / "sites.gpkg")
    database.executescript("create table sites (geom blob)")
    with pytest.raises(InputError, match="is an SQLite database, not a GeoPackage"):
        load(vertiports=file)
    database.executescript("pragma application_id = 1196444487")
    database.close()
    with pytest.raises(InputError, match="cannot be read as a GeoPackage file"):
        load(vertiports=file)


def test_a_table_whose_headers_look_like_tags_is_still_a_table(write):
    sites = write("<id>,name,row,col\n1,A,1,1\n2,B,5,5\n", "sites.kml")
    assert len(load(vertiports=sites).airspace.vertiports) == 2
