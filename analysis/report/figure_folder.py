"""Keeping DIR/figures current, without ever losing a file that we did not write."""

import hashlib
from collections.abc import Mapping
from itertools import count
from pathlib import Path

# Checksums of the files that we wrote, in the format of sha256sum.
_LEDGER = ".written-by-faircoplan"


def replace_figures(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """Put these files in place of the last report's. Returns warnings."""
    remove_figures(folder)
    folder.mkdir(exist_ok=True)
    warnings = [
        _move_aside(folder / name)
        for name, content in files.items()
        if (folder / name).exists() and not _holds(folder / name, _checksum(content))
    ]
    # The ledger comes first, so that a report cut short leaves no figure unaccounted for.
    lines = [f"{_checksum(content)}  {name}\n" for name, content in files.items()]
    (folder / _LEDGER).write_text("".join(lines), "utf-8")
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return warnings


def remove_figures(folder: Path) -> None:
    """Delete the figures that a report wrote in this folder, unless they were edited since."""
    ledger = folder / _LEDGER
    if not ledger.is_file():
        return
    lines = ledger.read_text("utf-8", errors="replace").splitlines()
    written = {name: checksum for checksum, _, name in (line.partition("  ") for line in lines)}
    for file in list(folder.iterdir()):
        if file.name in written and _holds(file, written[file.name]):
            file.unlink()
    ledger.unlink()


def _move_aside(file: Path) -> str:
    names = (file.with_stem(f"{file.stem}-kept-{number}") for number in count(1))
    kept = file.rename(next(name for name in names if not name.exists()))
    return f"{file} was not as a report left it, so it is kept as {kept.name}."


def _holds(file: Path, checksum: str) -> bool:
    return file.is_file() and _checksum(file.read_bytes()) == checksum


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
