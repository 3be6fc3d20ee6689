"""`faircoplan run`."""

import warnings
from argparse import Namespace

import polars as pl

from analysis.text.layout import MISSING
from analysis.text.run import run_overview
from analysis.text.terminal import to_text
from simcore.cli import DONE
from simcore.commands.console import print_where, progress_bar, warn
from simcore.commands.opening import announce_day, own_measures
from simcore.day.problem import Problem
from simcore.day.saving import DEFAULT_PARENT, check_folder, check_place, save_run, unused_folder
from simcore.day.simulation import Simulation
from simcore.scenario.loading import parse_assignments
from simcore.scenario_file import ScenarioFile
from simcore.study.design.sweep import toml_text
from simcore.study.measures import load_measures, measured


def main(args: Namespace) -> int:
    file = ScenarioFile.read(args.scenario, parse_assignments(args.set))
    sampler = file.sampler()
    replication = sampler.typical.replication
    day = Simulation.of(Problem.of(sampler.scenario(replication)), trace=args.trace)
    measures = load_measures(own_measures(args.scenario))
    if args.out:
        check_folder(args.out, day.identity, overwrite=args.overwrite)
    else:
        check_place(DEFAULT_PARENT)
    drawn = [
        f"Replication {replication} drew {key} = {toml_text(value)}"
        for key, value in sampler.draw(replication).items()
    ]
    notes = [*file.uncertain.notes, *sampler.notes, *drawn]
    announce_day(args.scenario, day, notes, [*day.warnings, *file.warm_up_warnings])
    warn(day.demand.warnings)
    day.world.recorder.tell = lambda warning: warn([warning])
    with progress_bar("Requests") as progress:
        run = day.finish(progress)

    # The summary comes first, so that a full disk does not cost it too.
    print(f"\n{to_text(run_overview(run))}")
    folder = args.out or unused_folder(args.scenario.stem if args.scenario else "default")
    with warnings.catch_warnings(record=True, action="always") as moved:
        save_run(run, folder, overwrite=args.overwrite)
    warn(str(warning.message) for warning in moved if warning.category is UserWarning)
    for name, value in pl.select(measured(run, measures)).to_dict().items():
        print(f"{name}: {MISSING if value[0] is None else f'{value[0]:g}'}")
    print_where(folder)
    return DONE
