"""`faircoplan report`."""

from argparse import Namespace
from functools import partial

from analysis.report.writing import write_report
from analysis.text.terminal import aligned
from simcore.cli import DONE
from simcore.commands.console import warn
from simcore.inputs.backdrop import read_backdrop


def main(args: Namespace) -> int:
    backdrop_for = partial(read_backdrop, args.backdrop) if args.backdrop else None
    written = write_report(args.folder, formats=args.format, backdrop_for=backdrop_for)
    warn(written.warnings)
    figures = f"{args.folder / 'figures'} ({len(written.figures)} files)"
    print(aligned([("Report", str(written.page)), ("Figures", figures)]))
    return DONE
