"""Every layer of a GIS file, read through pyogrio and moved to longitude and latitude."""

import json
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyproj
import shapely

from simcore.inputs.maps.datasets import Dataset
from simcore.inputs.messages import some
from simcore.inputs.tables.source import Source

Feature = dict[str, Any]

# GDAL gives a GPX file's lines a second time, point by point.
_REPEATED_LAYERS = {"route_points", "track_points"}
_KML_STYLING = {"tessellate", "extrude", "visibility", "drawOrder", "icon", "altitudeMode"}


def read_features(source: Source, datasets: Sequence[Dataset]) -> list[Feature]:
    """As GeoJSON. Where there are several layers, each feature has its `layer` as a property."""
    layers = [layer for dataset in datasets for layer in _layers(source, dataset)]
    if not layers:
        raise source.error("has no points, lines or polygons. Add at least one.")
    if len(layers) > 1:
        names = list(dict.fromkeys(name for name, _ in layers))
        source.note(
            f"has the layers {some(names)}. All are read, unless `where` names a `layer`, "
            f"as in {source.where_line('layer', names[0])}."
        )
        for name, features in layers:
            for feature in features:
                feature["properties"].setdefault("layer", name)
    return [feature for _, features in layers for feature in features]


def _layers(source: Source, dataset: Dataset) -> Iterator[tuple[str, list[Feature]]]:
    try:
        import pyogrio
    except ImportError:
        raise source.error(
            f"is a {dataset.format} file, and reading those needs an extra. "
            'Run pip install "faircoplan[maps]", or save the file as GeoJSON.'
        ) from None
    encoding = source.keys.encoding if dataset.format == "shapefile" else None
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = dataset.write(Path(folder))
        try:
            layers = [
                (str(name), pyogrio.raw.read(path, at, encoding, datetime_as_string=True))
                for at, (name, _) in enumerate(pyogrio.list_layers(path))
                if not (dataset.format == "GPX" and name in _REPEATED_LAYERS)
            ]
        except (RuntimeError, ValueError) as error:
            why = str(error).replace(str(path), source.path.name).split(";")[0].rstrip(".")
            raise source.error(
                f"cannot be read as a {dataset.format} file ({why}). "
                "Save it again, or save it as GeoJSON."
            ) from None
    for name, (meta, _, shapes, columns) in layers:
        name = dataset.name if name == path.stem else name
        if shapes is None:
            source.note(f"its table {name!r} has no shapes, and is not read.")
        elif len(shapes):
            fields = dict(zip(meta["fields"], columns, strict=True))
            if dataset.format == "KML":
                fields = {field: fields[field] for field in fields if field not in _KML_STYLING}
            shapes = shapely.from_wkb(shapes, on_invalid="ignore")
            yield name, _features(_in_degrees(source, shapes, meta["crs"]), fields)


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
    return "" if value is None else str(value)


def _one_part(shape: Any) -> Any:
    """GIS tools often wrap a single point or line as a collection of one."""
    return shapely.get_geometry(shape, 0) if shapely.get_num_geometries(shape) == 1 else shape


def _in_degrees(source: Source, shapes: Any, crs: str | None) -> Any:
    remedy = "Save it with its coordinate system, which a shapefile keeps in a .prj file."
    if crs is None or "undefined" in crs[:40].lower():
        if (abs(shapely.get_coordinates(shapes)) > (180, 90)).any():
            raise source.error(f"names no coordinate system, and is not in degrees. {remedy}")
        source.warn(f"names no coordinate system, so it is read as degrees. {remedy}")
        return shapes
    if crs == "EPSG:4326":
        return shapes
    was_online = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)  # Or PROJ might fetch a datum's grid.
    try:
        system = pyproj.CRS(crs)
        to_degrees = pyproj.Transformer.from_crs(system.to_2d(), "EPSG:4326", always_xy=True)
        points = shapely.get_coordinates(shapes, include_z=True)
        east, north = points[:, 0].tolist(), points[:, 1].tolist()
        points[:, 0], points[:, 1] = to_degrees.transform(east, north, errcheck=True)
    except pyproj.exceptions.ProjError:
        raise source.error(
            f"its positions cannot be turned from {crs[:60]} into longitude and latitude. "
            "Check its coordinate system, or save it in EPSG:4326."
        ) from None
    finally:
        pyproj.network.set_network_enabled(was_online)
    source.note(f"its positions are in {system.name}.")
    return shapely.set_coordinates(shapes, points)
