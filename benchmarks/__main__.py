"""Print the benchmark as Markdown. Exits with 1 if the formulations' objectives differ."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

# One thread, which must be settled before NumPy and Polars are imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", POLARS_MAX_THREADS="1")

import polars as pl

from benchmarks import revisions, rounds, scaling
from benchmarks.network import large_network
from planning.milp.model import Limits

SLOW_SOLVE = Limits(seconds=60)
PASSES = 3


def compare_formulations(rates: list[int], dense_rounds: int, arc_flow_rounds: int) -> bool:
    print("Times are mean / median / worst, in ms of CPU.\n")
    print("| rate | path | rounds | step 1 | step 2 | step 3 | round | step 1 by | step 3 by |")
    print("|---|---|---|---|---|---|---|---|---|")
    agreed, gains = True, []
    for rate in rates:
        saved = rounds.save_rounds(rate)
        fast = {i: rounds.time_round(one, "fast") for i, one in enumerate(saved)}
        saved[0].context.solver.limits = SLOW_SOLVE
        slower = {}
        for name, count in (("reference", dense_rounds), ("arc-flow", arc_flow_rounds)):
            sample = [(2 * i + 1) * len(saved) // (2 * count) for i in range(count)]
            slower[name] = {i: rounds.time_round(saved[i], name) for i in sample}
            print(rounds.table_row(rate, name, list(slower[name].values())), flush=True)
            for index, timing in slower[name].items():
                if not (timing.cut_short or rounds.agree(timing, fast[index])):
                    agreed = False
                    print(f"Round {index} differs: {timing} but {fast[index]}", file=sys.stderr)
        print(rounds.table_row(rate, "fast", list(fast.values())), flush=True)
        whole = rounds.speed_up(slower["reference"], fast, slice(None))
        step_3 = rounds.speed_up(slower["arc-flow"], fast, slice(2, 3))
        strict = rounds.against_a_whole_run(slower["reference"], rate)
        gains.append(f"| {rate} | {whole} | {strict} | {step_3} |")
    print(
        "\n| rate | a round, (a) ÷ (c) | steps 2 and 3 of (a) ÷ a whole run | step 3, (b) ÷ (c) |"
    )
    print("|---|---|---|---|")
    print(*gains, sep="\n")
    return agreed


def scale(folder: Path) -> None:
    print(
        "\n| case | flights | planned | CPU s | ms a flight | worst round, s | peak MB | at limit |"
    )
    print("|---|---|---|---|---|---|---|---|")
    network = large_network(folder)
    cases = {
        "default day (mean of 10)": ({}, 10),
        "day 10 times as long (mean of 3)": ({"hours": 40}, 3),
        "region 10 times as large": (scaling.large_region(folder), 1),
        "corridors, 50 vertiports": (network, 1),
        "1 km, 1 minute, ε = 3": (scaling.fine_grid(folder, 3), 1),
        "1 km, 1 minute, ε = 15": (scaling.fine_grid(folder, 15), 1),
    }
    # A machine's speed drifts, so the cases take turns and each keeps its quickest pass.
    passes = [[scaling.measure(*case) for case in cases.values()] for _ in range(PASSES)]
    quickest = [min(tries, key=lambda one: one.seconds) for tries in zip(*passes, strict=True)]
    once = {
        "corridors, 10 times as long": scaling.measure(network | {"hours": 10 * network["hours"]}),
        "150 flights/h/hub": (overload := scaling.measure({"demand.rate": 150})),
    }
    for name, found in (dict(zip(cases, quickest, strict=True)) | once).items():
        print(
            f"| {name} | {found.flights:,} | {found.planned:,} | {found.seconds:.2f} "
            f"| {1000 * found.per_flight:.1f} | {found.rounds['seconds'].max():.2f} "
            f"| {found.megabytes:.0f} | {found.rounds.filter(status='limit').height} |"
        )
    print("\n| queue in overload | rounds | ms a round | ms a waiting flight |\n|---|---|---|---|")
    by_queue = overload.rounds.group_by(band=pl.col("queue") // 300 * 300).agg(
        pl.len(), pl.col("seconds", "queue").mean()
    )
    for band, count, seconds, queue in by_queue.sort("band").iter_rows():
        times = f"{1000 * seconds:.0f} | {1000 * seconds / queue:.2f}"
        print(f"| {band} to {band + 299} | {count} | {times} |")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=["formulations", "scaling"])
    parser.add_argument("--rates", type=int, nargs="+", default=[36])
    parser.add_argument("--dense-rounds", type=int, default=16, help="sample size for (a)")
    parser.add_argument("--arc-flow-rounds", type=int, default=16, help="sample size for (b)")
    parser.add_argument("--against", metavar="REVISION", help="only compare with a git revision")
    parser.add_argument("--work", nargs="+", default=[], help="with --against: only these rows")
    args = parser.parse_args()
    if args.against:
        revisions.compare(args.against, args.work)
        return 0
    agreed = True
    if args.only != "scaling":
        agreed = compare_formulations(args.rates, args.dense_rounds, args.arc_flow_rounds)
    if args.only != "formulations":
        with tempfile.TemporaryDirectory() as folder:
            scale(Path(folder))
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
