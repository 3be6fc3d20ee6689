"""`faircoplan study`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis.text.study import study_overview
from analysis.text.terminal import to_text
from simcore.cli import DONE, FAILED
from simcore.commands.console import print_where, progress_bar, tell, warn
from simcore.commands.opening import announce
from simcore.day.saving import DEFAULT_PARENT
from simcore.scenario.loading import parse_assignments
from simcore.study.design.points import Design
from simcore.study.design.study_file import locate_study, read_study
from simcore.study.runner import StudyRun, failure_report
from simcore.study.workers.start import check_workers


def main(args: Namespace) -> int:
    return conduct(locate_study(args.study), parse_assignments(args.set), args)


def conduct(path: Path, overrides: dict[str, Any], args: Namespace) -> int:
    check_workers(args.jobs, args.scheduler)
    design = Design(read_study(path, overrides))
    folder = args.out or DEFAULT_PARENT / path.stem
    announce(path, design.notes, design.warnings)
    try:
        with progress_bar("Days") as progress:
            run = StudyRun(design, folder, progress=progress, tell=tell)
            study = run.run(args.jobs, args.scheduler)
    except KeyboardInterrupt:
        tell(f"Interrupted. The finished days are in {folder}. Run the same command to resume.")
        return FAILED

    warn(warning for warning in study.info["warnings"] if warning not in design.warnings)
    print(f"Solver: {study.info['solver']}\n\n{to_text(study_overview(study))}")
    print_where(folder)
    if not study.complete:
        tell(failure_report(study))
    return DONE if study.complete else FAILED
