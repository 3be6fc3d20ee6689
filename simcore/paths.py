"""Paths that start from the file in which they were written."""

from pathlib import Path


class FileText(str):
    """Text read from a scenario file. As a path, it is relative to that file's folder."""

    folder: Path


def locate(path: str | Path, source: object) -> Path:
    """Make a path absolute, starting from wherever `source` was written."""
    folder = source.folder if isinstance(source, FileText) else Path()
    return (folder / Path(path).expanduser()).resolve()
