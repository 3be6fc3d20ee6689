"""One network in each of the forms that people use, and files that must be refused."""

import json

import polars as pl
import pytest
from pydantic import ValidationError

from planning.errors import InputError
from simcore.scenario.input_keys import AirspaceSettings

# At the equator, 0.09° is 10 km. West runs from A through a bend to B, and North from B to C.
PORTS = {"A": (0, 0), "B": (0.09, 0.045), "C": (0.09, 0.135)}
WEST, NORTH = [[0, 0], [0.09, 0], [0.09, 0.045]], [[0.09, 0.045], [0.09, 0.135]]


def feature(kind, coordinates, **said):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": said}


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


WITH_POINTS = collection(
    *(feature("Point", at, Name=name) for name, at in PORTS.items()),
    feature("MultiLineString", [WEST[1:], WEST[:2]], Name="West", one_way="no"),
    feature("LineString", [[*at, 300] for at in NORTH], Name="North", one_way="Yes"),
)
FORMS = {
    "geojson": {"a.geojson": WITH_POINTS},
    "a file for each route": {
        "West.csv": "lat,lon\n0,0\n0,0\n0,0.09\n0.045,0.09",
        "North.csv": "from,to,route,lat,lon\nB,C,North,0.045,0.09\nB,C,North,0.135,0.09",
    },
    "routes out of order": {
        "a.csv": "Route ID;Seq;Latitude;Longitude;Direction\nWest;10;0,045;0,09;both\n"
        "North;2;0,045;0,09;backward\nWest;1;0;0;both\nNorth;1;0,135;0,09;backward\nWest;2;0;0,09;"
    },
    "routes named once": {
        "a.csv": "corridor,lat,lon,oneway\nWest,0,0,0\n,0,0.09,\n,0.045,0.09,\n"
        "North,0.045,0.09,1\n,0.135,0.09,"
    },
    "routes under name": {
        "a.csv": "name,lat,lon,twoway\nWest,0,0,\nWest,0,0.09,\nWest,0.045,0.09,\n"
        "North,0.045,0.09,no\nNorth,0.135,0.09,no"
    },
    "nodes and links": {
        "edges.csv": "source,target,name,oneway\nA,7,West,\n8,7,WEST,\n8,C,North,true",
        "nodes.csv": "name,id,lat,lon\nBend,7,0,0.09\nFork,8,0.045,0.09",
    },
    "routes through nodes": {
        "routes.csv": "airway,seq,waypoint,oneway\nWest,1,A,\nWest,2,Bend,\nWest,3,B,\n"
        "North,1,B,1\nNorth,2,C,",
        "fixes.geojson": collection(feature("Point", [0.09, 0], ident="Bend")),
    },
    "numbered nodes": {
        "links.csv": "init_node,term_node,name,tags.oneway\nA,7,West,\n8,7,West,\n8,C,North,yes",
        "nodes.csv": "FID,node_no,lat,lon\n1,7,0,0.09\n2,8,0.045,0.09",
    },
    "straight lines": {
        "a.csv": "name,from_lat,from_lon,to_lat,to_lon,oneway\nWest,0,0,0,0.09,\n"
        "West,0,0.09,0.045,0.09,\nNorth,0.045,0.09,0.135,0.09,y"
    },
    "well-known text": {
        "a.csv": 'WKT,name,oneway\n"LINESTRING (0 0, 0.09 0, 0.09 0.045)",West,\n'
        '"LINESTRING (0.09 0.045, 0.09 0.135)",North,1'
    },
}


def check(net):
    assert [name.split()[0] for name in net.route("A", "C")] == ["West"] * 15 + ["North"] * 10
    assert len(net.route("B", "A")) == 15 and net.route("C", "B") is None


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network(build, write, form):
    files = [write(text, name) for name, text in FORMS[form].items()]
    check(build(PORTS, degrees=True, corridors=files))


def test_one_geojson_gives_vertiports_and_corridors(build, write):
    file = write(WITH_POINTS, "all.geojson")
    check(build(PORTS, degrees=True, corridors=file, vertiports=file))


def test_frames_and_columns_of_their_own(build):
    nodes = pl.DataFrame({"knoten": [7], "lat": [0.0], "lon": [0.09]})
    links = pl.DataFrame({"von": ["A", "7", "B"], "nach": ["7", "B", "C"], "oneway": [0, 0, 1]})
    links = links.with_columns(name=pl.Series(["West", "West", "North"]))
    keys = {"columns": {"from": "von", "to": "nach", "node": "knoten"}}
    check(build(PORTS, degrees=True, corridors=[links, nodes], corridor_table=keys))


