"""Seeded random days of fleets, some under a dispatcher that gives any legal order.

`python -m tests.analysis.checks.fleet_days 500` simulates and verifies that many.
"""

import sys
from collections import Counter
from random import Random

import polars as pl

from faircoplan import load_scenario, simulate, verify
from tests.mixes.features import mixed_keys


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
