"""The `faircoplan` command. Each subcommand's module is imported only when it runs."""

import argparse
import errno
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from simcore.paths import VERSION

DONE, FAILED, BAD_INPUT = 0, 1, 2


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        if argv is None:  # The process is ours alone.
            _prepare_process(args.command)
        status = _dispatch(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # The reader, such as `head`, has left. Python must not flush again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except KeyboardInterrupt:
        return _fail("interrupted before the work was complete.", FAILED)


def _prepare_process(command: str) -> None:
    # The work is many small steps, which BLAS threads only slow down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A console script, unlike `python`, does not look in the current folder by itself.
    sys.path.append(str(Path.cwd()))
    # Imports make a great many lasting objects, and searching them for garbage slows start-up.
    gc.disable()
    import_module(f"simcore.commands.{command}")
    gc.freeze()
    gc.set_threshold(20_000)  # A day makes many objects, and few cycles among them.
    gc.enable()


def _dispatch(args: argparse.Namespace) -> int:
    from analysis.saved.files import DamagedResults, ResultsError
    from planning.errors import InputError, PlanningError

    try:
        status: int = import_module(f"simcore.commands.{args.command}").main(args)
    except (DamagedResults, PlanningError) as error:
        return _fail(str(error), FAILED)
    except (InputError, ResultsError) as error:
        return _fail(str(error), BAD_INPUT)
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            what = f"{error.filename or 'The output'} could not be written: {error.strerror}"
            return _fail(f"{what}. Free some space, and give the same command again.", FAILED)
        if error.filename is None:
            return _fail(f"{error}.", FAILED)
        return _fail(
            f"{error.filename}: {error.strerror}. Check the path and its rights.", BAD_INPUT
        )
    return status


def _fail(message: str, status: int) -> int:
    print(f"faircoplan: {message}", file=sys.stderr)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="faircoplan",
        description="Simulate negotiated, fair flight planning for Urban Air Mobility.",
        epilog="Exit status: 0 done, 1 a check failed or the work is incomplete, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"faircoplan {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    run = command("run", "Simulate one day.")
    _add_scenario(run)
    run.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder in runs/out")
    run.add_argument("--overwrite", action="store_true", help="replace other results in DIR")
    run.add_argument("--trace", action="store_true", help="also save every offer and dwell")

    verify = command("verify", "Re-check a saved run without the planner's code.")
    verify.add_argument("folder", type=Path, metavar="DIR")

    study = command("study", "Sweep scenario keys over many days. Run it again to resume.")
    study.add_argument("study", metavar="STUDY.toml", help="a study file, or 'paper'")
    _add_overrides(study)
    study.add_argument("--out", type=Path, metavar="DIR", help="default: runs/out/STUDY")
    _add_workers(study)

    league = command("league", "Score planners on a fixed suite of layouts and demands.")
    league.add_argument(
        "planners",
        nargs="*",
        metavar="PLANNER",
        help="more to score beside ours, as in mine.py:Name",
    )
    _add_overrides(league)
    league.add_argument("--out", type=Path, metavar="DIR", help="default: runs/out/league")
    _add_workers(league)

    capacity = command("capacity", "Find the demand, or any key's value, that just meets a target.")
    _add_scenario(capacity)
    capacity.add_argument(
        "--vary", metavar="KEY", help="the key to search, up or down (default: the demand)"
    )
    capacity.add_argument(
        "--target",
        metavar="TARGET",
        help='for the mean across days, as in "mean_tdc_total <= 1" (default: the service level)',
    )
    capacity.add_argument(
        "--service-level",
        type=float,
        metavar="SHARE",
        help="share of requests to be planned at first try (default: 0.95)",
    )
    capacity.add_argument(
        "--replications",
        type=int,
        default=6,
        metavar="N",
        help="days at each value near the answer (default: %(default)s)",
    )
    _add_workers(capacity)

    report = command("report", "Write DIR/report.html and DIR/figures for a run or a study.")
    report.add_argument("folder", type=Path, metavar="DIR")
    report.add_argument(
        "--format",
        action="append",
        default=[],
        choices=["png", "pdf", "svg"],
        help="also write the figures in this format (may be repeated)",
    )
    report.add_argument(
        "--backdrop", type=Path, metavar="FILE", help="a map file to draw under every map"
    )

    explain = command("explain", "Tell one flight's story: what it asked, and what held it up.")
    explain.add_argument("folder", type=Path, metavar="DIR")
    explain.add_argument(
        "flight", metavar="FLIGHT", help="its number in the run's flights table, or a party's"
    )

    export = command("export", "Write a run's flights, or a study's results, for other tools.")
    export.add_argument("folder", type=Path, metavar="DIR")
    export.add_argument(
        "--format",
        required=True,
        choices=["csv", "geojson", "bluesky", "passengers", "latex"],
        help="a study has csv and latex, and a run has all but latex",
    )
    export.add_argument("--out", type=Path, metavar="PATH", help="default: standard output")
    export.add_argument("--overwrite", action="store_true", help="replace what is at PATH")

    init = command("init", "Write a commented scenario and study to edit.")
    init.add_argument("folder", type=Path, nargs="?", default=Path(), metavar="DIR")
    return parser


def _add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", type=Path, nargs="?", metavar="SCENARIO.toml", help="default: the paper's"
    )
    _add_overrides(parser)


def _add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="set a dotted key, as in demand.rate=50 (may be repeated)",
    )


def _add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="worker processes (default: all cores)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
