"""One path, two sites and two trips, in each shape that people and programs write them."""

import csv
import json
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
import shapely

from planning.errors import InputError
from simcore.inputs.positions.cells import decode_polyline
from tests.simcore.inputs.test_remedies import remedies

SITES = "name,lat,lon\nAlder,47.40,8.50\nBirch,47.40,8.80"
FLAT_SITES = "name,x,y\nAlder,0,0\nBirch,20,0"
# Three sides of a square: 22.2 km north, 22.6 km east and 22.2 km south.
PATH = [(8.5, 47.4), (8.5, 47.6), (8.8, 47.6), (8.8, 47.4)]
LINE = shapely.LineString(PATH)


def each(spelling, joint, path=PATH):
    return joint.join(spelling.format(lon=lon, lat=lat) for lon, lat in path)


@pytest.fixture
def network(load, write):
    def network(corridors, sites=SITES, **keys):
        """Its kilometres, its one-way lines and its warnings."""
        tables = corridors if isinstance(corridors, list) else [corridors]
        files = [
            write(at, f"{n}.txt") if isinstance(at, str) else at for n, at in enumerate(tables)
        ]
        inputs = load({"vertiports": write(sites, "sites"), "corridors": files, **keys})
        oneway, km = re.search(r"\((\d+) one-way\) over ([\d.]+)", " ".join(inputs.notes)).groups()
        return round(float(km)), int(oneway), " ".join(inputs.warnings)

    return network


def link(**columns):
    return pl.DataFrame([{"from": "Alder", "to": "Birch", **columns}])


CELLS = [
    str(PATH),
    json.dumps([[lat, lon, 300] for lon, lat in PATH]),
    json.dumps([PATH[:2], PATH[1:]]),
    json.dumps([[str(lon), str(lat)] for lon, lat in PATH]),
    json.dumps([{"longitude": lon, "latitude": lat, "alt": 300} for lon, lat in PATH]),
    str([{"seq": n, "at": {"lat": PATH[n][1], "lng": PATH[n][0]}} for n in (2, 0, 3, 1)]),
    json.dumps([{"name": "w", "position": at} for at in PATH]),
    str([(np.float64(lon), np.float64(lat)) for lon, lat in PATH]),
    str(np.array(PATH)),
    each("{lat} {lon}", "; "),
    each("{lat},{lon}", "|"),
    each("{lon},{lat},0", " "),
    each("{lat} {lon}", ", "),
    each("({lat}, {lon})", " -> "),
    each("{lat}N {lon}E", " - "),
    each("{lat} {lon}", "; ", PATH[1:3]),
    each("{lat} {lon}", "; ", PATH[::-1]),
    LINE.wkt,
    f"SRID=4326;{LINE.wkt}",
    LINE.wkb_hex,
    shapely.MultiPoint(PATH).wkt,
    shapely.to_geojson(LINE),
]


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("header", ["points", "Verlauf"])
def test_a_path_in_one_cell_is_flown(cell, header, network):
    assert network(link(**{header: cell})) == (67, 0, "")


@pytest.mark.parametrize(
    "table",
    [
        json.dumps([{"id": 1, "waypoints": [{"lon": lon, "lat": lat} for lon, lat in PATH]}]),
        json.dumps([{"id": 1, "geometry": {"type": "LineString", "coordinates": PATH}}]),
        json.dumps([{"lons": [at[0] for at in PATH], "lats": [at[1] for at in PATH]}]),
        link(path=[{"lat": lat, "lon": lon} for lon, lat in PATH]),
        link(geometry=LINE.wkb),
        link(polyline="_yh`H_d{r@_af@??_ry@~`f@?"),
        pd.DataFrame({"route": ["a"], "coords": [np.array(LINE.segmentize(0.001).coords)]}),
        'from_lat,from_lon,to_lat,to_lon,via\n47.4,8.5,47.4,8.8,"47.6 8.5; 47.6 8.8"',
        ["id,lat,lon\nN,47.6,8.5", 'from,to,via\nAlder,N,[]\nN,Birch,"47.6, 8.8"'],
        ["id,lat,lon\nN,47.6,8.5", f'u,v,wkt\nAlder,N,\nN,Birch,"{shapely.LineString(PATH[1:])}"'],
    ],
)
def test_a_path_in_other_tables_is_flown(table, network):
    assert network(table) == (67, 0, "")


def test_a_path_may_be_longer_than_the_csv_modules_limit_for_a_cell(network):
    limit, points = (
        csv.field_size_limit(),
        each("{lat:.60f} {lon:.60f}", ", ", LINE.segmentize(0.0005).coords),
    )
    assert len(points) > limit
    assert network(f'name,points\nHill,"{points}"') == (67, 0, "")
    assert csv.field_size_limit() == limit


def test_pairs_of_hours_on_a_flat_map_are_no_path(network):
    assert network(link(open_hours="[[6, 9], [16, 19]]"), FLAT_SITES, xy_unit="km") == (20, 0, "")


