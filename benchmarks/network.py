"""A large, made-up corridor network, with a day's demand."""

import json
import math
from itertools import permutations, product
from pathlib import Path
from random import Random
from typing import Any

ROWS, COLS = 5, 10
SPACING_KM = 20
LONGEST_TRIP_KM = 70


def large_network(folder: Path) -> dict[str, Any]:
    """50 vertiports and about 2,000 sectors, with about 5,000 flights in 12 hours.

    Corridors join each vertiport to those beside it, and cross in a few of the squares between.
    """
    random = Random(0)
    places = {
        (row, col): [round(SPACING_KM * at + random.uniform(-3, 3), 2) for at in (col, row)]
        for row, col in product(range(ROWS), range(COLS))
    }
    names = {(row, col): f"{chr(ord('A') + row)}{col}" for row, col in places}
    pairs = [(a, b) for a in places for b in ((a[0], a[1] + 1), (a[0] + 1, a[1])) if b in places]
    for row, col in product(range(ROWS - 1), range(COLS - 1)):
        if (row + 2 * col) % 6 == 0 or (row, col) == (1, 4):
            pairs += [((row, col), (row + 1, col + 1)), ((row + 1, col), (row, col + 1))]
    features = [
        {
            "type": "Feature",
            "properties": {"name": f"{names[a]}-{names[b]}"},
            "geometry": {"type": "LineString", "coordinates": [places[a], places[b]]},
        }
        for a, b in pairs
    ]
    trips = [p for p in permutations(places, 2) if math.dist(*map(places.get, p)) < LONGEST_TRIP_KM]
    files = {
        "network.geojson": [json.dumps({"type": "FeatureCollection", "features": features})],
        "network-sites.csv": [
            "name,x,y",
            *(f"{names[at]},{x},{y}" for at, (x, y) in places.items()),
        ],
        "network-trips.csv": ["from,to,weight", *(f"{names[a]},{names[b]},1" for a, b in trips)],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines))
    corridors, sites, weights = (str(folder / name) for name in files)
    return {
        "hours": 12,
        "step_minutes": 1,
        "airspace.cruise_kmh": 126,
        "airspace.xy_unit": "km",
        "airspace.vertiports": sites,
        "airspace.corridors": corridors,
        "airspace.oneway": False,
        "demand.od_weights": weights,
        "demand.rate": 5000 / 12 / len(places),
    }
