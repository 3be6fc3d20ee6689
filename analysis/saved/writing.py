"""The one way to write: check the place first, write beside it, and only then rename."""

import io
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from analysis.saved.files import DamagedResults, checksum, read_info


def check_writable(folder: Path) -> None:
    """Raise the `OSError` that writing in this folder would, without making it."""
    with _named(folder):
        nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
        tempfile.TemporaryFile(dir=nearest).close()


def with_manifest(
    tables: Mapping[str, pl.DataFrame], manifest: str, info: Mapping[str, Any]
) -> dict[str, bytes]:
    """The tables' files, and last the manifest that vouches for them."""
    contents = {}
    for name, table in tables.items():
        table.write_parquet(stream := io.BytesIO())
        contents[name] = stream.getvalue()
    info = {
        **info,
        "rows": info.get("rows", {name: table.height for name, table in tables.items()}),
        "checksums": {name: checksum(content) for name, content in contents.items()},
    }
    files = {f"{name}.parquet": content for name, content in contents.items()}
    return files | {manifest: json.dumps(info, indent=2, ensure_ascii=False).encode()}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    with replacing(folder, files):
        pass


@contextmanager
def replacing(folder: Path, files: Mapping[str, bytes]) -> Iterator[None]:
    """The block clears the way once every file is safely on disk. They then move in, in order."""
    staged: dict[Path, Path] = {}
    try:
        for name, content in files.items():
            target = folder / name
            staged[target] = target.with_name(f".{target.name[:50]}.{os.getpid()}.unfinished")
            with _named(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                with staged[target].open("wb") as stream:
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())  # Or a power cut could keep the name and no content.
        yield
        for target, beside in staged.items():
            with _named(target):
                beside.replace(target)
    finally:
        for beside in staged.values():
            with suppress(OSError):
                beside.unlink()


def move_aside(file: Path) -> str:
    """Keep a file that is in the way and that we did not write. Returns a warning."""
    names = (file.with_stem(f"{file.stem}-kept-{number}") for number in count(1))
    kept = file.rename(next(name for name in names if not os.path.lexists(name)))
    return f"{file} is not as faircoplan wrote it, so it is kept as {kept.name}."


def keep_edited(manifest: Path) -> list[str]:
    """Move aside each table that has changed since this manifest was saved. Returns warnings."""
    try:
        saved = read_info(manifest, None, (), "").get("checksums", {})
    except DamagedResults:
        return []
    tables = (file for file in sorted(manifest.parent.glob("*.parquet")) if file.stem in saved)
    return [move_aside(file) for file in tables if checksum(file.read_bytes()) != saved[file.stem]]


@contextmanager
def _named(place: Path) -> Iterator[None]:
    """An error should name what the user asked for, and a full disk's names nothing."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(place)) from None
