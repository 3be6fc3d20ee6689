import json
import math
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyproj import Geod

from planning.errors import InputError
from planning.sky.airspace import FOREVER

CITY = "name,lat,lon\nSouthWest,40.6,-74.2\nNorthEast,40.9,-73.8\nMiddle,40.75,-74.0\n"


def km_between(one, other):
    return Geod(ellps="WGS84").inv(one[1], one[0], other[1], other[0])[2] / 1000


def collection(*features):
    members = [{"type": "Feature", "geometry": g, "properties": p} for g, p in features]
    return json.dumps({"type": "FeatureCollection", "features": members})


def point(lat, lon):
    return {"type": "Point", "coordinates": [lon, lat]}


def square(lat, lon, reach):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ring = [[lon + east * reach, lat + north * reach] for east, north in corners]
    return {"type": "Polygon", "coordinates": [ring]}


@pytest.fixture
def place(load, write):
    return lambda text, name="ports.csv", **keys: load({"vertiports": write(text, name), **keys})


@settings(
    derandomize=True,
    max_examples=25,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    lat=st.floats(-70, 70),
    lon=st.floats(-180, 180) | st.just(179.9),
    offsets=st.lists(st.tuples(st.floats(0, 0.4), st.floats(0, 0.4)), min_size=2, max_size=5),
)
def test_cells_have_their_true_size_and_hold_their_sites(place, lat, lon, offsets):
    sites = [(lat + north, (lon + east + 180) % 360 - 180) for north, east in offsets]
    inputs = place("lat,lon\n" + "".join(f"{a!r},{b!r}\n" for a, b in sites))
    airspace, at = inputs.airspace, inputs.coordinates
    assert km_between(at[0], at[1]) == pytest.approx(4, rel=1e-3)
    assert km_between(at[0], at[airspace.topology.cols]) == pytest.approx(4, rel=1e-3)
    for port, site in zip(airspace.vertiports, sites, strict=True):
        assert at[airspace.vertiport(port.name)] == site
        assert km_between(
            site, at[airspace.topology.sector(port.row, port.col)]
        ) < 2.001 * math.sqrt(2)


def test_north_is_row_zero_and_the_grid_has_a_margin(place):
    # 0.3° of latitude is 33 km, and 0.4° of longitude 34 km: 9 cells, and 2 more on each side.
    airspace = place(CITY).airspace
    assert (airspace.topology.rows, airspace.topology.cols, airspace.topology.overflight) == (
        13,
        13,
        True,
    )
    assert [(port.row, port.col) for port in airspace.vertiports] == [(10, 2), (2, 10), (6, 6)]
    assert place(CITY, rows=13, cols=13).airspace.vertiports == airspace.vertiports


def test_points_and_routes_give_the_same_vertiports_as_a_table(place):
    rows = [line.split(",") for line in CITY.splitlines()[1:]]
    points = collection(*((point(float(a), float(b)), {"Name": name}) for name, a, b in rows))
    routes = "from,from_lat,from_lon,to,to_lat,to_lon\n" + "\n".join(
        ",".join(rows[0] + row) for row in rows[1:]
    )
    expected = place(CITY).airspace.vertiports
    assert place(points, "ports.geojson").airspace.vertiports == expected
    assert place(routes).airspace.vertiports == expected


@pytest.mark.parametrize(("unit", "far"), [("km", 20), ("m", 20_000), (100, 200), ("nmi", 10.8)])
def test_x_and_y_take_a_unit(unit, far, place):
    inputs = place(f"x,y\n0,0\n{far},0\n", xy_unit=unit)
    one, other = inputs.airspace.vertiports
    assert (one.name, other.col - one.col, inputs.coordinates) == ("V1", 5, None)


def test_capacities_come_from_the_file_or_from_the_kind_of_vertiport(place):
    text = "name,row,col,hub,capacity,arrival capacity\nA,1,1,yes,,\nB,1,9,,,\nC,9,9,no,7,0\n"
    airspace = place(text, hub_capacity=20).airspace
    found = [(p.hub, p.departure_capacity, p.arrival_capacity) for p in airspace.vertiports]
    assert found == [(True, 20, 20), (False, 5, 5), (False, 7, 0)]
    assert not airspace.topology.overflight
    assert all(port.hub for port in place(CITY).airspace.vertiports)


