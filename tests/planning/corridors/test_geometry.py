"""Small networks worked on paper, and random ones that must keep the rules."""

import json
import math
from itertools import pairwise, permutations
from random import Random

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path

AB = {"A": (0, 0), "B": (10, 0)}
CROSS = AB | {"N": (4.5, 3.5), "S": (4.5, -2.5)}
MAIN = [(0, 0), (10, 0), {"name": "Main"}]


def side(**said):
    return [(4.5, 3.5), (4.5, -2.5), {"name": "Side", **said}]


def test_a_plain_line_has_a_track_each_way(build):
    net = build(AB, MAIN)
    assert net.route("A", "B") == [f"Main out {n}" for n in range(1, 11)]
    assert net.route("B", "A") == [f"Main back {n}" for n in range(10, 0, -1)]
    assert len(net.links) == 18 and all(head == tail + 1 for tail, head in net.links)
    assert net.sky.topology.points[:10].tolist() == [[n + 0.5, 0] for n in range(10)]
    assert [net.capacity(name) for name in net.route("A", "B")] == [3, *[1] * 8, 3]
    assert not net.warnings


@pytest.mark.parametrize(("keys", "count"), [({"cruise_kmh": 24}, 5), ({"cell_km": 2.5}, 4)])
def test_a_sector_is_one_steps_flight(build, keys, count):
    assert len(build(AB, MAIN, **keys).route("A", "B")) == count


def test_time_follows_length_in_every_direction(build):
    ends = {
        f"P{n}": (10.4 * math.cos(n * math.pi / 4), 10.4 * math.sin(n * math.pi / 4))
        for n in range(8)
    }
    net = build({"Hub": (0, 0)} | ends, *([(0, 0), end] for end in ends.values()))
    assert {len(net.route("Hub", end)) for end in ends} == {10}
    assert len(net.route("P0", "P3")) == 20


@pytest.mark.parametrize("piece", [0.01, 0.4, 1.4])
def test_short_pieces_do_not_pile_up(build, piece):
    points = [(x, 0) for x in np.linspace(0, 14, round(14 / piece) + 1).tolist()]
    ports = {"A": (0, 0), "B": (14, 0)}
    assert len(build(ports, points).names) == len(build(ports, *pairwise(points)).names) == 28


@pytest.mark.parametrize("oneway", [True, False])
@pytest.mark.parametrize("gap", [0.1, 0.3, 0.7, 1, 1.4, 1.6, 2.4])
def test_crossings_do_not_pile_up(build, gap, oneway):
    across = ([(x, -3), (x, 3)] for x in np.arange(1, 29.2, gap).tolist())
    net = build({"A": (0, 0), "B": (30, 0)}, [(0, 0), (30, 0), {"oneway": oneway}], *across)
    assert abs(len(net.route("A", "B")) - 30) <= 1
    assert not any(link[::-1] in net.links for link in net.links)


def test_lines_that_cross_share_one_sector(build):
    net = build(CROSS, MAIN, side())
    assert set(net.route("A", "B")) & set(net.route("S", "N")) == {"Main x Side"}
    assert [len(net.route(*ends)) for ends in ("AB", "NS", "AN", "SB")] == [10, 6, 8, 8]
    assert net.sky.topology.points[net.names.index("Main x Side")].tolist() == [4.5, 0]


def test_lines_at_different_levels_pass_over_each_other(build):
    net = build(CROSS, MAIN, side(level=2))
    assert len(net.names) == 32 and net.route("A", "N") is None
    assert "no route leads from 'A' to 'N', 'S'" in net.warnings


def test_an_end_that_meets_only_another_level_is_a_ramp(build):
    ramp = [(4.5, 3.5), (4.5, 0), {"level": 2}]
    assert len(build(CROSS, MAIN, ramp).route("N", "A")) == 8
    assert build(CROSS, MAIN, ramp, [(4.5, 0), (4.5, -2.5), {"level": 2.0}]).route("N", "A") is None


