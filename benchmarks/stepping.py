"""The CPU that a day takes in the Gymnasium environment, against the same day unstepped.

python -m benchmarks.stepping
"""

from time import process_time

import gymnasium

from faircoplan import load_scenario, simulate

CASES = {
    "default day": {},
    "an hour at a rate of 75": {"hours": 1, "demand.rate": 75},
    "half an hour with no flexibility": {"hours": 0.5, "demand.rate": 75, "demand.flexibility": 0},
}
DAYS = 5


def main() -> None:
    print("| case | refusals a day | CPU ÷ that of `simulate` |\n|---|---|---|")
    simulate(load_scenario(overrides={"hours": 0.5}))  # Imports count on neither side.
    for name, keys in CASES.items():
        scenario = load_scenario(overrides=keys)
        env = gymnasium.make("faircoplan.learning:Resubmission-v0", scenario=scenario)
        plain = stepped = steps = 0
        for day in range(DAYS):
            started = process_time()
            simulate(load_scenario(overrides=keys | {"replication": day}))
            between, is_over = process_time(), False
            env.reset(seed=day)
            while not is_over:
                is_over, steps = env.step(0)[2], steps + 1
            plain, stepped = plain + between - started, stepped + process_time() - between
        print(f"| {name} | {steps / DAYS:.0f} | {stepped / plain:.2f} |")


if __name__ == "__main__":
    main()
