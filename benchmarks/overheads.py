"""The CPU that flying with error and Gurobi take, against the same default days without them.

python -m benchmarks.overheads
"""

from time import process_time
from typing import Any

import numpy as np

from faircoplan import load_scenario, simulate, summarise

PLAIN = {"planner.solver": "highs"}
CASES: dict[str, dict[str, Any]] = {
    "the same again, which shows the noise": {},
    "flying with error": {"flying.departure_error_seconds": 30, "flying.speed_error": 0.03},
    "Gurobi": {"planner.solver": "gurobi"},
}
DAYS = 20


def seconds(keys: dict[str, Any], day: int) -> float:
    """To simulate a day and measure it."""
    scenario = load_scenario(overrides=PLAIN | keys | {"replication": day})
    started = process_time()
    summarise(simulate(scenario))
    return process_time() - started


def main() -> None:
    cases = [{}, *CASES.values()]
    for keys in cases:  # Imports count on no side.
        seconds(keys | {"hours": 0.5}, 0)
    times = np.zeros((DAYS, len(cases)))
    for day in range(DAYS):
        for case in np.roll(range(len(cases)), day):
            times[day, case] = seconds(cases[case], day)
    resampled = np.random.default_rng(0).choice(times, (2000, DAYS)).sum(axis=1)
    print("| case | CPU ÷ that of a plain day | 95% bootstrap interval |\n|---|---|---|")
    for case, name in enumerate(CASES, 1):
        low, high = np.quantile(resampled[:, case] / resampled[:, 0], [0.025, 0.975])
        print(
            f"| {name} | {times[:, case].sum() / times[:, 0].sum():.2f} | {low:.2f} to {high:.2f} |"
        )


if __name__ == "__main__":
    main()
