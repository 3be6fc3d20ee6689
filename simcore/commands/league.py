"""`faircoplan league`: the study runs/league/league.toml, with more planners in its sweep."""

from argparse import Namespace

from simcore.commands.study import conduct
from simcore.scenario.loading import parse_assignments, read_toml
from simcore.study.design.study_file import locate_study


def main(args: Namespace) -> int:
    path = locate_study("league")
    planners = dict.fromkeys([*read_toml(path)["sweep"]["planner.method"], *args.planners])
    return conduct(
        path, {"sweep.planner.method": list(planners), **parse_assignments(args.set)}, args
    )
