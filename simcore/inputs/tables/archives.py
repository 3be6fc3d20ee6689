"""Compressed files, known by their first bytes."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from simcore.inputs.messages import some
from simcore.inputs.tables.source import Source

ZIP_MARK = b"PK\x03\x04"

_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


def unpacked(source: Source) -> bytes:
    """The bytes of the file, or of the one that it holds."""
    data = source.read_bytes()
    try:
        for mark, opener in _OPENERS.items():
            if data.startswith(mark):
                return source.within_limit(opener(io.BytesIO(data)))
        if data.startswith(ZIP_MARK) and zipfile.is_zipfile(io.BytesIO(data)):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if not _WORKBOOK_PARTS & set(archive.namelist()):
                return source.within_limit(archive.open(_only_member(source, archive)))
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as why:
        raise source.error(f"cannot be unpacked ({why}). Get a whole copy, or unpack it.") from None
    if data.startswith((b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a")):
        raise source.error("is compressed in a way that is not read. Unpack it, or use gzip.")
    return data


def _only_member(source: Source, archive: zipfile.ZipFile) -> str:
    # macOS adds hidden files to what it packs.
    names = [name for name in archive.namelist() if name.rpartition("/")[2][:1] not in ("", ".")]
    if len(names) != 1:
        raise source.error(f"holds {some(names) or 'nothing'}. Unpack it, and give one file.")
    return names[0]