@pytest.mark.parametrize(
    ("text", "keys", "warning"),
    [
        (CITY.replace("lat,lon", "lon,lat"), {}, "Are latitude and longitude swapped?"),
        (CITY + "Boston,42.36,-71.06\n", {}, "'Boston' lies"),
        (CITY, {"cell_km": 20}, "Step 3 has next to nothing to do"),
        (CITY, {"vertistop_capacity": 2}, "vertistop_capacity has no effect"),
        ("row,col,status\n1,1,Closed\n9,9,open\n", {}, 'where = { status = "!= closed" }'),
    ],
)
def test_likely_slips_are_pointed_out(text, keys, warning, place):
    assert place(CITY).warnings == ()
    assert any(warning in each for each in place(text, **keys).warnings)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("name,code,row,col\nPad,P1,1,1\npad,P2,5,5\n", {}, r"lines 2, 3.*name = \"code\""),
        ("lat,lon\n-118.3,33.9\n-118.2,34\n", {}, "Are they swapped"),
        (CITY + "Nowhere,0,0\n", {}, "over 300 cells of 4 km. 'Nowhere' lies"),
        (CITY, {"rows": 5}, "need 9 rows, but airspace.rows is 5"),
        (CITY, {"xy_unit": "km"}, "Remove airspace.xy_unit"),
        (CITY, {"columns": {"nmae": "name"}}, "'nmae' is not a column that is read"),
        ("lat,lon\n47410000,8510000\n", {}, "from -90 to 90.*millionths of a degree"),
        ("A,47.4,8.5\nB,47.5,8.7\n", {}, "line 1 holds values.*header row is missing"),
        (",0,1\n0,47.4,8.5\n1,47.5,8.7\n", {}, "The headers are '0', '1'"),
        (",0,1\n0,47.4,8.5\n1,47.5,8.7\n", {"columns": {"lat": 47.4, "lon": 8.5}}, "line 2 holds"),
        ("x (km),y (km)\n0,0\n9,9\n", {"xy_unit": "m"}, "states another unit"),
        ("x,y\n0,0\n9,9\n", {}, "x and y have no unit"),
        ("row,col\n1,1\n", {}, "has 1 vertiport"),
        ("row,col\n1,1\n20,1\n", {}, "outside the 15 × 15 grid"),
        ("row,col\n1,1\n2.5,1\n", {}, "line 3: row '2.5' must be a whole number"),
        ("name,row,col\nA,1,1\nB,5,5\nTotal,6,6\n", {}, "row of totals"),
        ("row,col,hub\n1,1,maybe\n", {}, "neither yes nor no"),
        ("row,col,lat,lon\n1,1,2,2\n", {}, "could be row and col, or lat and lon"),
        ("o,o_lat,o_lon,d,d_lat,d_lon\nA,1,1,B,2,2\nB,2,3,A,1,1\n", {}, "line 3: 'B' is at"),
    ],
)
def test_doubtful_vertiports_are_refused(text, keys, message, place):
    with pytest.raises(InputError, match=message):
        place(text, **keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "is empty"),
        ("[1]", "not GeoJSON"),
        (collection(), "has no features"),
        (collection((point(1, 1), {}), (None, None)), "feature 2: is not a Point"),
        ('{"type": "Feature", "crs": {"properties": {"name": "EPSG:1"}}}', "converted from EPSG:1"),
    ],
)
def test_doubtful_geojson_is_refused(text, message, place):
    with pytest.raises(InputError, match=message):
        place(text, "ports.geojson")


@pytest.mark.parametrize(
    ("times", "steps"),
    [
        ({}, (-FOREVER, FOREVER)),
        ({"start": "1:00", "end": "2:00"}, (12, 23)),
        ({"start": "1:04", "end": "2:01"}, (12, 24)),
        ({"start": "2025-03-14 01:00", "end": "2025-03-15"}, (12, 287)),
    ],
)
def test_a_restriction_covers_every_step_that_it_overlaps(times, steps, load):
    closure = {"cells": [[3, 4]], "vertiports": ["hub nw"], **times}
    inputs = load({"restrictions": [closure]}, start="2025-03-14")
    found = [(r.resource, r.first_step, r.last_step) for r in inputs.airspace.restrictions]
    assert found == [(3 * 15 + 4, *steps), (225, *steps)]


