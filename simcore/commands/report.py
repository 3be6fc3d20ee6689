"""`faircoplan report`."""

from argparse import Namespace

from analysis.report.writing import write_report
from analysis.text.terminal import aligned
from simcore.cli import DONE
from simcore.commands.console import warn


def main(args: Namespace) -> int:
    written = write_report(args.folder, formats=args.format)
    warn(written.warnings)
    figures = f"{args.folder / 'figures'} ({len(written.figures)} files)"
    print(aligned([("Report", str(written.page)), ("Figures", figures)]))
    return DONE