@pytest.mark.parametrize(
    ("miss", "meets"), [(0.02, True), (-0.02, True), (-0.2, True), (0.05, False)]
)
def test_a_t_junction_may_miss_a_little(build, miss, meets):
    net = build(CROSS, MAIN, [(4.5, 3.5), (4.5, miss), {"name": "Spur"}])
    assert bool(net.route("N", "A")) == meets
    assert ("'Spur' at x 4.5 km" in net.warnings) == (abs(miss) > 0.03)
    assert "of 'S'. Flights to or from an unreachable vertiport" in net.warnings


def test_a_t_junction_on_a_long_line_in_degrees(build):
    ports = {"A": (0, 60), "B": (3, 60), "N": (1.5, 60.2)}
    net = build(ports, [(0, 60), (3, 60)], [(1.5, 60.2), (1.5, 60)], degrees=True)
    # A degree is 55.8 km across and 111.4 km up.
    assert len(net.route("A", "B")) == 167 and len(net.route("A", "N")) == 106


def test_a_line_crosses_the_date_line(build):
    ports = {"A": (179.95, 0), "B": (-179.95, 0)}
    assert len(build(ports, list(ports.values()), degrees=True).route("A", "B")) == 11


def test_lines_that_run_together_share_their_direction(build):
    ports = AB | {"C": (2.5, 3.5), "D": (7.5, 3.5)}
    loop = [(2.5, 3.5), (2.5, 0.01), (5, -0.01), (7.5, 0), (7.5, 3.5), {"oneway": True}]
    net = build(ports, MAIN, loop)
    assert len(set(net.route("C", "D")) & set(net.route("A", "B"))) == 6
    assert len(set(net.route("C", "D")) & set(net.route("B", "A"))) == 2


def test_a_route_and_its_return_make_a_two_way_corridor(build):
    net = build(AB, [(0, 0), (10, 0), {"oneway": "yes"}], [(0, 0), (3, 0), (10, 0), {"oneway": -1}])
    assert net.route("B", "A") == [f"C2 out {n}" for n in range(1, 11)]
    assert len(net.names) == 20


def test_an_end_joins_within_the_stated_distance(build):
    short = [(0.4, 0), (8, 0), {"name": "Short"}]
    assert "'Short' at x 8 km, y 0 km" in build(AB, short).warnings
    assert len(build(AB, short, join_km=2.1).route("A", "B")) == 10


def test_a_line_serves_a_vertiport_that_it_passes(build):
    net = build(AB | {"Mid": (3, 0.3), "Twin": (0, 0.2), "Far": (6, 0.6)}, MAIN)
    trips = [("A", "Mid"), ("Mid", "B"), ("B", "A"), ("Twin", "B")]
    assert [len(net.route(*ends)) for ends in trips] == [3, 7, 10, 10]
    assert net.route("A", "Far") is None


def test_lines_that_cross_over_a_vertiport_share_a_sector(build):
    net = build(CROSS | {"Mid": (4.5, 0)}, MAIN, side())
    assert net.route("A", "Mid")[-1] == net.route("Mid", "N")[0] == "Main x Side"


def test_capacities_of_corridors_and_on_top_of_them(build):
    wide = [(0, 0), (10, 0), {"name": "Main", "capacity": 4}]
    more = [{"sectors": ["Main back*"], "capacity": 7}]
    net = build(CROSS, wide, side(capacity=2), capacities=more)
    assert [net.capacity(name) for name in net.route("A", "N")] == [4, 4, 4, 4, 2, 2, 2, 2]
    assert net.capacity("Main back 2") == 7


