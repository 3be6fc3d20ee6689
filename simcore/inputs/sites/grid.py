"""A grid of square cells laid over sites that have coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from planning.limits import MAX_GRID_SIDE
from planning.sky.projection import Points
from simcore.inputs.positions.site_map import SiteMap
from simcore.inputs.tables.source import Source
from simcore.scenario.input_keys import AirspaceSettings

# Room for the terminal sectors of the outermost sites, and for a way round them.
MARGIN_CELLS = 2
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


@dataclass(frozen=True)
class Grid:
    """Row 0 is north. The north-west `corner` is in metres on the map."""

    rows: int
    cols: int
    cell_metres: float
    corner: tuple[float, float]

    def cells_of(self, points: Points) -> list[tuple[int, int]]:
        offsets = (points - self.corner) / self.cell_metres * (1, -1)
        # Rounded first, so that a site exactly on a border falls the same way on every machine.
        cols, rows = np.floor(offsets.round(9)).astype(int).T
        return list(zip(rows.tolist(), cols.tolist(), strict=True))

    def middles(self) -> Points:
        return self._points(0.5, 0.5)

    def shapes(self) -> Any:
        return shapely.polygons(np.stack([self._points(*at) for at in _CORNERS], axis=1))

    def _points(self, across: float, down: float) -> Points:
        """For every cell in order, the point that lies this share of the way across and down."""
        rows, cols = np.divmod(np.arange(self.rows * self.cols), self.cols)
        offsets = np.column_stack((cols + across, -(rows + down)))
        return np.asarray(offsets * self.cell_metres + self.corner, dtype=float)


def fit_grid(
    site_map: SiteMap, names: Sequence[str], settings: AirspaceSettings, source: Source
) -> Grid:
    """The grid that is centred on the sites, and just holds them unless its size is given."""
    projection, points = site_map.projection, site_map.points
    cell = settings.cell_km * 1000
    outlier = _outlier(names, points)
    width, height = (np.ptp(points, axis=0) / cell).round(9).tolist()
    if not max(width, height) < MAX_GRID_SIDE:
        raise source.error(
            f"the vertiports span {max(width, height) * settings.cell_km:,.0f} km, which is over "
            f"{MAX_GRID_SIDE} cells of {settings.cell_km:g} km. "
            f"{outlier or 'Check their positions, or raise airspace.cell_km.'}"
        )
    rows = _side("rows", settings.rows, int(height) + 1, source)
    cols = _side("cols", settings.cols, int(width) + 1, source)
    east, north = ((points.min(axis=0) + points.max(axis=0)) / 2).tolist()
    centre = f", centred on {projection}" if projection else ""
    source.note(f"a grid of {rows} × {cols} cells of {settings.cell_km:g} km{centre}.")
    if outlier:
        source.warn(f"one site stretches the grid. {outlier}")
    if projection and projection.looks_swapped:
        source.warn(f"{projection} is far from any city. Are latitude and longitude swapped?")
    corner = (east - cols * cell / 2, north + rows * cell / 2)
    return Grid(rows, cols, cell, corner)


def _side(key: str, given: int | None, needed: int, source: Source) -> int:
    if given is not None and given < needed:
        raise source.error(
            f"the vertiports need {needed} {key}, but airspace.{key} is {given}. "
            "Raise it, or remove it to get a grid that fits."
        )
    return given or min(needed + 2 * MARGIN_CELLS, MAX_GRID_SIDE)


def _outlier(names: Sequence[str], points: Points) -> str:
    """A sentence about the site, if any, without which the rest span under a third as much."""
    if len(names) < 3:
        return ""
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    far = int(distances.argmax())
    if np.ptp(np.delete(points, far, axis=0), axis=0).max() * 3 >= np.ptp(points, axis=0).max():
        return ""
    return (
        f"{names[far]!r} lies {distances[far] / 1000:,.0f} km from the others. "
        "Check its position, or leave it out with airspace.where."
    )