def test_the_published_example_of_an_encoded_polyline():
    listed = decode_polyline("_p~iF~ps|U_ulLnnqC_mqNvxq`@", 5)
    assert listed.positions == [[38.5, -120.2], [40.7, -120.95], [43.252, -126.453]]


@pytest.mark.parametrize(
    "table",
    [
        link(points="[(0, 0), (0, 10), (20, 10), (20, 0)]"),
        link(path=[{"x": 0, "y": 10}, {"x": 20, "y": 10}]),
        "from_x,from_y,to_x,to_y\n0,0,0,10\n0,10,20,10\n20,10,20,0",
        "from,to,x1,y1,x2,y2\nAlder,Birch,0,10,20,10",
    ],
)
def test_a_path_on_a_flat_map(table, network):
    assert network(table, FLAT_SITES, xy_unit="km") == (40, 0, "")


@pytest.mark.parametrize(
    "columns",
    [
        {"via_lat": 47.6, "via_lon": 8.65},
        {"Knick": "47.6, 8.65"},
        {"coordinates": each("{lon},{lat}", ",")},
        {"waypoints": each("{lat} {lon}", "; ").replace(".", ",")},
        {"polyline": "_p~iF~ps|U_ulLnnqC_mqNvxq`@"},
        {"via": "Cedar"},
        {"Verlauf": each("P ({lat}, {lon})", " then ")},
    ],
)
def test_positions_that_are_not_read_are_refused(columns, network):
    sites = f"{SITES}\nCedar,47.6,8.65"
    with pytest.raises(InputError, match=f"positions in '{next(iter(columns))}'"):
        network(link(**columns), sites)
    assert network(link(**columns), sites, corridor_table={"skip_columns": [*columns]})[0] == 23


def test_one_bad_list_among_good_ones_is_a_bad_row(network):
    with pytest.raises(InputError, match=r"row 2: points '47\.6' is no list of positions"):
        network(pl.concat([link(points=str(PATH)), link(points="47.6")]))


@pytest.mark.parametrize(
    "columns",
    [
        {"altitudes": "[300, 600]", "hours": "06:00-09:00; 16:00-19:00", "via": "the river"},
        {"centroid": "47.4, 8.65", "route": "Alder - Birch", "stops": 2, "path": "a/1.csv"},
        {"from_x": 1000, "from_y": 2000, "to_x": 21000, "to_y": 2000},
    ],
)
def test_other_columns_leave_a_link_straight(columns, network):
    assert network(link(**columns)) == (23, 0, "")


OUT, BACK = [(8.5, 47.4), (8.65, 47.43), (8.8, 47.4)], [(8.8, 47.4), (8.65, 47.37), (8.5, 47.4)]


def routes(header, out, back):
    rows = (each(f"{name},{{lat}},{{lon}}", "\n", at) for name, at in ((out, OUT), (back, BACK)))
    return "\n".join([f"{header},lat,lon", *rows])


@pytest.mark.parametrize(
    "table",
    [
        routes("flight_direction", "Alder_Birch", "Birch_Alder"),
        routes("route", "wp Alder to Birch 1", "wp Birch to Alder 1"),
        routes("route,direction", "R1,Alder-Birch", "R1,Birch-Alder"),
        pl.DataFrame({"name": ["Alder-Birch", "Birch-Alder"], "points": [OUT, BACK[::-1]]}),
        pl.DataFrame({"from": ["Alder", "Birch"], "to": ["Birch", "Alder"], "path": [OUT, BACK]}),
    ],
)
def test_a_route_and_its_return_are_each_one_way(table, network, load, write):
    assert network(table) == (47, 2, "")
    table = write(table) if isinstance(table, str) else table
    inputs = load({"vertiports": write(SITES, "sites"), "corridors": table})
    sky = inputs.airspace
    first = sky.after(sky.vertiport("Alder")).bit_length() - 1
    assert inputs.coordinates[first][0] > 47.4


@pytest.mark.parametrize(
    "table", [routes("route", "outbound", "return"), routes("route", "Alder-Birch", "South")]
)
def test_routes_that_may_be_one_way_get_a_warning(table, network):
    _, oneway, warnings = network(table)
    assert oneway == 0 and "set airspace.oneway = true" in warnings
    assert network(table, oneway=True) == (47, 2, "")


@pytest.mark.parametrize(
    "spelling",
    [
        "[({lon}, {lat}, 5.0)]",
        '[{{"longitude": {lon}, "latitude": {lat}}}]',
        "{{'lat': {lat}, 'lng': {lon}}}",
        '{{"type": "Point", "coordinates": [{lon}, {lat}]}}',
        "MULTIPOINT (({lon} {lat}))",
    ],
)
@pytest.mark.parametrize("columns", [{}, {"position": "points"}])
def test_a_site_in_a_list_of_one(spelling, columns, load):
    cells = [spelling.format(lon=lon, lat=lat) for lon, lat in ((114.1, 22.3), (114.25, 22.38))]
    inputs = load({"vertiports": pl.DataFrame({"points": cells}), "columns": columns})
    assert list(inputs.coordinates.values())[-2:] == [(22.3, 114.1), (22.38, 114.25)]


