"""`faircoplan export`."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from analysis.export.bluesky import TOP_SPEED_KMH, to_bluesky, too_fast
from analysis.export.geojson import to_geojson
from analysis.export.spreadsheet import passengers_to_csv, to_csv
from analysis.saved.run import Run, load_run
from analysis.saved.writing import check_writable, write_files
from analysis.tables.copies import COPY, with_copies_marked
from planning.errors import InputError
from simcore.cli import DONE
from simcore.commands.console import warn

_FORMATS = {
    "csv": to_csv,
    "geojson": to_geojson,
    "bluesky": to_bluesky,
    "passengers": passengers_to_csv,
}
_NOT_FLOWN = ("cancelled", "unplanned", "rejected")


def main(args: Namespace) -> int:
    run = load_run(args.folder)
    _write(args.out, lambda: _FORMATS[args.format](run).encode(), overwrite=args.overwrite)
    if args.format == "bluesky":
        warn(_bluesky_warnings(run, args.out))
    if args.format == "passengers":
        print(f"Wrote {run.passengers.height:,} passengers to {args.out}.")
    else:
        print(_summary(run, args.out, has_every_request=args.format == "csv"))
    return DONE


def _summary(run: Run, path: Path, *, has_every_request: bool) -> str:
    counts, requests = Counter(with_copies_marked(run)["status"]), run.flights.height
    written = requests if has_every_request else counts["planned"] + counts["diverted"]
    text = f"Wrote {written:,} of {requests:,} flights to {path}."
    if counts["diverted"]:
        text += f" Diverted, and ending where they landed: {counts['diverted']:,}."
    if written < requests:
        grounded = (f"{counts[each]:,} {each}" for each in _NOT_FLOWN if counts[each])
        copies = (
            [f"{counts[COPY]:,} cop{'y' if counts[COPY] == 1 else 'ies'}"] if counts[COPY] else []
        )
        text += f" The others did not fly: {', '.join([*grounded, *copies])}."
    elif counts[COPY]:
        text += f" Copies, which did not fly and have the status {COPY}: {counts[COPY]:,}."
    if run.has_fleet:
        empties = run.empty_flights["flight" if has_every_request else "departure"].count()
        text += f" Empty flights written: {empties:,}. For who flew, use --format passengers."
    return text


def _write(path: Path, make: Callable[[], bytes], *, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out the name of a file.")
    if path.exists() and not path.is_file():  # a pipe or a device, which cannot be replaced
        path.write_bytes(make())
        return
    check_writable(path.parent)
    content = make()
    if path.is_file() and not overwrite and path.read_bytes() != content:
        raise InputError(f"{path} already exists. Give another path, or add --overwrite.")
    write_files(path.parent, {path.name: content})


def _bluesky_warnings(run: Run, path: Path) -> list[str]:
    warnings = []
    if path.suffix != ".scn":
        warnings.append(f"BlueSky opens only files that end in .scn. Rename {path}.")
    if count := too_fast(run):
        warnings.append(
            f"{count:,} flights need over {TOP_SPEED_KMH} km/h on some leg, so BlueSky's "
            "helicopter will fall behind. Run with a lower cruise_kmh."
        )
    return warnings