def test_an_area_restricts_the_cells_it_touches_and_the_vertiports_inside(place, write):
    areas = collection(
        (square(40.75, -74.0, 0.001), {"kind": "tiny"}),
        (square(40.75, -74.0, 0.03), {"kind": "wide"}),  # 3.3 km north, 2.5 km east
        (square(34, -118, 0.1), {"kind": "far"}),
    )

    def restricted(kind):
        closure = {"area": write(areas, "areas.geojson"), "where": {"kind": kind}, "capacity": 1}
        inputs = place(CITY, restrictions=[closure])
        return [inputs.airspace.name(r.resource) for r in inputs.airspace.restrictions], inputs

    block = [f"r{row}c{col}" for row in (5, 6, 7) for col in (5, 6, 7)]
    assert restricted("tiny")[0] == ["r6c6", "Middle"]
    assert restricted("wide")[0] == [*block, "Middle"]
    assert "has no effect" in restricted("far")[1].warnings[0]


def test_a_hole_in_an_area_stays_open(place, write):
    ring = square(40.75, -74.0, 0.1)
    ring["coordinates"] += square(40.75, -74.0, 0.03)["coordinates"]
    airspace = place(CITY, restrictions=[{"area": write(json.dumps(ring), "a.json")}]).airspace
    assert [airspace.capacity(airspace.topology.sector(6, col), 0) for col in (5, 6, 7)] == [
        0,
        3,
        0,
    ]


def test_a_restriction_outside_the_demand_is_pointed_out(load):
    inputs = load({"restrictions": [{"cells": [[3, 4]], "start": "08:00"}]})
    assert "outside the time of the demand, 00:00 to 04:00" in inputs.warnings[0]


@pytest.mark.parametrize(
    ("restriction", "message"),
    [
        ({"cells": [[3, 15]]}, "outside the 15 × 15 grid"),
        ({"cells": [[5, 5]]}, r'write vertiports = \["Hub NW"\]'),
        ({"vertiports": ["Hub NWW"]}, "Did you mean 'Hub NW'"),
        ({"cells": [[0, 0]], "start": "22:00", "end": "2:00"}, "count on from 24"),
        ({"cells": [[0, 0]], "start": "2025-03-14 06:00"}, "has a date, but the demand has none"),
        ({"cells": [[0, 0]], "start": "06:00Z"}, "has a zone"),
        ({"area": "a.geojson"}, "needs vertiports with latitude and longitude"),
    ],
)
def test_doubtful_restrictions_are_refused(restriction, message, load):
    with pytest.raises(InputError, match=message):
        load({"restrictions": [restriction]})


OVERLAPPING = [square(40.75, -74.0, 0.1)["coordinates"], square(40.76, -73.99, 0.1)["coordinates"]]


@pytest.mark.parametrize(
    "geometry",
    [
        {"type": "MultiPolygon", "coordinates": OVERLAPPING},
        {"type": "Polygon", "coordinates": [rings[0] for rings in OVERLAPPING]},
        {
            "type": "Polygon",
            "coordinates": [OVERLAPPING[0][0] + OVERLAPPING[1][0] + OVERLAPPING[0][0][:1]],
        },
    ],
    ids=["two parts", "two outlines", "one outline that goes round twice"],
)
def test_an_overlap_is_no_hole(geometry, place, write):
    def closed(text):
        return place(CITY, restrictions=[{"area": write(text, "a.json")}]).airspace.restrictions

    apart = collection(*(({"type": "Polygon", "coordinates": rings}, {}) for rings in OVERLAPPING))
    assert closed(json.dumps(geometry)) == closed(apart)


def test_a_country_sized_grid_is_pointed_out(place):
    sites = "lat,lon\n" + "".join(f"{44 + at * 0.45},{10 + at * 0.65}\n" for at in range(20))
    [warning] = place(sites).warnings
    assert re.match(r"About 2,880 requests on a grid of 2\d\d × 2\d\d cells.*cell_km", warning)
    assert place(sites, cell_km=20).warnings == ()
