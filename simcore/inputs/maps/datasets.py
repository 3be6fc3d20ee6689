"""The copy of a GIS file that GDAL is allowed to see.

GDAL picks a driver by a file's first bytes, and some drivers follow links onto the network. So it
gets a copy, under a name of ours, that only the intended driver can take for its own.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from simcore.inputs.messages import counted
from simcore.inputs.tables.decoding import UNPACKING_ERRORS, ZIP_MARK
from simcore.inputs.tables.formats import xml_root
from simcore.inputs.tables.source import Source
from simcore.paths import EDIT_LOG, SHAPEFILE_PARTS, with_companions

_SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_SQLITE_MARK = b"SQLite format 3\x00"
_XML_HEADERS = {
    "kml": {
        "xmlns": "http://www.opengis.net/kml/2.2",
        "xmlns:gx": "http://www.google.com/kml/ext/2.2",
    },
    "gpx": {"xmlns": "http://www.topografix.com/GPX/1/1", "version": "1.1"},
}
_LINKS = {"NetworkLink", "NetworkLinkControl", "Link", "Url", "link", "href", "styleUrl"}
# GDAL would give the outline of a picture as a polygon.
_PICTURES = {"GroundOverlay", "PhotoOverlay", "ScreenOverlay"}
_TIMES = ("TimeSpan", "TimeStamp")
_LOG_PART = f".gpkg{EDIT_LOG}"
# More than any driver reads to decide whether a file is its own.
_BLANK_HEADER = " " * 2**16


@dataclass(frozen=True)
class Dataset:
    """`parts` holds each file's bytes by its suffix. GDAL opens the first.

    A KML file's layers get names of ours, for which `folders` has each one's and its parents'.
    """

    format: str
    name: str
    parts: dict[str, bytes]
    folders: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def write(self, folder: Path) -> Path:
        for suffix, data in self.parts.items():
            (folder / f"map{suffix}").write_bytes(data)
        return folder / f"map{next(iter(self.parts))}"


def datasets_in(source: Source, data: bytes) -> list[Dataset]:
    """Empty unless the bytes are a GIS file that we read, or a zip file of some."""
    if not isinstance(source.path, Path):
        return []
    name = source.path.stem
    try:
        if data.startswith(ZIP_MARK) and zipfile.is_zipfile(io.BytesIO(data)):
            return _in_archive(source, zipfile.ZipFile(io.BytesIO(data)))
        if data.startswith(_SHAPEFILE_MARK):
            files = with_companions(source.path)
            parts = {file.suffix.lower(): source.within_limit(file.open("rb")) for file in files}
            return [_shapefile(source, name, parts)]
        if data.startswith(_SQLITE_MARK):
            parts = {".gpkg": data}
            for log in with_companions(source.path)[1:]:
                parts[_LOG_PART] = source.within_limit(log.open("rb"))
            return _geopackage(name, parts)
    except UNPACKING_ERRORS as why:
        raise source.error(f"has a part that cannot be read ({why}). Get a whole copy.") from None
    if xml_root(data) in _XML_HEADERS:
        return [_xml(source, name, data)]
    return []


def _in_archive(source: Source, archive: zipfile.ZipFile) -> list[Dataset]:
    members: dict[PurePosixPath, dict[str, bytes]] = {}
    for member in archive.namelist():
        path = PurePosixPath(member)
        suffix = path.suffix.lower()
        if suffix in (".kml", ".gpkg", _LOG_PART, *SHAPEFILE_PARTS) and path.name[:1] != ".":
            data = source.within_limit(archive.open(member))
            members.setdefault(path.with_suffix(""), {})[suffix] = data
    found = []
    for path, parts in members.items():
        if ".kml" in parts:
            found.append(_xml(source, path.name, parts.pop(".kml")))
        if ".gpkg" in parts:
            own = {each: parts.pop(each) for each in (".gpkg", _LOG_PART) if each in parts}
            if not (packages := _geopackage(path.name, own)):
                raise source.error(
                    f"holds {path.name}.gpkg, which is no GeoPackage. Save it again."
                )
            found += packages
        if ".shp" in parts:
            found.append(_shapefile(source, path.name, parts))
    return found


def _geopackage(name: str, parts: dict[str, bytes]) -> list[Dataset]:
    """The mark of one that has never been closed may be only in its log."""
    mark = re.escape(_SQLITE_MARK) + rb".{52}GP(KG|10|11)"
    is_marked = re.match(mark, parts[".gpkg"], re.DOTALL) or (
        parts[".gpkg"].startswith(_SQLITE_MARK)
        and re.search(mark, parts.get(_LOG_PART, b""), re.DOTALL)
    )
    return [Dataset("GeoPackage", name, parts)] if is_marked else []


def _shapefile(source: Source, name: str, parts: dict[str, bytes]) -> Dataset:
    if missing := [name + suffix for suffix in SHAPEFILE_PARTS[:3] if suffix not in parts]:
        raise source.error(
            f"is part of a shapefile, which also needs {' and '.join(missing)}. "
            "Keep its files together, and give the .shp file."
        )
    if not parts[".shp"].startswith(_SHAPEFILE_MARK):
        raise source.error(f"holds {name}.shp, which is not a shapefile. Save it again.")
    if ".cpg" not in parts and _is_utf8(parts[".dbf"]):
        parts[".cpg"] = b"UTF-8"
    return Dataset("shapefile", name, {".shp": parts[".shp"]} | parts)


def _is_utf8(table: bytes) -> bool:
    """Whether a dBASE table's records are. Text in a code page hardly ever passes for it."""
    records = table[int.from_bytes(table[8:10], "little") :]
    return not records.isascii() and "\ufffd" not in records.decode(errors="replace")


