"""JSON as a table: a list of records, or GeoJSON features with their geometries."""

import json
import re
from typing import Any

import polars as pl

from simcore.inputs.tables.source import Source
from simcore.scenario.inline_table import cell_text, text_cells

Geometry = dict[str, Any]

GEOMETRY_TYPE = "geometry type"

_GEOJSON_TYPES = re.compile("Feature|Point|LineString|Polygon|Geometry")


def is_json(text: str, source: Source) -> bool:
    named = re.search(r"\.(geo|nd)?jsonl?$", source.path.name.lower())
    return bool(named or re.match(r'\s*(\{\s*"|\[\s*[\[{])', text))


def json_cells(text: str, source: Source) -> tuple[pl.DataFrame, list[Geometry]]:
    """The cells, header first, and each row's geometry if the text is GeoJSON."""
    document = _document(text, source)
    if document == []:
        return pl.DataFrame(), []
    if _is_list_of(dict, document) and document[0].get("type") == "Feature":
        document = {"type": "FeatureCollection", "features": document}
    if isinstance(document, dict) and _GEOJSON_TYPES.search(str(document.get("type"))):
        return feature_cells(_features(document, source))
    if isinstance(document, dict):
        document = _rows_inside(document)
    if _is_list_of(dict, document):
        return text_cells(document), []
    if _is_list_of(list, document) and len(set(map(len, document))) == 1:
        return pl.DataFrame([list(map(cell_text, row)) for row in document], orient="row"), []
    raise source.error(
        "is JSON, but not GeoJSON or a table. Give a FeatureCollection, or a list with an object "
        "for each row."
    )


def feature_cells(features: list[dict[str, Any]]) -> tuple[pl.DataFrame, list[Geometry]]:
    geometries = [_member(feature, "geometry") for feature in features]
    rows = (
        {GEOMETRY_TYPE: geometry.get("type") or "none"}
        | ({"id": feature["id"]} if "id" in feature else {})
        | _member(feature, "properties")
        for feature, geometry in zip(features, geometries, strict=True)
    )
    return text_cells(rows), geometries


def _document(text: str, source: Source) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        try:
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            raise source.error(f"line {error.lineno} is not valid JSON: {error.msg}.") from None


def _is_list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, kind) for v in value)


def _rows_inside(document: dict[str, Any]) -> Any:
    """The one list of records in an object, or the rows of its columns as pandas saves them."""
    lists = [value for value in document.values() if _is_list_of(dict, value)]
    if lists:
        return lists[0] if len(lists) == 1 else None
    rows: dict[str, dict[str, Any]] = {}
    for name, column in document.items():
        if not isinstance(column, dict | list):
            return [document]
        for at, value in column.items() if isinstance(column, dict) else enumerate(column):
            rows.setdefault(str(at), {})[name] = value
    return list(rows.values()) if all(map(str.isdigit, rows)) else None


def _features(document: dict[str, Any], source: Source) -> list[dict[str, Any]]:
    crs = str(_member(_member(document, "crs"), "properties").get("name", "CRS84"))
    # NAD83 and ETRS89 are within two metres of WGS 84.
    if not re.search(r"(CRS84|4326|4269|4258)$", crs):
        raise source.error(f"is in {crs}. Export it in longitude and latitude (EPSG:4326).")
    if document["type"] != "FeatureCollection":
        return [document if document["type"] == "Feature" else {"geometry": document}]
    features = document.get("features")
    if not isinstance(features, list) or not features:
        raise source.error("has no features. Add at least one.")
    return [feature if isinstance(feature, dict) else {} for feature in features]


def _member(parent: dict[str, Any], name: str) -> dict[str, Any]:
    member = parent.get(name)
    return member if isinstance(member, dict) else {}
