"""One schedule and one matrix, written in many ways at random, give the same flights."""

import csv
import gzip
import io
import json
import zipfile
from datetime import datetime, timedelta
from random import Random

import pandas as pd
import polars as pl
import pytest

# The ids are not in the file's order, and are the matrix's serial numbers too.
SITES = [
    {"id": 3, "code": "ALD", "name": "Alder Quay", "lat": 40.61, "lon": -74.21},
    {"id": 1, "code": "BIR", "name": "Birch-on-Sea", "lat": 40.75, "lon": -74.02},
    {"id": 2, "code": "CED", "name": "Cedar", "lat": 40.92, "lon": -73.83},
]
MIDNIGHT = datetime(2025, 3, 30)


def formats(**columns):
    return lambda at, until: {
        header: (until if header.startswith(("arr", "eta")) else at).strftime(spelling)
        for header, spelling in columns.items()
    }


def days_since(start, time):
    return (time - start) / timedelta(1)


TIMES = [
    formats(departure="%Y-%m-%d %H:%M", arrival="%Y-%m-%dT%H:%M:%S"),
    formats(etd="%d/%m/%Y %H:%M", eta="%H:%M"),
    formats(pickup_date="%m/%d/%Y", pickup_time="%I:%M %p", arrival="%I:%M %p"),
    formats(year="%Y", month="%m", day="%d", departure="%H:%M", arrival="%Hh%M"),
    formats(Year="%Y", Month="%b", Day="%d", hour="%H", minute="%M", arrival="%H:%M"),
    formats(date="%d.%m.%Y", dep_hour="%H", dep_min="%M", arr_hour="%H", arr_min="%M"),
    formats(date="%Y%m%d", time="%I:%M", am_pm="%p", arrival="%I:%M"),
    formats(date="%d %b %Y", time="%I:%M", half="%p", arrival="%I:%M", arr_half="%p"),
    formats(dep_date="%Y-%m-%d", dep_time="%H:%M", arr_date="%Y-%m-%d", arr_time="%H:%M"),
    formats(**{"date": "%Y-%m-%d", "Departure (hhmm)": "%H%M", "arrival_hhmm": "%H%M"}),
    lambda at, until: {
        "date": int(days_since(datetime(1899, 12, 30), at)),
        "departure": f"{at:%H:%M}-{at + timedelta(minutes=15):%H:%M}",
        "arrival": f"{until:%H:%M}",
    },
    lambda at, until: {
        "Departure (min after midnight)": round(days_since(MIDNIGHT, at) * 1440),
        "arrival_sec": round(days_since(MIDNIGHT, until) * 86400),
    },
]
ENDS = [
    lambda a, b: {"origin": a["name"], "destination": b["name"].upper()},
    lambda a, b: {"from": a["code"], "to": b["code"]},
    lambda a, b: {"Origin ID": a["id"], "Destination ID": b["id"]},
    lambda a, b: {"route": f"{a['name']}-{b['name']}"},
    lambda a, b: {"Strecke": f"{a['code']} -> {b['code']}"},
    lambda a, b: {"o_lat": a["lat"], "o_lon": a["lon"], "d_lat": b["lat"], "d_lon": b["lon"]},
    lambda a, b: {"from": f"({a['lat']}, {a['lon']})", "to": f"({b['lat']}, {b['lon']})"},
    lambda a, b: {
        "pickup_location": f"POINT ({a['lon']} {a['lat']})",
        "dropoff_location": f"POINT({b['lon']} {b['lat']})",
    },
]
POSITIONS = [
    lambda lat, lon: {"lat": lat, "lon": lon},
    lambda lat, lon: {"Latitude (°N)": lat, "Longitude (°W)": -lon},
    lambda lat, lon: {"lat_north": lat, "lon_w": -lon},
    lambda lat, lon: {"lat": lat, "N/S": "N", "lon": -lon, "E/W": "W"},
    lambda lat, lon: {"lat": lat, "lon": -lon, "hemisphere": "NW"},
    lambda lat, lon: {"lat": f"N{lat}", "lon": f"W {-lon}"},
    lambda lat, lon: {"geometry": f"POINT ({lon} {lat})"},
    lambda lat, lon: {"lon/lat": f"{lon}, {lat}"},
    lambda lat, lon: {"where": f"{lat}N {-lon}W"},
    lambda lat, lon: {
        **{"lat_deg": int(lat), "lat_min": round(lat % 1 * 60, 4)},
        **{"lon_deg": int(lon), "lon_min": round(-lon % 1 * 60, 4)},
    },
]


def as_csv(rows, separator=","):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], delimiter=separator)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def as_zip(rows):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("data/table.csv", as_csv(rows))
    return data.getvalue()


def as_parquet(rows):
    pl.DataFrame(rows, strict=False).write_parquet(data := io.BytesIO())
    return data.getvalue()


