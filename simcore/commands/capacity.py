"""`faircoplan capacity`."""

from argparse import Namespace

from analysis.studies.capacity_overview import capacity_overview
from analysis.text.terminal import to_text
from simcore.capacity.search import search
from simcore.capacity.searched_key import DEMAND_KEYS
from simcore.cli import DONE, FAILED
from simcore.commands.console import progress_bar, tell
from simcore.commands.opening import announce_day
from simcore.day.problem import Problem
from simcore.day.simulation import Simulation
from simcore.scenario.loading import parse_assignments
from simcore.scenario_file import ScenarioFile
from simcore.study.design.settings import MEASURING_KEYS


def main(args: Namespace) -> int:
    keys = parse_assignments(args.set)
    study_keys = {key: keys.pop(key) for key in MEASURING_KEYS if key in keys}
    file = ScenarioFile.read(args.scenario, keys)
    sampler = file.sampler()
    day = Simulation.of(Problem.of(sampler.typical))
    # To set any other key may settle some warnings, so then only the search gives them.
    early = list(day.warnings) if args.vary in (None, *DEMAND_KEYS) else []
    announce_day(args.scenario, day, [*file.uncertain.notes, *sampler.notes], early)

    def tell_if_new(line: str) -> None:
        if line.removeprefix("Warning: ") not in early:
            tell(line)

    with progress_bar("Days") as progress:
        capacity = search(
            file,
            args.vary,
            args.target,
            args.service_level,
            args.replications,
            study_keys,
            jobs=args.jobs,
            scheduler=args.scheduler,
            progress=progress,
            tell=tell_if_new,
        )

    print(f"\n{to_text(capacity_overview(capacity))}")
    return FAILED if capacity.estimate is None else DONE
