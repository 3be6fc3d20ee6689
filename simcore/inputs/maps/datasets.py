"""The copy of a GIS file that GDAL is allowed to see.

GDAL picks a driver by a file's first bytes, and some drivers follow links onto the network. So it
gets a copy, under a name of ours, that only the intended driver can take for its own.
"""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from simcore.inputs.messages import counted
from simcore.inputs.tables.decoding import UNPACKING_ERRORS, ZIP_MARK
from simcore.inputs.tables.formats import xml_root
from simcore.inputs.tables.source import Source
from simcore.paths import SHAPEFILE_PARTS, with_companions

_SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_SQLITE_MARK = b"SQLite format 3\x00"
_GEOPACKAGE_IDS = (b"GPKG", b"GP10", b"GP11")
_XML_HEADERS = {
    "kml": {
        "xmlns": "http://www.opengis.net/kml/2.2",
        "xmlns:gx": "http://www.google.com/kml/ext/2.2",
    },
    "gpx": {"xmlns": "http://www.topografix.com/GPX/1/1", "version": "1.1"},
}
_LINKS = {"NetworkLink", "NetworkLinkControl", "Link", "Url", "link", "href", "styleUrl"}
# More than any driver reads to decide whether a file is its own.
_BLANK_HEADER = " " * 2**16


@dataclass(frozen=True)
class Dataset:
    """`parts` holds each file's bytes by its suffix. GDAL opens the first."""

    format: str
    name: str
    parts: dict[str, bytes]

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
    except UNPACKING_ERRORS as why:
        raise source.error(f"has a part that cannot be read ({why}). Get a whole copy.") from None
    if data.startswith(_SQLITE_MARK) and data[68:72] in _GEOPACKAGE_IDS:
        return [Dataset("GeoPackage", name, {".gpkg": data})]
    if xml_root(data) in _XML_HEADERS:
        return [_xml(source, name, data)]
    return []


def _in_archive(source: Source, archive: zipfile.ZipFile) -> list[Dataset]:
    members: dict[PurePosixPath, dict[str, bytes]] = {}
    for member in archive.namelist():
        path = PurePosixPath(member)
        suffix = path.suffix.lower()
        if suffix in (".kml", *SHAPEFILE_PARTS) and not path.name.startswith("."):
            data = source.within_limit(archive.open(member))
            members.setdefault(path.with_suffix(""), {})[suffix] = data
    found = []
    for path, parts in members.items():
        if ".kml" in parts:
            found.append(_xml(source, path.name, parts.pop(".kml")))
        if ".shp" in parts:
            found.append(_shapefile(source, path.name, parts))
    return found


def _shapefile(source: Source, name: str, parts: dict[str, bytes]) -> Dataset:
    if missing := [name + suffix for suffix in SHAPEFILE_PARTS[:3] if suffix not in parts]:
        raise source.error(
            f"is part of a shapefile, which also needs {' and '.join(missing)}. "
            "Keep its files together, and give the .shp file."
        )
    if not parts[".shp"].startswith(_SHAPEFILE_MARK):
        raise source.error(f"holds {name}.shp, which is not a shapefile. Save it again.")
    return Dataset("shapefile", name, {".shp": parts[".shp"]} | parts)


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
    for element in root.iter():
        element[:] = [child for child in element if child.tag not in _LINKS]
    root.attrib, root.text = _XML_HEADERS[root.tag], _BLANK_HEADER
    return Dataset(root.tag.upper(), name, {f".{root.tag}": ElementTree.tostring(root, "utf-8")})
