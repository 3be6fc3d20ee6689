"""Drone zones as authorities publish them. 2 June 2025 is a Monday, and an hour is 12 steps."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from pyproj import Geod

from demand.clock import Clock, Window
from planning.errors import InputError
from planning.sky.airspace import FOREVER
from simcore.inputs.sites.zone_times import spans_of
from tests.simcore.inputs.sites.test_places import CITY, collection, point, square

MONDAY = "2025-06-02T06:00+02:00"
EVENING = {"day": ["ANY"], "startTime": "20:00:00Z", "endTime": "21:00:00Z"}
BOX, OTHER_BOX = square(40.7, -74.1, 0.01), square(40.8, -73.9, 0.01)
WEEK = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]


@pytest.fixture
def restrict(load, write):
    def restrict(text, demand_start=None, key="restrictions", **keys):
        entry = {"area": write(text, "zones.json"), **keys}
        return load({"vertiports": write(CITY), "cell_km": 1, key: [entry]}, start=demand_start)

    return restrict


def ed318(*periods):
    return collection((BOX, {"limitedApplicability": periods}))


def ed269(*shapes, unit="M", **said):
    volumes = [{"uomDimensions": unit, "horizontalProjection": each} for each in shapes]
    return {"identifier": "Z", "geometry": volumes, **said}


def told(inputs):
    return [each for each in inputs.warnings if each.startswith("zones.json")]


def places(inputs):
    return {cap.resource for cap in inputs.airspace.restrictions}


def spans(inputs):
    return sorted({(cap.first_step, cap.last_step) for cap in inputs.airspace.restrictions})


@pytest.mark.parametrize(
    "text",
    [
        collection((point(40.7, -74) | {"extent": {"subType": "Circle", "radius": 3048}}, {})),
        json.dumps([ed269({"type": "Circle", "center": [-74, 40.7], "radius": 3048})]),
        json.dumps(ed269({"type": "Circle", "center": [-74, 40.7], "radius": 1e4}, unit="FT")),
    ],
)
def test_a_circle_closes_the_cells_within_its_radius(restrict, text):
    inputs, distance = restrict(text), Geod(ellps="WGS84").inv
    metres = {at: distance(-74, 40.7, lon, lat)[2] for at, (lat, lon) in inputs.coordinates.items()}
    # A cell reaches between 500 m and 708 m from its middle.
    sure, possible = ({at for at in metres if metres[at] < 3048 + more} for more in (499, 708))
    assert set() < sure <= places(inputs) <= possible


def test_a_radius_with_no_unit_is_warned_of(restrict):
    inputs = restrict(collection((BOX, {}), (point(40.7, -74), {"radius": 2})))
    assert "its circles cover nothing (feature 2)" in told(inputs)[0]


def test_stacked_parts_close_all_that_any_of_them_does(restrict):
    expected = places(restrict(collection((BOX, {}), (OTHER_BOX, {}))))
    parts = [BOX | {"layer": {"lower": 0, "upper": 60}}, OTHER_BOX]
    stack = restrict(collection(({"type": "GeometryCollection", "geometries": parts}, {})))
    assert places(stack) == expected
    assert "hold at every height" in told(stack)[0]
    for key in ("features", "UASZoneList"):
        assert places(restrict(json.dumps({key: [ed269(BOX, OTHER_BOX)]}))) == expected


@pytest.mark.parametrize("shape", [None, point(40.7, -74) | {"extent": {"radius": "far"}}])
def test_a_zone_with_no_shape_is_to_be_mended_and_not_removed(restrict, shape):
    with pytest.raises(InputError, match=r"feature 2: .*(Draw|Give)") as refusal:
        restrict(collection((BOX, {}), (shape, {})))
    assert not any(word in str(refusal.value).lower() for word in ("remove", "skip", "where"))


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ({"schedule": [EVENING]}, [(264, 275)]),
        ({"schedule": [EVENING | {"day": ["SUN"], "endTime": "05:02Z"}]}, [(-FOREVER, 84)]),
        ({"schedule": [EVENING], "endDateTime": "2025-06-02T20:30:00.00Z"}, [(264, 269)]),
        ({"startDateTime": "2025-06-02T05:00Z", "endDateTime": "2099-01-01"}, [(84, FOREVER)]),
        ({"permanent": "YES", "startDateTime": ""}, [(-FOREVER, FOREVER)]),
        ({"schedule": [EVENING | {"day": ["WED"]}]}, []),
    ],
)
def test_a_zone_holds_at_its_own_times(restrict, period, expected):
    for text in (ed318(period), json.dumps([ed269(BOX, applicability=[period])])):
        inputs = restrict(text, MONDAY)
        assert spans(inputs) == expected
        assert not any("hold" in warning for warning in told(inputs))


def test_weekly_times_agree_with_the_calendar_at_every_step():
    random = np.random.default_rng(0)
    for _ in range(60):
        opens, hours, ours, theirs = random.integers([0, 1, -11, -11], [24, 24, 13, 13]).tolist()
        days, midnight = random.choice(WEEK, 3).tolist(), datetime(2025, 6, 2)
        times = (f"{hour % 24:02}:00{theirs:+03}:00" for hour in (opens, opens + hours))
        daily = {"day": days, **dict(zip(("startTime", "endTime"), times, strict=True))}
        window = Window(Clock(60, midnight.date(), ours * 3600), 0, 100)
        found = spans_of(json.dumps([{"schedule": [daily]}]), window)
        for step in range(120):
            since = (midnight + timedelta(hours=step - ours + theirs - at) for at in range(hours))
            holds = any(at.hour == opens and WEEK[at.weekday()] in days for at in since)
            assert any(first <= step <= last for first, last in found) == holds


@pytest.mark.parametrize(
    ("period", "start", "why"),
    [
        ({"schedule": [EVENING]}, None, "counts from UTC"),
        ({"schedule": [EVENING | {"day": ["MON"]}]}, "06:00Z", "names weekdays"),
        ({"endDateTime": "2020-01-01T00:00Z"}, "06:00Z", "has dates"),
        ({"schedule": [{"day": ["ANY"], "startEvent": "SR"}]}, MONDAY, "goes by sunrise"),
        ({"schedule": [EVENING | {"day": ["HOL"]}]}, MONDAY, "is not written as"),
        ({"permanent": "NO"}, MONDAY, "is not permanent"),
    ],
)
def test_times_that_cannot_be_placed_keep_the_zone_closed(restrict, period, start, why):
    inputs = restrict(ed318(period), start)
    assert spans(inputs) == [(-FOREVER, FOREVER)]
    assert f"'limitedApplicability' {why}" in told(inputs)[0]


def test_start_and_end_overrule_a_zones_times(restrict):
    timed, hour = {"limitedApplicability": [{"schedule": [EVENING]}]}, {"end": "01:00"}
    alone = restrict(collection((BOX, timed)), **hour)
    assert (spans(alone), told(alone)) == ([(-FOREVER, 11)], [])
    assert "say otherwise" in told(restrict(collection((BOX, timed)), MONDAY, **hour))[0]
    both = collection((BOX, timed), (OTHER_BOX, {}))
    assert "their own times differ" in told(restrict(both, **hour))[0]
    assert "holds all day" in told(restrict(both, key="capacities", capacity=2))[0]


@pytest.mark.parametrize(
    ("said", "warning"),
    [
        ({"valid_from": "2025-06-02"}, "'valid_from' seems to hold times"),
        ({"description": "Active 08:00-17:00"}, "'description' seems to hold times"),
        ({"LOWALT": "2000"}, "Not used: 'LOWALT'"),
        ({"remarks": "up to 400 ft"}, "Not used: 'remarks'"),
        ({"type": "NO_RESTRICTION"}, "type is NO_RESTRICTION for 1 zone"),
        ({"name": "Park", "created": "2025-06-02T10:00", "hours": "H24"}, ""),
    ],
)
def test_what_an_area_says_in_vain_is_told(restrict, said, warning):
    warnings = told(restrict(collection((BOX, said))))
    assert warning in warnings[0] if warning else not warnings


@pytest.mark.parametrize(
    ("lower", "unit", "reference", "is_low"),
    [
        (90, "M", "AGL", True),
        (300, "FT", "AGL", True),
        (300, "M", "AGL", False),
        (300, "M", "AMSL", True),
    ],
)
def test_where_picks_the_zones_that_reach_down(restrict, lower, unit, reference, is_low):
    expected = places(restrict(collection((OTHER_BOX, {}), *[(BOX, {})] * is_low)))
    layer = {"lower": lower, "uom": unit.lower(), "lowerReference": reference}
    zone = ed269(BOX, unit=unit)
    zone["geometry"][0] |= {"lowerLimit": lower, "lowerVerticalReference": reference}
    as_318 = collection((BOX | {"layer": layer}, {}), (OTHER_BOX, {}))
    for text in (as_318, json.dumps([zone, ed269(OTHER_BOX)])):
        assert places(restrict(text, where={"floor_m": "< 100"})) == expected


def test_where_looks_into_a_list_of_reasons(restrict):
    text = collection((BOX, {"reason": ["NATURE", "NOISE"]}), (OTHER_BOX, {"reason": ["OTHER"]}))
    for condition, box in (("NOISE", BOX), ("!= NOISE", OTHER_BOX)):
        expected = places(restrict(collection((box, {}))))
        assert places(restrict(text, where={"reason": condition})) == expected
