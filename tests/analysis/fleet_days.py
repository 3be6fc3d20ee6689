"""Days of fleets: one on paper, one eventful, and random ones under any legal orders.

`python -m tests.analysis.fleet_days 500` simulates and verifies that many random ones.
"""

import sys
from collections import Counter
from functools import cache
from random import Random

import polars as pl

from faircoplan import load_scenario, simulate, verify
from tests.mixes.features import mixed_keys


def shuttle_day(trips, **keys):
    """One aircraft at A, 5-minute steps, and 6 of them asked for between A and B.

    A trip is its origin, destination, departure and party's size. Keys have __ for a dot.
    """
    columns = ("origin", "destination", "departure", "party_size")
    schedule = pl.DataFrame(trips, columns, orient="row")
    sites = pl.DataFrame({"name": ["A", "B"], "lat": 0, "lon": [10.0, 10.14], "aircraft": [1, 0]})
    overrides = {
        "airspace": {"vertiports": sites, "enroute_capacity": 9},
        "demand.requests": schedule.with_columns(arrival=pl.col("departure") + 6),
        "demand.time_unit": "steps",
        "demand.flexibility": 0,
        "fleet": {"aircraft": 1, "dispatcher": "on-call", "seats": 3},
    }
    changes = {key.replace("__", "."): value for key, value in keys.items()}
    return simulate(load_scenario(overrides=overrides | changes))


@cache
def paper_day():
    """Parties 0 and 1 fill the aircraft at step 2, and land at 8. Party 3 is too large.

    The battery holds 8 steps, and each takes 1 to put back. The aircraft comes back empty from 11
    to 14 as flight 5, with 2 left. So it takes party 2 at 18, lands flat, and takes party 4 at 30.
    """
    trips = [("A", "B", 1, 2), ("A", "B", 2, 1), ("A", "B", 4, 1), ("A", "B", 5, 4)]
    keys = {"fleet__battery_minutes": 40, "fleet__charge_minutes": 40}
    return shuttle_day([*trips, ("B", "A", 13, 1)], fleet__patience_minutes=100, **keys)


@cache
def overtaken_day():
    """B shuts as flight 0 is to land at step 7, so flight 1 is cancelled. It lands at 9."""
    closure = {"vertiports": ["B"], "start": "0:35", "end": "0:45", "notice_minutes": 0}
    keys = {"fleet__turnaround_minutes": 0, "airspace__restrictions": [closure]}
    return shuttle_day([("A", "B", 1, 3), ("B", "A", 7, 3)], **keys)


@cache
def eventful_day():
    """Two fleets with pooling, batteries, impatience and surprises, on the default grid."""
    keys = {
        "hours": 1.25,
        "demand.rate": 24,
        "planner.method": "fcfs",
        "disruptions": {"cancel_share": 0.05, "late_share": 0.1},
        "operators": {"Taxi": {"share": 8}, "Medic": {"priority": 1, "aircraft": 4}},
        "fleet": {"aircraft": 34, "seats": 2, "battery_minutes": 64, "patience_minutes": 40},
        "airspace.restrictions": [
            {"vertiports": ["Hub NW"], "start": "01:10", "end": "01:45", "notice_minutes": 0}
        ],
    }
    return simulate(load_scenario(overrides=keys))


class Whimsical:
    """Boards any load that it may on any aircraft there, ready or not, and sends some anywhere."""

    def dispatch(self, fleet):
        random = fleet.random
        for aircraft in (each for each in fleet.aircraft if each.is_free):
            loads = [load for load in fleet.loads(aircraft.vertiport) if load.can_board]
            port = fleet.vertiports[random.integers(len(fleet.vertiports))]
            if loads and random.random() < 0.8:
                fleet.board(aircraft, loads[random.integers(len(loads))])
            elif random.random() < 0.3 and fleet.travel_steps(aircraft.vertiport, port):
                fleet.send(aircraft, port)


class BackToBase:
    """The manual's example."""

    def dispatch(self, fleet):
        base = fleet.vertiports[0]
        for aircraft in fleet.aircraft:
            if aircraft.is_free and aircraft.ready <= fleet.step + 1:
                load = next(fleet.loads(aircraft.vertiport), None)
                if load and load.can_board:
                    fleet.board(aircraft, load)
                elif not load and fleet.travel_steps(aircraft.vertiport, base):
                    fleet.send(aircraft, base)


def fleet_keys(random):
    keys = mixed_keys(random)
    keys["airspace"]["stands"] = None
    for each in keys.get("aircraft_types", {}).values():
        each["aircraft"] = None
    keys["operators"]["Taxi"]["copies"] = 0
    keys["operators"]["Medic"]["aircraft"] = own = random.choice([None, 2])
    keys["fleet"] = {
        "aircraft": random.choice([2, 8, 20, *[None] * bool(own)]),
        "seats": random.choice([1, 2, 4]),
        "pool_minutes": random.choice([0, 7, 20]),
        "turnaround_minutes": random.choice([0, 0, 3, 10]),
        "battery_minutes": random.choice([None, None, 62, 90, 150]),
        "charge_minutes": random.choice([0, 30, 100]),
        "patience_minutes": random.choice([None, None, None, 0, 22, 60]),
        "dispatcher": random.choice(["on-call", "ahead", BackToBase, Whimsical, Whimsical]),
    }
    if (schedule := keys["demand"].get("requests")) is not None:
        sizes = pl.Series(random.choice([1, 1, 1, 2, 3]) for _ in range(schedule.height))
        keys["demand"]["requests"] = schedule.with_columns(party_size=sizes)
    if random.random() < 0.3:
        sites = keys["airspace"]["vertiports"]
        listed = pl.Series(random.randint(0, 5) for _ in range(sites.height))
        keys["airspace"]["vertiports"] = sites.with_columns(aircraft=listed)
    return keys


def fleet_day(seed):
    return simulate(load_scenario(None, fleet_keys(Random(seed))))


if __name__ == "__main__":
    seen = Counter()
    for seed in range(1000, 1000 + int(sys.argv[1])):
        run = fleet_day(seed)
        if problems := verify(run):
            print(seed, *problems, sep="\n  ")
        seen.update(run.passengers["status"])
        seen.update(days=1, unsound=bool(problems))
    print(dict(seen))
    sys.exit(bool(seen["unsound"]))