@pytest.mark.parametrize(
    ("cell", "message"), [(str(PATH), "is a list of 4 positions"), ("by the mill", "no position")]
)
@pytest.mark.parametrize("columns", [{}, {"position": "location"}])
def test_a_site_needs_one_position(cell, message, columns, load):
    with pytest.raises(InputError, match=message):
        load({"vertiports": pl.DataFrame({"location": [cell] * 2}), "columns": columns})


LANES = """route,id,name,lat,lon,type,capacity
North,1,Alder,47.40,8.50,Vertiport,3
North,2,Mill,47.43,8.65,Waypoint,
North,3,Birch,47.40,8.80,Vertiport,
South,4,ALDER,47.40,8.50,Vertiport,
South,5,Weir,47.37,8.65,Waypoint,
South,6,Birch,47.40,8.80,Vertiport,4"""


def test_one_site_repeated_at_one_position_is_one_site(load, write):
    keys = {"vertiports": write(LANES), "corridors": write(LANES)}
    [(_, where)] = remedies(" ".join(load(keys).warnings))
    inputs = load(keys | where)
    ports = [(port.name, port.arrival_capacity) for port in inputs.airspace.vertiports]
    assert ports == [("Alder", 3), ("Birch", 4)]
    assert "over 47.2 km" in " ".join(inputs.notes)


@pytest.mark.parametrize(
    ("row", "message"),
    [("A,1,1,9", "differs in hub or capacity"), ("A,1,2,3", "lie apart")],
)
def test_repeats_that_disagree_are_refused(row, message, load, write):
    with pytest.raises(InputError, match=message) as refusal:
        load({"vertiports": write(f"name,row,col,capacity\nA,1,1,3\nB,9,9,3\n{row}")})
    assert "leave them out" not in str(refusal.value)


@pytest.mark.parametrize(
    ("sites", "header", "row"),
    [
        (FLAT_SITES, "from_x,from_y,to_x,to_y", "19,1,2,-1"),
        (FLAT_SITES, "x_origin_m,y_origin_m,x_dest_m,y_dest_m", "19000,1000,2000,-1000"),
        (FLAT_SITES, "x1,y1,x2,y2", "19,1,2,-1"),
        (FLAT_SITES, "origin,destination", '"(19, 1)",POINT (2 -1)'),
        ("name,row,col\nAlder,1,1\nBirch,9,9", "from_row,from_col,to_row,to_col", "8,9,2,1"),
        (SITES, "origin,destination", '"[(8.79, 47.41)]","[(8.51, 47.39)]"'),
    ],
)
@pytest.mark.parametrize(("key", "more"), [("requests", "time\n6:00"), ("od_weights", "n\n1")])
def test_ends_move_to_their_nearest_sites(sites, header, row, key, more, load, write, draw):
    airspace = {
        "vertiports": write(sites, "sites"),
        "xy_unit": "km" if sites is FLAT_SITES else None,
    }
    inputs = load(airspace, **{key: write(f"{header},{more}".replace("\n", f"\n{row},"))})
    name = inputs.airspace.name
    assert {(name(t.origin), name(t.destination)) for t in draw(inputs)} == {("Birch", "Alder")}


def test_ends_in_x_and_y_beside_sites_in_degrees_may_be_degrees(load, write, draw):
    sites = {"vertiports": write(SITES, "sites")}
    trips = write("from_x,from_y,to_x,to_y,time\n8.79,47.41,8.51,47.39,6:00")
    with pytest.raises(InputError, match="given by x and y") as refusal:
        load(sites, requests=trips)
    [(_, columns)] = remedies(str(refusal.value))
    inputs = load(sites, requests=trips, **columns)
    assert [inputs.airspace.name(trip.origin) for trip in draw(inputs)] == ["Birch"]


def test_each_reader_takes_its_own_kind_from_one_map(load, write):
    shapes = [*map(shapely.Point, PATH[::3]), LINE, shapely.box(8.6, 47.5, 8.7, 47.7)]
    features = [{"type": "Feature", "geometry": shape.__geo_interface__} for shape in shapes]
    file = write(json.dumps({"type": "FeatureCollection", "features": features}))
    inputs = load({"vertiports": file, "corridors": file, "restrictions": [{"area": file}]})
    assert len(inputs.airspace.vertiports) == 2 and inputs.airspace.restrictions
    assert "over 67.0 km" in " ".join(inputs.notes)
    assert "1 polygon among the lines: not corridors" in " ".join(inputs.warnings)
