"""A seeded search for days that lock up or break a rule, with hardly any stands or chargers.

python -m tests.simcore.day.fleet.tight_days 300
"""

import sys
from random import Random

import polars as pl

from faircoplan import delay_by_place, load_scenario, simulate, verify
from tests.mixes.features import limit_the_ground, mixed_keys
from tests.simcore.day.fleet.staying import Stay


def calm_keys(random):
    """Nothing closes, nobody gives up, and every trip is in range. So all can be flown."""
    ports = random.randint(2, 5)
    cells = random.sample([(row, col) for row in range(0, 5, 2) for col in range(0, 5, 2)], ports)
    stands = [random.choice([1, 1, 2, 3]) for _ in cells]
    names = [f"P{at}" for at in range(ports)]
    sites = pl.DataFrame(cells, ["row", "col"], orient="row").with_columns(
        name=pl.Series(names), stands=pl.Series(stands)
    )
    aircraft = max(1, sum(stands) - random.choice([0, 0, 0, 1, 2]))
    own = random.choice([0, 0, 1]) if aircraft > 1 else 0
    return {
        "seed": random.randrange(1000),
        "hours": 0.6,
        "drain_hours": 48,
        "airspace": {
            "vertiports": sites,
            **{"rows": 5, "cols": 5, "terminal_capacity": random.choice([1, 2, 9])},
            **{"chargers": random.choice([None, 1, 2]), "pads": random.choice([None, 1])},
            "pad_minutes": random.choice([1, 5]),
        },
        "demand": {"rate": 24 / ports, "flexibility": random.choice([0, 1, 3])},
        "planner": {
            "method": random.choice(["fair-coplan", "fcfs"]),
            "period_minutes": random.choice([None, None, 15]),
        },
        "operators": {"Own": {"aircraft": own or None, "priority": own}, "Shared": {}},
        "fleet": {
            "aircraft": aircraft - own,
            "seats": random.choice([1, 3]),
            "turnaround_minutes": random.choice([0, 10, 40]),
            "battery_minutes": random.choice([None, 80, 120]),
            "charge_minutes": random.choice([37, 150]),
            "dispatcher": random.choice(["on-call", "ahead"]),
        },
    }


def stormy_keys(random):
    keys = {}
    while "fleet" not in keys:
        keys = mixed_keys(random)
    limit_the_ground(keys, random)
    if random.random() < 0.2:
        keys["fleet"]["dispatcher"] = Stay
    if random.random() < 0.2:
        keys["airspace"]["ground"] = {"P0": {"chargers": 0}}
    return keys


def faults_of(seed):
    """Even seeds are calm days, on which a passenger who is not flown means a lock-up."""
    is_calm = seed % 2 == 0
    run = simulate(load_scenario(None, (calm_keys if is_calm else stormy_keys)(Random(seed))))
    faults = verify(run)
    if is_calm and (left := run.passengers.filter(pl.col("status") != "flown").height):
        faults.append(f"{left} passengers were not flown")
    if is_calm and "breach" in run.events["event"]:
        faults.append("A calm day has a breach")
    delay = run.trips.filter(status="planned")["tdc_total"].sum()
    if abs(delay_by_place(run)["delay"].sum() - delay) > 1e-6:
        faults.append("The causes of delay do not add up")
    return faults


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        for fault in faults_of(seed):
            print(f"seed {seed}: {fault}", flush=True)
