"""Every layer of a GIS file, read through pyogrio."""

import json
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from simcore.inputs.maps.datasets import Dataset
from simcore.inputs.maps.layers import UNSTATED, Feature, Layer
from simcore.inputs.messages import some
from simcore.inputs.tables.source import Source
from simcore.scenario.inline_table import cell_text

# GDAL gives a GPX file's lines a second time, point by point.
_REPEATED_LAYERS = {"route_points", "track_points"}
_KML_STYLING = {"tessellate", "extrude", "visibility", "drawOrder", "icon", "altitudeMode"}


def read_layers(source: Source, datasets: Sequence[Dataset]) -> list[Layer]:
    layers = [layer for dataset in datasets for layer in _layers(source, dataset)]
    if not layers:
        raise source.error("has no points, lines or polygons. Add at least one.")
    if len(names := list(dict.fromkeys(layer.names[0] for layer in layers))) > 1:
        source.note(
            f"has the layers {some(names)}. All are read, unless `where` names a `layer`, "
            f"as in {source.where_line('layer', names[0])}."
        )
    return layers


def _layers(source: Source, dataset: Dataset) -> Iterator[Layer]:
    try:
        import pyogrio
    except ImportError:
        raise source.error(
            f"is a {dataset.format} file, and reading those needs an extra. "
            'Run pip install "faircoplan[maps]", or save the file as GeoJSON.'
        ) from None
    has_data = re.search(rb"<(ExtendedData|TimeSpan|TimeStamp)\b", dataset.parts.get(".kml", b""))
    if has_data and "LIBKML" not in pyogrio.list_drivers():
        source.warn(
            "its ExtendedData and times are not read, as this pyogrio lacks GDAL's LIBKML driver. "
            "Install pyogrio 0.12 or later from a wheel, or save the file as GeoPackage."
        )
    is_shapefile, has_keys = dataset.format == "shapefile", dataset.format == "GeoPackage"
    encoding = source.keys.encoding if is_shapefile else None
    read = partial(pyogrio.raw.read, encoding=encoding, return_fids=True, datetime_as_string=True)
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = dataset.write(Path(folder))
        try:
            layers = [
                (
                    name,
                    pyogrio.read_info(path, at)["fid_column"] if has_keys else "",
                    read(path, at),
                )
                for at, (name, _) in enumerate(pyogrio.list_layers(path))
                if not (dataset.format == "GPX" and name in _REPEATED_LAYERS)
            ]
        except (RuntimeError, ValueError) as error:
            why = str(error).replace(str(path), source.path.name).split(";")[0].rstrip(".")
            raise source.error(
                f"cannot be read as a {dataset.format} file ({why}). "
                "Save it again, or save it as GeoJSON."
            ) from None
    for name, key, (meta, ids, shapes, columns) in layers:
        names = dataset.folders.get(name, (dataset.name if name == path.stem else str(name),))
        if shapes is None:
            source.note(f"its table {names[0]!r} has no shapes, and is not read.")
        elif len(shapes):
            fields = ({key: ids} if key else {}) | dict(zip(meta["fields"], columns, strict=True))
            if dataset.format == "KML":
                fields = {field: fields[field] for field in fields if field not in _KML_STYLING}
            features = _features(shapely.from_wkb(shapes, on_invalid="ignore"), fields)
            yield Layer(features, meta["crs"] or UNSTATED, names, key, is_shapefile)


def _features(shapes: Any, fields: dict[str, Any]) -> list[Feature]:
    cells = {name: list(map(_cell, column.tolist())) for name, column in fields.items()}
    filled = {name: column for name, column in cells.items() if set(column) != {""}}
    return [
        {
            "geometry": shape and json.loads(shapely.to_geojson(_one_part(shape))),
            "properties": {name: column[row] for name, column in filled.items()},
        }
        for row, shape in enumerate(shapes)
    ]


def _cell(value: object) -> str:
    """GDAL gives a column of whole numbers as floats, with NaN, once one of them is missing."""
    if isinstance(value, float):
        return "" if np.isnan(value) else repr(value).removesuffix(".0")
    return cell_text(value.tolist() if isinstance(value, np.ndarray) else value)


def _one_part(shape: Any) -> Any:
    """GIS tools often wrap a single point or line as a collection of one."""
    return shapely.get_geometry(shape, 0) if shapely.get_num_geometries(shape) == 1 else shape
