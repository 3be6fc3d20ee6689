"""Maps of corridors, on which the two tracks of a line must both show."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
import shapely

import faircoplan
from analysis.plots.maps.places import Places
from faircoplan import plots

# Sectors 0 and 1 lead east from vertiport 4 to vertiport 5. Sectors 2 and 3 lead back.
RESOURCES = pl.DataFrame(
    {
        "resource": range(6),
        "kind": ["enroute"] * 4 + ["vertiport"] * 2,
        "x_km": [15.0, 45, 45, 15, 0, 60],
        "y_km": 0.0,
        "row": None,
    }
)
LINKS = pl.DataFrame({"resource": [4, 0, 1, 5, 2, 3], "next": [0, 1, 5, 2, 3, 4]})


def area(places, sector):
    return shapely.union_all(shapely.polygons(places.shapes(pl.Series([sector]))[1]))


def test_each_track_keeps_right_and_a_sector_reaches_halfway_to_the_next():
    places = Places.of(RESOURCES, LINKS)
    assert area(places, 0).bounds == pytest.approx((0, -1, 30, -0.15))
    assert area(places, 2).bounds == pytest.approx((30, 0.15, 60, 1))
    for sector, x, y in places.table["resource", "x", "y"].rows()[:4]:
        assert area(places, sector).contains(shapely.Point(x, y))


def test_without_links_sectors_with_one_middle_lie_side_by_side():
    places = Places.of(RESOURCES)
    assert area(places, 0).area > 0
    assert area(places, 0).intersection(area(places, 3)).area == pytest.approx(0)


@pytest.mark.parametrize("has_links", [True, False])
def test_the_route_map_counts_each_direction_apart(corridor_run, ax, has_links):
    run = corridor_run
    plots.route_map(run.paths, run.resources, links=run.links if has_links else None, ax=ax)
    lines, middle = ax.collections[1], run.resources["y_km"].mean()
    counts = {"West": set(), "East": set()}
    for segment, flights in zip(lines.get_segments(), lines.get_array(), strict=True):
        counts["West" if segment[:, 1].mean() < middle else "East"].add(flights)
    flown = Counter(run.flights.filter(status="planned")["origin"])
    assert flown["West"] != flown["East"]
    assert counts == {origin: {count} for origin, count in flown.items()}
    assert not ax.yaxis_inverted() and "km" in ax.get_xlabel()


def test_each_sector_is_shaded_by_its_own_use(corridor_run, ax):
    run, use = corridor_run, faircoplan.resource_use(corridor_run)
    shaded = plots.sector_use_map(use, run.resources, links=run.links, ax=ax).collections[1]
    shapes = shapely.polygons([path.vertices[:4] for path in shaded.get_paths()])
    spots = Places.of(run.resources, run.links).table.join(use.filter(use="sector"), on="resource")
    for x, y, share in spots["x", "y", "utilisation"].rows():
        here = shapely.dwithin(shapes, shapely.Point(x, y), 1e-6)
        assert here.any() and np.allclose(shaded.get_array()[here], 100 * share)
