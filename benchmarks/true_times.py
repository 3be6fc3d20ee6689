"""What true times cost: days with two aircraft types on 1-minute steps, beside default days.

python -m benchmarks.true_times [--days N]
"""

import argparse
import os
from statistics import fmean

from benchmarks.scaling import peak_megabytes
from faircoplan import load_scenario, simulate

TWO_TYPES = {
    "step_minutes": 1,
    "planner.period_minutes": 5,
    "aircraft_types.taxi": {"cruise_kmh": 200, "climb_minutes": 1, "landing_minutes": 1},
    "aircraft_types.drone": {"cruise_kmh": 70, "climb_minutes": 0.5, "landing_minutes": 0.5},
}
CASES = {
    "default": {},
    "two types": TWO_TYPES,
    "two types, 15 minutes' flexibility": TWO_TYPES | {"demand.flexibility_minutes": 15},
}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--days", type=int, default=5)
    seconds: dict[str, list[float]] = {name: [] for name in CASES}
    simulate(load_scenario(None, TWO_TYPES | {"hours": 0.5}))  # It loads the libraries.
    # A machine's speed drifts, so the cases take turns.
    for replication in range(parser.parse_args().days):
        for name, keys in CASES.items():
            run = simulate(load_scenario(None, keys | {"replication": replication}))
            seconds[name].append(run.info["cpu_seconds"])
    print("| day | CPU s | ÷ default |\n|---|---|---|")
    for name, each in seconds.items():
        print(f"| {name} | {fmean(each):.2f} | {fmean(each) / fmean(seconds['default']):.1f} |")
    print(f"\nThe process peaked at {peak_megabytes(os.getpid()):.0f} MB.")


if __name__ == "__main__":
    main()
