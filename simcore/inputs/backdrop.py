"""Any map file, brought onto a saved run's own map, to be drawn beneath it."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from analysis.plots.maps.backdrop import Backdrop
from analysis.saved.run import Run
from planning.errors import InputError
from planning.sky.projection import Points, Projection
from simcore.inputs.maps.layers import may_be_degrees, positions_of
from simcore.inputs.messages import Messages, counted
from simcore.inputs.positions.columns import metres_in
from simcore.inputs.positions.geometries import is_circle, members_of, own_geometries, parts_of
from simcore.inputs.sites.areas import area_of
from simcore.inputs.sites.grid import Grid
from simcore.inputs.sites.layout import load_layout
from simcore.inputs.tables.json_tables import Geometry
from simcore.inputs.tables.reader import read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.values import BadValue
from simcore.scenario.input_keys import AirspaceSettings, TableKeys

_MARGIN = 0.3  # Of the airspace's span, so that a shape is cut well outside the picture.
_PIECES = 50  # A straight edge in degrees bends on the map, and is drawn in so many across it.


def read_backdrop(file: str | PathLike[str], run: Run) -> Backdrop:
    """A map file's areas, lines and points, for the `backdrop` of this run's maps.

    It reads any file that could hold a restriction's area, or raises `InputError`. Its `warnings`
    say what cannot be drawn.
    """
    source = Source(Path(file), "backdrop", TableKeys(), Messages(), has_table_keys=False)
    resources = run.resources
    km = resources["x_km", "y_km"].to_numpy()
    on_globe = not resources["lat"].has_nulls()
    to_km = _from_degrees(run) if on_globe else _from_metres(run, source)
    shapes = _shapes(replace(source, map_frame="globe" if on_globe else "plane"), run)
    if on_globe:
        shapes = _near(shapes, resources["lon", "lat"].to_numpy())
    shapes = shapely.transform(shapes, to_km)
    reach = run.scenario["airspace"]["cell_km"] / 2
    airspace = shapely.box(*km.min(axis=0) - reach, *km.max(axis=0) + reach)
    if not shapely.intersects(shapes, airspace).any():
        source.warn("none of it lies under the airspace. Check its coordinates, and their order.")
    return Backdrop(list(shapes), source.messages.warnings)


def _shapes(source: Source, run: Run) -> Any:
    """In degrees with longitude first or, on a plane, in metres."""
    table = read_table(source, roles=())
    found = (own_geometries(table, kind) for kind in ("polygon", "line", "point"))
    if not (geometries := next(filter(None, found), None)):
        raise source.error("has no shapes. Give a map, such as GeoJSON, or a column of WKT.")
    unit = None
    if source.map_frame == "plane":
        unit = table.sheet.unit or metres_in(run.scenario["airspace"].get("xy_unit"))
        if not unit or (not table.sheet.unit and may_be_degrees(geometries)):
            raise source.error(
                "may be in degrees, and the run's vertiports have x and y. "
                "Save it in their coordinate system, in a file that names that."
            )
    shapes, faults = [], dict[str, list[int]]()
    for row, geometry in enumerate(geometries):
        for member in members_of(geometry):
            try:
                shapes += _parts(member, unit)
            except BadValue as fault:
                faults.setdefault(str(fault), []).append(row)
    for why, rows in faults.items():
        if not shapes:
            raise source.error(f"{table.cite(*rows)} {why}.")
        source.warn(f"{counted(len(rows), 'shape')} not drawn: {table.cite(*rows)} {why}.")
    return np.array(shapes)


def _parts(geometry: Geometry, unit: float | None) -> list[Any]:
    kind = str(geometry.get("type"))
    if kind.endswith("Polygon") or is_circle(geometry):
        return list(shapely.get_parts(area_of(geometry, unit)))
    if kind.endswith("Point"):
        geometry = {
            "type": "MultiLineString",
            "coordinates": [[at] for at in positions_of(geometry)],
        }
    lines = (line if unit else line[:, ::-1] for line in parts_of(geometry, unit))
    return [shapely.LineString(at) if len(at) > 1 else shapely.Point(at[0]) for at in lines]


def _near(shapes: Any, positions: Points) -> Any:
    """What lies around these longitudes and latitudes. The rest would not project well."""
    positions = np.column_stack([np.unwrap(positions[:, 0], period=360), positions[:, 1]])
    span = max(np.ptp(positions, axis=0).max(), 0.1)
    least, most = positions.min(axis=0) - _MARGIN * span, positions.max(axis=0) + _MARGIN * span
    turns = np.array([(-360, 0), (0, 0), (360, 0)])
    windows = shapely.box(*(least + turns).T, *(most + turns).T)
    parts = shapely.get_parts(shapely.intersection(shapes, shapely.union_all(windows)))
    return shapely.segmentize(parts[~shapely.is_empty(parts)], span / _PIECES)


def _from_degrees(run: Run) -> Callable[[Points], Points]:
    """The run's own projection. A grid counts its kilometres from its first cell."""
    projection = Projection(run.resources.filter(kind="vertiport")["lat", "lon"].rows())
    lat, lon, *km = run.resources["lat", "lon", "x_km", "y_km"].row(0)
    origin = projection.to_map([(lat, lon)])[0] / 1000 - km
    return lambda at: projection.to_map(at[:, ::-1]) / 1000 - origin if len(at) else at


def _from_metres(run: Run, source: Source) -> Callable[[Points], Points]:
    """A run does not record where a grid lies in x and y, so its vertiports are read again."""
    if run.resources["row"].has_nulls():
        return lambda at: at / 1000
    scenario, ports = run.scenario, run.resources.filter(kind="vertiport")
    try:
        settings = AirspaceSettings.model_validate(scenario["airspace"])
        step, types = scenario["step_minutes"], tuple(scenario.get("aircraft_types", ()))
        layout = load_layout(settings, Messages(), step, types, for_fleet=run.has_fleet)
    except (InputError, ValueError):
        raise source.error(
            f"cannot be placed without {scenario['airspace']['vertiports']}, which "
            "cannot be read again. Keep the vertiports in a file, or give them lat and lon."
        ) from None
    if not isinstance(grid := layout.ground, Grid):
        raise source.error(
            "cannot be placed, as the run's vertiports have only rows and columns. "
            "Run it with lat and lon, or x and y, in airspace.vertiports."
        )
    if [(each.row, each.col) for each in layout.vertiports] != ports["row", "col"].rows():
        raise source.error(f"cannot be placed, as {settings.vertiports} has changed. Run it again.")
    origin = grid.middles()[0]
    return lambda at: (at - origin) / 1000
