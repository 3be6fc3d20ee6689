"""A map's features, layer by layer, and bringing them into one coordinate system."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyproj

from simcore.inputs.tables.source import Source

Feature = dict[str, Any]

UNSTATED = "undefined"


@dataclass(frozen=True)
class Layer:
    """`names` has its own name, then those of the folders around it. `key` is its primary key.

    `crs` is None for GeoJSON that names no system, which is then usually in degrees.
    """

    features: list[Feature]
    crs: str | None = None
    names: tuple[str, ...] = ()
    key: str = ""
    cuts_names: bool = False

    @property
    def has_system(self) -> bool:
        return self.crs is not None and UNSTATED not in self.crs[:40].lower()


def may_be_degrees(shapes: Sequence[dict[str, Any]]) -> bool:
    return all(abs(x) <= 180 and abs(y) <= 90 for x, y, *_ in positions_of(shapes))


def align(source: Source, layers: Sequence[Layer]) -> tuple[bool, float | None]:
    """Move all positions to degrees, unless `source.map_frame` has them stay x and y.

    Gives whether they may be degrees now and, if not, the metres in a unit where that is stated.
    """
    stated = [layer for layer in layers if layer.has_system]
    if source.map_frame == "plane":
        with _systems_of(source, stated) as systems:
            if flat := next((each for each in systems if not each.is_geographic), None):
                for layer, system in zip(stated, systems, strict=True):
                    _move(layer, system, flat)
                source.note(f"its positions are in {flat.name}, as the vertiports' must be.")
                return False, flat.axis_info[0].unit_conversion_factor
        if stated:
            source.warn_of_guess(
                "is in degrees, which are read as x and y, as the vertiports have those. Save it "
                "in their coordinate system, or give them lat and lon."
            )
    if source.map_frame == "plane" or (source.map_frame == "either" and not stated):
        return all(may_be_degrees(layer.features) for layer in layers), None
    remedy = "Save it with its coordinate system, which a shapefile keeps in a .prj file."
    if lacking := [layer for layer in layers if layer.crs and not layer.has_system]:
        if not all(may_be_degrees(layer.features) for layer in lacking):
            raise source.error(f"names no coordinate system, and is not in degrees. {remedy}")
        source.warn(f"names no coordinate system, so it is read as degrees. {remedy}")
    for layer in (layer for layer in stated if layer.crs != "EPSG:4326"):
        with _systems_of(source, [layer]) as (system,):
            _move(layer, system, pyproj.CRS("EPSG:4326"))
        source.note(f"its positions are in {system.name}.")
    return True, None


@contextmanager
def _systems_of(source: Source, layers: Sequence[Layer]) -> Iterator[list[pyproj.CRS]]:
    was_online = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)  # Or PROJ might fetch a datum's grid.
    try:
        yield [pyproj.CRS(layer.crs).to_2d() for layer in layers]
    except pyproj.exceptions.ProjError:
        named = " and ".join(dict.fromkeys(str(layer.crs)[:60] for layer in layers))
        raise source.error(
            f"its positions cannot be converted from {named}. "
            "Check its coordinate system, or save it in EPSG:4326."
        ) from None
    finally:
        pyproj.network.set_network_enabled(was_online)


def _move(layer: Layer, system: pyproj.CRS, target: pyproj.CRS) -> None:
    if system == target or not (positions := list(positions_of(layer.features))):
        return
    move = pyproj.Transformer.from_crs(system, target, always_xy=True).transform
    moved = move([at[0] for at in positions], [at[1] for at in positions], errcheck=True)
    for position, x, y in zip(positions, *moved, strict=True):
        position[:2] = x, y


def positions_of(value: Any) -> Iterator[list[float]]:
    """The very lists that hold each position, so that they can be changed in place."""
    match value:
        case [int() | float(), int() | float(), *_]:
            yield value
        case [*parts]:
            for part in parts:
                yield from positions_of(part)
        case dict():
            for member in ("geometry", "geometries", "coordinates"):
                yield from positions_of(value.get(member))
