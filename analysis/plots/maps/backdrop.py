"""A user's coast or districts, beneath a map."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path

from analysis.plots.maps.places import Places

_FILL, _LINE = "#f3efe4", "#a39a82"
_FINEST = 1 / 2000  # Of the map's width. Finer detail would only swell the files.


@dataclass(frozen=True)
class Backdrop:
    """Shapely's `shapes`, in the `x_km` and `y_km` of a run's `resources`."""

    shapes: list[Any]
    warnings: list[str] = field(default_factory=list)

    def on(self, places: Places) -> tuple[list[list[np.ndarray]], list[np.ndarray]]:
        """Each area's rings, and all lines, cut to the map. A point is a line of no length."""
        west, east, south, north = places.extent
        frame = shapely.box(west, south, east, north)
        shapes = shapely.get_parts(shapely.transform(self.shapes, places.from_km))
        shapes = shapely.simplify(shapes, _FINEST * (east - west))
        is_area = shapely.get_dimensions(shapes) == 2

        def within(these: Any) -> Any:
            parts = shapely.get_parts(shapely.intersection(these, frame))
            return parts[~shapely.is_empty(parts)]

        areas = shapely.normalize(within(shapely.buffer(shapes[is_area], 0)))
        rings = [list(map(shapely.get_coordinates, shapely.get_rings(area))) for area in areas]
        lines = within([*shapes[~is_area], *shapely.boundary(shapes[is_area])])
        drawn = (shapely.get_coordinates(line) for line in lines)
        return list(filter(None, rings)), [at if len(at) > 1 else at[[0, 0]] for at in drawn]


def draw_backdrop(ax: Axes, backdrop: Backdrop, places: Places) -> None:
    """Its lines lie over the shading of sectors, which would otherwise hide a coast."""
    areas, lines = backdrop.on(places)
    paths = [Path.make_compound_path(*(Path(ring, closed=True) for ring in at)) for at in areas]
    fills = PathCollection(paths, facecolors=_FILL, linewidths=0, zorder=-1)
    ax.add_collection(fills, autolim=False)
    is_point = np.array([not np.ptp(line, axis=0).any() for line in lines], dtype=bool)
    ax.add_collection(LineCollection(lines, colors=_LINE, lw=0.6, zorder=1.2), autolim=False)
    if is_point.any():
        x, y = np.array([line[0] for line in lines])[is_point].T
        ax.scatter(x, y, 4, _LINE, linewidths=0, zorder=1.2)
