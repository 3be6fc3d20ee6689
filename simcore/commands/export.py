"""`faircoplan export`."""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from analysis.export.bluesky import TOP_SPEED_KMH, to_bluesky, too_fast
from analysis.export.estimates import beyond_pdflatex, estimates_to_csv, estimates_to_latex
from analysis.export.geojson import to_geojson
from analysis.export.spreadsheet import passengers_to_csv, to_csv
from analysis.saved.run import Run, load_run
from analysis.saved.study import Study, load_study
from analysis.saved.writing import check_writable, write_files
from analysis.tables.copies import COPY, with_copies_marked
from planning.errors import InputError
from simcore.cli import DONE
from simcore.commands.console import tell, warn

_FORMATS = {
    "csv": to_csv,
    "geojson": to_geojson,
    "bluesky": to_bluesky,
    "passengers": passengers_to_csv,
}
_STUDY_FORMATS = {"csv": estimates_to_csv, "latex": estimates_to_latex}
_NOT_FLOWN = ("cancelled", "unplanned", "rejected")
_NO_FILE = "standard output"


def main(args: Namespace) -> int:
    if not args.folder.exists():
        raise InputError(f"{args.folder} does not exist. Give the folder of a run or a study.")
    is_study = (args.folder / "study.json").is_file() and not (args.folder / "run.json").is_file()
    results = load_study(args.folder) if is_study else load_run(args.folder)
    kind, formats = ("study", _STUDY_FORMATS) if is_study else ("run", _FORMATS)
    if args.format not in formats:
        raise InputError(
            f"{args.folder} holds a {kind}, which has no {args.format} export. "
            f"Give --format {' or '.join(formats)}."
        )
    done = _of_study(results, args) if isinstance(results, Study) else _of_run(results, args)
    (print if args.out else tell)(done)
    return DONE


def _of_study(study: Study, args: Namespace) -> str:
    text = _STUDY_FORMATS[args.format](study)
    _write(args.out, text.encode, overwrite=args.overwrite)
    warn(study.cautions)
    if args.format == "latex" and (letters := beyond_pdflatex(text)):
        remedy = "Use XeLaTeX or LuaLaTeX, with a font that has them."
        warn([f"pdfLaTeX may not know the letters {' '.join(letters[:8])}. {remedy}"])
    tables = "summary and differences" if study.differences.height else "summary"
    return f"Wrote the {tables} to {args.out or _NO_FILE}."


def _of_run(run: Run, args: Namespace) -> str:
    _write(args.out, lambda: _FORMATS[args.format](run).encode(), overwrite=args.overwrite)
    if args.format == "bluesky":
        warn(_bluesky_warnings(run, args.out))
    if args.format == "passengers":
        return f"Wrote {run.passengers.height:,} passengers to {args.out or _NO_FILE}."
    return _summary(run, args.out or _NO_FILE, has_every_request=args.format == "csv")


def _summary(run: Run, path: Path | str, *, has_every_request: bool) -> str:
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


def _write(path: Path | None, make: Callable[[], bytes], *, overwrite: bool) -> None:
    if path is None:
        sys.stdout.buffer.write(make())
        return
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


def _bluesky_warnings(run: Run, path: Path | None) -> list[str]:
    warnings = []
    if path and path.suffix != ".scn":
        warnings.append(f"BlueSky opens only files that end in .scn. Rename {path}.")
    if count := too_fast(run):
        warnings.append(
            f"{count:,} flights need over {TOP_SPEED_KMH} km/h on some leg, so BlueSky's "
            "helicopter will fall behind. Run with a lower cruise_kmh."
        )
    return warnings
