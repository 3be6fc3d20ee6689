"""Seeded random days with every kind of surprise, for any planner and policy.

`python -m tests.simcore.day.stormy_days 1000` simulates and verifies that many.
"""

import sys
from collections import Counter
from random import Random

import polars as pl

from faircoplan import load_scenario, simulate, verify
from simcore.behaviour.policies import POLICIES
from simcore.day.actors import PLANNERS


def stormy_keys(random):
    rows, cols = random.randint(2, 5), random.randint(6, 9)
    cells = [(row, col) for row in range(rows) for col in range(cols)]
    pads = [(0, 0), (rows - 1, cols - 1), *random.sample(cells[2:-2], random.randint(0, 2))]
    names = [f"P{number}" for number in range(len(pads))]
    sites = pl.DataFrame(pads, schema=["row", "col"], orient="row").with_columns(
        name=pl.Series(names), capacity=random.randint(1, 4)
    )
    sky = [list(cell) for cell in cells if cell not in pads]

    def restriction():
        start = random.randrange(15, 45, 5)
        place = random.choice(
            [
                {"cells": random.sample(sky, random.randint(1, 6))},
                {"vertiports": [random.choice(names)]},
            ]
        )
        end = random.choice([{}, *[{"end": f"01:{random.randrange(0, 40):02}"}] * 4])
        notice = random.choice([0, 0, 5, 10])
        return (
            place
            | end
            | {
                "start": f"00:{start}",
                "capacity": random.choice([0, 0, 1]),
                "notice_minutes": notice,
            }
        )

    return {
        "seed": random.randrange(10**6),
        "hours": 0.75,
        "drain_hours": random.choice([0, 1, 2]),
        "airspace": {
            "vertiports": sites,
            "rows": rows,
            "cols": cols,
            "neighbours": random.choice([4, 8]),
            "terminal_capacity": random.randint(1, 3),
            "cruise_kmh": random.choice([None, None, None, 24]),
            "restrictions": [restriction() for _ in range(random.randint(1, 3))],
        },
        "demand": {
            "rate": random.choice([6, 12, 20]),
            "flexibility": random.randint(0, 3),
            "lead_minutes": random.choice([0, [0, 30]]),
        },
        "planner": {
            "method": random.choice(list(PLANNERS)),
            "look_ahead": random.random() < 0.3,
            "quota": random.choice([None, None, None, 3]),
        },
        "resubmission": {
            "policy": random.choice(list(POLICIES)),
            "max_attempts": random.choice([None, 6]),
        },
        "disruptions": {
            "cancel_share": random.choice([0, 0.2]),
            "late_share": random.choice([0, 0.3]),
            "closures_per_hour": random.choice([0, 4]),
            "endurance_minutes": random.choice([0, 10, 30]),
        },
        "operators": {
            "Taxi": {"share": 4, "copies": random.choice([0, 0, 0, 1])},
            "Police": {"priority": 1},
            "Medic": {"priority": 2, "lead_minutes": 0},
        },
    }


if __name__ == "__main__":
    seen = Counter()
    for seed in range(1000, 1000 + int(sys.argv[1])):
        run = simulate(load_scenario(None, stormy_keys(Random(seed))), trace=True)
        if problems := verify(run):
            print(seed, *problems, sep="\n  ")
        seen.update(run.events["event"])
        seen.update(days=1, requests=run.flights.height, unsound=bool(problems))
    print(dict(seen))
    sys.exit(bool(seen["unsound"]))
