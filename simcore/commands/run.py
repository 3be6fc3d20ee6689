"""`faircoplan run`."""

import sys
from argparse import Namespace

from analysis.text.run import cautions, headline
from simcore.cli import DONE
from simcore.commands.console import print_pairs, print_where, progress_bar, warn
from simcore.day.provenance import identity
from simcore.day.saving import check_folder, save_run, unused_folder
from simcore.day.setup import Day
from simcore.day.simulation import run_day
from simcore.scenario.loading import STUDY_TABLES, load_scenario, parse_assignments, read_toml


def main(args: Namespace) -> int:
    day = Day(load_scenario(args.scenario, parse_assignments(args.set)))
    if args.out:
        check_folder(args.out, identity(day, trace=args.trace), overwrite=args.overwrite)
        args.out.mkdir(parents=True, exist_ok=True)
    demand = day.draw_demand()

    if args.scenario and read_toml(args.scenario).keys() & STUDY_TABLES:
        print(f"{args.scenario} is a study. Running one day of it, unswept.", file=sys.stderr)
    print(f"Solver: {day.solver.description}", *day.inputs.notes, sep="\n", flush=True)
    warn([*day.warnings, *demand.warnings])
    with progress_bar("Requests") as progress:
        run = run_day(day, demand, trace=args.trace, progress=progress)
    folder = args.out or unused_folder(args.scenario.stem if args.scenario else "default")
    save_run(run, folder, overwrite=args.overwrite)

    print()
    print_pairs(headline(run))
    for caution in cautions(run):
        print(f"\n{caution}")
    print_where(folder)
    return DONE
