"""`faircoplan capacity`."""

from argparse import Namespace

from analysis.text.capacity import capacity_cautions, capacity_headline, capacity_tables
from simcore.capacity.search import find_capacity
from simcore.cli import DONE, FAILED
from simcore.commands.console import print_pairs, progress_bar, warn
from simcore.commands.tables import print_table, tell
from simcore.day.setup import Day
from simcore.scenario.loading import STUDY_TABLES, load_scenario, parse_assignments, read_toml


def main(args: Namespace) -> int:
    day = Day(load_scenario(args.scenario, parse_assignments(args.set)))
    if args.scenario and read_toml(args.scenario).keys() & STUDY_TABLES:
        tell(f"{args.scenario} is a study. Using its scenario, unswept.")
    warn(day.warnings)
    with progress_bar("Days") as progress:
        capacity = find_capacity(
            day.scenario,
            service_level=args.service_level,
            replications=args.replications,
            jobs=args.jobs,
            scheduler=args.scheduler,
            progress=progress,
            tell=tell,
        )

    solvers = "; ".join(capacity.days["solver"].unique().sort())
    print(f"Solver: {solvers}", *day.inputs.notes, "", sep="\n")
    print_pairs(capacity_headline(capacity))
    for table in capacity_tables(capacity):
        print_table(table)
    for caution in capacity_cautions(capacity):
        print(f"\n{caution}")
    return FAILED if capacity.estimate is None else DONE
