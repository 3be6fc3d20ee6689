import subprocess
import sys
from datetime import datetime, time

import pytest
from pydantic import ValidationError

from simcore.scenario.input_keys import AirspaceSettings, DemandSettings, RestrictionSettings

RESTRICTION = {"area": "a.geojson", "where": {"floor": ["SFC", 500]}, "start": time(6, 30)}


@pytest.mark.parametrize(
    "settings",
    [
        AirspaceSettings(),
        AirspaceSettings(vertiports="p.csv", xy_unit=100, restrictions=[RESTRICTION]),
        DemandSettings(profile=[1, 2.5], lead_minutes=[5, 30], start=datetime(2025, 3, 14, 6)),
        DemandSettings(profile="p.csv", od_counts="od.csv", columns={"count": "n"}),
    ],
)
def test_saved_settings_load_back_equal(settings):
    assert type(settings).model_validate(settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (DemandSettings, {"requests": "f.csv", "rate": 50}, "rate has no effect.*Use scale"),
        (DemandSettings, {"requests": "f.csv", "od_counts": "o.csv"}, "Keep one"),
        (DemandSettings, {"requests": "f.csv", "burst_size": 2}, "burst_size has no effect"),
        (DemandSettings, {"resample": True}, "resample has no effect"),
        (DemandSettings, {"od_weights": "o.csv", "od_hours": 24}, "od_hours has no effect"),
        (DemandSettings, {"profile": [1], "time_unit": "hours"}, "time_unit has no effect"),
        (DemandSettings, {"lead_minutes": [30, 10]}, "backwards"),
        (DemandSettings, {"lead_minutes": "soon"}, "range of them such as"),
        (DemandSettings, {"profile": [0, 0]}, "0 in every hour"),
        (DemandSettings, {"profile": [1, -1]}, "weight of 0 or more"),
        (DemandSettings, {"start": 6}, "Give a time such as"),
        (AirspaceSettings, {"xy_unit": "km"}, "xy_unit has no effect"),
        (AirspaceSettings, {"vertiports": "p.csv", "encoding": "klingon"}, "Give an encoding"),
        (RestrictionSettings, {"capacity": 1}, "needs a place"),
        (RestrictionSettings, {"cells": [3, 4]}, r"list of \[row, col\] pairs"),
    ],
)
def test_a_mistaken_key_gets_one_message(table, keys, message):
    with pytest.raises(ValidationError, match=message) as caught:
        table(**keys)
    assert caught.value.error_count() == 1


def test_the_default_day_loads_no_file_library():
    program = (
        "import sys; from simcore.inputs.loading import *;"
        "load_inputs(AirspaceSettings(), DemandSettings(), step_minutes=5, hours=None);"
        "sys.exit(bool({'polars', 'pyproj', 'shapely'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.parametrize(
    ("header", "key"),
    [
        ("Lead time", "demand.lead_minutes"),
        ("booked_at", "demand.lead_minutes"),
        ("flexibility_minutes", "demand.flexibility_minutes"),
        ("max_wait", "resubmission.max_wait_minutes"),
    ],
)
def test_a_column_for_what_only_a_key_sets_is_warned_of(load_abc, write, header, key):
    file = write(f"origin,destination,departure,{header}\nAlpha,Bravo,06:00,5\n")
    assert f"{header!r}. Only {key}" in " ".join(load_abc(requests=file).warnings)
    assert header not in " ".join(load_abc(requests=file, skip_columns=[header]).warnings)


def test_opening_hours_are_warned_of(load, write):
    file = write("name,row,col,opening_hours\nA,1,1,06:00-22:00\nB,1,9,\n")
    assert "Only airspace.restrictions" in load({"vertiports": file}).warnings[0]
