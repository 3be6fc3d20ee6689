"""`faircoplan explain`."""

from argparse import Namespace

from analysis.saved.run import load_run
from analysis.text.story import story
from planning.errors import InputError
from simcore.cli import DONE


def main(args: Namespace) -> int:
    run = load_run(args.folder)
    numbers = sorted(run.flights["flight"])
    if args.flight not in map(str, numbers):
        advice = f"Give a number from {numbers[0]} to {numbers[-1]}" if numbers else "It has none"
        raise InputError(f"{args.folder} has no flight {args.flight!r}. {advice}.")
    print(*story(run, int(args.flight)), sep="\n")
    return DONE
