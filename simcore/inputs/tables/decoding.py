"""From a file's bytes to its text: unpacking it, and telling its encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import re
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
UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
# A zip file with one of these is a workbook or a map, whose reader opens it.
_READ_WHOLE = re.compile(r"\[Content_Types\]\.xml|mimetype|.*\.(kml|shp|gpkg)", re.IGNORECASE)
# UTF-32's marks start with UTF-16's, so they come first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What spreadsheets save around the world. Offered every code page, a detector picks exotic ones.
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1257)), "cp932", "cp949", "gb18030", "cp950"]


def unpacked(source: Source) -> bytes:
    """The bytes of the file, or of the one that it holds."""
    data = source.read_bytes()
    try:
        for mark, opener in _OPENERS.items():
            if data.startswith(mark):
                return source.within_limit(opener(io.BytesIO(data)))
        if data.startswith(ZIP_MARK) and zipfile.is_zipfile(io.BytesIO(data)):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if not any(map(_READ_WHOLE.fullmatch, archive.namelist())):
                return source.within_limit(archive.open(_only_member(source, archive)))
    except UNPACKING_ERRORS as why:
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


def decode(data: bytes, source: Source) -> str:
    """The text, with every line ending as a line feed."""
    encoding = _marked_encoding(data) or source.keys.encoding
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _is_damaged_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise source.error(
                f"line {line} is not valid {encoding or 'utf-8'}. To mend it, {_remedy(source)}."
            ) from None
        text = _decode_code_page(data, source)
    if "\0" in text:
        raise source.error("holds bytes that are not text. Save it as CSV or xlsx.")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero.
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None


def _is_damaged_utf8(data: bytes) -> bool:
    """Other encodings form valid UTF-8 sequences only by chance, and so seldom."""
    beyond_ascii = re.findall(r"[^\x00-\x7f]", data.decode("utf-8", errors="replace"))
    return beyond_ascii.count("\ufffd") <= len(beyond_ascii) / 3


def _decode_code_page(data: bytes, source: Source) -> str:
    encoding = _likely_code_page(data)
    remedy = _remedy(source)
    if encoding is None:
        raise source.error(f"is in an unknown encoding. To mend it, {remedy}.")
    text = data.decode(encoding, errors="replace")
    sample = next((word for word in re.split(r'[,;"\t\r\n]', text) if not word.isascii()), "")
    source.warn_of_guess(
        f"not UTF-8, so read as {encoding}. If {sample[:40]!r} looks wrong, {remedy}."
    )
    return text


def _remedy(source: Source) -> str:
    key = f', or set {source.section}.encoding to its own, such as "cp1250" or "gbk"'
    return "save the file as UTF-8" + (key if source.has_table_keys else "")


def _likely_code_page(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # Numbers and separators tell the detector nothing, and drown the few words that do.
    words = [word for word in re.split(rb'[,;"\t\r\n]', data[:1_000_000]) if not word.isascii()]
    sample = b" ".join(dict.fromkeys(words)) or data
    # Accents scattered through Latin words fit many code pages. The Western one is commonest.
    scattered = not re.search(rb"[\x80-\xff]{3}", sample)
    if scattered and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else None