def test_a_route_may_change_on_the_way(build, write):
    file = write("x,y,capacity,level\n0,0,5,1\n2,0,,\n3,0,2,2\n5,0,,")
    net = build({"A": (0, 0), "B": (5, 0)}, corridors=file, oneway=True)
    assert [net.capacity(name) for name in net.names] == [5, 5, 5, 2, 2]


def test_a_pattern_becomes_its_files_and_loads_back(write, tmp_path):
    files = [write("", name) for name in ("wp [1].csv", "wp [2].csv")]
    settings = AirspaceSettings(vertiports="p.csv", corridors=str(tmp_path / "wp [*"))
    assert settings.corridors == files
    assert AirspaceSettings.model_validate(settings.model_dump(mode="json")) == settings


CROSS = {"W": (-5, 0), "E": (5, 0), "S": (0, -5), "N": (0, 5)}


def test_an_altitude_is_not_taken_for_a_level_in_silence(build, write):
    lines = [(-5, 0), (5, 0), {"alt_ft": 500}], [(0, -5), (0, 5), {"alt_ft": 900}]
    assert 'level = "alt_ft"' in build(CROSS, *lines).warnings
    lines = [(-5, 0, 500), (5, 0, 500)], [(0, -5, 900), (0, 5, 900)]
    assert "third coordinate is not used" in build(CROSS, *lines).warnings
    files = [
        write("x,y,floor\n-5,0,500\n5,0,500", "a.csv"),
        write("x,y,floor\n0,-5,900\n0,5,900", "b.csv"),
    ]
    assert build(CROSS, corridors=files).warnings.count('level = "floor"') == 1


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n-5,0\n5,0\n\n0,-5\n0,5",
        "route,part,x,y\na,1,-5,0\na,1,5,0\na,2,0,-5\na,2,0,5",
        "flight_id,x,y\na,-5,0\nb,0,-5\na,5,0\nb,0,5",
        "route,x,y,level\na,-5,0,1\na,0,0,2\na,5,0,\nb,0,-5,1\nb,0,0,2\nb,0,5,",
    ],
)
def test_two_routes_that_cross_are_neither_joined_up_nor_cut(build, write, text):
    net = build(CROSS, corridors=write(text))
    assert "over 20.0 km" in " ".join(net.inputs.notes)
    assert all(abs(len(net.route(*ends)) - 10) <= 1 for ends in ("WE", "SN", "ES"))


@pytest.mark.parametrize(
    "ways",
    ["from,to\n1,2\n3,4", "route,node\na,1\na,2\nb,3\nb,4", "route,node\na,W\na,2\nb,S\nb,4"],
)
@pytest.mark.parametrize(("levels", "meet"), [("1111", True), ("1122", False)])
def test_nodes_give_their_levels(build, write, ways, levels, meet):
    nodes = "id,x,y,level\n1,-5,0,{}\n2,5,0,{}\n3,0,-5,{}\n4,0,5,{}".format(*levels)
    net = build(CROSS, corridors=[write(nodes, "nodes.csv"), write(ways)])
    assert net.route("W", "E") and bool(net.route("W", "N")) == meet


def test_a_link_between_levels_is_a_ramp(build, write):
    nodes = write("id,x,y,level\nJ,-2,0,1\nK,2,0,2\nL,0,3,2", "nodes.csv")
    net = build(CROSS, corridors=[nodes, write("from,to\nW,J\nJ,K\nJ,L\nK,E\nL,N")])
    assert len(net.route("W", "E")) == 10 and net.route("N", "W")


def test_each_direction_of_a_link_keeps_its_own_capacity(build, write):
    files = [write("from,to,capacity\nW,E,4", "out.csv"), write("from,to,capacity\nE,W,1")]
    net = build(CROSS, corridors=files)
    assert [set(map(net.capacity, net.route(*ends))) for ends in ("WE", "EW")] == [{4}, {1}]


def test_two_numberings_of_nodes_are_not_chosen_between(build, write):
    files = [write("FID,node_no,x,y\n1,2,-5,0\n2,1,5,0", "nodes.csv"), write("from,to\n1,2")]
    with pytest.raises(InputError, match="by 'FID' or by 'node_no'"):
        build(CROSS, corridors=files)
    keys = {"columns": {"node": "node_no"}}
    net = build(CROSS, corridors=files, oneway=True, corridor_table=keys)
    assert net.route("E", "W") and not net.route("W", "E")


