"""The CPU of a buffered day, against an unbuffered one that is busy enough to be as late.

python -m benchmarks.buffers
"""

from time import process_time
from typing import Any

import numpy as np

from faircoplan import load_scenario, simulate, summarise

MINUTES = {"step_minutes": 1, "airspace.cruise_kmh": 120}
CASES: dict[str, tuple[dict[str, Any], list[float]]] = {
    "default": ({}, [5, 10]),
    "1-minute steps, 120 km/h": (MINUTES, [1, 2, 3]),
    "the same, with look-ahead": (MINUTES | {"planner.look_ahead": True}, [1, 2, 3]),
}
DAYS, HOURS = 4, 1
RATES = [36 * 1.3**power for power in range(12)]


def measured(keys: dict[str, Any]) -> tuple[float, float]:
    """A day's mean delay in minutes, and its CPU seconds."""
    delay = seconds = 0.0
    for day in range(DAYS):
        scenario = load_scenario(overrides=keys | {"replication": day, "hours": HOURS})
        started = process_time()
        run = simulate(scenario)
        seconds += process_time() - started
        delay += summarise(run)["mean_tdc_total_minutes"].item()
    return delay / DAYS, seconds / DAYS


def main() -> None:
    simulate(load_scenario(overrides={"hours": 0.5}))  # Imports count on no side.
    print("| day | buffer, minutes | delay, minutes | rate as late with none | ratio of CPU |")
    print("|---|---|---|---|---|")
    for name, (keys, buffers) in CASES.items():
        buffered = [measured(keys | {"planner.buffer_minutes": each}) for each in buffers]
        plain: list[tuple[float, float, float]] = []
        for rate in RATES:
            plain.append((*measured(keys | {"demand.rate": rate}), rate))
            if plain[-1][0] >= max(buffered)[0]:
                break
        delays, cpus, rates = np.log(sorted(plain)).T
        for buffer, (delay, cpu) in zip(buffers, buffered, strict=True):
            same, rate = (np.exp(np.interp(np.log(delay), delays, each)) for each in (cpus, rates))
            print(
                f"| {name} | {buffer} | {delay:.2f} | {rate:.0f} | {cpu / same:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
