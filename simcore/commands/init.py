"""`faircoplan init`."""

import shlex
from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from planning.errors import InputError
from simcore.cli import DONE

_TEMPLATES = ("scenario.toml", "study.toml", "vertiports.csv", "flights.csv", "shares.csv")


def main(args: Namespace) -> int:
    folder: Path = args.folder
    contents = {
        folder / name: (files("simcore") / "templates" / name).read_bytes() for name in _TEMPLATES
    }
    missing = [path for path in contents if not path.exists()]
    for path, content in contents.items():
        if path not in missing and (path.is_dir() or path.read_bytes() != content):
            raise InputError(f"{path} already exists, so nothing was written. Give another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        with path.open("xb") as file:
            file.write(contents[path])

    print(f"{folder} now has {', '.join(_TEMPLATES)}. Try them as they are, then edit them:")
    print(f"  faircoplan run {shlex.quote(str(folder / 'scenario.toml'))}")
    print(f"  faircoplan study {shlex.quote(str(folder / 'study.toml'))}")
    return DONE
