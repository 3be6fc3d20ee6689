"""`faircoplan capacity`."""

from argparse import Namespace

from analysis.studies.capacity_overview import capacity_overview
from analysis.text.terminal import to_text
from simcore.capacity.search import find_capacity
from simcore.cli import DONE, FAILED
from simcore.commands.console import progress_bar, tell
from simcore.commands.opening import announce_day, own_measures
from simcore.day.setup import Day
from simcore.scenario.loading import load_scenario, parse_assignments


def main(args: Namespace) -> int:
    day = Day(load_scenario(args.scenario, parse_assignments(args.set)))
    announce_day(args.scenario, day)
    with progress_bar("Days") as progress:
        capacity = find_capacity(
            day.scenario,
            service_level=args.service_level,
            replications=args.replications,
            jobs=args.jobs,
            scheduler=args.scheduler,
            progress=progress,
            tell=tell,
            measures=list(own_measures(args.scenario).values()),
        )

    print(f"\n{to_text(capacity_overview(capacity))}")
    return FAILED if capacity.estimate is None else DONE