@pytest.mark.parametrize("mark", [{"flow": "one-way"}, {"dir": 1}])
def test_a_one_way_mark_under_another_name_is_not_passed_over(build, mark):
    [header], line = mark, [(-5, 0), (5, 0), mark]
    with pytest.raises(InputError, match=f'oneway = "{header}"'):
        build(CROSS, line)
    net = build(CROSS, line, corridor_table={"columns": {"oneway": header}})
    assert net.route("W", "E") and not net.route("E", "W")


def test_corridors_may_state_another_unit_than_the_vertiports(build, write):
    assert len(build(CROSS, corridors=write("x_m,y_m\n-5000,0\n5000,0")).route("W", "E")) == 10


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to\nA,B\nB,A\nB,C", "set airspace.oneway = true"),
        ("wp,lat,lon\n2,0,0.09\n1,0,0\n3,0.045,0.09", 'order = "wp"'),
        ("node,lat,lon\nP,0,0\nQ,0,0.09", "no table of links"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(build, write, text, warning):
    assert warning in build(PORTS, degrees=True, corridors=write(text)).warnings


def lone(kind, coordinates, **said):
    return collection(feature(kind, coordinates, **said))


LONDON = {"A": (-0.4, 51.5), "B": (0.1, 51.5)}
LINE = list(LONDON.values())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lone("Point", LINE[0]), "points but no line"),
        (lone("LineString", [LINE[0]] * 2), "feature 1: is a single point"),
        (lone("LineString", []), "feature 1: is an empty line"),
        (lone("Polygon", [LINE]), "has polygons but no line"),
        (lone("LineString", [at[::-1] for at in LINE]), "Are they swapped"),
        (lone("LineString", [[37, -122], [38, -122]]), "Are they swapped"),
        (lone("LineString", [LINE[0], [float("nan"), 51]]), "not two numbers"),
        (lone("LineString", LINE[0]), "not two numbers"),
        (lone("LineString", [[1, 52], [2, 52]]), "no line leads away from a vertiport"),
        (lone("LineString", [[0, 51], [0, 51.0001]]), "no line leads away from a vertiport"),
        (lone("LineString", LINE, oneway="east"), "oneway 'east' is neither yes nor no"),
        (lone("LineString", LINE, capacity=-1), "capacity '-1' must be a whole number"),
        (lone("LineString", LINE, capacity_per_hour=30), "unit of column 'capacity_per_hour'"),
        ("lat,lon\n51.5,-0.4", "line 2: route 'table' is a single point"),
        ("lat,lon\n51.5,-0.4\nNaN,0", "line 3: lat 'NaN' is not a number"),
        ("order,lat,lon\n1,51.5,-0.4\n1,51.5,0", "has order 1 twice, on lines 2 and 3"),
        ("weg,lat,lon\na,51,0\na,52,0\nb,51,1\nb,52,1", 'corridor = "weg"'),
        ("from,to\nA,Z", "line 2: to 'Z' is neither a node nor a vertiport"),
        ("x,y\n0,0\n1,1", "the vertiports have lat and lon"),
    ],
)
def test_bad_geometry_gets_one_message(build, write, text, message):
    with pytest.raises(InputError, match=message):
        build(LONDON, degrees=True, corridors=write(text))


def test_corridors_have_no_cells(build):
    with pytest.raises(InputError, match="corridors have no cells"):
        build(LONDON, LINE, degrees=True, restrictions=[{"cells": [[0, 0]]}])


def test_a_network_past_the_limits_is_refused(build):
    ports = {"A": (0, 0), "B": (400, 0)}
    with pytest.raises(InputError, match="over the limit of 50,000 sectors"):
        build(ports, list(ports.values()), cell_km=0.01)
    mesh = [[(n / 2, 0), (n / 2, 300)] for n in range(500)]
    with pytest.raises(InputError, match="over 200,000 points and crossings"):
        build(ports, *mesh, *([at[::-1] for at in line] for line in mesh))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"neighbours": 4}, "neighbours has no effect with corridors"),
        ({"vertiports": None}, "corridors need vertiports"),
        ({"corridors": "nowhere/*.csv"}, "No file matches"),
        ({"corridors": []}, "list is empty"),
    ],
)
def test_a_mistaken_key_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        AirspaceSettings(**{"vertiports": "p.csv", "corridors": "c.csv"} | keys)
