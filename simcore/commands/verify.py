"""`faircoplan verify`."""

from argparse import Namespace

from analysis.checks.verify import verify
from analysis.saved.run import load_run
from simcore.cli import DONE, FAILED


def main(args: Namespace) -> int:
    run = load_run(args.folder)
    if problems := verify(run):
        print(f"{args.folder} fails verification:", *problems, sep="\n  ")
        return FAILED
    plans = run.paths["flight"].n_unique()
    print(
        f"{args.folder} is sound: {plans:,} legal plans, no capacity exceeded, "
        f"and all {run.flights.height:,} requests accounted for."
    )
    return DONE
