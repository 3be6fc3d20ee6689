"""`faircoplan init`."""

import os
import shlex
from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from analysis.saved.writing import write_files
from planning.errors import InputError
from simcore.cli import DONE

_TEMPLATES = ("scenario.toml", "study.toml", "vertiports.csv", "flights.csv", "shares.csv")


def main(args: Namespace) -> int:
    folder: Path = args.folder
    missing = {}
    for name in _TEMPLATES:
        path, content = folder / name, (files("simcore") / "templates" / name).read_bytes()
        if not os.path.lexists(path):
            missing[name] = content
        elif not path.is_file() or path.read_bytes() != content:
            raise InputError(f"{path} already exists, so nothing was written. Give another folder.")
    write_files(folder, missing)

    print(f"{folder} now has {', '.join(_TEMPLATES)}. Try them as they are, then edit them:")
    print(f"  faircoplan run {shlex.quote(str(folder / 'scenario.toml'))}")
    print(f"  faircoplan study {shlex.quote(str(folder / 'study.toml'))}")
    return DONE
