"""Naming the kinds of file that are not read, so that none is mistaken for CSV."""

import re

_AS_MAP = "Save it as GeoJSON or GeoPackage."
_AS_TABLE = "Save its table as CSV, or its shapes as GeoJSON."
_WHOLE_SHAPEFILE = "Give the .shp file, and keep its other files beside it."

_XML_ROOT = re.compile(
    r"(?:\s*(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>))*+"
    r"\s*<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)(?:\s[^<>]*)?/?>(?![,;\t][^<])",
    re.DOTALL | re.IGNORECASE,
)
_BY_ROOT = {
    "graphml": ("a GraphML file", _AS_MAP),
    "gexf": ("a GEXF file", _AS_MAP),
    "osm": ("an OpenStreetMap file", _AS_MAP),
    "featurecollection": ("a GML file", _AS_MAP),
    "aixmbasicmessage": ("an AIXM file", _AS_MAP),
    "ogrvrtdatasource": ("a GDAL virtual file, which only links to others", _AS_MAP),
    "qgis": ("a QGIS project, which only links to its layers", _AS_MAP),
    "html": ("a web page", _AS_TABLE),
}
_BY_START = {
    rb"SQLite format 3\x00": ("an SQLite database, not a GeoPackage", _AS_TABLE),
    rb"fgb\x03": ("a FlatGeobuf file", _AS_MAP),
    rb"\x00\x00\x00.\x0a\x09OSMHeader": ("an OpenStreetMap PBF file", _AS_MAP),
    rb"\s*(999\r?\n.*?\n\s*)?0\r?\nSECTION": ("a DXF drawing", _AS_MAP),
    rb"AC10\d\d\x00": ("a DWG drawing", _AS_MAP),
    rb"(?i)!table\s|version +\d+\s+charset": ("a MapInfo file", _AS_MAP),
    rb"graph\s*\[\s": ("a Graph Modelling Language file", _AS_MAP),
    rb'\s*\{\s*"type"\s*:\s*"Topology"': ("a TopoJSON file", _AS_MAP),
    rb"\x03.[\x01-\x0c][\x01-\x1f]...\x00": ("a dBASE table", _WHOLE_SHAPEFILE),
    rb"(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[": ("a coordinate system", _WHOLE_SHAPEFILE),
    rb"%PDF-": ("a PDF file", _AS_TABLE),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": ("an image", _AS_TABLE),
    rb"\x89HDF|CDF[\x01\x02]": ("an HDF5 or NetCDF file", _AS_TABLE),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _AS_TABLE),
    rb"\x93NUMPY": ("a NumPy file", _AS_TABLE),
    rb"\x80[\x04\x05]\x95": ("a Python pickle", _AS_TABLE),
}


def xml_root(data: bytes) -> str | None:
    """The name of the first element, in lower case, if the bytes start as XML does."""
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    found = _XML_ROOT.match(data[:20_000].decode(encoding, "ignore"))
    return found[1].lower() if found else None


def other_format(data: bytes) -> tuple[str, str] | None:
    """What the file is and what to do with it, if it is of a kind that is not read."""
    if root := xml_root(data):
        return _BY_ROOT.get(root, (f"an XML file, of <{root}>", _AS_TABLE))
    kinds = (kind for start, kind in _BY_START.items() if re.match(start, data, re.DOTALL))
    return next(kinds, None)