CONTAINERS = [
    as_csv,
    as_zip,
    as_parquet,
    lambda rows: b"A title\n\n" + as_csv(rows, "\t"),
    lambda rows: gzip.compress(as_csv(rows, "|")),
    lambda rows: json.dumps(rows).encode(),
    lambda rows: json.dumps({"version": 1, "data": rows}).encode(),
    lambda rows: "\n".join(map(json.dumps, rows)).encode(),
    lambda rows: pl.DataFrame(rows, strict=False),
    pd.DataFrame,
]


@pytest.fixture
def spelt(load, write, draw):
    def spelt(random, key, rows, **keys):
        """The flights of these rows, in some container, between sites in some spelling."""

        def stored(rows, name):
            table = random.choice(CONTAINERS)(rows)
            return write(table, name) if isinstance(table, bytes) else table

        position = random.choice(POSITIONS)
        labels = ("id", "code", "name")
        sites = [{at: s[at] for at in labels} | position(s["lat"], s["lon"]) for s in SITES]
        inputs = load({"vertiports": stored(sites, "sites")}, **{key: stored(rows, key)}, **keys)
        places = [inputs.coordinates[inputs.airspace.vertiport(site["name"])] for site in SITES]
        assert places == [pytest.approx((site["lat"], site["lon"])) for site in SITES]
        assert inputs.warnings == ()
        name = inputs.airspace.name
        return [(name(t.origin), name(t.destination), t.departure, t.arrival) for t in draw(inputs)]

    return spelt


@pytest.mark.parametrize("seed", range(96))
def test_a_schedule(seed, spelt):
    random = Random(seed)
    # Three days across the end of a month, with a flight over noon and one over midnight.
    steps = [143, 287, *random.sample(range(288, 3 * 288), 10)]
    flights = [(*random.sample(SITES, 2), step, step + random.randint(2, 9)) for step in steps]
    times, ends = TIMES[seed % len(TIMES)], ENDS[seed // len(TIMES)]
    rows = [
        ends(a, b) | times(*(MIDNIGHT + timedelta(minutes=5 * step) for step in both))
        for a, b, *both in random.sample(flights, len(flights))
    ]
    expected = [(a["name"], b["name"], *both) for a, b, *both in flights]
    assert spelt(random, "requests", rows) == sorted(expected, key=lambda flight: flight[2])


def matrix(corner, *, transposed=False, diagonal=0, **extra):
    def rows(counts, labels):
        def cell(row, col):
            return diagonal if row == col else counts[(col, row) if transposed else (row, col)]

        order = sorted(range(3), key=labels.__getitem__)
        return [
            {corner: labels[row]} | {str(labels[col]): cell(row, col) for col in order} | extra
            for row in order
        ]

    return rows


def long(row):
    return lambda counts, labels: [row(labels[a], labels[b], n) for (a, b), n in counts.items()]


HOUR = {"od_hours": 1}
MATRICES = [
    (matrix(""), HOUR),
    (matrix("From/To", diagonal="NA"), HOUR),
    (matrix("O\\D", diagonal="x", Notes="a guess"), HOUR),
    (matrix("To/From", transposed=True), HOUR),
    (matrix("destination \\ origin", transposed=True), HOUR),
    (matrix("To → From ↓"), HOUR),
    (matrix("From (columns), to (rows)", transposed=True), HOUR),
    (matrix("Destination", transposed=True), HOUR | {"od_rows": "destinations"}),
    (matrix("flights per hour"), {}),
    (matrix("origin", period="00:00-01:00"), {}),
    (long(lambda a, b, n: {"from": a, "to": b, "trips": n}), HOUR),
    (long(lambda a, b, n: {"from": a, "to": b, "Trips/h": n}), {}),
    (long(lambda a, b, n: {"from": a, "to": b, "flights per day": 24 * n}), {"hours": 1}),
    (long(lambda a, b, n: {"from": a, "to": b, "n": n, "unit": "per hour"}), {}),
    (long(lambda a, b, n: {"To-From": f"{b}-{a}", "count": n}), HOUR),
    (long(lambda a, b, n: {"pair": f"{a} to {b}", "count": n}), HOUR),
]


@pytest.mark.parametrize("seed", range(3 * len(MATRICES)))
def test_a_matrix(seed, spelt, load, draw):
    random = Random(seed)
    counts = {(a, b): random.randint(1, 30) for a in range(3) for b in range(3) if a != b}
    rows, keys = MATRICES[seed // 3]
    labels = [site[("id", "code", "name")[seed % 3]] for site in SITES]
    plain = [
        {"origin": SITES[a]["name"], "destination": SITES[b]["name"], "count": count}
        for (a, b), count in counts.items()
    ]
    timed = "period" in rows(counts, labels)[0]
    plain = [row | {"start": "0:00", "end": "1:00"} for row in plain] if timed else plain
    sites = {"vertiports": pl.DataFrame(SITES)}
    inputs = load(sites, od_counts=pl.DataFrame(plain), **({} if timed else HOUR))
    assert inputs.requests.expected_requests == pytest.approx(sum(counts.values()))
    name = inputs.airspace.name
    expected = [(name(t.origin), name(t.destination), t.departure, None) for t in draw(inputs)]
    assert spelt(random, "od_counts", rows(counts, labels), **keys) == expected