def _xml(source: Source, name: str, data: bytes) -> Dataset:
    try:
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise source.error(f"is not well-formed XML ({error}). Save it again.") from None
    for element in root.iter():
        space, _, tag = element.tag.rpartition("}")
        element.tag = f"gx:{tag}" if "/kml/ext/" in space else tag
        element.attrib = {key: text for key, text in element.items() if "}" not in key}
    if root.tag not in _XML_HEADERS:
        raise source.error(f"holds {name}.kml, which is not KML. Save it again.")
    if links := len(root.findall(".//NetworkLink")):
        source.warn(
            f"{counted(links, 'network link')} not followed. Save what it shows into the file."
        )
    if pictures := sum(element.tag in _PICTURES for element in root.iter()):
        source.note(f"{counted(pictures, 'picture')} not read.")
    for element in root.iter():
        element[:] = [child for child in element if child.tag not in _LINKS | _PICTURES]
    folders = dict(_numbered_folders(root, name))
    root.attrib, root.text = _XML_HEADERS[root.tag], _BLANK_HEADER
    parts = {f".{root.tag}": ElementTree.tostring(root, "utf-8")}
    return Dataset(root.tag.upper(), name, parts, folders)


def _numbered_folders(
    root: ElementTree.Element, file_name: str
) -> Iterator[tuple[str, tuple[str, ...]]]:
    """GDAL makes a layer of each folder, and forgets what it lay in and the times that it has."""
    around: dict[ElementTree.Element, tuple[str, ...]] = {}
    for number, folder in enumerate(at for at in root.iter() if at.tag in ("Document", "Folder")):
        if (label := folder.find("name")) is None:
            folder.insert(0, label := ElementTree.Element("name"))
        names = " ".join((label.text or file_name).split()), *around.get(folder, ())
        label.text = f"folder{number}"
        yield label.text, names
        times = [child for child in folder if child.tag in _TIMES]
        for child in folder:
            # The outermost document is the file itself, and no folder.
            around[child] = names if number or folder.tag == "Folder" else ()
            is_feature = child.tag in ("Document", "Folder", "Placemark")
            if is_feature and not any(each.tag in _TIMES for each in child):
                child.extend(times)