def test_an_area_takes_the_sectors_whose_stretch_it_touches(build, write):
    # Sectors are 0.01° long. The area has no sector's middle in it.
    box = shapely.geometry.mapping(shapely.box(0.028, -0.001, 0.032, 0.001))
    closed = [{"area": write(json.dumps(box), "area.geojson")}]
    ports = {"A": (0, 0), "B": (0.1, 0)}
    net = build(ports, list(ports.values()), degrees=True, cell_km=1.113, restrictions=closed)
    names = {net.names[cap.resource] for cap in net.sky.restrictions}
    assert names == {"C1 out 3", "C1 out 4", "C1 back 3", "C1 back 4"}
    assert net.inputs.coordinates[2] == pytest.approx((0, 0.025), abs=1e-6)


def shortest_km(ports, lines):
    """By another method: GEOS nodes the lines, and each piece is tried against each line."""
    shapes = [(shapely.LineString(line[:-1]), line[-1]["oneway"]) for line in lines]
    pieces = shapely.get_parts(shapely.union_all([shape for shape, _ in shapes]))
    numbers = {point: at for at, point in enumerate(ports.values())}
    graph = np.zeros((2 * len(pieces) + len(ports),) * 2)
    for piece in pieces:
        ends = [numbers.setdefault(piece.coords[at], len(numbers)) for at in (0, -1)]
        inner = [piece.interpolate(share, normalized=True) for share in (0.4, 0.6)]
        for shape, oneway in shapes:
            if shape.distance(inner[0]) < 1e-7:
                a, b = ends[:: 1 if shape.project(inner[0]) < shape.project(inner[1]) else -1]
                graph[a, b] = piece.length
                graph[b, a] = graph[b, a] if oneway else piece.length
    return shortest_path(graph, indices=range(len(ports)))


@pytest.mark.parametrize("seed", range(40))
def test_random_networks_keep_the_rules(build, seed):
    random, span = Random(seed), [3, 10, 40, 100][seed % 4]
    ports = {name: (random.uniform(0, span), random.uniform(0, span)) for name in "ABCDEF"}
    pairs = random.sample(list(permutations(ports.values(), 2)), 9)
    lines = [
        [a, b, {"oneway": random.random() < 0.5}] for a, b in pairs if (b, a) not in pairs or a < b
    ]
    net = build(ports, *lines, join_km=0.001, snap_km=0.0001)
    assert not any(link[::-1] in net.links for link in net.links)
    assert len(set(net.names)) == len(net.names)
    km = shortest_km(ports, lines)
    for (one, origin), (other, destination) in permutations(enumerate(ports), 2):
        route = net.route(origin, destination)
        if math.isfinite(km[one, other]):
            assert len(route) <= km[one, other] + 4
        if route and span >= 40:
            assert len(route) >= math.dist(ports[origin], ports[destination]) - 3


def test_a_default_distance_that_swallows_sectors_is_warned_of(build):
    ports = {"A": (0, 0), "B": (1.2, 0), "C": (0.4, -0.9), "D": (0.4, 0.9)}
    east, north = ([ports[end] for end in ends] for ends in ("AB", "CD"))
    assert "set airspace.join_km = 0.05" in build(ports, east, north, cell_km=0.1).warnings
    mended = build(ports, east, north, cell_km=0.1, join_km=0.05)
    assert not mended.warnings
    assert set(mended.route("A", "B")) & set(mended.route("C", "D"))

    ports = {"A": (0, 0), "B": (2, 0)}
    assert not build(ports, [(0, 0), (2, 0)], cell_km=0.01).warnings
    beside = [(0, 0), (0.1, 0.025), (1.9, 0.025), (2, 0)]
    assert "snap_km = 0.005" in build(ports, [(0, 0), (2, 0)], beside, cell_km=0.01).warnings


def test_a_link_shorter_than_join_km_is_not_turned_round(build, write):
    links = write('from,to,via\nA,B,"0 0; 0.15 0; 0.3 0"\n', "links.csv")
    net = build({"A": (0, 0), "B": (0.3, 0)}, corridors=links, cell_km=0.1)
    assert len(net.route("A", "B")) == 3
