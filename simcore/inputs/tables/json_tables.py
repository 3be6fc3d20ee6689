"""JSON as a table: a list of records, or GeoJSON features with their geometries."""

import json
import re
from typing import Any

import polars as pl

from simcore.inputs.maps.drone_zones import FLOOR, ed269_features, floor_of
from simcore.inputs.maps.layers import Feature, Layer
from simcore.inputs.tables.source import Source
from simcore.inputs.values import fold
from simcore.scenario.inline_table import cell_text, text_cells

Geometry = dict[str, Any]

GEOMETRY_TYPE = "geometry type"

_GEOJSON_TYPES = re.compile("Feature|Point|LineString|Polygon|Geometry")


def is_json(text: str, source: Source) -> bool:
    named = re.search(r"\.(geo|nd)?jsonl?$", source.path.name.lower())
    return bool(named or re.match(r'\s*(\{\s*"|\[\s*[\[{])', text))


def read_json(text: str, source: Source) -> pl.DataFrame | Layer:
    """A map's features, or else a table's cells with the header first."""
    document = _document(text, source)
    if document == []:
        return pl.DataFrame()
    if "horizontalProjection" in text and (zones := ed269_features(document)):
        return Layer(zones)
    if _is_list_of(dict, document) and document[0].get("type") == "Feature":
        document = {"type": "FeatureCollection", "features": document}
    if isinstance(document, dict) and _GEOJSON_TYPES.search(str(document.get("type"))):
        return Layer(_features(document, source), _system(document))
    if isinstance(document, dict):
        document = _rows_inside(document)
    if _is_list_of(dict, document):
        return text_cells(document)
    if _is_list_of(list, document) and len(set(map(len, document))) == 1:
        return pl.DataFrame([list(map(cell_text, row)) for row in document], orient="row")
    raise source.error(
        "is JSON, but not GeoJSON or a table. Give a FeatureCollection, or a list with an object "
        "for each row."
    )


def feature_cells(features: list[Feature]) -> tuple[pl.DataFrame, list[Geometry]]:
    """A property is one column, even if one layer spells it `name` and another `Name`."""
    geometries = [_member(feature, "geometry") for feature in features]
    has_floors = any(floor_of(each) is not None for each in geometries)
    rows = [
        {GEOMETRY_TYPE: geometry.get("type") or "none"}
        | ({"id": feature["id"]} if "id" in feature else {})
        | ({FLOOR: floor_of(geometry) or 0} if has_floors else {})
        | _member(feature, "properties")
        for feature, geometry in zip(features, geometries, strict=True)
    ]
    spellings: dict[str, str] = {}
    usual = {
        name: spellings.setdefault(fold(name), name)
        for name in dict.fromkeys(name for row in rows for name in row)
    }
    merged = (
        {name if usual[name] in row else usual[name]: _plain(value) for name, value in row.items()}
        for row in rows
    )
    return text_cells(merged), geometries


def _plain(value: Any) -> Any:
    """ED-318 gives a name in several languages, of which the first serves."""
    match value:
        case [{"text": str(text)}, *_]:
            return text
    return value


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


def _system(document: dict[str, Any]) -> str | None:
    crs = _member(document, "crs")
    named = _member(crs, "properties")
    name = str(named.get("name") or f"{crs.get('type')}:{named.get('code', '')}")
    # NAD83 and ETRS89 are within two metres of WGS 84.
    is_usual = re.search(r"(CRS84|\b4326|\b4269|\b4258)$", name)
    return None if is_usual or not named.keys() & {"name", "code"} else name


def _features(document: dict[str, Any], source: Source) -> list[Feature]:
    if document["type"] != "FeatureCollection":
        return [document if document["type"] == "Feature" else {"geometry": document}]
    features = document.get("features")
    if not isinstance(features, list) or not features:
        raise source.error("has no features. Add at least one.")
    return [feature if isinstance(feature, dict) else {} for feature in features]


def _member(parent: dict[str, Any], name: str) -> dict[str, Any]:
    member = parent.get(name)
    return member if isinstance(member, dict) else {}
