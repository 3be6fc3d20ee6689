"""`faircoplan report`."""

from argparse import Namespace

from analysis.report.writing import write_report
from simcore.cli import DONE
from simcore.commands.console import print_pairs, warn


def main(args: Namespace) -> int:
    written = write_report(args.folder, formats=args.format)
    warn(written.warnings)
    figures = f"{args.folder / 'figures'} ({len(written.figures)} files)"
    print_pairs([("Report", str(written.page)), ("Figures", figures)])
    return DONE
