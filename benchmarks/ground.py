"""What limits on the ground cost in CPU time, and which limit binds first as demand grows.

python -m benchmarks.ground cost
python -m benchmarks.ground binds [SCENARIO] [--set KEY=VALUE] [--days N]
"""

import argparse
import math
from functools import cache
from pathlib import Path
from typing import Any

from faircoplan import load_scenario, simulate
from simcore.scenario.loading import parse_assignments

Keys = dict[str, Any]

FLEET: Keys = {"fleet.aircraft": 220, "fleet.battery_minutes": 120, "fleet.charge_minutes": 60}
GROUND: Keys = {"airspace.pads": 2, "airspace.stands": 25, "airspace.chargers": 10}
SERVICE, RUNG, MOST_RUNGS = 0.95, math.sqrt(2), 6


def cost(passes: int = 3) -> None:
    """The cases take turns, and each keeps its quickest pass. Ample limits fly the same flights."""
    ample = dict.fromkeys(GROUND, 220)
    roomy = GROUND | {"airspace.stands": 60, "airspace.chargers": 20}
    cases = {"no limits": {}, "ample": ample, "binding": GROUND, "some": roomy}
    cases |= {"some, 10 times as long": roomy | {"hours": 40}}
    best: dict[str, tuple[float, int, int]] = {}
    for turn in range(passes):
        for name, keys in list(cases.items())[: -1 if turn else None]:
            run = simulate(load_scenario(None, FLEET | keys))
            flown, put_off = run.flights["departure"].count(), run.ground_waits["flight"].n_unique()
            timed = run.info["cpu_seconds"], flown, put_off
            best[name] = min(timed, best.get(name, timed))
    print("| limits | CPU s | flights | put off | ms a flight |\n|---|---|---|---|---|")
    for name, (seconds, flown, put_off) in best.items():
        print(f"| {name} | {seconds:.2f} | {flown} | {put_off} | {1000 * seconds / flown:.2f} |")


def binds(file: Path | None, given: Keys, days: int) -> None:
    """Each limit by itself. Stands and chargers serve the fleet, so they come on top of that."""
    keys = FLEET | {"fleet.patience_minutes": 15} | GROUND | given
    base = {key: value for key, value in keys.items() if key not in GROUND}
    open_sky = {"airspace.terminal_capacity": 99, "airspace.enroute_capacity": 99}
    many = {"fleet.aircraft": 5 * keys["fleet.aircraft"]}
    alone = {
        "stands": open_sky | {"airspace.stands": keys["airspace.stands"]},
        "chargers": open_sky | {"airspace.chargers": keys["airspace.chargers"]},
        "fleet": open_sky,
        "pads": open_sky | many | {"airspace.pads": keys["airspace.pads"]},
        "sky": many,
    }
    for name, limit in alone.items():
        found = [1.0]
        for day in range(days):
            found.append(_most_demand(file, base | limit | {"replication": day}, found[-1]))
        print(name, *(f"{scale:.2f}" for scale in found[1:]), flush=True)


def _most_demand(file: Path | None, keys: Keys, guess: float) -> float:
    """The `demand.scale` at which one day's service falls to `SERVICE`, between two rungs."""

    @cache
    def served(rung: int) -> float:
        run = simulate(load_scenario(file, keys | {"demand.scale": RUNG**rung}))
        return (run.passengers["status"] == "flown").sum() / run.passengers.height

    rung = math.floor(math.log(min(max(guess, RUNG**-MOST_RUNGS), RUNG**MOST_RUNGS), RUNG))
    while served(rung) < SERVICE:
        if (rung := rung - 1) < -MOST_RUNGS:
            return 0
    while rung < MOST_RUNGS:
        if served(rung + 1) < SERVICE:
            return float(
                RUNG ** (rung + (served(rung) - SERVICE) / (served(rung) - served(rung + 1)))
            )
        rung += 1
    return math.inf


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("question", choices=["cost", "binds"])
    parser.add_argument("scenario", nargs="?", type=Path)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--days", type=int, default=3)
    args = parser.parse_args()
    if args.question == "cost":
        cost()
    else:
        binds(args.scenario, parse_assignments(args.set), args.days)


if __name__ == "__main__":
    main()
