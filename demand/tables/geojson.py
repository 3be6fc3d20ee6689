"""GeoJSON features: their geometries, and their properties as a table."""

import json
import re
from typing import Any

import polars as pl

from demand.tables.decoding import decode
from demand.tables.sheets import LINE, Sheet
from demand.tables.source import Source
from demand.tables.table import Table

Geometry = dict[str, Any]

GEOMETRY_TYPE = "geometry type"


def is_geojson(source: Source) -> bool:
    return source.path.suffix.lower() in (".geojson", ".json")


def read_features(source: Source) -> tuple[Table, dict[int, Geometry]]:
    """A row for each feature, and each row's geometry by its `line`, which counts from 1."""
    features = _features(source, _document(source))
    geometries = {line: _member(each, "geometry") for line, each in enumerate(features, 1)}
    rows = [
        {GEOMETRY_TYPE: geometry.get("type") or "none"}
        | ({"id": feature["id"]} if "id" in feature else {})
        | _member(feature, "properties")
        for feature, geometry in zip(features, geometries.values(), strict=True)
    ]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {
        str(at): [name, *("" if row.get(name) is None else str(row[name]) for row in rows)]
        for at, name in enumerate(names)
    }
    sheet = Sheet.tidy(pl.DataFrame(columns).with_row_index(LINE), line_word="feature")
    return Table(source, sheet, header_index=0), geometries


def _document(source: Source) -> dict[str, Any]:
    try:
        document = json.loads(decode(source.read_bytes(), source))
    except json.JSONDecodeError as error:
        raise source.error(f"line {error.lineno} is not valid JSON: {error.msg}.") from None
    if not isinstance(document, dict) or "type" not in document:
        raise source.error("is JSON but not GeoJSON. Give a FeatureCollection.")
    crs = str(_member(_member(document, "crs"), "properties").get("name", "CRS84"))
    # NAD83 and ETRS89 are within two metres of WGS 84.
    if not re.search(r"(CRS84|4326|4269|4258)$", crs):
        raise source.error(f"is in {crs}. Export it in longitude and latitude (EPSG:4326).")
    return document


def _features(source: Source, document: dict[str, Any]) -> list[dict[str, Any]]:
    if document["type"] != "FeatureCollection":
        return [document if document["type"] == "Feature" else {"geometry": document}]
    features = document.get("features")
    if not isinstance(features, list) or not features:
        raise source.error("has no features. Add at least one.")
    return [feature if isinstance(feature, dict) else {} for feature in features]


def _member(parent: dict[str, Any], name: str) -> dict[str, Any]:
    member = parent.get(name)
    return member if isinstance(member, dict) else {}
