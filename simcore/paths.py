"""Where our own files are, and where those are that a scenario names."""

from pathlib import Path

HOME = Path(__file__).resolve().parents[1]
PACKAGES = ("analysis", "demand", "faircoplan", "planning", "simcore")
OUR_FOLDERS = tuple(HOME / name for name in PACKAGES)
VERSION = (HOME / "simcore" / "VERSION").read_text().strip()

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
EDIT_LOG = "-wal"


class FileText(str):
    """Text read from a scenario file. As a path, it is relative to that file's folder."""

    folder: Path


def locate(path: str | Path, source: object) -> Path:
    """Make a path absolute, starting from wherever `source` was written."""
    folder = source.folder if isinstance(source, FileText) else Path()
    return (folder / Path(path).expanduser()).resolve()


def with_companions(path: Path) -> list[Path]:
    """A file, and those beside it that hold a part of its data.

    Those are a shapefile's other parts, or the edits last saved to a GeoPackage that is still open.
    """
    if (log := Path(f"{path}{EDIT_LOG}")).is_file() and log.stat().st_size:
        return [path, log]
    if path.suffix.lower() not in SHAPEFILE_PARTS or not path.is_file():
        return [path]
    beside = (file for file in path.parent.iterdir() if file.stem == path.stem and file != path)
    return [path, *sorted(file for file in beside if file.suffix.lower() in SHAPEFILE_PARTS)]
