"""`faircoplan explain`."""

from argparse import Namespace

import polars as pl

from analysis.saved.run import load_run
from analysis.text.fleet_story import FleetStory
from analysis.text.story import story
from planning.errors import InputError
from simcore.cli import DONE


def main(args: Namespace) -> int:
    run = load_run(args.folder)
    numbers = sorted(run.flights["flight"])
    if args.flight in map(str, numbers):
        print(*story(run, int(args.flight)), sep="\n")
        return DONE
    # A fleet's flight has its first party's number, so the numbers of the others go unused.
    for kind in ("party", "passenger"):
        if (found := run.passengers.filter(pl.col(kind).cast(pl.String) == args.flight)).height:
            party, flight = found["party", "flight"].row(0)
            print(f"There is no flight {args.flight}, but there is a {kind} of that number.")
            print(*FleetStory(run).party(party), sep="\n")
            if flight is not None:
                print("", *story(run, flight), sep="\n")
            return DONE
    numbers = sorted({*numbers, *run.passengers["party"]})
    advice = f"Give a number from {numbers[0]} to {numbers[-1]}" if numbers else "It has none"
    raise InputError(f"{args.folder} has no flight {args.flight!r}. {advice}.")
