"""`faircoplan capacity`."""

from argparse import Namespace

from analysis.studies.capacity_overview import capacity_overview
from analysis.text.terminal import to_text
from simcore.capacity.search import search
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
    # The search gives the warnings, since to set its key may settle some.
    announce_day(args.scenario, day, [*file.uncertain.notes, *sampler.notes], [])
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
            tell=tell,
        )

    print(f"\n{to_text(capacity_overview(capacity))}")
    return FAILED if capacity.estimate is None else DONE
