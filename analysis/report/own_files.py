"""Keeping report.html and figures/ current, without ever losing a file that we did not write."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from analysis.saved.files import checksum
from analysis.saved.writing import move_aside, replacing

PAGE, FIGURES = "report.html", "figures"

# In each of the two folders, checksums of the files that we wrote, in the format of sha256sum.
_LEDGER = ".written-by-faircoplan"
# Version 0.1 kept no ledger of its page.
_OLD_PAGE = re.compile(r"\s*<!doctype html>.{0,900}· faircoplan \w+</title>.*</html>\s*", re.DOTALL)


def replace_report(folder: Path, page: bytes, figures: Mapping[str, bytes]) -> list[str]:
    """Put these files in place of the last report's. Returns warnings."""
    new = {f"{FIGURES}/{name}": content for name, content in figures.items()} | {PAGE: page}
    ledgers = {_LEDGER: _ledger({PAGE: page}), f"{FIGURES}/{_LEDGER}": _ledger(figures)}
    # The ledgers come first, so that a report cut short leaves no file unaccounted for.
    with replacing(folder, ledgers | new):
        remove_report(folder)
        return [
            move_aside(folder / name)
            for name, content in new.items()
            if os.path.lexists(folder / name) and not _holds(folder / name, checksum(content))
        ]


def remove_report(folder: Path) -> None:
    """Delete the files that a report wrote, unless they were edited since."""
    page = folder / PAGE
    predates_ledger = page.is_file() and not (folder / _LEDGER).exists()
    if predates_ledger and _OLD_PAGE.fullmatch(page.read_text("utf-8", errors="replace")):
        page.unlink()
    for ledger in filter(Path.is_file, (folder / _LEDGER, folder / FIGURES / _LEDGER)):
        lines = ledger.read_text("utf-8", errors="replace").splitlines()
        written = {name: then for then, _, name in (line.partition("  ") for line in lines)}
        for file in list(ledger.parent.iterdir()):
            if file.name in written and _holds(file, written[file.name]):
                file.unlink()


def _ledger(files: Mapping[str, bytes]) -> bytes:
    return "".join(f"{checksum(content)}  {name}\n" for name, content in files.items()).encode()


def _holds(file: Path, wanted: str) -> bool:
    return file.is_file() and checksum(file.read_bytes()) == wanted
