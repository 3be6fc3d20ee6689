"""`faircoplan verify`."""

from argparse import Namespace

from analysis.checks.verify import verify
from analysis.saved.files import DamagedResults
from analysis.saved.run import load_run, read_run
from simcore.cli import DONE, FAILED


def main(args: Namespace) -> int:
    try:
        run, problems = load_run(args.folder), []
    except DamagedResults as error:
        run, problems = read_run(args.folder, as_found=True), [str(error)]
    if problems := problems + verify(run):
        print(f"{args.folder} fails verification:", *problems, sep="\n  ")
        return FAILED
    plans = run.paths["flight"].n_unique()
    fleet = f" and {run.passengers.height:,} passengers" if run.has_fleet else ""
    print(
        f"{args.folder} is sound: {plans:,} legal plans, no capacity exceeded, "
        f"and all {run.flights.height:,} requests{fleet} accounted for."
    )
    return DONE
